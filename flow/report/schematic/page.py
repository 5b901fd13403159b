"""Packs sheets onto one page."""

from collections.abc import Sequence
from math import sqrt

from flow.report.schematic.drawing import DrawnSheet
from flow.report.schematic.shapes import STEP, Point, Rectangle, snap_up, text_width

TITLE_SIZE = 14

_ASPECT = 1.4  # width over height, as of a screen
_WIDTHS = (0.9, 1.0, 1.1, 1.2, 1.3, 1.4)  # that are tried, over that of a page with no gaps


def frame(sheet: DrawnSheet) -> Rectangle:
    """On the grid, with room for the title."""
    left, top, right, bottom = sheet.bounds.grown(STEP / 2)
    right = max(right, left + text_width(sheet.title, TITLE_SIZE) + STEP)
    return Rectangle(-snap_up(-left), -snap_up(-top) - STEP - STEP, snap_up(right), snap_up(bottom))


def on_page(sheets: Sequence[DrawnSheet]) -> list[tuple[DrawnSheet, Point]]:
    """Each sheet with its shift, on the page that would be shown largest on a screen."""
    frames = [frame(each) for each in sheets]
    gapless = sqrt(_ASPECT * sum(each.width * each.height for each in frames))

    def size(places: Sequence[Rectangle]) -> float:
        page = Rectangle.around(places)
        return max(page.width, _ASPECT * page.height)

    best = min((_packed(frames, gapless * each) for each in _WIDTHS), key=size)
    return [
        (sheet, (int(place.left - own.left), int(place.top - own.top)))
        for sheet, own, place in zip(sheets, frames, best, strict=True)
    ]


def _packed(frames: Sequence[Rectangle], width: float) -> list[Rectangle]:
    """Each in turn stands as high as it can, and then as far to the left."""
    width = max(width, *(each.width for each in frames))
    places: list[Rectangle] = []
    for own in frames:
        spots = []
        for x in {0.0, *(each.right + STEP for each in places)}:
            over = (p for p in places if p.left - STEP < x + own.width and x < p.right + STEP)
            y = 0.0
            for each in sorted(over, key=lambda each: each.top):
                if each.top < y + own.height + STEP:
                    y = max(y, each.bottom + STEP)
            spots += [(y, x)] if x + own.width <= width else []
        y, x = min(spots)
        places.append(Rectangle(x, y, x + own.width, y + own.height))
    return places
