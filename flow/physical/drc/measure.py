"""Turns KLayout's edge pairs and failing shapes into places, each with the distance there."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import TypeVar

from klayout import db

Shapes = TypeVar("Shapes", db.Region, db.Edges)
Found = Iterable[tuple[db.Box, float]]


def distances(pairs: db.EdgePairs, *, square: bool = False) -> Found:
    return (_place(pair, square) for pair in pairs.each())


def in_sight(pairs: db.EdgePairs, *regions: db.Region, square: bool = False) -> Found:
    """Leave out edges that face one another only diagonally, and from an inner corner."""
    diagonal = []
    for pair in pairs.each():
        if min(_gaps(pair)) > 0 and pair.first.is_parallel(pair.second):
            ends = product((pair.first.p1, pair.first.p2), (pair.second.p1, pair.second.p2))
            a, b = min(ends, key=lambda two: two[0].sq_distance(two[1]))
            step = db.Vector(1 if b.x > a.x else -1, 1 if b.y > a.y else -1)
            diagonal.append((_place(pair, square), (db.Box(a, a + step), db.Box(b, b - step))))
        else:
            yield _place(pair, square)
    for end, region in enumerate(regions):
        if diagonal:
            probes = unmerged(db.Region([db.Polygon(boxes[end]) for _, boxes in diagonal]))
            hidden = {probe.bbox() for probe in probes.inside(region & probes).each()}
            diagonal = [(place, boxes) for place, boxes in diagonal if boxes[end] not in hidden]
    yield from (place for place, _ in diagonal)


def padded(pairs: db.EdgePairs, pad: int, limit: int) -> Found:
    """The pairs that are too close when `pad` of the way is measured along the axes."""
    for pair in pairs.each():
        gaps = _gaps(pair)
        beyond = math.hypot(*(max(gap - pad, 0) for gap in gaps))
        if (distance := pad + beyond if beyond else max(gaps)) < limit:
            yield pair.bbox(), math.floor(distance)


def short_at_a_corner(cuts: db.Region, around: db.Region, limit: int, pad: int) -> db.Region:
    """The cuts, grown by `pad`, whose margin lacks on two sides of one corner."""
    pads, depth = cuts.sized(pad), limit - pad
    faults = db.Region()
    for dx, dy in ((depth, 0), (-depth, 0), (0, depth), (0, -depth)):
        lacking = pads.moved(dx, dy) - pads - around
        behind = lacking.sized(abs(dx), abs(dy), 2).moved(-dx, -dy) & (pads - pads.moved(-dx, -dy))
        faults += behind.not_inside(around.sized(-abs(dy), -abs(dx), 2))
    return cuts.overlapping(faults.sized(pad))


def bisect(
    shapes: Shapes, short: Callable[[Shapes, int], Shapes], low: int, high: int
) -> Iterator[tuple[db.Box, float]]:
    """The greatest distance that each shape has, given that all of them are short of `high`."""
    if shapes.is_empty():
        return
    if high - low <= 1:
        yield from ((shape.bbox(), low) for shape in shapes.each())
        return
    middle = (low + high) // 2
    failing = short(shapes, middle)
    yield from bisect(failing, short, low, middle)
    yield from bisect(unmerged(shapes.not_in(failing)), short, middle, high)


def unmerged(shapes: Shapes) -> Shapes:
    shapes.merged_semantics = False
    return shapes


def strip(edge: db.Edge, depth: int) -> db.Box:
    """The area outside an edge, to a depth."""
    return edge.bbox() + edge.shifted(depth).bbox()


def _place(pair: db.EdgePair, square: bool) -> tuple[db.Box, float]:
    return pair.bbox(), max(_gaps(pair)) if square else pair.distance()


def _gaps(pair: db.EdgePair) -> tuple[int, int]:
    a, b = pair.first.bbox(), pair.second.bbox()
    return max(a.left - b.right, b.left - a.right, 0), max(a.bottom - b.top, b.bottom - a.top, 0)
