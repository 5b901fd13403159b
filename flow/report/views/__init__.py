"""A cell as other tools take it: its schematic, LEF abstract, symbol and Verilog black box."""

from flow.report.views.schematic import schematic_of, write_schematic
from flow.report.views.writer import write_views

__all__ = ["schematic_of", "write_schematic", "write_views"]
