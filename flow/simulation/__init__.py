"""Simulation in ngspice."""
