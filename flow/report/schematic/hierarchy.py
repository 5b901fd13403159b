"""The top of a cell that is made of other cells: a block for each, joined by labels."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from cells.hierarchy import Call
from flow.report.schematic.drawing import Schematic
from flow.report.schematic.elements import Element, Rails
from flow.report.schematic.listing import listed
from flow.report.schematic.symbols import block
from flow.report.schematic.wiring import Surroundings


def with_blocks(
    name: str,
    ports: tuple[str, ...],
    calls: Sequence[Call],
    cells: Sequence[Schematic],
    rails: Rails,
    outputs: Collection[str],
) -> Schematic:
    """A pin is on the right of its block if it is on one of these `outputs`."""
    right = {(c.cell.name, pin) for c in calls for pin, net in c.wiring.items() if net in outputs}
    symbols = {
        cell.name: block(cell.ports, [pin for pin in cell.ports if (cell.name, pin) in right])
        for cell in cells
    }
    blocks = [
        Element(call.name, symbols[call.cell.name], call.wiring, (call.name, call.cell.name))
        for call in calls
    ]
    sheets = [listed(name, blocks, Surroundings(rails, ports, (), (), outputs))]
    for cell in cells:
        sheets += (
            each if each.title == cell.name else replace(each, title=f"{cell.name}: {each.title}")
            for each in cell.sheets
        )
    return Schematic(name, ports, sheets, tuple(cells))
