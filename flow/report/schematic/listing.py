"""Elements in rows with a label on every pin: dummies, and what cannot be wired."""

from collections.abc import Sequence

from flow.report.schematic.drawing import DrawnSheet, PlacedSymbol, WireLabel
from flow.report.schematic.elements import Element
from flow.report.schematic.shapes import RIGHT, STEP, UP, Rectangle, snap_up, text_width
from flow.report.schematic.symbols import BULK
from flow.report.schematic.wiring import Surroundings

_WIDTH = 1300
_ROW_PITCH = 160


def listed(title: str, elements: Sequence[Element], around: Surroundings) -> DrawnSheet:
    """It needs no router, so it cannot fail."""

    def labels(placed: PlacedSymbol) -> list[WireLabel]:
        return [
            WireLabel(net, point, way, around.label_kind(net, way))
            for net, _, point, way in placed.terminals.values()
        ]

    placed, x, y = [], 0.0, 0
    pitch = max(
        _ROW_PITCH,
        *(snap_up(e.symbol.body.height) + 3 * STEP for e in elements if e.symbol.named),
        0,
    )
    for each in elements:
        beyond_bulk = BULK in each.nets and each.symbol.polarity
        indent = text_width(each.nets[BULK]) + STEP / 2 if beyond_bulk else 0
        one = PlacedSymbol(
            each, caption_side=UP if each.symbol.named else RIGHT, caption_indent=indent
        )
        box = Rectangle.around([one.bounds, *(label.box for label in labels(one))])
        if x and x + box.width > _WIDTH:
            x, y = 0.0, y + pitch
        placed.append(one.shifted(snap_up(x - box.left), y))
        x = placed[-1].x + box.right + STEP
    wires = [wire for each in placed for wire in each.leads]
    return DrawnSheet(title, placed, wires, (), [own for each in placed for own in labels(each)])
