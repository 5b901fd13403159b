"""Reports of a run, for people and for CI. Each is made from results.json and the layout alone."""

from flow.report.axes import Axis
from flow.report.cross_probe import CrossProbe
from flow.report.markdown import markdown_table
from flow.report.picture import layout_png
from flow.report.plot import Plot, Series
from flow.report.writer import write_reports

__all__ = ["Axis", "CrossProbe", "Plot", "Series", "layout_png", "markdown_table", "write_reports"]
