"""Rectangles in integer nanometres, gathered before they become a gdstk cell."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import gdstk

from pdk_sky130.layers import GRID, NM_PER_UM, Layer


def snap(length: float) -> int:
    """The nearest grid point; opposite lengths stay opposite."""
    return GRID * round(length / GRID)


def even(length: float) -> int:
    """Rounded up so that half of it is on the grid."""
    return int(-(-length // (2 * GRID))) * 2 * GRID


class Box(NamedTuple):
    left: int
    bottom: int
    right: int
    top: int

    @classmethod
    def about(cls, x: int, y: int, width: int, height: int) -> "Box":
        left, bottom = x - snap(width / 2), y - snap(height / 2)
        return cls(left, bottom, left + width, bottom + height)

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.top - self.bottom

    @property
    def perimeter(self) -> int:
        return 2 * (self.width + self.height)

    def overlaps(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.bottom < other.top and other.bottom < self.top

    def grown(self, dx: int, dy: int | None = None) -> "Box":
        dy = dx if dy is None else dy
        return Box(self.left - dx, self.bottom - dy, self.right + dx, self.top + dy)

    def mirrored(self) -> "Box":
        return self._replace(left=-self.right, right=-self.left)

    def moved(self, dx: int, dy: int, flip: bool = False) -> "Box":
        """Shifted, after turning upside down about y = 0 if `flip`."""
        bottom, top = (-self.top, -self.bottom) if flip else (self.bottom, self.top)
        return Box(self.left + dx, bottom + dy, self.right + dx, top + dy)


def hull(boxes: list[Box]) -> Box:
    lefts, bottoms, rights, tops = zip(*boxes, strict=True)
    return Box(min(lefts), min(bottoms), max(rights), max(tops))


class PinShape(NamedTuple):
    name: str
    layer: Layer
    box: Box


class Cuts(NamedTuple):
    """A grid of contacts or vias that just fills `box`."""

    layer: Layer
    box: Box
    side: int
    pitch: int


@dataclass
class Sketch:
    boxes: list[tuple[Layer, Box]] = field(default_factory=list)
    cuts: list[Cuts] = field(default_factory=list)
    named: list[PinShape] = field(default_factory=list)  # the boxes whose net was given

    def add(self, layer: Layer, box: Box, net: str = "") -> None:
        self.boxes.append((layer, box))
        if net:
            self.named.append(PinShape(net, layer, box))

    def fill(self, layer: Layer, room: Box, side: int, pitch: int) -> None:
        """As many square cuts as fit in `room`, centred."""
        width = side + (room.width - side) // pitch * pitch
        height = side + (room.height - side) // pitch * pitch
        if min(width, height) >= side:
            left = room.left + snap((room.width - width) / 2)
            bottom = room.bottom + snap((room.height - height) / 2)
            box = Box(left, bottom, left + width, bottom + height)
            self.cuts.append(Cuts(layer, box, side, pitch))

    def absorb(self, other: "Sketch", dy: int, flip: bool = False, *, dx: int = 0) -> None:
        self.boxes += [(layer, box.moved(dx, dy, flip)) for layer, box in other.boxes]
        self.cuts += [Cuts(c.layer, c.box.moved(dx, dy, flip), c.side, c.pitch) for c in other.cuts]
        self.named += [PinShape(n, layer, box.moved(dx, dy, flip)) for n, layer, box in other.named]

    def mirrored(self) -> "Sketch":
        return Sketch(
            [(layer, box.mirrored()) for layer, box in self.boxes],
            [cuts._replace(box=cuts.box.mirrored()) for cuts in self.cuts],
            [each._replace(box=each.box.mirrored()) for each in self.named],
        )

    def bounds(self) -> Box:
        return hull([box for _, box in self.boxes])

    def cell(self, name: str, pins: Sequence[PinShape] = ()) -> gdstk.Cell:
        marks = ((pin.layer.pin, pin.box) for pin in pins)
        shapes = [_rectangle(layer, box) for layer, box in (*self.boxes, *marks)]
        for layer, box, side, pitch in self.cuts:
            first = _rectangle(layer, Box(box.left, box.bottom, box.left + side, box.bottom + side))
            columns, rows = (box.width - side) // pitch + 1, (box.height - side) // pitch + 1
            if columns * rows > 1:
                step = pitch / NM_PER_UM
                first.repetition = gdstk.Repetition(columns, rows, spacing=(step, step))
            shapes.append(first)
        return gdstk.Cell(name).add(*shapes, *map(_label, pins))


def _rectangle(layer: Layer, box: Box) -> gdstk.Polygon:
    return gdstk.rectangle(
        (box.left / NM_PER_UM, box.bottom / NM_PER_UM),
        (box.right / NM_PER_UM, box.top / NM_PER_UM),
        layer.number,
        layer.datatype,
    )


def _label(pin: PinShape) -> gdstk.Label:
    box, layer = pin.box, pin.layer.label
    middle = (box.left + box.right) / 2 / NM_PER_UM, (box.bottom + box.top) / 2 / NM_PER_UM
    return gdstk.Label(pin.name, middle, layer=layer.number, texttype=layer.datatype)
