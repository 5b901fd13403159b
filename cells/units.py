"""Unit transistors: from a width and a length to fingers and a series stack."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from pdk_sky130.devices import FLAVOURS, MAX_FET_LENGTH, MIN_FINGER_WIDTH

DRAWN_GRID = 10  # twice the manufacturing grid, so that a shape's centre is on it too

_LONGEST_SEGMENT = 0.95 * MAX_FET_LENGTH  # leaves room for a step of the sizer
_FINGER_WIDTH = 16_000
_FAST_FINGER_WIDTH = 8_000  # a short gate's poly is resistive
_FAST_LENGTH = 500
_WIDE_FINGER = 5_000
_SHORTEST_BIAS_GATE = 1_000
_LONGEST_BIAS_GATE = 1_000_000
_ROUNDING = 1.02  # a size that is given as it was drawn keeps the counts that it was drawn with


@dataclass(frozen=True)
class Unit:
    """A transistor of which a mirror or a pair takes whole copies. Sizes are in nanometres."""

    name: str
    model: str
    finger_width: int
    length: int  # of one segment of the stack
    fingers: int
    stack: int
    by_finger: bool = False  # see `Fet`

    @property
    def polarity(self) -> int:
        return FLAVOURS[self.model].polarity

    @property
    def size(self) -> tuple[int, int]:
        """The whole width and length."""
        return self.finger_width * self.fingers, self.length * self.stack

    @property
    def squares(self) -> float:
        width, length = self.size
        return width / length


@dataclass
class Folding:
    """The whole numbers behind the sizes.

    A change in one is a jump in the circuit's figures, so each is kept for as long as it is
    reasonable, and without exception while `held`.
    """

    earlier: Mapping[str, int] = field(default_factory=dict)
    held: bool = False
    grid: int = DRAWN_GRID
    given: set[str] = field(default_factory=set)  # the units whose width the spec gives
    counts: dict[str, int] = field(default_factory=dict)

    def count(self, key: str, best: int, least: float, most: float) -> int:
        earlier = self.earlier.get(key)
        keep = earlier is not None and (self.held or least <= earlier <= most)
        self.counts[key] = earlier if earlier is not None and keep else best
        return self.counts[key]

    def snap(self, size: float) -> int:
        return round(size / self.grid) * self.grid

    def unit(
        self, name: str, model: str, width: float, length: float, *, fingers: int | None = None
    ) -> Unit:
        """Unless told, an even count of fingers, so that copies can share a centroid."""
        slack = _ROUNDING if name in self.given else 1.0
        if fingers is None:
            pairs = width / 2 / (_FAST_FINGER_WIDTH if length < _FAST_LENGTH else _FINGER_WIDTH)
            least, most = pairs / 1.5 / slack, 3 * pairs * slack
            fingers = 2 * self.count(f"{name}.pairs", math.ceil(pairs), least, most)
        segments = length / _LONGEST_SEGMENT
        least, most = segments / slack, (1.2 * segments + 1) * slack
        stack = self.count(f"{name}.stack", math.ceil(segments), least, most)
        segment = min(max(self.snap(length / stack), FLAVOURS[model].min_length), MAX_FET_LENGTH)
        finger_width = max(self.snap(width / fingers), MIN_FINGER_WIDTH)
        return Unit(name, model, finger_width, segment, fingers, stack)

    def shape(
        self, name: str, model: str, squares: Callable[[float, float, int], float]
    ) -> tuple[float, float, int]:
        """Total width, total length and fingers, where the W/L needed depends on W, L and stack."""
        # A narrow channel keeps a weak device short, and a wide one keeps a strong device small.
        wide = squares(_WIDE_FINGER, _WIDE_FINGER, 1)
        is_wide = self.count(f"{name}.wide", wide > 0.4, wide > 0.8, wide > 0.2)
        width = _WIDE_FINGER if is_wide else MIN_FINGER_WIDTH
        needed = min(wide * 2 * _SHORTEST_BIAS_GATE / width, 200)
        fingers = self.count(f"{name}.fingers", math.ceil(needed), needed / 2, 2 * needed)
        length = width * fingers / wide
        for _ in range(3):
            segment = self.unit(name, model, width, min(length, _LONGEST_BIAS_GATE), fingers=1)
            length = width * fingers / squares(width, segment.length, segment.stack)
        return width * fingers, min(length, _LONGEST_BIAS_GATE), fingers
