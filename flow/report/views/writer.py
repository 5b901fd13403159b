"""Writes every view of a cell."""

from pathlib import Path

from flow.errors import InputError
from flow.files import write_atomic
from flow.physical.geometry.layout_file import load_layout
from flow.report.views.lef import lef
from flow.report.views.ports import ports_of
from flow.report.views.symbol import symbol
from flow.report.views.verilog import black_box
from flow.results import Results


def write_views(results: Results, gds: Path, folder: Path) -> None:
    """Write NAME.lef, NAME.sym and NAME.v."""
    name, ports = results.name, ports_of(results)
    if results.layout is None:
        raise InputError(f"{name} has no layout to describe")
    write_atomic(folder / f"{name}.lef", lef(name, ports, results.layout, load_layout(gds, name)))
    write_atomic(folder / f"{name}.sym", symbol(name, ports))
    write_atomic(folder / f"{name}.v", black_box(name, ports))
