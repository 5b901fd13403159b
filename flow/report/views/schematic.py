"""A cell's schematic, from its netlist and its results."""

from collections.abc import Sequence
from pathlib import Path

from cells.hierarchy import Call
from cells.netlist import Instance, Netlist, origin
from flow.files import write_atomic
from flow.report.schematic.captions import operating_lines, size_lines
from flow.report.schematic.drawing import Schematic
from flow.report.schematic.elements import Rails
from flow.report.schematic.hierarchy import with_blocks
from flow.report.schematic.schematic import draw_schematic
from flow.report.schematic.svg import page_svg
from flow.report.schematic.xschem import xschem_schematic, xschem_symbol
from flow.report.views.ports import ports_of
from flow.results import Results


def schematic_of(results: Results, netlist: Netlist, calls: Sequence[Call] = ()) -> Schematic:
    """With `calls`, which are all that the netlist holds, each of their cells is drawn once."""
    others = (results.model_extra or {}).get("other_rails", ())
    ports = sorted(ports_of(results), key=lambda port: port.name in others)
    rails = Rails(*(tuple(p.name for p in ports if p.use == use) for use in ("power", "ground")))
    rows = results.explanations.devices if results.explanations else ()
    notes = {row.name: operating_lines(row) for row in rows}

    def caption(pieces: Sequence[Instance]) -> list[str]:
        return [*size_lines(pieces), *notes.get(origin(pieces[0].name), ())]

    def of_cell(call: Call) -> Schematic:
        names = {origin(each.name) for each in call.cell.instances}
        blocks = [each for each in results.subcircuits if names.issuperset(each.devices)]
        on_rail = ([pin for pin, net in call.wiring.items() if net in own] for own in rails)
        own = Rails(
            *(tuple(sorted(pins, key=lambda pin: pin not in rails.nets)) for pins in on_rail)
        )
        return draw_schematic(call.cell, own, blocks, caption)

    if not calls:
        return draw_schematic(netlist, rails, results.subcircuits, caption)
    cells = [of_cell(call) for call in {each.cell.name: each for each in calls[::-1]}.values()]
    assert results.layout
    middle = (results.layout.box[0] + results.layout.box[2]) / 2
    outputs = [pin.name for pin in results.layout.pins if pin.box[0] > middle]
    return with_blocks(netlist.name, netlist.ports, calls, cells, rails, outputs)


def write_schematic(results: Results, schematic: Schematic, folder: Path) -> None:
    """Write NAME.svg and NAME.sch, and for each cell within it a schematic and a symbol."""
    directions = {port.name: port.direction for port in ports_of(results)}
    write_atomic(folder / f"{results.name}.svg", page_svg(schematic.sheets))
    write_atomic(folder / f"{results.name}.sch", xschem_schematic(schematic, directions))
    symbols = {
        each.element.caption[-1]: each.element.symbol
        for each in schematic.sheets[0].placed
        if each.element.symbol.named
    }
    for cell in schematic.cells:
        pins = dict.fromkeys(cell.ports, "inout")
        write_atomic(folder / f"{cell.name}.sch", xschem_schematic(cell, pins))
        write_atomic(folder / f"{cell.name}.sym", xschem_symbol(symbols[cell.name]))
