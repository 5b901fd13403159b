"""Elements in rows with a label on every pin: dummies, and what cannot be wired."""

from collections.abc import Sequence

from flow.report.schematic.drawing import DrawnSheet, PlacedSymbol, WireLabel
from flow.report.schematic.elements import Element
from flow.report.schematic.shapes import RIGHT, STEP, UP, Rectangle, snap_up, text_width
from flow.report.schematic.symbols import BULK
from flow.report.schematic.wiring import Surroundings

_WIDTH = 1300
_ROW_PITCH = 160


def _upright(element: Element) -> PlacedSymbol:
    beyond_bulk = BULK in element.nets and element.symbol.polarity
    indent = text_width(element.nets[BULK]) + STEP / 2 if beyond_bulk else 0
    side = UP if element.symbol.named else RIGHT
    return PlacedSymbol(element, caption_side=side, caption_indent=indent)


def listed(title: str, elements: Sequence[Element], around: Surroundings) -> DrawnSheet:
    """It needs no router, so it cannot fail."""

    def labels(placed: PlacedSymbol) -> list[WireLabel]:
        return [
            WireLabel(net, point, way, around.label_kind(net, way))
            for net, _, point, way in placed.terminals.values()
        ]

    def room(placed: PlacedSymbol) -> Rectangle:
        return Rectangle.around([placed.bounds, *(label.box for label in labels(placed))])

    at_origin = list(map(_upright, elements))
    blocks = [room(each) for each in at_origin if each.element.symbol.named]
    pitch = max([_ROW_PITCH, *(snap_up(box.height) + STEP for box in blocks)])
    placed, x, y = [], 0.0, 0
    for one in at_origin:
        # Blocks all take the same room, and so stand in columns.
        box = Rectangle.around(blocks) if one.element.symbol.named else room(one)
        if x and x + box.width > _WIDTH:
            x, y = 0.0, y + pitch
        placed.append(one.shifted(snap_up(x - box.left), y))
        x = placed[-1].x + box.right + STEP
    wires = [wire for each in placed for wire in each.leads]
    return DrawnSheet(title, placed, wires, (), [own for each in placed for own in labels(each)])
