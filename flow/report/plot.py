"""Line, dot and bar plots as SVG. A plotting library takes longer to load than a check to run."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

from flow.report.axes import Axis, Scale

_WIDTH, _HEIGHT = 560, 320
_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 530, 36, 272
_LINE = 17  # pixels of a row of the legend
_LETTER = 6.6  # pixels, on average
_DIGIT = 7.4  # pixels of a tick's letter, which is mostly a digit
_BESIDE_TICKS = 22  # pixels, for the axis's name
_TITLE_LETTERS = 54
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#333333")
_MOST_BINS = 30
_LIMIT = 'stroke="#c62828" stroke-dasharray="2 3" stroke-width="1.3"'


@dataclass(frozen=True)
class Series:
    label: str
    x: Sequence[float]
    y: Sequence[float]
    style: Literal["line", "dashed", "dots", "line+dots", "bars", "area"] = "line"
    colour: int | None = None  # in the palette; else it goes by the order of the series


@dataclass(frozen=True)
class Plot:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    x_limits: Sequence[float] = ()  # targets, drawn as lines
    y_limits: Sequence[float] = ()
    band: tuple[float, float] | None = None  # a range of x to shade
    caption: str = ""  # shown under it in a report

    def svg(self) -> str:
        """A picture that stands alone as a file, or inside a page."""
        points = [self._points(series) for series in self.series]
        xs, ys = ([point[axis] for each in points for point in each] for axis in (0, 1))
        styles = {series.style for series in self.series}
        margin = 0.0 if styles <= {"line", "dashed", "area"} else 0.06
        floor = [0.0] if "bars" in styles else []
        y = Scale(self.y, [*ys, *self.y_limits, *floor], _BOTTOM, _TOP, 0.06)
        left = max(_LEFT, *(_BESIDE_TICKS + _DIGIT * len(text) for _, text in y.ticks()))
        x = Scale(self.x, [*xs, *self.x_limits], round(left), _RIGHT, margin)
        legend, rows = self._legend()
        height = _HEIGHT + rows * _LINE
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" '
            f'width="{_WIDTH}" height="{height}" role="img" font-family="system-ui, sans-serif" '
            f'font-size="12" fill="#333"><title>{escape(self.title)}</title>',
            '<rect width="100%" height="100%" fill="#fff"/>',
            _text(_LEFT, 22, _short(self.title), "start", 'font-size="14" font-weight="600"'),
            *self._frame(x, y),
        ]
        # The first series matters most, so it lies on top.
        for index in reversed(range(len(points))):
            pixels = [(x(a), y(b)) for a, b in points[index]]
            parts.append(_draw(self.series[index], pixels, self._colour(index)))
        parts += [
            _line(x(v), _TOP, x(v), _BOTTOM, _LIMIT) for v in self.x_limits if self.x.holds(v)
        ]
        parts += [
            _line(x.start, y(v), _RIGHT, y(v), _LIMIT) for v in self.y_limits if self.y.holds(v)
        ]
        return "\n".join([*parts, *legend, "</svg>\n"])

    def _colour(self, index: int) -> str:
        own = self.series[index].colour
        return _COLOURS[(index if own is None else own) % len(_COLOURS)]

    def _points(self, series: Series) -> list[tuple[float, float]]:
        pairs = zip(series.x, series.y, strict=True)
        return [(a, b) for a, b in pairs if self.x.holds(a) and self.y.holds(b)]

    def _frame(self, x: Scale, y: Scale) -> Iterator[str]:
        grid, start = 'stroke="#e3e6ea"', x.start
        if self.band:
            left, right = (min(max(x(edge), start), _RIGHT) for edge in self.band)
            yield f'<path d="M{left} {_TOP}H{right}V{_BOTTOM}H{left}z" fill="#eaf3fa"/>'
        taken = 0.0  # a long label leaves its neighbour's tick bare
        for value, text in x.ticks():
            yield _line(x(value), _TOP, x(value), _BOTTOM, grid)
            half = _DIGIT * len(text) / 2
            if (middle := min(x(value), _WIDTH - half)) - half > taken:
                yield _text(middle, _BOTTOM + 17, text)
                taken = middle + half
        for value, text in y.ticks():
            yield _line(start, y(value), _RIGHT, y(value), grid)
            yield _text(start - 6, y(value) + 4, text, "end")
        yield f'<path d="M{start} {_TOP}H{_RIGHT}V{_BOTTOM}H{start}z" fill="none" stroke="#889"/>'
        yield _text((start + _RIGHT) / 2, _BOTTOM + 36, self.x.label)
        yield _text(-(_TOP + _BOTTOM) / 2, 14, self.y.label, more='transform="rotate(-90)"')

    def _legend(self) -> tuple[list[str], int]:
        """The legend's marks, and how many rows they take."""
        labels = [series.label for series in self.series]
        labels.append("Target" if self.x_limits or self.y_limits else "")
        parts: list[str] = []
        left, rows = float(_WIDTH), 0
        for index, label in enumerate(labels):
            if not label:
                continue
            label = _short(label)
            width = 42 + _LETTER * len(label)
            if left + width > _WIDTH:
                left, rows = _LEFT, rows + 1
            level = _HEIGHT - 10 + rows * _LINE
            if index == len(self.series):
                parts.append(_line(left, level - 4, left + 20, level - 4, _LIMIT))
            else:
                style = self.series[index].style
                ends = (10,) if style == "dots" else (0, 20)
                sample = Series("", (), (), "line" if style == "bars" else style)
                marks = [(left + end, level - 4.0) for end in ends]
                if style == "area":
                    marks = [(left + e, level - up) for e, up in ((0, 0), (20, 0), (20, 9), (0, 9))]
                parts.append(_draw(sample, marks, self._colour(index)))
            parts.append(_text(left + 26, level, label, "start"))
            left += width
        return parts, rows


