"""The shapes of a binary-weighted array with one top plate.

What couples a bit's wiring to the top plate adds to its weight, and a small bit has far more wire
for each plate than a large one. So the two never face each other. The bits' met1 lanes run under
the bottom plates, and under grounded met2 screens between the rows. The top plate's met4 lanes are
gathered at the far end, and come down beyond the end of the bits' buses.
"""

from collections.abc import Iterator
from dataclasses import replace

from cells.circuit import Capacitor
from cells.layout.block import Block, Shape
from cells.layout.capacitors.columns import GAP_ACROSS, column_centres
from cells.layout.capacitors.pattern import binary_pattern
from cells.layout.capacitors.plates import (
    CLEAR,
    LANDING,
    LINK_REACH,
    RIM,
    TO_LIP_VIA,
    contact_plate,
    link,
    stacked_buses,
    top_lane,
)
from cells.layout.groups import Group
from cells.layout.sketch import Box, even, snap
from cells.layout.wires import OVERHANG, PITCH, SPACE, WIDTH, Nets, Wire, covering, join, via
from pdk_sky130.devices import MIM_MIN_SIDE
from pdk_sky130.layers import CAPM, MET1, MET2, MET3, MET4, VIA2
from pdk_sky130.rules import RULES

_LANE_PITCH = WIDTH[MET1] + RULES["m1.2"]
_LIP = TO_LIP_VIA + WIDTH[MET2] // 2 + RULES["m2.2"]  # it hides a link and the slot beside that
_GAP = CLEAR - RIM  # between the met3 of two rows
_SCREEN = _GAP + 600  # it reaches under the row below
_MOST_ROWS = 512
_OBLONG = 10  # a square keeps the plates closest, which is worth some area


def is_binary(group: Group, nets: Nets) -> bool:
    """Whether it has weights of 1, 1, 2, 4 and so on, which share their top plate and no other."""
    plates = [member for member in group.members if isinstance(member, Capacitor)]
    tops, bottoms = {each.top for each in plates}, {each.bottom for each in plates}
    weights = [1, *(2**bit for bit in range(max(2, len(plates) - 1)))]
    apart = len(tops) == 1 and len(tops | bottoms) > len(plates) and nets.ground not in tops
    single = all(nets.mirror(net) == net for net in tops | bottoms)
    return group.matched and sorted(group.counts) == weights and apart and single


