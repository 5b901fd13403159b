"""A schematic as a picture."""

import json
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from flow.report.schematic.drawing import DrawnSheet, PlacedSymbol, WireLabel
from flow.report.schematic.page import TITLE_SIZE, frame, on_page
from flow.report.schematic.shapes import FONT_SIZE, STEP, Rectangle, Text, moved
from flow.report.schematic.symbols import Stroke

STYLE = (
    f".sheet{{font:{FONT_SIZE}px Helvetica,Arial,'Liberation Sans',sans-serif;fill:#1d2530}}"
    ".sheet path{fill:none;stroke:#1d2530;stroke-width:1.6;stroke-linecap:round;"
    "stroke-linejoin:round}"
    ".sheet .wire{stroke-width:1.1}.sheet .solid{fill:#1d2530;stroke-width:.6}"
    ".sheet .dots{stroke-width:5.5}.sheet .port{fill:#fff;stroke:#1d2530;stroke-width:1.3}"
    ".sheet .frame{fill:#fff;stroke:#c9d0d8}.sheet .reach{fill:transparent;fill-opacity:0}"
    f".sheet .title{{font-size:{TITLE_SIZE}px;font-weight:700}}"
    ".sheet .name{font-weight:700}.sheet .size{fill:#5c6773}.sheet .net{fill:#0b62a4}"
    ".sheet .inner{fill:#7d93a8;font-size:10px;font-style:italic}"
)
_LEAST_ZOOM, _MOST_ZOOM = 0.7, 1.3  # in a page, a sheet that would be smaller scrolls
_BASELINE = 4  # below the middle of a line


def _path(strokes: Iterable[Stroke], style: str = "") -> str:
    data = "".join("M" + " ".join(f"{x:g} {y:g}" for x, y in each) for each in strokes)
    return f'<path{style and f" class={json.dumps(style)}"} d="{data}"/>' if data else ""


def _text(text: Text, style: str) -> str:
    anchor = "" if text.anchor == "start" else f' text-anchor="{text.anchor}"'
    place = f'x="{text.x:g}" y="{text.y + _BASELINE:g}"{anchor}'
    return f'<text class="{style}" {place}>{escape(text.text)}</text>'


def _rectangle(box: Rectangle, style: str) -> str:
    size = f'width="{box.width:.0f}" height="{box.height:.0f}"'
    return f'<rect class="{style}" x="{box.left:.0f}" y="{box.top:.0f}" {size} rx="5"/>'


def _element(placed: PlacedSymbol, pointable: bool) -> str:
    element = placed.element
    parts = [
        _path(placed.strokes),
        _path(
            ((*placed.outline(each), placed.locate(*each[0])) for each in element.symbol.fills),
            "solid",
        ),
        *(
            _text(text, "size" if i and element.pieces else "name")
            for i, text in enumerate(placed.texts)
        ),
        *(_text(text, "size") for text in placed.pin_names),
    ]
    if not pointable:
        return "".join(parts)
    names = escape(" ".join(element.members or (element.name,)))
    reach = _rectangle(
        Rectangle.around([placed.body, *(t.box for t in placed.texts)]).grown(3), "reach"
    )
    role = "device" if element.pieces else "block"
    return f'<g class="{role}" data-devices="{names}">{reach}{"".join(parts)}</g>'


def _label(label: WireLabel) -> str:
    x, y = label.point
    marker = ""
    if label.kind == "port":
        x, y = moved(label.point, label.direction, 3)
        marker = f'<circle class="port" cx="{x}" cy="{y}" r="3"/>'
    elif label.kind == "supply":
        marker = _path([((x - 9, y), (x + 9, y))])
    elif label.kind == "ground":
        marker = _path(
            ((x - half, y + drop), (x + half, y + drop)) for half, drop in ((9, 0), (6, 4), (2, 8))
        )
    return marker + _text(label.text, "inner" if label.kind == "inner" else "net")


def _contents(sheet: DrawnSheet, pointable: bool) -> Iterator[str]:
    yield _path(((each.start, each.end) for each in sheet.wires), "wire")
    yield _path(((each, each) for each in sheet.junctions), "dots")
    yield from (_element(each, pointable) for each in sheet.placed)
    yield from (_label(each) for each in sheet.labels if each.kind != "hidden")


def inline_svg(sheet: DrawnSheet) -> str:
    """For a page that has STYLE. Each element says which devices it stands for."""
    box = sheet.bounds.grown(STEP / 2)
    view = f"{box.left:.0f} {box.top:.0f} {box.width:.0f} {box.height:.0f}"
    head = f'<svg class="sheet" viewBox="{view}" role="img" aria-label="{escape(sheet.title)}"'
    least = f"min-width:{_LEAST_ZOOM * box.width:.0f}px;min-height:{_LEAST_ZOOM * box.height:.0f}px"
    size = f'style="{least};max-width:{_MOST_ZOOM * box.width:.0f}px"'
    return "\n".join((f"{head} {size}>", *_contents(sheet, True), "</svg>"))


def page_svg(sheets: Sequence[DrawnSheet]) -> str:
    lines, width, height = [], 0.0, 0.0
    for sheet, (dx, dy) in on_page(sheets):
        box = frame(sheet)
        lines += [
            f'<g class="sheet" transform="translate({dx + 1} {dy + 1})">',
            _rectangle(box, "frame"),
            _text(Text(sheet.title, box.left + STEP / 2, box.top + STEP), "title"),
            *_contents(sheet, False),
            "</g>",
        ]
        width, height = max(width, box.right + dx + 2), max(height, box.bottom + dy + 2)
    size = f'width="{width:.0f}" height="{height:.0f}" viewBox="0 0 {width:.0f} {height:.0f}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size}>'
    return "\n".join((head, f"<style>{STYLE}</style>", *filter(None, lines), "</svg>", ""))
