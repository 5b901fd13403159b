"""Chooses the shape and the place of each array."""
