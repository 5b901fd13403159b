"""Cuts polygons into rectangles."""

from collections.abc import Iterable
from itertools import pairwise

import klayout.db as db
import numpy as np

from cells.field.rectangles import SPAN, Rectangles, spread
from pdk_sky130.layers import GRID

STAIR = 100  # a slanted edge becomes steps of this size,
STAIRS_ACROSS = 24  # or as many as this to its polygon's mean width, if those are smaller,
MOST_STAIRS = 4096  # but no more than this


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
