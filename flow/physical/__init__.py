"""Draws, checks and extracts a circuit through its files on disk."""
