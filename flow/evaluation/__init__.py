"""Runs of one netlist over corners and dies, and what they say."""
