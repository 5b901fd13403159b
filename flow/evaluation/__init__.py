"""The one way to a verdict: which runs to make, the runner, the statistics and the judge."""
