"""Reads SPICE and CDL netlists, as xschem, Magic and microvolt write them. Nothing is run."""

from flow.spice.netlist import read_netlist

__all__ = ["read_netlist"]
