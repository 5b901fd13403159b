"""Questions about single polygons, with a quick path for rectangles."""

import math
from functools import cached_property

from klayout import db

from pdk_sky130.layers import NM_PER_UM


class Pieces:
    """The separate polygons of one layer, found by place."""

    def __init__(self, region: db.Region) -> None:
        self._region = region

    @cached_property
    def _shapes(self) -> db.Shapes:
        shapes = db.Shapes()
        shapes.insert(self._region.merged())
        return shapes

    def at(self, point: db.Point) -> db.Polygon | None:
        near = (shape.polygon for shape in self._shapes.each_touching(db.Box(point, point)))
        return next((polygon for polygon in near if polygon.inside(point)), None)

    def beside(self, body: db.Polygon) -> list[tuple[db.Polygon, int]]:
        """A piece and a length for each stretch of the body's outline that a piece abuts."""
        box, is_box = body.bbox(), body.is_box()
        found = []
        for shape in self._shapes.each_touching(box):
            piece = shape.polygon
            if is_box and piece.is_box():
                shared = box & piece.bbox()
                lengths = [shared.width() + shared.height()]
            else:
                lengths = _shared_stretches(body, piece)
            found += [(piece, length) for length in lengths if length]
        return sorted(found, key=lambda each: _corner(each[0]))


def _shared_stretches(body: db.Polygon, piece: db.Polygon) -> list[int]:
    shared = db.Edges(body) & db.Edges(piece)
    if shared.count() < 2:
        return [edge.length() for edge in shared.each()]
    stretches = shared.extended(1, 1, 1, 1, False).merged()
    return [shared.interacting(db.Region(each)).length() for each in stretches.each()]


def _corner(polygon: db.Polygon) -> tuple[int, int]:
    point = vertex(polygon)
    return point.y, point.x


def vertex(polygon: db.Polygon) -> db.Point:
    return polygon.point_hull(0)


def in_order(region: db.Region) -> list[db.Polygon]:
    """The merged polygons, from the bottom left."""
    return sorted((polygon.downcast() for polygon in region.each_merged()), key=_corner)


def sides(polygon: db.Polygon) -> tuple[float, float]:
    """Width and height; of another shape, those of a rectangle with its area and perimeter."""
    if polygon.is_box():
        box = polygon.bbox()
        return box.width(), box.height()
    area, quarter = polygon.area(), polygon.perimeter() / 4
    longer = max(quarter + math.sqrt(max(quarter**2 - area, 0)), math.sqrt(area))
    return longer, area / longer


def area_um2(polygon: db.Polygon) -> float:
    return polygon.area() / NM_PER_UM**2


def perimeter_um(polygon: db.Polygon) -> float:
    return polygon.perimeter() / NM_PER_UM


def place(where: db.Polygon | db.Point) -> str:
    """A position as a layout editor shows it."""
    point = where if isinstance(where, db.Point) else where.bbox().center()
    return f"({point.x / NM_PER_UM:.2f}, {point.y / NM_PER_UM:.2f}) um"
