"""Rectangles in bulk, as arrays. Coordinates are in nanometres."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import klayout.db as db
import numpy as np
from numpy.typing import NDArray

from pdk_sky130.layers import GRID

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

STAIR = 100  # a slanted edge becomes steps of this size,
STAIRS_ACROSS = 24  # or as many as this to its polygon's mean width, if those are smaller,
MOST_STAIRS = 4096  # but no more than this
SPAN = 1 << 33  # exceeds any coordinate range, so `group * SPAN + x` sorts by group, then by x
BIN = 4096  # side of the squares in which overlaps are sought


@dataclass(frozen=True)
class Rectangles:
    x0: Ints
    y0: Ints
    x1: Ints
    y1: Ints
    owner: Ints

    @staticmethod
    def of(rows: Sequence[tuple[int, int, int, int, int]]) -> "Rectangles":
        return Rectangles(*np.array(rows, dtype=np.int64).reshape(-1, 5).T)

    @staticmethod
    def joined(parts: Iterable["Rectangles"]) -> "Rectangles":
        columns = zip(*(part.columns() for part in (Rectangles.of([]), *parts)), strict=True)
        return Rectangles(*map(np.concatenate, columns))

    def columns(self) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        return self.x0, self.y0, self.x1, self.y1, self.owner

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, which: Ints | Mask) -> "Rectangles":
        return Rectangles(*(column[which] for column in self.columns()))

    def owned_by(self, owner: Ints) -> "Rectangles":
        return Rectangles(self.x0, self.y0, self.x1, self.y1, owner)

    def transposed(self) -> "Rectangles":
        return Rectangles(self.y0, self.x0, self.y1, self.x1, self.owner)

    def areas(self) -> Ints:
        return (self.x1 - self.x0) * (self.y1 - self.y0)

    def clipped(self, other: "Rectangles") -> "Rectangles":
        """Each one's intersection with its counterpart."""
        return Rectangles(
            np.maximum(self.x0, other.x0),
            np.maximum(self.y0, other.y0),
            np.minimum(self.x1, other.x1),
            np.minimum(self.y1, other.y1),
            self.owner,
        )

    def stacked(self) -> "Rectangles":
        """With those of one owner and width that stand on one another made into one."""
        if not len(self):
            return self
        r = self[np.lexsort((self.y0, self.x1, self.x0))]
        continues = r.y0[1:] == r.y1[:-1]
        for column in (r.x0, r.x1, r.owner):
            continues &= column[1:] == column[:-1]
        first = r[np.append(True, ~continues)]
        return Rectangles(
            first.x0, first.y0, first.x1, r.y1[np.append(~continues, True)], first.owner
        )


