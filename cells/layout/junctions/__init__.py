"""Diodes and bipolar transistors."""
