"""Reads SPICE and CDL: netlists from xschem, Magic and microvolt, and the device models."""

from flow.spice.netlist import read_netlist

__all__ = ["read_netlist"]
