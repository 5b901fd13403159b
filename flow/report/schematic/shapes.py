"""Points, boxes and text, in xschem's units with y downward."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

STEP = 20  # wires run on this grid
FONT_SIZE = 11
LINE_HEIGHT = 12

Point = tuple[int, int]
LEFT, RIGHT, UP, DOWN = (-1, 0), (1, 0), (0, -1), (0, 1)
Anchor = Literal["start", "middle", "end"]

# In ems, a little over what Helvetica's bold letters take.
_LETTER_WIDTHS = dict.fromkeys("mwMW%@Ω", 0.95) | dict.fromkeys("fijlrtI./,:;![]() ", 0.39)
_CAPITAL_WIDTH, _USUAL_WIDTH = 0.78, 0.61


def snap_up(length: float) -> int:
    return int(-(-length // STEP) * STEP)


def moved(point: Point, direction: Point, distance: int = STEP) -> Point:
    return point[0] + direction[0] * distance, point[1] + direction[1] * distance


class Rectangle(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, parts: Iterable["Rectangle"]) -> "Rectangle":
        lefts, tops, rights, bottoms = zip(*parts, strict=True)
        return cls(min(lefts), min(tops), max(rights), max(bottoms))

    @classmethod
    def between(cls, a: tuple[float, float], b: tuple[float, float]) -> "Rectangle":
        return cls(min(a[0], b[0]), min(a[1], b[1]), max(a[0], b[0]), max(a[1], b[1]))

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def grown(self, margin: float) -> "Rectangle":
        left, top, right, bottom = self
        return Rectangle(left - margin, top - margin, right + margin, bottom + margin)

    def overlaps(self, other: "Rectangle") -> bool:
        return (
            self.left < other.right
            and other.left < self.right
            and self.top < other.bottom
            and other.top < self.bottom
        )


def text_width(text: str, size: float = FONT_SIZE) -> float:
    return size * sum(
        _LETTER_WIDTHS.get(letter, _CAPITAL_WIDTH if letter.isupper() else _USUAL_WIDTH)
        for letter in text
    )


class Text(NamedTuple):
    """One line, whose middle is at height `y`."""

    text: str
    x: float
    y: float
    anchor: Anchor = "start"

    @property
    def box(self) -> Rectangle:
        width = text_width(self.text)
        left = self.x - width * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]
        return Rectangle(left, self.y - LINE_HEIGHT / 2, left + width, self.y + LINE_HEIGHT / 2)