def binary_shapes(group: Group, nets: Nets) -> list[Shape]:
    rows = range(2, min(sum(group.counts) // 2, _MOST_ROWS) + 1, 2)
    return [_BinaryArray(group, nets, each).shape() for each in rows]


class _BinaryArray:
    def __init__(self, group: Group, nets: Nets, rows: int) -> None:
        plates = (member for member in group.members if isinstance(member, Capacitor))
        self._members = members = sorted(plates, key=lambda member: member.units)
        self._unit = unit = members[0]
        self._ground, self._rows = nets.ground, rows
        self._dummy = replace(unit, name="", top=nets.ground, bottom=nets.ground, units=1)
        columns = 2 * -(-members[-1].units // rows)
        lanes = min((rows - 1).bit_length() + 1, len(members))
        # A small plate's met3 is widened, to hide all the lanes.
        self._cover = even(max(unit.width + 2 * RIM, (lanes - 1) * _LANE_PITCH + 2 * LINK_REACH))
        self._centres = column_centres(columns, self._cover - 2 * RIM, ())
        self._ring = max(self._centres.values()) + self._cover // 2 - RIM + GAP_ACROSS
        self._return = self._ring + MIM_MIN_SIDE // 2 + PITCH[MET4]  # the x of the top's way down
        self._half = max(self._ring + MIM_MIN_SIDE, self._return + LINK_REACH)
        bottoms = (each.bottom for each in reversed(members) if each.bottom != nets.ground)
        self._buses = stacked_buses([nets.ground, unit.top, nets.ground, *bottoms], nets)
        self._landing = self._buses[-1].reach[1] + SPACE[MET3] + LANDING // 2
        self._floor = self._landing + LANDING // 2
        self._bar = self._row(rows + 1)[1] + PITCH[MET4]

    def shape(self) -> Shape:
        width, height = 2 * (self._half + CLEAR), self._bar + WIDTH[MET4] // 2 + CLEAR
        nets = frozenset(bus.net for bus in self._buses)
        return Shape(even(width), even(height), nets, self._paint, (width - height) ** 2 // _OBLONG)

    def _row(self, y: int) -> tuple[int, int]:
        """The bottom and top of a row's plates. The first row and the last are the ring's."""
        below, gap = (y + self._rows + 1) // 2, _LIP + CLEAR
        bottom = self._floor + _GAP + _LIP
        if below:
            bottom += MIM_MIN_SIDE + gap + (below - 1) * (self._unit.length + gap)
        return bottom, bottom + (MIM_MIN_SIDE if abs(y) > self._rows else self._unit.length)

    @property
    def _heights(self) -> range:
        return range(-self._rows - 1, self._rows + 2, 2)

    def _paint(self) -> Block:
        block, top = Block(), self._unit.top
        owners = binary_pattern(len(self._members) - 1, self._rows)
        drops: list[Wire] = []
        for x, middle in self._centres.items():
            plates = {y: self._members[owners[x, y]] for y in self._heights if (x, y) in owners}
            drops += self._paint_column(block, middle, plates)
        lanes_end = covering(drops)[1]
        drops += self._paint_ring(block)
        end = top_lane(block, top, self._return, self._landing, self._bar)
        drops.append(self._drop(top, self._return, end))
        start = min(self._centres.values()) - WIDTH[MET4] // 2
        bar = Wire(top, MET4, self._bar, WIDTH[MET4], start, self._return + WIDTH[MET4] // 2)
        block.sketch.add(MET4, bar.box)
        block.edges[top, MET4] += bar.box.perimeter
        for bus in self._buses:
            end = self._half if bus.net in (top, self._ground) else lanes_end
            block.buses.append(bus._replace(start=-self._half, end=end))
            block.sketch.add(MET2, block.buses[-1].box)
        for drop in drops:
            block.sketch.add(MET1, drop.box)
            for bus in (bus for bus in block.buses if bus.net == drop.net):
                join(block.sketch, drop, bus)
        return block

    def _paint_column(
        self, block: Block, middle: int, plates: dict[int, Capacitor]
    ) -> Iterator[Wire]:
        """Gives the met1 lanes that drop to the buses."""
        left = middle - snap(self._unit.width / 2)
        nets = [each.bottom for each in self._members if each in plates.values()]
        first = middle - (len(nets) - 1) * _LANE_PITCH // 2
        lanes = {net: first + index * _LANE_PITCH for index, net in enumerate(nets)}
        ends = {}
        for y in self._heights:
            plate = plates.get(y)
            x = middle if plate else middle + PITCH[MET4]
            lip = self._paint_plate(block, (left, self._unit.width), y, x, plate)
            if plate:
                ends[plate.bottom] = link(block.sketch, middle, lanes[plate.bottom], lip)
        lane = Box.about(middle, 0, WIDTH[MET4], 0)
        lane = lane._replace(bottom=self._row(min(plates))[0] - _LIP - _GAP, top=self._bar)
        block.sketch.add(MET4, lane)
        block.edges[self._unit.top, MET4] += lane.perimeter
        return (self._drop(net, lanes[net], end) for net, end in ends.items())

    def _paint_ring(self, block: Block) -> list[Wire]:
        """The outer columns of dummies, and the screens, which two lanes under those ground."""
        screens = []
        for y in self._heights:
            edge = self._row(y)[0] - _LIP
            width = min(_SCREEN, edge - self._floor)
            screens.append(
                Wire(self._ground, MET2, edge - width // 2, width, -self._half, self._half)
            )
            block.sketch.add(MET2, screens[-1].box)
        drops = []
        for left in (-self._ring - MIM_MIN_SIDE, self._ring):
            x = left + MIM_MIN_SIDE // 2
            for y in self._heights:
                self._paint_plate(block, (left, MIM_MIN_SIDE), y, x, None)
            drops.append(self._drop(self._ground, x, screens[-1].reach[1]))
            for screen in screens:
                join(block.sketch, drops[-1], screen)
        return drops

    def _paint_plate(
        self, block: Block, across: tuple[int, int], y: int, x: int, owner: Capacitor | None
    ) -> int:
        """With its contact at `x`; with no `owner`, a dummy. Returns the y of its lip's via."""
        sketch, (left, width), (bottom, top) = block.sketch, across, self._row(y)
        box, lip = Box(left, bottom, left + width, top), bottom - TO_LIP_VIA
        middle = left + snap(width / 2)
        in_column = abs(middle) < self._ring
        under = Box.about(middle, 0, self._cover if in_column else width + 2 * RIM, 0)
        under = under._replace(bottom=bottom - _LIP, top=top + RIM)
        sketch.add(CAPM, box)
        sketch.add(MET3, under)
        block.edges[owner.bottom if owner else self._ground, MET3] += under.perimeter
        contact_plate(sketch, box, x, shorted=not owner)
        pad = Box.about(middle, lip, WIDTH[MET3], WIDTH[MET2])
        via(sketch, VIA2, pad)
        if not owner:
            sketch.add(MET2, pad.grown(OVERHANG, 0)._replace(bottom=under.bottom))
            block.dummies.append(replace(self._dummy, width=box.width, length=box.height))
            block.ring_area += box.width * box.height * (abs(y) > self._rows or not in_column)
        return lip

    def _drop(self, net: str, x: int, end: int) -> Wire:
        start = covering(bus for bus in self._buses if bus.net == net)[0]
        return Wire(net, MET1, x, WIDTH[MET1], start, end)
