"""From a netlist to its drawn sheets."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from cells.circuit import Subcircuit
from cells.netlist import Netlist
from flow.report.schematic.branches import BranchPlacer
from flow.report.schematic.captions import Caption, size_lines
from flow.report.schematic.drawing import DrawnSheet, Schematic
from flow.report.schematic.elements import Rails, elements_of
from flow.report.schematic.listing import listed
from flow.report.schematic.sheets import SheetContents, reference_nets, share_out
from flow.report.schematic.signal_path import SignalPathPlacer
from flow.report.schematic.wiring import NoRoomError, Surroundings, wire_up

_SLACKS = (0, 1, 2, 4)  # further tracks, for a sheet whose wires do not fit


def draw_schematic(
    netlist: Netlist,
    rails: Rails,
    subcircuits: Sequence[Subcircuit] = (),
    caption: Caption = size_lines,
) -> Schematic:
    """Without `subcircuits`, the netlist's own hierarchy and branches decide the sheets."""
    elements = elements_of(netlist, rails, caption)
    waiting = share_out(netlist.name, elements, netlist.ports, rails, subcircuits)
    ports = (*netlist.ports, *reference_nets(subcircuits))  # even one that the cell makes itself
    if waiting and waiting[0].amplifiers:
        top = waiting[0]
        around = Surroundings(rails, ports, (), top.inputs, top.outputs)
        if rest := SignalPathPlacer(top.amplifiers, top.elements, around).left_over:
            top.elements = [each for each in top.elements if each not in rest]
            waiting.insert(1, SheetContents(f"{top.title}, continued", rest))
    uses = Counter(net for sheet in waiting if not sheet.dummies for net in _nets(sheet))
    shared = {*netlist.ports, *rails.nets, *(net for net, count in uses.items() if count > 1)}
    sheets = [
        _draw(each, Surroundings(rails, ports, shared, each.inputs, each.outputs))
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
