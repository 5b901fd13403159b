"""Against KLayout's own geometry."""

import random

import pytest
from klayout import db

from cells.field.rectangles import Rectangles, overlaps
from flow.physical.parasitics.outlines import Outlines


def random_boxes(seed, count):
    draw = random.Random(seed)
    corners = [(draw.randrange(-40, 40), draw.randrange(-40, 40)) for _ in range(count)]
    return [
        db.Box(x, y, x + draw.randint(1, 25), y + draw.randint(1, 25)) * 500 for x, y in corners
    ]


def as_boxes(rectangles):
    return [db.Box(*map(int, row[:4])) for row in zip(*rectangles.columns(), strict=True)]


@pytest.mark.parametrize("seed", range(5))
def test_rows_and_columns_tile_polygons_with_holes(seed):
    region = db.Region([db.Polygon(box) for box in random_boxes(seed, 40)]).merged()
    outlines = Outlines((polygon, 0) for polygon in region.each())
    for pieces in (outlines.rows(), outlines.columns()):
        assert pieces.areas().sum() == region.area()
        assert (db.Region([db.Polygon(box) for box in as_boxes(pieces)]) ^ region).is_empty()


@pytest.mark.parametrize("seed", range(5))
def test_each_overlapping_pair_is_found_once(seed):
    first, second = random_boxes(seed, 50), random_boxes(seed + 100, 50)
    a, b = (
        Rectangles.of([(r.left, r.bottom, r.right, r.top, 0) for r in each])
        for each in (first, second)
    )
    expected = [(i, j) for i, p in enumerate(first) for j, q in enumerate(second) if p.overlaps(q)]
    assert sorted(zip(*overlaps(a, b), strict=True)) == expected
