"""Wires placed elements, and names the nets that go on to other places."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from flow.report.schematic.drawing import DrawnSheet, LabelKind, PinPoint, PlacedSymbol, WireLabel
from flow.report.schematic.elements import Element, Rails
from flow.report.schematic.grid import WireGrid
from flow.report.schematic.shapes import (
    DOWN,
    LEFT,
    RIGHT,
    STEP,
    UP,
    Point,
    Rectangle,
    moved,
    snap_up,
)

_MARGIN = 6 * STEP  # in which wires may go round the elements
_CLEARANCE = 2  # between a wire and text
_CROSSING, _OTHER_SIDE, _UPRIGHT = 5, 2, 4  # what a label would rather avoid, in steps of wire
_ON_DOT = 0.25  # a letter's tail would touch a junction's dot


class NoRoomError(Exception):
    """The elements stand too close for some wire or label."""


class Surroundings(NamedTuple):
    """What a sheet needs to know of the rest of the cell."""

    rails: Rails
    ports: Collection[str]  # of the cell
    shared: Collection[str]  # the ports, and the nets that other sheets have too
    inputs: Sequence[str]
    outputs: Collection[str]

    def label_kind(self, net: str, way: Point) -> LabelKind:
        if net in self.rails.supplies and way == UP:
            return "supply"
        if net in self.rails.grounds and way == DOWN:
            return "ground"
        outer = net in (*self.ports, *self.inputs, *self.outputs)
        return "port" if outer and net not in self.rails.nets else "name"


@dataclass
class Placement:
    """Pins on one net are wired together, unless `apart` gives them different keys."""

    placed: list[PlacedSymbol]
    apart: Mapping[tuple[Element, str], Hashable] = field(default_factory=dict)
    tracks: Mapping[str, int] = field(default_factory=dict)  # where a net would best run across
    rail_gap: int | None = None  # kept free inside the lines of the rails, if those are drawn


def wire_up(title: str, placement: Placement, around: Surroundings) -> DrawnSheet:
    return _Wiring(placement, around).finish(title)


class _Wiring:
    def __init__(self, placement: Placement, around: Surroundings):
        self.placed, self.around, self.labels = placement.placed, around, list[WireLabel]()
        self.tracks = placement.tracks
        self.bounds = Rectangle.around(each.bounds for each in self.placed)
        self.grid = WireGrid(self.bounds.grown(_MARGIN))
        for each in self.placed:
            self.grid.block(each.body)
            for text in each.texts:
                self.grid.block(text.box.grown(_CLEARANCE))
        groups: dict[Hashable, list[PinPoint]] = defaultdict(list)
        for each in self.placed:
            for pin, terminal in each.terminals.items():
                own = terminal.point if terminal.net in around.rails.nets else None
                groups[terminal.net, placement.apart.get((each.element, pin), own)].append(terminal)
        self.trees = list(groups.values())
        for tree, terminals in enumerate(self.trees):
            for terminal in terminals:
                self.grid.reserve(tree, terminal)
        self.open = dict.fromkeys(range(len(self.trees)))
        if placement.rail_gap is not None:
            self._draw_rails(UP, around.rails.supplies, placement.rail_gap)
            self._draw_rails(DOWN, around.rails.grounds, placement.rail_gap)

    def finish(self, title: str) -> DrawnSheet:
        nets = [terminals[0].net for terminals in self.trees]
        named = [t for t in self.open if nets[t] in self.around.shared or nets.count(nets[t]) > 1]
        pieces = {tree: self._join_straight(tree) for tree in self.open}
        early = [tree for tree in named if len(pieces[tree]) == 1 and not self._carries(tree)]
        for tree in early:
            self._name(tree)
        for tree in sorted(self.open, key=self._span):
            self._join(tree, pieces[tree])
        for tree in named:
            if tree not in early:
                self._name(tree)
        for tree in self.open:
            if tree not in named:
                self._name_inside(tree)
        pins = {each.point for own in self.trees for each in own}
        junctions = [
            point
            for tree, points in self.grid.points.items()
            for point in points
            if self.grid.degree(tree, point) + (point in pins) > 2
        ]
        wires = [*self.grid.wires(nets), *(wire for each in self.placed for wire in each.leads)]
        return DrawnSheet(title, self.placed, wires, junctions, self.labels)

    def _carries(self, tree: int) -> bool:
        """Whether it joins elements above one another, and so has no end for a label."""
        return sum(bool(each.direction[1]) for each in self.trees[tree]) > 1

    def _span(self, tree: int) -> float:
        box = Rectangle.around(Rectangle.between(t.point, t.point) for t in self.trees[tree])
        return box.width + box.height

    def _draw_rails(self, way: Point, nets: Collection[str], slack: int) -> None:
        """One line for all the neighbours that can reach it straight."""
        edge = self.bounds.top if way == UP else self.bounds.bottom
        height = way[1] * snap_up(way[1] * edge + 1 + slack)
        drops = sorted(
            (first.point, first.net, tree)
            for tree, (first, *_) in enumerate(self.trees)
            if first.net in nets
            and first.direction == way
            and ((first.point[0], height), 0) in self.grid.straight(tree, first.point, way)
        )
        for net, neighbours in groupby(drops, key=lambda drop: drop[1]):
            points, _, trees = zip(*neighbours, strict=True)
            if len(points) == 1:
                continue
            for point in points:
                self.grid.lay(trees[0], [point, (point[0], height)])
            start = (points[0][0], height)
            self.grid.lay(trees[0], [start, (points[-1][0], height)])
            end = moved(start, way)
            self.grid.lay(trees[0], [start, end])
            self._add(WireLabel(net, end, way, self.around.label_kind(net, way)))
            self.grid.fence(height, way)
            for tree in trees:
                del self.open[tree]

    def _join_straight(self, tree: int) -> list[dict[Point, None]]:
        """Join the pins that face each other. Returns the points of each connected piece."""
        terminals = {each.point: each for each in self.trees[tree]}
        pieces = {point: {point: None} for point in terminals}
        for start, terminal in terminals.items():
            if terminal.direction not in (RIGHT, DOWN):
                continue
            passed: dict[Point, None] = {}
            for point, crossed in self.grid.straight(tree, start, terminal.direction):
                passed[point] = None
                if point in terminals and not crossed:
                    self.grid.lay(tree, [start, point])
                    joined = pieces[start] | passed | pieces[point]
                    pieces |= dict.fromkeys(joined.keys() & terminals, joined)
                    break
        self.grid.points[tree].update(dict.fromkeys(terminals))
        return list({id(each): each for each in pieces.values()}.values())

    def _join(self, tree: int, pieces: list[dict[Point, None]]) -> None:
        """The way of the current comes first, from end to end, and gates then hang on it."""
        upright = {each.point for each in self.trees[tree] if each.direction[1]}
        carrying = sorted((each for each in pieces if not upright.isdisjoint(each)), key=min)
        joined = (carrying or pieces)[0]
        waiting = [each for each in pieces if each is not joined]

        def rank(piece: dict[Point, None]) -> tuple[bool, bool, int]:
            x, y = next(iter(piece))
            distance = min(abs(x - a) + abs(y - b) for a, b in joined)
            return piece not in carrying, piece not in carrying[-1:], distance

        while waiting:
            piece = min(waiting, key=rank)
            waiting.remove(piece)
            track = self.tracks.get(self.trees[tree][0].net) if piece in carrying else None
            if not (corners := self.grid.search(tree, joined, piece, track)):
                raise NoRoomError
            joined = joined | piece | self.grid.lay(tree, corners)

    def _side(self, terminals: Sequence[PinPoint], x: float) -> Point:
        """Inputs come from the left, and so does a summing node, most of whose pins face that way.
        Any other net leaves by the nearer side."""
        net, ways = terminals[0].net, [each.direction for each in terminals]
        if ways.count(LEFT) > ways.count(RIGHT) > 0 and not {UP, DOWN} & set(ways):
            return LEFT
        nearer_left = 2 * x < self.bounds.left + self.bounds.right
        sole_output = list(self.around.outputs) == [net]
        return LEFT if net in self.around.inputs or (nearer_left and not sole_output) else RIGHT

    def _spots(self, tree: int) -> Iterator[tuple[float, Point, WireLabel]]:
        """The cost of each place for the label, and where its wire would leave the tree."""
        terminals, grid = self.trees[tree], self.grid
        net, points = terminals[0].net, grid.points[tree]
        if len(terminals) == 1:
            start, way = terminals[0].point, terminals[0].direction
            yield 0, start, WireLabel(net, start, way, self.around.label_kind(net, way))
        facing = {each.direction for each in terminals}
        middle = [sum(axis) / len(points) for axis in zip(*points, strict=True)]
        side = next(iter(facing)) if len(facing) == 1 else self._side(terminals, middle[0])
        furthest = max(side[0] * x + side[1] * y for x, y in points)
        between_gates = all(each.point[1] == middle[1] for each in terminals) and len(facing) > 1
        for start in points:
            if grid.is_crossing(start):
                continue
            cost = (abs(start[0] - middle[0]) + abs(start[1] - middle[1])) / 1000
            if self.around.label_kind(net, UP) == "name" or between_gates:
                on_dot = _ON_DOT * (grid.degree(tree, start) > 2)
                yield cost + on_dot + 1, start, WireLabel(net, start, UP)
                yield cost + on_dot + 1.5, start, WireLabel(net, start, DOWN)
            cost += (furthest - side[0] * start[0] - side[1] * start[1]) / (10 * STEP)
            for way in (LEFT, RIGHT, UP, DOWN):
                turn = 0 if way == side else _UPRIGHT if way[1] else _OTHER_SIDE
                turn -= grid.continues(tree, start, way)
                for steps, (end, crossed) in enumerate(grid.straight(tree, start, way), 1):
                    label = WireLabel(net, end, way, self.around.label_kind(net, way))
                    yield cost + turn + 2 + steps / 4 + crossed * _CROSSING, start, label
                    if steps > 12:
                        break

    def _name(self, tree: int) -> None:
        for _, start, label in sorted(self._spots(tree)):
            if self.grid.is_clear(label.box.grown(1)):
                self.grid.lay(tree, [start, label.point])
                self._add(label)
                return
        raise NoRoomError

    def _name_inside(self, tree: int) -> None:
        """With no further wire, and near to where the current flows."""
        first = max(self.trees[tree], key=lambda each: each.direction[1])
        x, y = first.point
        points = [each for each in self.grid.points[tree] if not self.grid.is_crossing(each)]
        points.sort(key=lambda each: abs(each[0] - x) + abs(each[1] - y - STEP))
        spots = (WireLabel(first.net, p, way, "inner") for p in points for way in (RIGHT, LEFT, UP))
        clear = (label for label in spots if self.grid.is_clear(label.box.grown(1)))
        self._add(next(clear, WireLabel(first.net, first.point, RIGHT, "hidden")))

    def _add(self, label: WireLabel) -> None:
        self.labels.append(label)
        if label.kind != "hidden":
            self.grid.block(label.box.grown(1))
