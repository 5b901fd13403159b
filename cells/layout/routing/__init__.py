"""Wires the placed arrays together."""
