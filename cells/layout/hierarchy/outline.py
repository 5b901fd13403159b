"""Shares the column's width and height among its cells, and has each drawn."""

from collections.abc import Mapping
from math import inf, sqrt
from operator import attrgetter

from cells.circuit import Circuit
from cells.hierarchy import RepeatedCell
from cells.layout.engine import draw
from cells.layout.estimate import estimate_area
from cells.layout.hierarchy.assembly import BETWEEN_RINGS, OVER_COMMON, assemble_column, only_pins
from cells.layout.hierarchy.buses import plan_buses, strip_width
from cells.layout.placement.floorplan import Arrangement
from cells.layout.result import Layout, OutlineError
from cells.layout.routing.router import PIN_LENGTH
from cells.layout.weights import net_weights
from pdk_sky130.layers import NM_PER_UM

_WIDEST = 202_000  # of a column that still lies in a tile on its side
_LOW_CELL = 0.85  # its height, in sides of a square of its area
_OTHER_WIDTHS = (1.2, 1.1, 1.0, 0.9)  # in the same measure, for a column that is short of area
_NEAR_LIMIT = 0.97
_COMMON_ROWS = (1.0, 1.25)  # areas that are tried for its row, over the estimate


def _nearest(
    circuit: Circuit,
    sides: tuple[int | None, int | None],
    weights: Mapping[str, float],
    like: Arrangement | None = None,
) -> Layout:
    try:
        return draw(circuit, max_width=sides[0], max_height=sides[1], weights=weights, like=like)
    except OutlineError as error:
        return error.nearest


def draw_hierarchy(
    hierarchy: RepeatedCell,
    *,
    max_width: int | None = None,
    max_height: int | None = None,
    max_area: float = inf,
    frequency: float | None = None,
    like: Arrangement | None = None,
) -> Layout:
    """As `draw`. The layout's `circuit` and `arrangement` are those of the repeated cell."""
    buses, count = plan_buses(hierarchy), len(hierarchy.copies)
    strips = sum(strip_width(buses, right=side) for side in (False, True))
    width, height = max_width and max(max_width - strips, 1), None
    own = estimate_area(hierarchy.cell) * NM_PER_UM**2
    shared = estimate_area(hierarchy.common) * NM_PER_UM**2
    weights, common = net_weights(hierarchy.cell, frequency), None

    def common_within(width: int) -> Layout:
        """The lowest row. Whatever it leaves of the column's width is lost."""
        costs, rows = net_weights(hierarchy.common, frequency), list[Layout]()
        for height in (round(each * shared / width) for each in _COMMON_ROWS):
            rows.append(_nearest(hierarchy.common, (width, height), costs))
            if rows[-1].width <= width and rows[-1].height <= height:
                break
        return min(rows, key=lambda row: (max(row.width, width), row.height))

    if max_height:  # the copies share what the common cell leaves
        if shared:
            common = common_within(width or round((count * own + shared) / max_height))
        floor = common.height if common else 2 * PIN_LENGTH * (len(hierarchy.common.ports) + 2)
        height = max((max_height - floor - OVER_COMMON) // count - BETWEEN_RINGS, 1)

    def column(sides: tuple[int | None, int | None]) -> Layout:
        cell = _nearest(hierarchy.cell, sides, weights, like)
        row = common or (common_within(cell.width) if shared else only_pins(hierarchy.common, cell))
        return assemble_column(hierarchy, cell, row, buses)

    shapes = [(width, height)]
    if not (width or height):  # the strips take less of a wide cell, which the placer cannot know
        shapes.append((_WIDEST - strips, round(_LOW_CELL * sqrt(own))))
    layout = min(map(column, shapes), key=lambda each: (each.width > _WIDEST, each.area))
    for share in _OTHER_WIDTHS if not (width or height) else ():
        if layout.width * layout.height > _NEAR_LIMIT * max_area:
            layout = min(layout, column((round(share * sqrt(own)), None)), key=attrgetter("area"))
    if layout.width > (max_width or layout.width) or layout.height > (max_height or layout.height):
        raise OutlineError(layout, max_width, max_height)
    return layout
