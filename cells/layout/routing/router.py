"""Joins the placed blocks.

In each column a net has one met3 riser, which meets all its buses. Level wires join the columns:
the main capacitor array's buses for its nets, and met4 tracks for the rest. No two can collide, so
nothing is searched for and nothing can fail.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median

from cells.layout.routing.levels import Levels
from cells.layout.routing.risers import plan_risers
from cells.layout.rows.taps import IMPLANT, TAP_WIDTH, sides, tap_strip
from cells.layout.sketch import Box, PinShape, Sketch, even, hull
from cells.layout.wires import PITCH, SPACE, WIDTH, Nets, Wire, covering, join
from pdk_sky130.layers import MET1, MET2, MET3, MET4, PSDM
from pdk_sky130.rules import RULES

_TO_RING = TAP_WIDTH // 2 + IMPLANT + RULES["psd.2"]
_RING_TO_EDGE = TAP_WIDTH // 2 + IMPLANT
_NO_RING = SPACE[MET3] // 2
_SHORTEST = even(RULES["m3.6"] / WIDTH[MET3])
PIN_LENGTH = 1000
_FRINGE = 2500  # a track this near to a small pair still loads its nearer half more
_RAIL_WIDTHS = (WIDTH[MET4] + PITCH[MET4], WIDTH[MET4] + 3 * PITCH[MET4])
_RAIL_SLENDERNESS = 60


@dataclass
class RoutedColumn:
    """A column as the router sees it."""

    x: int
    nets: frozenset[str]
    buses: list[Wire]
    plates: Box | None  # a capacitor at its foot
    small_pairs: list[Box]
    risers: list[Wire] = field(default_factory=list)


def edge_margin(ringed: bool) -> int:
    """From the outermost block to the boundary, with or without a guard ring round the cell."""
    return _TO_RING + _RING_TO_EDGE if ringed else _NO_RING


def _past(span: tuple[int, int], boxes: Sequence[Box]) -> tuple[int, int]:
    """A riser's span, made long enough that it ends within none of the boxes."""
    start, end = span
    return (
        min([start, *(box.bottom for box in boxes if box.bottom < start < box.top)]),
        max([end, *(box.top for box in boxes if box.bottom < end < box.top)]),
    )


