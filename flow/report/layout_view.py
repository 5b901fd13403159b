"""A layout as SVG paths, a path for each layer: the whole cell, or the place of a violation."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from klayout import db

from flow.physical.geometry.layout_file import Label, LoadedLayout
from flow.report.palette import PALETTE, Paint
from flow.results import Violation
from pdk_sky130.layers import METALS, NM_PER_UM

MAX_POLYGONS = 100_000  # some 5 MB of page; past it, the densest layers are left out
_MAX_LABELS = 200
_LEAST_WINDOW = 1200  # nm
# KLayout prints polygons as `(x,y;x,y/hole);(...)`, far faster than Python can visit them.
_TO_PATH = str.maketrans({"(": "M", ";": " ", "/": "zM", ")": "z"})


class View(NamedTuple):
    """In nanometres. The paths have y upward, and the template flips them."""

    box: db.Box
    layers: Sequence[tuple[Paint, str]]
    labels: Sequence[Label] = ()
    left_out: Sequence[str] = ()
    marker: str = ""

    @property
    def view_box(self) -> str:
        return f"{self.box.left} {-self.box.top} {self.box.width()} {self.box.height()}"

    @property
    def width(self) -> str:
        return f"{self.box.width() / NM_PER_UM:.3g} µm"


def drawn_box(loaded: LoadedLayout) -> db.Box:
    """Without stray marks on layers that are not shown."""
    box = db.Box()
    for paint in PALETTE:
        index = loaded.layout.find_layer(paint.layer.number, paint.layer.datatype)
        if index is not None:
            box += loaded.top.bbox(index)
    return box if box.area() else loaded.top.bbox().enlarged(_LEAST_WINDOW)


def whole_view(loaded: LoadedLayout) -> View:
    counts = {paint: db.Region(shapes).count() for paint, shapes in _layers(loaded)}
    drawn = {paint for paint, count in counts.items() if count}
    left_out = []
    while sum(counts[paint] for paint in drawn) > MAX_POLYGONS:
        densest = max(drawn, key=lambda paint: (counts[paint], paint.layer.name))
        drawn.remove(densest)
        left_out.append(densest.layer.name)
    layers = [(paint, _path(loaded.region(paint.layer))) for paint in counts if paint in drawn]
    labels = [label for metal in reversed(METALS) for label in loaded.labels(metal.label)]
    box = drawn_box(loaded)
    margin = max(box.width(), box.height()) // 25
    return View(box.enlarged(margin), layers, labels[:_MAX_LABELS], left_out)


def violation_view(loaded: LoadedLayout, violation: Violation) -> View:
    """The layers of the rule, in a square about the place."""
    place = db.DBox(*violation.box).to_itype(1 / NM_PER_UM)
    short, long = sorted((place.width(), place.height()))
    # The whole of a long, thin gap would show as no gap at all.
    reach = max(_LEAST_WINDOW // 2, min(3 * long // 4, 15 * short or long))
    window = db.Box(place.center(), place.center()).enlarged(reach)
    beyond = db.Region(window.enlarged(reach // 10))  # cut edges lie out of sight
    named = [paint for paint in PALETTE if paint.layer.name in violation.layers]
    layers = []
    for paint, shapes in _layers(loaded, named or [paint for paint in PALETTE if paint.shown]):
        shapes.region = window
        if path := _path(db.Region(shapes).merged() & beyond, most=500):
            layers.append((paint, path))
    marker = f"M{place.left},{place.bottom}H{place.right}V{place.top}H{place.left}z"
    return View(window, layers, marker=marker)


def _layers(
    loaded: LoadedLayout, paints: Sequence[Paint] = PALETTE
) -> Iterator[tuple[Paint, db.RecursiveShapeIterator]]:
    for paint in paints:
        index = loaded.layout.find_layer(paint.layer.number, paint.layer.datatype)
        if index is not None:
            yield paint, loaded.top.begin_shapes_rec(index)


def _path(region: db.Region, most: int = MAX_POLYGONS) -> str:
    return region.to_s(most).removesuffix("...").translate(_TO_PATH)
