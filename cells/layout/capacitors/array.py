"""The shapes of an array of MiM capacitors.

Top plates are joined by met4 lanes above each column and bottom plates by met1 lanes below it, so
the plates themselves screen one from the other. All lanes end on shielded buses under the array.
In a cross-quad the upper lanes stand on a bar across the middle, and so cross no other's plates.
"""

from collections.abc import Sequence
from dataclasses import replace

from cells.circuit import Capacitor
from cells.layout.block import Block, Shape
from cells.layout.capacitors.columns import CLOSE_GAP, GAP_ACROSS, column_centres
from cells.layout.capacitors.lanes import Lanes, plan_lanes
from cells.layout.capacitors.pattern import PlatePattern
from cells.layout.capacitors.plates import (
    CLEAR,
    LANDING,
    RIM,
    TO_LIP_VIA,
    contact_plate,
    link,
    stacked_buses,
    top_lane,
)
from cells.layout.groups import Group
from cells.layout.sketch import Box, even, hull, snap
from cells.layout.wires import PITCH, SPACE, WIDTH, Nets, Wire, covering, join, via
from pdk_sky130.devices import MIM_MIN_SIDE
from pdk_sky130.layers import CAPM, MET1, MET2, MET3, MET4, VIA2

_LIP = TO_LIP_VIA + WIDTH[MET3] // 2
GAP_UP = even(_LIP + CLEAR)
_OVERRUN = CLOSE_GAP // 2  # of a lane, beyond its last plate
_LARGE_PLATE = 10_000  # a smaller one's own value minds what lies beside it
_CROSSING = 2000  # one lane over another's plates costs as much in noise as this width in area
# Netgen pairs parallel capacitors by count and width alone, and fails a tie between two lengths.
# So each length of dummy has a width of its own, by steps of this.
_WIDTH_STEP = 10


def is_large_pair(members: Sequence[Capacitor]) -> bool:
    """In a cross-quad each has half of every edge, so they need no ring of dummies."""
    first, *others = members
    large = min(first.width, first.length) >= _LARGE_PLATE
    return large and first.units % 4 == 0 and [each.units for each in others] == [first.units]


def alone(shape: Shape) -> Shape:
    """Without the room that keeps others' met3 away, for where nothing lies beside it or above."""
    return replace(shape, width=shape.width - 2 * CLEAR, height=shape.height - CLEAR)


