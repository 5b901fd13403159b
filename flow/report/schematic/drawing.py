"""A finished schematic: placed elements, wires and labels, on sheets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

from flow.report.schematic.elements import Element
from flow.report.schematic.shapes import (
    DOWN,
    LEFT,
    LINE_HEIGHT,
    RIGHT,
    STEP,
    UP,
    Anchor,
    Point,
    Rectangle,
    Text,
    moved,
)
from flow.report.schematic.symbols import BOTTOM, BULK, TOP, Stroke

_CAPTION_GAP = 6


class WireSegment(NamedTuple):
    net: str
    start: Point
    end: Point


class PinPoint(NamedTuple):
    """Where the router meets a pin: the nearest point of its grid, outside the symbol."""

    net: str
    pin: Point
    point: Point
    direction: Point  # away from the symbol


@dataclass(frozen=True, eq=False)
class PlacedSymbol:
    """As in xschem, the symbol is mirrored left to right first, and then turned clockwise."""

    element: Element
    x: int = 0
    y: int = 0
    turns: int = 0
    mirrored: bool = False
    caption_side: Point = RIGHT
    caption_indent: float = 0

    @classmethod
    def facing(
        cls, element: Element, at: Point, top: Point, gate: Point, caption: Point | None = None
    ) -> "PlacedSymbol":
        """With the top pin and the gate pointing these ways, and the caption behind the gate."""
        turns = (UP, RIGHT, DOWN, LEFT).index(top)
        mirrored = gate != (LEFT, UP, RIGHT, DOWN)[turns]
        return cls(element, *at, turns, mirrored, caption or (-gate[0], -gate[1]))

    def shifted(self, dx: int, dy: int = 0) -> "PlacedSymbol":
        return replace(self, x=self.x + dx, y=self.y + dy)

    def locate(self, x: float, y: float) -> tuple[float, float]:
        x = -x if self.mirrored else x
        for _ in range(self.turns):
            x, y = -y, x
        return self.x + x, self.y + y

    def point(self, own: Point) -> Point:
        x, y = self.locate(*own)
        return int(x), int(y)

    def outline(self, stroke: Stroke) -> Stroke:
        return tuple(self.locate(*each) for each in stroke)

    @property
    def strokes(self) -> list[Stroke]:
        symbol = self.element.symbol
        lead = [symbol.bulk_lead] if BULK in self.element.nets else []
        return [self.outline(each) for each in (*symbol.strokes, *lead)]

    @cached_property
    def body(self) -> Rectangle:
        left, top, right, bottom = self.element.symbol.body
        return Rectangle.between(self.locate(left, top), self.locate(right, bottom))

    @cached_property
    def terminals(self) -> dict[str, PinPoint]:
        found = {}
        for name, net in self.element.nets.items():
            pin = self.element.symbol.pins[name]
            way = (
                (LEFT if pin[0] < 0 else RIGHT)
                if pin[0]
                else {TOP: UP, BOTTOM: DOWN}.get(name, RIGHT)
            )
            point = moved(pin, way, 0 if pin[0] else STEP // 2 if name in (TOP, BOTTOM) else STEP)
            dx, dy = self.point(way)
            found[name] = PinPoint(
                net, self.point(pin), self.point(point), (dx - self.x, dy - self.y)
            )
        return found

    @property
    def leads(self) -> list[WireSegment]:
        """From each pin to its terminal."""
        own = self.terminals.values()
        return [
            WireSegment(each.net, each.pin, each.point) for each in own if each.pin != each.point
        ]

    @cached_property
    def texts(self) -> tuple[Text, ...]:
        lines, (dx, dy), body = self.element.caption, self.caption_side, self.body
        bulk = self.terminals.get(BULK)
        if bulk and bulk.direction == self.caption_side:
            body = Rectangle.around([body, Rectangle.between(bulk.point, bulk.point)])
        half = (len(lines) - 1) * LINE_HEIGHT / 2
        anchor: Anchor = "start" if dx > 0 else "end" if dx else "middle"
        reach = _CAPTION_GAP + self.caption_indent + (half + LINE_HEIGHT / 2 - 3 if dy else 0)
        x = body.right + reach if dx > 0 else body.left - reach if dx else self.x
        y = body.bottom + reach if dy > 0 else body.top - reach if dy else self.y
        return tuple(
            Text(line, x, y - half + i * LINE_HEIGHT, anchor) for i, line in enumerate(lines)
        )

    @property
    def pin_names(self) -> list[Text]:
        return [e._replace(x=e.x + self.x, y=e.y + self.y) for e in self.element.symbol.named]

    @cached_property
    def bounds(self) -> Rectangle:
        points = (Rectangle.between(each.point, each.point) for each in self.terminals.values())
        return Rectangle.around([self.body, *points, *(text.box for text in self.texts)])


# An inner label is on a net that is wired in full. It is hidden where there is no room for it.
LabelKind = Literal["name", "port", "supply", "ground", "inner", "hidden"]


class WireLabel(NamedTuple):
    """A net's name at a point of its wire. All that bear one name are joined."""

    net: str
    point: Point
    direction: Point  # from the point to the text
    kind: LabelKind = "name"

    @property
    def text(self) -> Text:
        dx, dy = self.direction
        gap = {"port": 10, "ground": 12}.get(self.kind, 5 if dx else 3)
        x, y = moved(self.point, self.direction, gap + (LINE_HEIGHT // 2 if dy else 1))
        return Text(self.net, x, y, "start" if dx > 0 else "end" if dx else "middle")

    @property
    def box(self) -> Rectangle:
        """The text with its marker."""
        x, y = moved(self.point, self.direction, 6)
        reach = {"port": 4, "supply": 10, "ground": 10}.get(self.kind, 0)
        marker = Rectangle(x - reach, y - min(reach, 4), x + reach, y + min(reach, 4))
        return Rectangle.around([self.text.box, marker])


@dataclass(frozen=True)
class DrawnSheet:
    title: str
    placed: Sequence[PlacedSymbol]
    wires: Sequence[WireSegment]  # they meet only at their ends, or where one ends on another
    junctions: Sequence[Point]
    labels: Sequence[WireLabel]

    def boxes(self) -> Iterator[Rectangle]:
        yield from (each.bounds for each in self.placed)
        yield from (Rectangle.between(each.start, each.end) for each in self.wires)
        yield from (each.box for each in self.labels)

    @cached_property
    def bounds(self) -> Rectangle:
        return Rectangle.around(self.boxes())


class Schematic(NamedTuple):
    name: str
    ports: tuple[str, ...]
    sheets: Sequence[DrawnSheet]
    cells: Sequence["Schematic"] = ()  # if it has any, the sheets after the first are theirs
