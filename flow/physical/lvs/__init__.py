"""Layout against schematic: the same devices, sizes, wiring and pin names."""

from flow.physical.lvs.comparison import LvsResult, run_lvs

__all__ = ["LvsResult", "run_lvs"]