class PlateArray:
    def __init__(self, group: Group, nets: Nets, pattern: PlatePattern) -> None:
        self.pattern, self._nets = pattern, nets
        self._members = [member for member in group.members if isinstance(member, Capacitor)]
        self._unit = unit = self._members[0]
        self._matched = group.matched
        self._ringed = group.matched and (pattern.even_pitch or not is_large_pair(self._members))
        # Plates that share their met3 can stand closer.
        self._merging = not pattern.even_pitch
        self._dummy = replace(unit, name="", top=nets.ground, bottom=nets.ground, units=1)
        self._columns = {x: self._column(x) for x in range(1 - pattern.columns, pattern.columns, 2)}
        self._abutting = self._plan_abutting() if self._merging else set()
        self._centres = column_centres(pattern.columns, unit.width, self._abutting)
        self._barred = self._plan_bars() if self._merging and self._matched else {}
        self.lanes = {x: self._plan_lanes(x) for x in self._centres}
        self._buses = self._plan_buses()
        self._landing = self._buses[-1].reach[1] + SPACE[MET3] + LANDING // 2
        self._rows = self._plan_rows(self._landing + LANDING // 2 + CLEAR + _LIP - RIM)
        self._ring_width = MIM_MIN_SIDE + 2 * _WIDTH_STEP * (unit.length // 1000)
        ring = self._ring_width + GAP_ACROSS if self._ringed else 0
        self._width = 2 * max(self._centres.values(), default=0) + even(unit.width) + 2 * ring

    @property
    def wired(self) -> bool:
        """Whether every column has room for its lanes."""
        return bool(self.lanes) and all(self.lanes.values())

    def shape(self) -> Shape:
        width, height = self._width + 2 * CLEAR, max(self._rows.values())[1] + CLEAR
        nets = frozenset(bus.net for bus in self._buses)
        crossed = sum(
            len({at for net, at in own.tops.items() if net != self._nets.ground}) > 1
            for own in self.lanes.values()
            if own
        )
        return Shape(even(width), even(height), nets, self._paint, _CROSSING * crossed * height)

    def _plan_abutting(self) -> set[int]:
        """The columns that share their met3 with the next one inward."""
        bottoms = {
            x: {y: (plate.bottom, plate is self._dummy) for y, plate in plates.items()}
            for x, plates in self._columns.items()
        }
        return {
            x
            for x in bottoms
            if x > 0 and bottoms[x] == bottoms.get(x - 2) and bottoms[-x] == bottoms.get(2 - x)
        }

    def _plan_bars(self) -> dict[int, str]:
        """The columns whose upper half is fed from the next one inward, and that half's top net."""
        uppers = {}
        for x, plates in self._columns.items():
            real = {y: plate.top for y, plate in plates.items() if plate is not self._dummy}
            above, below = ({net for y, net in real.items() if y * side > 0} for side in (1, -1))
            if 1 in real and len(above) == 1 and below and above.isdisjoint(below):
                uppers[x] = None if self._nets.ground in above | below else real[1]
        outer = ((x, net) for x, net in uppers.items() if abs(x) > 1)
        return {x: net for x, net in outer if net and uppers.get(_inward(x)) == net}

    def _plan_rows(self, bottom: int) -> dict[int, tuple[int, int]]:
        """The bottom and top of each row of plates. The gaps mirror about the middle."""
        parted = {
            abs(y - 1)
            for plates in self._columns.values()
            for y in plates
            if y - 2 in plates and not self._joined(plates, y)
        }
        reach = self.pattern.rows + (1 if self._ringed else -1)
        rows = {}
        for y in range(-reach, reach + 1, 2):
            length = MIM_MIN_SIDE if abs(y) > self.pattern.rows else self._unit.length
            rows[y] = bottom, bottom + length
            bottom += length + (GAP_UP if abs(y + 1) in parted else CLOSE_GAP)
        return rows

    def _joined(self, plates: dict[int, Capacitor], y: int) -> bool:
        """Whether a plate lies on the met3 of the one below it."""
        if not self._merging or y - 2 not in plates:
            return False
        upper, lower = plates[y], plates[y - 2]
        return upper.bottom == lower.bottom and (upper is self._dummy) == (lower is self._dummy)

    def _plan_buses(self) -> list[Wire]:
        """From the bottom: bottom plates' nets, then top plates', with ground between."""
        nets, ground = self._nets, self._nets.ground
        bundles = nets.bundles(member.bottom for member in self._members)[::-1]
        bundles += nets.bundles(member.top for member in self._members)[::-1]
        order = [ground] if len(bundles[0]) == 2 or bundles[0] == (ground,) else []
        for bundle in dict.fromkeys(bundles):
            if bundle != (ground,):
                order += [*bundle, ground]
        return stacked_buses(order, nets)

    def _column(self, x: int) -> dict[int, Capacitor]:
        """The plates of a column by their height in half pitches, dummies among them."""
        rows, owners = self.pattern.rows, self.pattern.owners
        reach = rows + 1 if self._ringed else rows - 1
        return {
            y: self._members[owners[x, y]] if (x, y) in owners else self._dummy
            for y in range(-reach, reach + 1, 2)
            if self._ringed or (x, y) in owners
        }

    def _plan_lanes(self, x: int) -> Lanes | None:
        plates, barred = self._columns[x], self._barred.get(x)
        inside = [plate for y, plate in plates.items() if abs(y) < self.pattern.rows]
        pitch = self._unit.width + (CLOSE_GAP if abs(x) + 2 in self._abutting else GAP_ACROSS)
        if self._merging and self._matched:
            # The lowest plates' lane is short: it parts the inputs' lanes from the outputs'.
            inside = sorted(inside, key=lambda plate: plate.units)[::-1]
            if self._ringed and all(member.top != self._nets.ground for member in self._members):
                pitch += PITCH[MET4]  # the next column's first lane is its dummies', with no met1
        lanes = plan_lanes(
            (plate.top for plate in plates.values() if plate.top != barred),
            (plate.bottom for plate in inside),
            self._unit.width,
            pitch,
            None if x else self._nets,
        )
        if lanes and barred:  # in line with a lane that ends below the middle
            lanes.tops[barred] = next(at for n, at in lanes.tops.items() if n != self._nets.ground)
        return lanes

    def _across(self, x: int) -> tuple[int, int]:
        """The left edge and the width of a column's plates."""
        if abs(x) > self.pattern.columns:
            edge = even(self._width) // 2
            return (edge - self._ring_width if x > 0 else -edge), self._ring_width
        return self._centres[x] - snap(self._unit.width / 2), self._unit.width

    def _paint(self) -> Block:
        block, ground = Block(), self._nets.ground
        lanes = {x: own for x, own in self.lanes.items() if own}
        if self._ringed:
            edge = self.pattern.columns + 1
            lanes[-edge] = lanes[edge] = Lanes({ground: 0}, {ground: PITCH[MET3]})
        drops = [drop for x, own in lanes.items() for drop in self._paint_column(block, x, own)]
        for x, net in self._barred.items():
            self._paint_bar(block, net, *(self._tops(at, lanes[at])[net] for at in (_inward(x), x)))
        half = max(snap(self._width / 2), *map(abs, covering(drops)))
        block.buses = [bus._replace(start=-half, end=half) for bus in self._buses]
        for bus in block.buses:
            block.sketch.add(MET2, bus.box)
            for drop in drops:
                if drop.net == bus.net:
                    join(block.sketch, drop, bus)
        if self._ringed:
            for y in (-self.pattern.rows - 1, self.pattern.rows + 1):
                at = self._rows[y][0] - TO_LIP_VIA
                block.sketch.add(MET2, Wire(ground, MET2, at, WIDTH[MET2], -half, half).box)
        return block

    def _tops(self, x: int, lanes: Lanes) -> dict[str, int]:
        """The x of each met4 lane of a column."""
        left, width = self._across(x)
        middle, outward = left + snap(width / 2), -1 if x < 0 else 1
        return {net: middle + outward * offset for net, offset in lanes.tops.items()}

    def _paint_bar(self, block: Block, net: str, start: int, x: int) -> None:
        """From the lane at `start` to one at `x`, which is full length, like the one below it."""
        side, y = WIDTH[MET4], self._rows[1][0] - _OVERRUN - WIDTH[MET4] // 2
        corner = Box.about(x, y, side, side)
        lane = corner._replace(top=self._rows[self.pattern.rows - 1][1] + _OVERRUN)
        for box in (hull([Box.about(start, y, side, side), corner]), lane):
            block.sketch.add(MET4, box)
            block.edges[net, MET4] += box.perimeter

    def _paint_column(self, block: Block, x: int, lanes: Lanes) -> list[Wire]:
        """Draws a column and its lanes, and returns the met1 wires that drop to the buses."""
        sketch, outward = block.sketch, -1 if x < 0 else 1
        left, width = self._across(x)
        middle = left + snap(width / 2)
        tops = self._tops(x, lanes)
        bottoms = {net: middle + outward * offset for net, offset in lanes.bottoms.items()}
        top_ends: dict[str, int] = {}
        bottom_ends: dict[str, int] = {}
        plates = self._column(x)
        overrun = _OVERRUN if self._merging else GAP_UP // 2
        for y, plate in plates.items():
            box = Box(left, self._rows[y][0], left + width, self._rows[y][1])
            lip = box.bottom - TO_LIP_VIA
            joined = self._joined(plates, y)
            under = box.grown(RIM)._replace(
                bottom=self._rows[y - 2][1] if joined else box.bottom - _LIP
            )
            if abs(y) > self.pattern.rows and width >= MIM_MIN_SIDE + _WIDTH_STEP:
                box = box.grown(-_WIDTH_STEP // 2, 0)
            sketch.add(CAPM, box)
            sketch.add(MET3, under)
            if abs(x) in self._abutting:
                inner = self._centres[_inward(x)]
                sketch.add(MET3, under._replace(left=min(inner, middle), right=max(inner, middle)))
            block.edges[plate.bottom, MET3] += under.perimeter
            contact = contact_plate(sketch, box, tops[plate.top], shorted=plate is self._dummy)
            if plate is self._dummy:
                block.dummies.append(replace(plate, width=box.width, length=box.height))
                if abs(x) > self.pattern.columns or abs(y) > self.pattern.rows:
                    block.ring_area += box.width * box.height
            else:
                # In a matched array the lane crosses the last plate too, so all stray alike.
                top_ends[plate.top] = box.top + overrun if self._matched else contact.top
                if joined:
                    continue
            via(sketch, VIA2, Box.about(middle, lip, WIDTH[MET3], WIDTH[MET2]))
            if abs(y) < self.pattern.rows or abs(x) > self.pattern.columns:
                bottom_ends[plate.bottom] = link(sketch, middle, bottoms[plate.bottom], lip)
        top_ends.pop(self._barred.get(x, ""), None)
        if x == 0:
            top_ends, bottom_ends = self._levelled(top_ends), self._levelled(bottom_ends)
        drops = [self._drop(net, bottoms[net], end) for net, end in bottom_ends.items()]
        # A pair's lanes get equal neighbours.
        if x == 0 and min(lanes.bottoms.values(), default=0) < 0:
            images = (drop._replace(at=2 * middle - drop.at) for drop in tuple(drops))
            drops += [image for image in images if image.at not in bottoms.values()]
        for net, end in top_ends.items():
            reach = top_lane(block, net, tops[net], self._landing, end)
            drops.append(self._drop(net, tops[net], reach))
        for drop in drops:
            sketch.add(MET1, drop.box)
        return drops

    def _levelled(self, ends: dict[str, int]) -> dict[str, int]:
        """The lanes of a pair made equally long."""
        return {net: max(ends.get(each, 0) for each in self._nets.bundle(net)) for net in ends}

    def _drop(self, net: str, x: int, end: int) -> Wire:
        own = [bus for bus in self._buses if bus.net in self._nets.bundle(net)]
        return Wire(net, MET1, x, WIDTH[MET1], covering(own)[0], end)


def _inward(x: int) -> int:
    return x + 2 if x < 0 else x - 2
