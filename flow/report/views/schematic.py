"""A cell's schematic, from its netlist and its results."""

from collections.abc import Sequence
from pathlib import Path

from cells.netlist import Instance, Netlist, origin
from flow.files import write_atomic
from flow.report.schematic.captions import operating_lines, size_lines
from flow.report.schematic.drawing import Schematic
from flow.report.schematic.elements import Rails
from flow.report.schematic.schematic import draw_schematic
from flow.report.schematic.svg import page_svg
from flow.report.schematic.xschem import xschem_schematic
from flow.report.views.ports import ports_of
from flow.results import Results


def schematic_of(results: Results, netlist: Netlist) -> Schematic:
    others = (results.model_extra or {}).get("other_rails", ())
    ports = sorted(ports_of(results), key=lambda port: port.name in others)
    rails = Rails(*(tuple(p.name for p in ports if p.use == use) for use in ("power", "ground")))
    rows = results.explanations.devices if results.explanations else ()
    notes = {row.name: operating_lines(row) for row in rows}

    def caption(pieces: Sequence[Instance]) -> list[str]:
        return [*size_lines(pieces), *notes.get(origin(pieces[0].name), ())]

    return draw_schematic(netlist, rails, results.subcircuits, caption)


def write_schematic(results: Results, schematic: Schematic, folder: Path) -> None:
    """Write NAME.svg and NAME.sch."""
    directions = {port.name: port.direction for port in ports_of(results)}
    write_atomic(folder / f"{results.name}.svg", page_svg(schematic.sheets))
    write_atomic(folder / f"{results.name}.sch", xschem_schematic(schematic, directions))
