"""Draws a netlist as a textbook does, and writes the drawing as SVG and for xschem."""
