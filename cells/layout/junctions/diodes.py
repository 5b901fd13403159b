"""The shapes of an array of diodes: rectangles of diffusion, whose other terminal is their well."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cells.circuit import Diode
from cells.layout.block import Block, Shape
from cells.layout.groups import Group
from cells.layout.rows.array import row_array, surround
from cells.layout.rows.diffusion import Doping, contact_field
from cells.layout.rows.pattern import arrangements
from cells.layout.rows.tracks import Tracks, bus_nets
from cells.layout.sketch import Box, even, hull, snap
from cells.layout.wires import OVERHANG, SPACE, WIDTH, Nets, Wire
from pdk_sky130.devices import DIODE_TYPES
from pdk_sky130.layers import DIFF, DIODE_ID, MET1, MET2


def diode_shapes(group: Group, nets: Nets, outside: set[str]) -> Iterator[Shape]:
    members = [member for member in group.members if isinstance(member, Diode)]
    unit = members[0]
    for rows in arrangements(group, balanced=False):
        owners = [[each and members[each.member].diffusion for each in row] for row in rows]
        if group.matched:
            owners = [[None, *row, None] for row in owners]
        zones = [[net or unit.bulk for net in row] for row in owners]
        buses = bus_nets(zones, outside | {unit.bulk})
        widths = {net: nets.width(net, MET2) for zone in zones for net in zone}
        plans = [
            _DiodeRow(unit, row, Tracks.plan(zone, buses, widths))
            for row, zone in zip(owners, zones, strict=True)
        ]
        around = replace(surround(unit, nets), threshold_implant=DIODE_TYPES[unit.model].implant)
        yield (shape := row_array(plans, around))
        if shape.slender:
            return


class _DiodeRow:
    """`nets` are those of the diffusions from the left, with None for a dummy."""

    def __init__(self, unit: Diode, nets: Sequence[str | None], tracks: Tracks) -> None:
        self._unit, self._nets, self._tracks = unit, nets, tracks
        self._doping = doping = Doping.of(unit)
        self.buses = tracks.buses & tracks.nets
        # Magic keeps two 5 V n-diodes as far apart as if a tap stood between them.
        gap = 2 * doping.to_tap if doping.tipped else doping.space
        self._pitch = even(unit.width + gap)
        self.half_width = even(len(nets) * self._pitch - gap) // 2 + doping.to_tap
        self.metal_top = doping.to_tap + even(max(unit.length, tracks.height() + 2 * OVERHANG))
        self.height = self.metal_top + doping.to_tap

    def paint(self, half_width: int, height: int) -> Block:
        block, unit = Block(), self._unit
        boxes, straps = [], []
        for index, net in enumerate(self._nets):
            x = (2 * index + 1 - len(self._nets)) * self._pitch // 2
            boxes.append(box := Box.about(x, self.height // 2, unit.width, unit.length))
            block.sketch.add(DIFF, box)
            block.sketch.add(DIODE_ID, box)
            contact_field(block.sketch, box)
            span = self._doping.to_tap, self.metal_top
            straps.append(Wire(net or unit.bulk, MET1, x, WIDTH[MET1], *span))
            block.sketch.add(MET1, straps[-1].box)
            if net is None:
                dummy = replace(unit, name="", anode=unit.bulk, cathode=unit.bulk, units=1)
                block.dummies.append(dummy)
        for extent in boxes if self._doping.tipped else [hull(boxes)]:
            self._doping.paint(block.sketch, extent)
        bottom = snap((self.height - self._tracks.height()) / 2)
        self._tracks.paint(block, straps, bottom, SPACE[MET2], half_width)
        return block