class Router:
    """Lays the tracks when made. `finish` does the rest, once the capacitor array is placed."""

    def __init__(
        self,
        stacks: list[RoutedColumn],
        mim_buses: list[Wire],
        extent: Box,
        nets: Nets,
        *,
        ringed: bool,
    ) -> None:
        self._stacks, self._nets, self._ringed = stacks, nets, ringed
        self.sketch = Sketch()
        self.pins: list[PinShape] = []
        self.wires: list[Wire] = []
        for stack in stacks:
            risers = plan_risers(stack.nets, nets)
            stack.risers = [riser._replace(at=stack.x + riser.at) for riser in risers]
        self._risers = [riser for stack in stacks for riser in stack.risers]
        ends = covering(self._risers)
        self._extent = extent._replace(
            left=min(extent.left, ends[0]), right=max(extent.right, ends[1])
        )
        edge = edge_margin(ringed)
        self._left, self._right = self._extent.left - edge, self._extent.right + edge
        # A track lower than a capacitor's top would draw the risers of its column across it.
        feet = [
            hull([s.plates, *(r.box._replace(top=s.plates.top) for r in s.risers)])
            for s in stacks
            if s.plates
        ]
        self._levels = Levels(
            -extent.bottom,
            [foot._replace(bottom=extent.bottom).grown(RULES["m4.5b"]) for foot in feet],
            [box.grown(by) for s in stacks for box in s.small_pairs for by in (0, _FRINGE)],
        )
        self._tracks: list[Wire] = []
        # The rails may lie over the capacitor array's buses, where they cost no room.
        self._overlap = covering(mim_buses)[1] if mim_buses else 0
        if not mim_buses:
            self._lay_rails(extent)
        mim_nets = {bus.net for bus in mim_buses}
        names = {riser.net for riser in self._risers} | set(nets.ports)
        for bundle in nets.bundles(names - mim_nets - set(nets.rails)):
            self._lay_bundle(bundle)
        if mim_buses:
            self._lay_rails(extent)

    @property
    def top(self) -> int:
        """The lowest y at which the capacitor array may stand."""
        tops = [
            track.reach[1] + (-self._overlap if track.net in self._nets.rails else SPACE[MET4])
            for track in self._tracks
        ]
        return even(max(0, *tops))

    def _lay_rails(self, extent: Box) -> None:
        least, most = _RAIL_WIDTHS
        plain = min(max(least, even(extent.width / _RAIL_SLENDERNESS)), most)
        # The ground comes last, and so lies over the summing nodes' buses.
        for net in reversed(self._nets.rails):
            near = None if self._overlap else extent.bottom * (net == self._nets.ground)
            width = max(plain, self._nets.width(net, MET4))
            [y] = self._levels.claim([width], self._left, self._right, near)
            self._tracks.insert(0, rail := Wire(net, MET4, y, width, self._left, self._right))
            if net in self._nets.ports:
                self.pins.append(PinShape(net, MET4, rail.box))

    def _lay_bundle(self, bundle: tuple[str, ...]) -> None:
        nets = self._nets
        stacks = [s for s in self._stacks if any(riser.net == bundle[0] for riser in s.risers)]
        ported = any(net in nets.ports for net in bundle)
        if len(stacks) < 2 and not ported:
            return
        shielded = nets.shielded(bundle[0]) and bool(stacks)
        names = (nets.ground, *bundle, nets.ground) if shielded else bundle
        met = [riser for stack in stacks for riser in stack.risers if riser.net in names]
        start, end = covering(met) if met else (self._left, self._left + PIN_LENGTH)
        leftward = nets.leftward(bundle[0], start - self._left <= self._right - end)
        start, end = self._to_edges(start, end, leftward)
        heights = [bus.at for stack in stacks for bus in stack.buses if bus.net in bundle]
        widths = [nets.width(net, MET4) if net in bundle else WIDTH[MET4] for net in names]
        ys = self._levels.claim(widths, start, end, median(heights or [0]))
        for net, y, width in zip(names, ys, widths, strict=True):
            self._tracks.append(Wire(net, MET4, y, width, start, end))
            if net in leftward:
                self._pin(self._tracks[-1], leftward[net])

    def _to_edges(self, start: int, end: int, leftward: Mapping[str, bool]) -> tuple[int, int]:
        """A bundle's stretch, drawn out to its pins. Its wires stay equally long."""
        if any(leftward.values()):
            start, end = self._left, max(end, self._left + PIN_LENGTH)
        if not all(leftward.values()):
            start, end = min(start, self._right - PIN_LENGTH), self._right
        return start, end

    def _pin(self, wire: Wire, leftward: bool) -> None:
        start = self._left if leftward else self._right - PIN_LENGTH
        box = wire._replace(start=start, end=start + PIN_LENGTH).box
        self.pins.append(PinShape(wire.net, wire.layer, box))

    def finish(self, mim_buses: Sequence[Wire], top: int) -> Box:
        """Draws all the wiring and any outer guard ring, and returns the boundary."""
        across = [*self._tracks, *self._stretched(mim_buses)]
        self.wires += across
        for stack in self._stacks:
            self._raise_risers(stack, across)
        for wire in self.wires:
            self.sketch.add(wire.layer, wire.box, wire.net)
        drawn = hull([self._extent._replace(top=top), self.sketch.bounds()])
        inside = self._extent._replace(bottom=drawn.bottom, top=drawn.top)
        if self._ringed:
            self._guard(inside.grown(_TO_RING), mim_buses)
        return inside.grown(edge_margin(self._ringed))

    def _stretched(self, buses: Sequence[Wire]) -> list[Wire]:
        """The capacitor array's buses, all equally long, so that they reach every riser and pin."""
        nets, names = self._nets, {bus.net for bus in buses}
        met = [riser for riser in self._risers if riser.net in names]
        start, end = covering(met) if met else (0, 0)
        stretched = []
        for bus in buses:
            low, high = min(start, bus.start), max(end, bus.end)
            if bus.net == nets.ground:  # it shields the others on their way to their pins
                low, high = min(low, self._extent.left), max(high, self._extent.right)
            leftward = {} if bus.net in nets.rails else nets.leftward(bus.net, otherwise=True)
            low, high = self._to_edges(low, high, leftward)
            stretched.append(bus._replace(start=low, end=high))
            if bus.net in leftward:
                self._pin(stretched[-1], leftward[bus.net])
        return stretched

    def _raise_risers(self, stack: RoutedColumn, across: Sequence[Wire]) -> None:
        nets = self._nets
        by_net: dict[str, list[Wire]] = defaultdict(list)
        for bus in stack.buses:
            # In a small pair every bus is as long as any other, since each is another's neighbour.
            boxes = [box for box in stack.small_pairs if box.bottom < bus.at < box.top]
            beside = [b for box in boxes for b in stack.buses if box.bottom < b.at < box.top]
            names = {net for each in (bus, *beside) for net in nets.bundle(each.net)}
            start, end = covering(riser for riser in stack.risers if riser.net in names)
            if boxes:
                start, end = min(start, 2 * stack.x - end), max(end, 2 * stack.x - start)
            self.wires.append(bus._replace(start=min(start, bus.start), end=max(end, bus.end)))
            by_net[bus.net].append(self.wires[-1])
        for wire in across:
            by_net[wire.net].append(wire)

        def met_by(riser: Wire, names: Iterable[str]) -> list[Wire]:
            low, high = riser.reach
            return [w for net in names for w in by_net[net] if w.start <= low and high <= w.end]

        guarded = [riser.net for riser in stack.risers if nets.shielded(riser.net)]
        spans = {}
        for riser in stack.risers:
            served = [riser.net, *guarded] if riser.net == nets.ground else nets.bundle(riser.net)
            spans[riser.at] = _past(covering(met_by(riser, served)), stack.small_pairs)
        for index, riser in enumerate(stack.risers):
            start, end = spans[riser.at]
            if stack.small_pairs:  # beside those, a riser is as long as its image across the axis
                low, high = spans.get(2 * stack.x - riser.at, (start, end))
                start, end = min(start, low), max(end, high)
            stack.risers[index] = riser._replace(start=start, end=max(end, start + _SHORTEST))
            self.wires.append(stack.risers[index])
            for wire in met_by(riser, [riser.net]):
                join(self.sketch, riser, wire)

    def _guard(self, ring: Box, mim_buses: Sequence[Wire]) -> None:
        """A ring of substrate taps, fed from both ends of a ground bus or of the rail."""
        for line in sides(ring):
            tap_strip(self.sketch, line, PSDM, metal=True)
        walls = [Wire("", MET1, x, WIDTH[MET1], 0, 0) for x in (ring.left, ring.right)]
        if feed := next((bus for bus in mim_buses if bus.net == self._nets.ground), None):
            start, end = covering(walls)
            self.sketch.add(MET2, feed._replace(start=start, end=end).box)
            for wall in walls:
                join(self.sketch, wall, feed)
            return
        rail = self._tracks[0]
        for wall in walls:
            post = Wire(rail.net, MET3, wall.at, WIDTH[MET3], *rail.reach)
            pad = Wire(rail.net, MET2, rail.at, rail.width, *post.reach)
            self.sketch.add(MET3, post.box)
            self.sketch.add(MET2, pad.box)
            join(self.sketch, post, rail)
            join(self.sketch, post, pad)
            join(self.sketch, wall, pad)
