"""The shapes of an array of resistors: rows of upright strips, joined over their heads."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from cells.circuit import Resistor
from cells.layout.block import Block, Shape
from cells.layout.groups import Group
from cells.layout.resistors.folding import foldings
from cells.layout.resistors.strip import paint_implants, paint_strip, strip_rules
from cells.layout.rows.array import SUBSTRATE_MARGIN, row_array, surround
from cells.layout.rows.pattern import Row, arrangements
from cells.layout.rows.tracks import Tracks, bus_nets
from cells.layout.sketch import Box, even, hull, snap
from cells.layout.wires import OVERHANG, SPACE, WIDTH, Nets, Wire
from pdk_sky130.layers import GRID, MET1, MET2


class _Strip(NamedTuple):
    nets: tuple[str, str]  # at the bottom and at the top
    length: int
    dummy: bool = False


def resistor_shapes(group: Group, nets: Nets, outside: set[str]) -> Iterator[Shape]:
    given = [member for member in group.members if isinstance(member, Resistor)]
    if not group.matched and not group.pairs:
        given.sort(key=lambda member: -member.length)  # like strips share a row
    for members in foldings(given, matched=group.matched):
        for rows in arrangements(replace(group, members=members), balanced=False):
            strips = [_strips(row, members, group.matched) for row in rows]
            yield (shape := _shape(members, strips, nets, outside))
            if shape.slender:
                break


def resistor_area(members: Sequence[Resistor], matched: bool) -> float:
    """Of an array in one row with its guard ring, in nm^2; continuous in the lengths."""
    head, pitch, to_tap = strip_rules(members[0])
    strips = sum(member.segments for member in members) + 2 * matched
    rim = 2 * (to_tap + SUBSTRATE_MARGIN)
    width = (strips - 1) * pitch + members[0].width + rim
    return width * (max(member.length for member in members) + 2 * head + rim)


def _strips(row: Row, members: Sequence[Resistor], matched: bool) -> list[_Strip]:
    """Every second piece of a resistor stands on its head, so that its joints are short."""
    bulk = members[0].bulk
    dummy = _Strip((bulk, bulk), max(member.length for member in members), dummy=True)
    strips = [
        _Strip(each.ends[::-1] if each.piece % 2 else each.ends, members[each.member].length)
        if each
        else dummy
        for each in row
    ]
    return [dummy, *strips, dummy] if matched else strips


def _shape(
    members: Sequence[Resistor], rows: list[list[_Strip]], nets: Nets, outside: set[str]
) -> Shape:
    unit = members[0]
    zones = [[strip.nets[end] for strip in row] for row in rows for end in (0, 1)]
    buses = bus_nets(zones, outside | {unit.bulk})
    widths = {net: nets.width(net, MET2) for zone in zones for net in zone}
    bare = row_array([_ResistorRow(unit, row, buses, widths) for row in rows], surround(unit, nets))

    def paint() -> Block:
        block = bare.paint()
        block.folded += (member for member in members if member.foldable)
        return block

    return replace(bare, paint=paint)


class _ResistorRow:
    """The strips stand on one line. A shorter one reaches the upper tracks on met1."""

    def __init__(
        self, unit: Resistor, strips: Sequence[_Strip], buses: set[str], widths: dict[str, int]
    ) -> None:
        self._unit, self._strips = unit, strips
        self._tracks = [
            Tracks.plan([strip.nets[end] for strip in strips], buses, widths) for end in (0, 1)
        ]
        self.buses = buses & (self._tracks[0].nets | self._tracks[1].nets)
        head, self._pitch, self._to_tap = strip_rules(unit)
        self.half_width = even((len(strips) - 1) * self._pitch + unit.width) // 2 + self._to_tap
        lengths = [strip.length for strip in strips]
        # Tracks that do not fit over a head lie over the bodies, and then beyond the head.
        over_body = max(0, min(lengths) // 2 // GRID * GRID - SPACE[MET2])
        self._depths = [each.height() + 2 * OVERHANG for each in self._tracks]
        below, above = (max(head, depth - over_body) for depth in self._depths)
        self._bottom = self._to_tap + below
        self.metal_top = self._bottom + max(lengths) + above
        self.height = self.metal_top + self._to_tap

    def paint(self, half_width: int, height: int) -> Block:
        block, unit = Block(), self._unit
        straps: tuple[list[Wire], list[Wire]] = ([], [])
        lower_top = max(self._bottom, self._to_tap + self._depths[0])
        upper_bottom = self.metal_top - self._depths[1]
        outlines = []
        for index, ((low, high), length, dummy) in enumerate(self._strips):
            x = (2 * index + 1 - len(self._strips)) * self._pitch // 2
            left = x - snap(unit.width / 2)
            body = Box(left, self._bottom, left + unit.width, self._bottom + length)
            outlines.append(paint_strip(block.sketch, unit, body))
            upper = min(body.top, upper_bottom), self.metal_top
            straps[0].append(Wire(low, MET1, x, WIDTH[MET1], self._to_tap, lower_top))
            straps[1].append(Wire(high, MET1, x, WIDTH[MET1], *upper))
            if dummy:
                strip = replace(unit, length=length, segments=1, foldable=False)
                block.dummies.append(replace(strip, name="", a=low, b=high))
        for strap in (*straps[0], *straps[1]):
            block.sketch.add(MET1, strap.box)
        paint_implants(block.sketch, unit, hull(outlines))
        starts = self._to_tap + OVERHANG, upper_bottom + OVERHANG
        for tracks, own, start in zip(self._tracks, straps, starts, strict=True):
            tracks.paint(block, own, start, SPACE[MET2], half_width)
        return block
