"""Sizes the parameters of a designer's own netlist, which has no analytic model."""
