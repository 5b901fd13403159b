"""Measures a build's final layout in full, and gathers its results."""
