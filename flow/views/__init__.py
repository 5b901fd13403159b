"""A cell as other tools take it: a LEF abstract, an xschem symbol and a Verilog black box."""

from flow.views.writer import write_views

__all__ = ["write_views"]