def spread(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, k) with start[i] <= k < stop[i]."""
    counts = stop - start
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) + (stop - np.cumsum(counts))[index]


def bounding_boxes(polygons: Iterable[tuple[db.Polygon, int]]) -> Rectangles:
    boxes = ((polygon.bbox(), owner) for polygon, owner in polygons)
    return Rectangles.of([(b.left, b.bottom, b.right, b.top, owner) for b, owner in boxes])


class Outlines:
    """Polygons with their owners, to be cut into rectangles either way."""

    def __init__(self, polygons: Iterable[tuple[db.Polygon, int]], *, fine: bool = False) -> None:
        """A slanted wire keeps its resistance only in `fine` steps."""
        self.slanted: list[db.Edge] = []
        boxes, owners = [], list[int]()
        edges: list[tuple[int, int, int, int, int]] = []
        for polygon, owner in polygons:
            if polygon.is_box():
                boxes.append((polygon, owner))
                continue
            stair = 0
            if not polygon.is_rectilinear():
                self.slanted += (edge for edge in polygon.each_edge() if edge.dx() and edge.dy())
                width = 2 * polygon.area() // polygon.perimeter()
                stair = min(max(width // STAIRS_ACROSS, GRID), STAIR) if fine else STAIR
            holes = (polygon.each_point_hole(hole) for hole in range(polygon.holes()))
            for contour in (polygon.each_point_hull(), *holes):
                points = [(point.x, point.y) for point in contour]
                points.append(points[0])
                if stair:
                    points = _staircase(points, stair)
                edges += [(*a, *b, len(owners)) for a, b in pairwise(points)]
            owners.append(owner)
        self._boxes = bounding_boxes(boxes)
        self._edges = Rectangles.of(edges)
        self._owners = np.array(owners, dtype=np.int64)

    def rows(self) -> Rectangles:
        """Rectangles that each reach from one side of their polygon to the other, along x."""
        return self._with_boxes(_between(self._edges))

    def columns(self) -> Rectangles:
        """Likewise along y."""
        return self._with_boxes(_between(self._edges.transposed()).transposed())

    def _with_boxes(self, pieces: Rectangles) -> Rectangles:
        return Rectangles.joined((self._boxes, pieces.owned_by(self._owners[pieces.owner])))


def _staircase(points: list[tuple[int, int]], stair: int) -> list[tuple[int, int]]:
    """The contour with each slanted edge replaced by steps that enclose the same area."""
    stairs = [points[0]]
    for (x0, y0), (x1, y1) in pairwise(points):
        steps = min(-(-min(abs(x1 - x0), abs(y1 - y0)) // stair), MOST_STAIRS)
        for step in range(steps):
            x = x0 + (x1 - x0) * (2 * step + 1) // (2 * steps)
            stairs += [(x, y0 + (y1 - y0) * k // steps) for k in (step, step + 1)]
        stairs.append((x1, y1))
    return stairs


def _between(edges: Rectangles) -> Rectangles:
    """What lies between the upright edges of each polygon."""
    edges = edges[edges.y0 != edges.y1]
    base = edges.owner * SPAN
    low, high = base + np.minimum(edges.y0, edges.y1), base + np.maximum(edges.y0, edges.y1)
    levels = np.unique(np.concatenate((low, high)))
    edge, slab = spread(np.searchsorted(levels, low), np.searchsorted(levels, high))
    order = np.argsort(slab * SPAN + edges.x0[edge])
    left, right, slab = edge[order[::2]], edge[order[1::2]], slab[order[::2]]
    pieces = Rectangles(
        edges.x0[left],
        levels[slab] - base[left],
        edges.x0[right],
        levels[slab + 1] - base[left],
        edges.owner[left],
    )
    return pieces[pieces.x0 < pieces.x1].stacked()


def overlaps(a: Rectangles, b: Rectangles) -> tuple[Ints, Ints]:
    """Indices of every pair that shares some area, in order of `a`."""
    (in_a, bin_a), (in_b, bin_b) = _binned(a), _binned(b)
    order = np.argsort(bin_b, kind="stable")
    in_b, bin_b = in_b[order], bin_b[order]
    entry, partner = spread(np.searchsorted(bin_b, bin_a), np.searchsorted(bin_b, bin_a, "right"))
    i, j = in_a[entry], in_b[partner]
    near = np.flatnonzero((a.x0[i] < b.x1[j]) & (b.x0[j] < a.x1[i]))
    near = near[(a.y0[i[near]] < b.y1[j[near]]) & (b.y0[j[near]] < a.y1[i[near]])]
    i, j = i[near], j[near]
    # A pair meets in several bins: it counts in the one that holds its lower left corner.
    corner = np.maximum(a.x0[i], b.x0[j]) // BIN * SPAN + np.maximum(a.y0[i], b.y0[j]) // BIN
    once = corner == bin_a[entry[near]]
    return i[once], j[once]


def _binned(r: Rectangles) -> tuple[Ints, Ints]:
    index, column = spread(r.x0 // BIN, (r.x1 - 1) // BIN + 1)
    entry, row = spread(r.y0[index] // BIN, (r.y1[index] - 1) // BIN + 1)
    return index[entry], column[entry] * SPAN + row
