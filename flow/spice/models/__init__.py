"""The stock continuous models, reduced to numbers for one corner or one die."""