def _short(title: str) -> str:
    """The whole of it is the picture's tooltip."""
    return title if len(title) <= _TITLE_LETTERS else f"{title[: _TITLE_LETTERS - 1]}…"


def _draw(series: Series, pixels: list[tuple[float, float]], colour: str) -> str:
    if series.style == "bars":
        width = 0.92 * abs(pixels[1][0] - pixels[0][0]) if len(pixels) > 1 else 30
        bars = "".join(f"M{x} {_BOTTOM}V{y}" for x, y in pixels)
        return f'<path d="{bars}" stroke="{colour}" stroke-width="{width:.1f}"/>'
    points = " ".join(f"{x:g},{y:g}" for x, y in pixels)
    if series.style == "area":
        return f'<polygon points="{points}" fill="{colour}" fill-opacity=".35" stroke="{colour}"/>'
    drawn = ""
    if series.style != "dots":
        dashes = ' stroke-dasharray="6 4"' if series.style == "dashed" else ""
        drawn += (
            f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"{dashes}/>'
        )
    if series.style.endswith("dots"):
        drawn += "".join(f'<circle cx="{x}" cy="{y}" r="3.2" fill="{colour}"/>' for x, y in pixels)
    return drawn


def _line(x1: float, y1: float, x2: float, y2: float, stroke: str) -> str:
    return f'<path d="M{x1:g} {y1:g}L{x2:g} {y2:g}" {stroke}/>'


def _text(x: float, y: float, text: str, anchor: str = "middle", more: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" {more}>{escape(text)}</text>'


def histogram(title: str, x: Axis, values: Sequence[float]) -> Plot:
    low, high = min(values), max(values)
    bins = min(_MOST_BINS, math.ceil(1.5 * math.sqrt(len(values)))) if high > low else 1
    width = (high - low) / bins
    counts = Counter(min(int((v - low) / width), bins - 1) if width else 0 for v in values)
    centres = [low + (index + 0.5) * width for index in range(bins)]
    bars = Series("", centres, [counts[index] for index in range(bins)], "bars")
    return Plot(title, x, Axis("Runs"), [bars])
