"""From a netlist to its sheets, side by side on one page."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from cells.circuit import Subcircuit
from cells.netlist import Netlist
from flow.schematic.branches import BranchPlacer
from flow.schematic.drawing import DrawnSheet
from flow.schematic.elements import Rails, elements_of
from flow.schematic.listing import listed
from flow.schematic.shapes import STEP, Point, Rectangle, snap_up, text_width
from flow.schematic.sheets import SheetContents, share_out
from flow.schematic.signal_path import SignalPathPlacer
from flow.schematic.wiring import NoRoomError, Surroundings, wire_up

TITLE_SIZE = 14

_SLACKS = (0, 1, 2, 4)  # further tracks, for a sheet whose wires do not fit
_PAGE_WIDTH = 1400  # unless one sheet is wider


class Schematic(NamedTuple):
    name: str
    ports: tuple[str, ...]
    sheets: Sequence[DrawnSheet]


def draw_schematic(
    netlist: Netlist,
    rails: Rails,
    subcircuits: Sequence[Subcircuit] = (),
    notes: Mapping[str, str] | None = None,
) -> Schematic:
    """Without `subcircuits`, the netlist's own hierarchy and branches decide the sheets."""
    elements = elements_of(netlist, rails, notes or {})
    waiting = share_out(netlist.name, elements, netlist.ports, rails, subcircuits)
    if waiting and waiting[0].amplifiers:
        top = waiting[0]
        around = Surroundings(rails, netlist.ports, (), top.inputs, top.outputs)
        if rest := SignalPathPlacer(top.amplifiers, top.elements, around).left_over:
            top.elements = [each for each in top.elements if each not in rest]
            waiting.insert(1, SheetContents(f"{top.title}, continued", rest))
    uses = Counter(net for sheet in waiting if not sheet.dummies for net in _nets(sheet))
    shared = {*netlist.ports, *rails.nets, *(net for net, count in uses.items() if count > 1)}
    sheets = [
        _draw(each, Surroundings(rails, netlist.ports, shared, each.inputs, each.outputs))
        for each in waiting
    ]
    return Schematic(netlist.name, netlist.ports, sheets)


def _nets(sheet: SheetContents) -> set[str]:
    return {net for each in (*sheet.elements, *sheet.amplifiers) for net in each.nets.values()}


def _draw(sheet: SheetContents, around: Surroundings) -> DrawnSheet:
    if sheet.dummies:
        return listed(sheet.title, sheet.elements, around)
    placer = (
        SignalPathPlacer(sheet.amplifiers, sheet.elements, around)
        if sheet.amplifiers
        else BranchPlacer(sheet.elements, around)
    )
    for slack in _SLACKS:
        with suppress(NoRoomError):
            return wire_up(sheet.title, placer.placement(slack), around)
    return listed(f"{sheet.title}, joined by labels", [*sheet.amplifiers, *sheet.elements], around)


def frame(sheet: DrawnSheet) -> Rectangle:
    """On the grid, with room for the title."""
    left, top, right, bottom = sheet.bounds.grown(STEP / 2)
    right = max(right, left + text_width(sheet.title, TITLE_SIZE) + STEP)
    return Rectangle(-snap_up(-left), -snap_up(-top) - STEP - STEP, snap_up(right), snap_up(bottom))


def on_page(sheets: Sequence[DrawnSheet]) -> Iterator[tuple[DrawnSheet, Point]]:
    """Each sheet with its shift. They fill rows in their order, and a small one fills a gap."""
    frames = [frame(each) for each in sheets]
    width = max([_PAGE_WIDTH, *(each.width for each in frames)])
    rows: list[list[int]] = []
    for i, own in enumerate(frames):
        fitting = (r for r in rows if sum(frames[k].width + STEP for k in r) + own.width <= width)
        if (row := next(fitting, None)) is None:
            rows.append(row := [])
        row.append(i)
    y = 0.0
    for row in rows:
        x = 0.0
        for i in row:
            yield sheets[i], (int(x - frames[i].left), int(y - frames[i].top))
            x += frames[i].width + STEP
        y += max(frames[i].height for i in row) + STEP
