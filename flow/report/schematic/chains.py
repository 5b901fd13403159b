"""Elements in series that lie across the page."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from flow.report.schematic.drawing import PlacedSymbol, WireLabel
from flow.report.schematic.elements import Element, by_end
from flow.report.schematic.shapes import LEFT, RIGHT, STEP, Point, Rectangle, snap_up, text_width
from flow.report.schematic.symbols import GATE


class Chain(NamedTuple):
    elements: tuple[Element, ...]
    nets: tuple[str, ...]  # one more than the elements

    @property
    def ends(self) -> tuple[str, str]:
        return self.nets[0], self.nets[-1]

    def starting_at(self, net: str) -> "Chain":
        return self if net == self.nets[0] else Chain(self.elements[::-1], self.nets[::-1])

    def lay(self, y: int, outward: Point) -> list[PlacedSymbol]:
        """From left to right about x = 0. Gates point outward, and so do captions without one."""
        placed: list[PlacedSymbol] = []
        for each, net in zip(self.elements, self.nets, strict=False):
            top = LEFT if each.ends[0] == net else RIGHT
            one = PlacedSymbol.facing(each, (0, y), top, outward, None if each.gate else outward)
            if placed:
                last = placed[-1]
                named = not (each.pieces and last.element.pieces)  # it goes on to another sheet
                gap = text_width(net) if named else STEP
                one = one.shifted(snap_up(last.bounds.right - one.bounds.left + gap))
            placed.append(one)
        return [each.shifted(-snap_up(placed[-1].x / 2)) for each in placed]


def chains_of(elements: Sequence[Element], stops: Collection[str]) -> list[Chain]:
    """A chain goes on through any net that only two of the elements end on, but for the stops."""
    on, chains, taken = by_end(elements), [], set()
    for first in elements:
        if first in taken:
            continue
        taken.add(first)
        members, nets = [first], list(first.ends)
        for _ in range(2):
            while nets[-1] not in stops and len(on[nets[-1]]) == 2:
                if not (free := [each for each in on[nets[-1]] if each not in taken]):
                    break
                taken.add(free[0])
                members.append(free[0])
                nets.append(free[0].other_end(nets[-1]))
            members.reverse()
            nets.reverse()
        chains.append(Chain(tuple(members), tuple(nets)))
    return chains


def room_for(placed: PlacedSymbol, labelled: Collection[str]) -> Rectangle:
    """With the labels of these nets at its pins, and a track for a wire to its gate."""
    boxes = [placed.bounds]
    for pin, each in placed.terminals.items():
        if each.net in labelled:
            boxes.append(WireLabel(each.net, each.point, each.direction, "ground").box)
        elif pin == GATE:
            boxes.append(Rectangle.between(each.point, each.point).grown(STEP / 2))
    return Rectangle.around(boxes)


def stacked(
    chains: Sequence[Chain], y: int, way: Point, labelled: Collection[str], gap: int
) -> list[PlacedSymbol]:
    """The first at height `y`, and each of the others beyond the last."""
    placed: list[PlacedSymbol] = []
    edge = None
    for chain in chains:
        own = chain.lay(y, way)
        box = Rectangle.around(room_for(each, labelled) for each in own)
        near, far = sorted((way[1] * box.top, way[1] * box.bottom))
        shift = 0 if edge is None else snap_up(edge - near + gap)
        edge = far + shift
        placed += [each.shifted(0, way[1] * shift) for each in own]
    return placed
