"""The shapes of an array of poly resistors: upright strips with a contact head at each end."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cells.circuit import Resistor
from cells.layout.block import Block, Shape
from cells.layout.groups import Group
from cells.layout.rows.array import Surround, Well, row_array
from cells.layout.rows.pattern import arrangements
from cells.layout.rows.taps import IMPLANT, TAP_WIDTH
from cells.layout.rows.tracks import Tracks, bus_nets
from cells.layout.sketch import Box, Sketch, even, hull, snap
from cells.layout.wires import OVERHANG, SPACE, WIDTH, Nets, Wire
from pdk_sky130.layers import LI1, LICON, MCON, MET1, MET2, NPC, POLY, POLY_RES, PSDM, RPM, URPM
from pdk_sky130.rules import RULES

HEAD = RULES["licon.1c"] + 2 * RULES["li.5"]
STRIP_SPACE = RULES["poly.9"]
_IMPLANTS = {"res_high_po": RPM, "res_xhigh_po": URPM}
# The implant of a lone narrow strip is wider than the strip needs.
_OVERHANG = (RULES["rpm.1a"] - RULES["rpm.1b"]) // 2
_TO_TAP = _OVERHANG + RULES["rpm.6"] + IMPLANT + TAP_WIDTH // 2

_Strip = tuple[str, str] | None  # its bottom and top nets, or a dummy


def resistor_shapes(group: Group, nets: Nets, outside: set[str]) -> Iterator[Shape]:
    unit = group.members[0]
    assert isinstance(unit, Resistor)
    well = Well.SUBSTRATE if unit.bulk == nets.ground else Well.N
    for rows in arrangements(group, balanced=False):
        strips: list[list[_Strip]] = [
            [each and (each.ends[::-1] if each.piece % 2 else each.ends) for each in row]
            for row in rows
        ]
        if group.matched:
            strips = [[None, *row, None] for row in strips]
        zones = [_ends(row, end, unit) for row in strips for end in (0, 1)]
        buses = bus_nets(zones, outside | {unit.bulk})
        widths = {net: nets.width(net, MET2) for zone in zones for net in zone}
        plans = [_ResistorRow(unit, row, buses, widths) for row in strips]
        yield (shape := row_array(plans, Surround(well, unit.bulk)))
        if shape.slender:
            return


def _ends(strips: Sequence[_Strip], end: int, unit: Resistor) -> list[str]:
    return [strip[end] if strip else unit.bulk for strip in strips]


class _ResistorRow:
    def __init__(
        self, unit: Resistor, strips: Sequence[_Strip], buses: set[str], widths: dict[str, int]
    ) -> None:
        self._unit, self._strips = unit, strips
        self._tracks = [Tracks.plan(_ends(strips, end, unit), buses, widths) for end in (0, 1)]
        self.buses = buses & (self._tracks[0].nets | self._tracks[1].nets)
        self._pitch = even(unit.width + STRIP_SPACE)
        self.half_width = even(len(strips) * self._pitch - STRIP_SPACE) // 2 + _TO_TAP
        # Tracks that do not fit over a head go beyond it.
        below, above = (
            max(HEAD, each.height() + 2 * OVERHANG + SPACE[MET2]) for each in self._tracks
        )
        self._bottom = _TO_TAP + below
        self.metal_top = self._bottom + unit.length + above
        self.height = self.metal_top + _TO_TAP

    def paint(self, half_width: int, height: int) -> Block:
        block, unit = Block(), self._unit
        sketch = block.sketch
        top = self._bottom + unit.length
        straps: tuple[list[Wire], list[Wire]] = ([], [])
        polys = []
        for index, strip in enumerate(self._strips):
            x = (2 * index + 1 - len(self._strips)) * self._pitch // 2
            left = x - snap(unit.width / 2)
            body = Box(left, self._bottom, left + unit.width, top)
            polys.append(body.grown(0, HEAD))
            sketch.add(POLY, polys[-1])
            sketch.add(POLY_RES, body)
            _head(sketch, x, body._replace(bottom=body.bottom - HEAD, top=body.bottom))
            _head(sketch, x, body._replace(bottom=top, top=top + HEAD))
            low, high = strip or (unit.bulk, unit.bulk)
            straps[0].append(Wire(low, MET1, x, WIDTH[MET1], _TO_TAP, self._bottom))
            straps[1].append(Wire(high, MET1, x, WIDTH[MET1], top, self.metal_top))
            if strip is None:
                block.dummies.append(replace(unit, name="", a=low, b=high, segments=1))
        for strap in (*straps[0], *straps[1]):
            sketch.add(MET1, strap.box)
        extent = hull(polys)
        sketch.add(_IMPLANTS[unit.model], extent.grown(_OVERHANG, RULES["rpm.3"]))
        sketch.add(PSDM, extent.grown(RULES["rpm.4"]))
        sketch.add(NPC, extent.grown(RULES["rpm.5"]))
        starts = _TO_TAP + OVERHANG, self.metal_top - OVERHANG - self._tracks[1].height()
        for tracks, own, start in zip(self._tracks, straps, starts, strict=True):
            tracks.paint(block, own, start, SPACE[MET2], half_width)
        return block


def _head(sketch: Sketch, x: int, head: Box) -> None:
    sketch.add(LI1, head)
    room = head.grown(-RULES["li.5"])
    slot, pitch = RULES["licon.1b"], RULES["licon.1b"] + RULES["licon.2c"]
    count = (room.width - slot) // pitch + 1
    first = room.left + snap((room.width - slot - (count - 1) * pitch) / 2)
    for left in range(first, first + count * pitch, pitch):
        sketch.add(LICON, room._replace(left=left, right=left + slot))
    side = RULES["ct.1"]
    column = room._replace(left=x - side // 2, right=x + side // 2)
    sketch.fill(MCON, column, side, side + RULES["ct.2"])
