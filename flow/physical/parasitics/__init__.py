"""The capacitances, resistances and well diodes of a traced layout."""

from flow.physical.parasitics.extraction import extract_traced
from flow.physical.parasitics.totals import NetCapacitances, net_capacitances

__all__ = ["NetCapacitances", "extract_traced", "net_capacitances"]
