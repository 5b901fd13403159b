"""A maze router. Two nets share a point only where they cross, and never share an edge."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from math import ceil, floor

from flow.report.schematic.drawing import PinPoint, WireSegment
from flow.report.schematic.shapes import DOWN, LEFT, RIGHT, STEP, UP, Point, Rectangle, moved

_DIRECTIONS = (LEFT, RIGHT, UP, DOWN)
_BLOCKED = -1
# Against a cost of 10 for each step.
_STEP_COST, _BEND, _CROSSING, _ALONG_PINS, _OFF_TRACK = 10, 26, 45, 1, 2
_STEP_ESTIMATE = 12  # a little over its cost, so that A* tries few of the ways that cost the same


def _edge(point: Point, direction: Point) -> Point:
    """An edge goes by its middle."""
    return moved(point, direction, STEP // 2)


def _edges_within(box: Rectangle) -> Iterator[Point]:
    half = STEP // 2
    xs = range(ceil(box.left / STEP) * STEP, floor(box.right) + 1, STEP)
    ys = range(ceil(box.top / STEP) * STEP, floor(box.bottom) + 1, STEP)
    for x in range(floor(box.left / STEP) * STEP + half, ceil(box.right) + half, STEP):
        yield from ((x, y) for y in ys)
    for y in range(floor(box.top / STEP) * STEP + half, ceil(box.bottom) + half, STEP):
        yield from ((x, y) for x in xs)


class WireGrid:
    """Each connected piece of wiring is a tree, and goes by a number."""

    def __init__(self, limits: Rectangle):
        self._limits = limits
        self._edges: dict[Point, int] = {}
        self._corners: dict[Point, int] = {}  # points that no other tree may touch
        self._crowded: set[int] = set()  # the heights of pins, along which wires look cramped
        self._boxes: list[Rectangle] = []
        self.points: dict[int, dict[Point, None]] = defaultdict(dict)

    def block(self, box: Rectangle) -> None:
        self._boxes.append(box)
        for edge in _edges_within(box):
            self._edges.setdefault(edge, _BLOCKED)

    def reserve(self, tree: int, terminal: PinPoint) -> None:
        """Keep a terminal for its own tree, and labels off the lead to its pin."""
        self._corners[terminal.point] = tree
        self._boxes.append(Rectangle.between(terminal.pin, terminal.point))
        if terminal.direction[1]:
            self._crowded.add(terminal.point[1])

    def is_clear(self, box: Rectangle) -> bool:
        if any(self._edges.get(edge, _BLOCKED) != _BLOCKED for edge in _edges_within(box)):
            return False
        return not any(map(box.overlaps, self._boxes))

    def is_crossing(self, point: Point) -> bool:
        owners = {self._edges.get(_edge(point, way), _BLOCKED) for way in _DIRECTIONS}
        return len(owners - {_BLOCKED}) > 1

    def straight(self, tree: int, start: Point, direction: Point) -> Iterator[tuple[Point, int]]:
        """Each point at which a straight wire could end, with the wires crossed on the way."""
        point, crossed = start, 0
        while _edge(point, direction) not in self._edges:
            point = moved(point, direction)
            if self._corners.get(point, tree) != tree or point in self.points[tree]:
                return
            if self._edges.get(_edge(point, direction[::-1]), _BLOCKED) != _BLOCKED:
                crossed += 1
            else:
                yield point, crossed
            if not self._limits.overlaps(Rectangle.between(point, point)):
                return

    def lay(self, tree: int, corners: Sequence[Point]) -> dict[Point, None]:
        """Returns the points that the wire passes."""
        own: dict[Point, None] = {corners[0]: None}
        self._corners.update(dict.fromkeys(corners, tree))
        for point, end in pairwise(corners):
            direction = (
                (end[0] > point[0]) - (end[0] < point[0]),
                (end[1] > point[1]) - (end[1] < point[1]),
            )
            while point != end:
                self._edges[_edge(point, direction)] = tree
                point = moved(point, direction)
                own[point] = None
        self.points[tree] |= own
        return own

    def fence(self, height: int, way: Point) -> None:
        """No wire goes beyond this height."""
        self._limits = self._limits._replace(**{"top" if way == UP else "bottom": height})

    def continues(self, tree: int, point: Point, direction: Point) -> bool:
        """Whether a wire that left this point would go straight on from one of the tree's."""
        return self._edges.get(moved(point, direction, -STEP // 2)) == tree

    def search(
        self, tree: int, starts: Collection[Point], goals: Collection[Point], track: int | None
    ) -> list[Point]:
        """The corners of the cheapest way, by A*. There are none if there is no way.

        The wire would best run across at the height `track`.
        """
        edges, corners, crowded, half = self._edges, self._corners, self._crowded, STEP // 2
        left, top, right, bottom = self._limits
        xs, ys = zip(*goals, strict=True)
        x0, x1, y0, y1 = min(xs), max(xs), min(ys), max(ys)

        def estimate(x: int, y: int) -> int:
            dx = x0 - x if x < x0 else x - x1 if x > x1 else 0
            dy = y0 - y if y < y0 else y - y1 if y > y1 else 0
            return (dx + dy) * _STEP_ESTIMATE // STEP + (_BEND if dx and dy else 0)

        State = tuple[Point, Point]
        queue: list[tuple[int, int, State, State | None]] = sorted(
            (estimate(*each), 0, (each, (0, 0)), None) for each in starts
        )
        before: dict[State, State | None] = {}
        while queue:
            _, gain, state, last = heappop(queue)  # among equals, the one that has come furthest
            if state in before:
                continue
            before[state] = last
            (x, y), heading = state
            if (x, y) in goals:
                return _corners_to(state, before)
            for way in _DIRECTIONS:
                dx, dy = way
                point = nx, ny = x + dx * STEP, y + dy * STEP
                if (x + dx * half, y + dy * half) in edges or (point, way) in before:
                    continue
                if corners.get(point, tree) != tree or heading == (-dx, -dy):
                    continue
                if not (left < nx < right and top < ny < bottom):
                    continue
                cost = _STEP_COST - gain + (_BEND if last and way != heading else 0)
                if edges.get((nx + dy * half, ny + dx * half), _BLOCKED) not in (_BLOCKED, tree):
                    cost += _CROSSING
                if dx and y != track:
                    cost += _ALONG_PINS * (y in crowded) + _OFF_TRACK * (track is not None)
                heappush(queue, (cost + estimate(nx, ny), -cost, (point, way), state))
        return []

    def wires(self, nets: Sequence[str]) -> Iterator[WireSegment]:
        """Each straight run as one wire. `nets` has the net of each tree.

        A run ends where its own tree crosses it, since wires that only cross are not joined.
        """

        def goes_on(tree: int, point: Point, way: Point) -> bool:
            both = self._edges.get(_edge(point, way)) == tree and self.continues(tree, point, way)
            return both and self.degree(tree, point) < 4

        for edge, tree in self._edges.items():
            way = RIGHT if edge[0] % STEP else DOWN
            start, end = moved(edge, way, -STEP // 2), _edge(edge, way)
            if tree != _BLOCKED and not goes_on(tree, start, way):
                while goes_on(tree, end, way):
                    end = moved(end, way)
                yield WireSegment(nets[tree], start, end)

    def degree(self, tree: int, point: Point) -> int:
        return sum(self._edges.get(_edge(point, way)) == tree for way in _DIRECTIONS)


def _corners_to(
    state: tuple[Point, Point], before: dict[tuple[Point, Point], tuple[Point, Point] | None]
) -> list[Point]:
    corners = [state[0]]
    while last := before[state]:
        if last[1] != state[1]:
            corners.append(last[0])
        state = last
    return corners
