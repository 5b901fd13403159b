"""Reads a GDS or OASIS file into one cell on a 1 nm grid, or refuses it with the reason."""

import difflib
import gzip
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from klayout import db

from flow.errors import InputError
from pdk_sky130.layers import DIFF, LICON, NM_PER_UM, POLY, TAP, Layer
from pdk_sky130.rules_layers import ALSO_PRINTED, MASK_LAYERS

MAX_FILE_BYTES = 500_000_000  # after unzipping
MAX_SHAPES = 5_000_000  # shapes and placed cells, as if flattened
MAX_SIDE_UM = 30_000

GDS_START = b"\x00\x06\x00\x02"
_OASIS_START = b"%SEMI-OASIS"
_GZIP_START = b"\x1f\x8b"
_NAMES_SHOWN = 8


class Label(NamedTuple):
    text: str
    x: int
    y: int


@dataclass
class LoadedLayout:
    """One cell of a layout whose database unit is 1 nm."""

    layout: db.Layout
    top: db.Cell
    path: Path | None = None
    # Corners that the file has off the grid by less than a nanometre, and so rounds onto it.
    rounded: dict[Layer, list[db.Point]] = field(default_factory=dict)
    _regions: dict[tuple[int, int], db.Region] = field(default_factory=dict, repr=False)
    _printed: dict[Layer, db.Region] = field(default_factory=dict, repr=False)

    def region(self, layer: Layer) -> db.Region:
        """The layer as the chip gets it, with its fill. Never change it in place."""
        if layer not in self._printed:
            fill = self.fill(layer)
            if layer == DIFF and not fill.is_empty():  # on its own, it is part of no device
                fill = fill.interacting(sum(map(self.drawn, (DIFF, TAP, POLY, LICON)), db.Region()))
            drawn = self.drawn(layer)
            self._printed[layer] = drawn if fill.is_empty() else (drawn + fill).merged()
        return self._printed[layer]

    def fill(self, layer: Layer) -> db.Region:
        """What fill and mask data add to a layer."""
        return sum(map(self.drawn, ALSO_PRINTED.get(layer, ())), db.Region())

    def drawn(self, layer: Layer) -> db.Region:
        """One GDS layer, flat and merged. It is cached and shared: never change it in place."""
        key = (layer.number, layer.datatype)
        if key not in self._regions:
            region = db.Region()
            if (index := self.layout.find_layer(*key)) is not None:
                region.insert(self.top.begin_shapes_rec(index))
            self._regions[key] = region.merged()
        return self._regions[key]

    def without_own(self, layer: Layer, cover: Layer, *, nested: bool = False) -> db.Region:
        """The shapes of a layer that their own cell leaves bare of `cover`, flat.

        With `nested`, a cell's cover includes that of the cells within it.
        """
        index, over = (self.layout.find_layer(x.number, x.datatype) for x in (layer, cover))
        if index is None or over is None:
            return self.drawn(layer)

        def bare(cell: db.Cell) -> db.Region:
            if (own := db.Region(cell.shapes(index))).is_empty():
                return own
            return own - db.Region(cell.begin_shapes_rec(over) if nested else cell.shapes(over))

        return self.from_each_cell(bare)

    def from_each_cell(self, find: Callable[[db.Cell], db.Region]) -> db.Region:
        """What a function finds in each cell, flat, and not merged."""
        found = [(cell, find(cell)) for cell in self.cells()]
        scratch, flat = self.layout.layer(), db.Region()
        for cell, region in found:
            cell.shapes(scratch).insert(region)
        flat.insert(self.top.begin_shapes_rec(scratch))
        self.layout.delete_layer(scratch)
        return flat

    def cells(self) -> list[db.Cell]:
        """This cell, and each that it holds."""
        return [self.top, *map(self.layout.cell, self.top.called_cells())]

    def turned(self, layer: Layer) -> db.Region:
        """The shapes of a layer whose own cell lies at a quarter turn in this one, flat."""
        shapes = self.top.begin_shapes_rec(self.layout.layer(layer.number, layer.datatype))
        shapes.shape_flags = db.Shapes.SRegions
        turned = (each for each in shapes.each() if round(each.trans().angle) % 180 == 90)
        return db.Region([each.shape().polygon.transformed(each.trans()) for each in turned])

    def labels(self, layer: Layer, *, nested: bool = False) -> list[Label]:
        """The top cell's own texts on a layer, sorted; with `nested`, its subcells' too."""
        index = self.layout.find_layer(layer.number, layer.datatype)
        if index is None:
            return []
        shapes = self.top.begin_shapes_rec(index)
        shapes.shape_flags = db.Shapes.STexts
        if not nested:
            shapes.max_depth = 0
        texts = (found.shape().text.transformed(found.trans()) for found in shapes.each())
        return sorted({Label(text.string, text.x, text.y) for text in texts})

    def layers_in_use(self) -> list[tuple[int, int]]:
        """Number and datatype of each layer on which the cell has more than text."""
        used = []
        for index in self.layout.layer_indexes():
            shapes = self.top.begin_shapes_rec(index)
            shapes.shape_flags = db.Shapes.SRegions
            if not shapes.at_end():
                info = self.layout.get_info(index)
                used.append((info.layer, info.datatype))
        return sorted(used)


def load_layout(path: Path | str, top: str | None = None) -> LoadedLayout:
    """Read GDS or OASIS, gzipped or not. `top` may be left out where the file leaves no doubt."""
    path = Path(path)
    layout = _read(path)
    cell = _choose_cell(layout, top, path)
    _check_hierarchy(layout, cell, path)
    rounded = {}
    if abs(layout.dbu * NM_PER_UM - 1) > 1e-9:
        rounded = {layer: _between_nanometres(cell, layer) for layer in MASK_LAYERS}
        layout.transform(db.ICplxTrans(layout.dbu * NM_PER_UM))
    layout.dbu = 1 / NM_PER_UM
    loaded = LoadedLayout(layout, cell, path, rounded)
    if all(loaded.region(layer).is_empty() for layer in MASK_LAYERS):
        used = ", ".join(
            f"{number}/{kind}" for number, kind in loaded.layers_in_use()[:_NAMES_SHOWN]
        )
        reason = f"has no area on a SKY130 mask layer; it uses {used}" if used else "is empty"
        raise InputError(f"{path}: cell {cell.name} {reason}")
    return loaded


def _between_nanometres(cell: db.Cell, layer: Layer) -> list[db.Point]:
    layout = cell.layout()
    index = layout.find_layer(layer.number, layer.datatype)
    if index is None or (per_nm := round(1 / NM_PER_UM / layout.dbu)) < 2:
        return []
    pairs = db.Region(cell.begin_shapes_rec(index)).grid_check(per_nm, per_nm)
    return [pair.bbox().center() / per_nm for pair in pairs.each()]


def _read(path: Path) -> db.Layout:
    content = read_unzipped(path)
    if not content:
        raise InputError(f"{path}: the file is empty")
    if content.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: this is a Git LFS pointer; run `git lfs pull` for the layout")
    if not content.startswith((GDS_START, _OASIS_START)):
        raise InputError(f"{path}: not a GDS or OASIS file")
    options = db.LoadLayoutOptions()
    options.warn_level = 0
    options.properties_enabled = False
    layout = db.Layout()
    try:
        layout.read_bytes(content, options)
        layout.update()  # finds a cell that contains itself
    except RuntimeError as error:
        if "topological_sort" in str(error):
            raise InputError(f"{path}: a cell contains itself") from None
        reason = re.split(r" \(position=|, in file| in Layout\.", str(error))[0]
        raise InputError(f"{path}: the file is truncated or damaged ({reason})") from None
    return layout


def read_unzipped(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            zipped = file.read(len(_GZIP_START)) == _GZIP_START
        too_large = path.stat().st_size > MAX_FILE_BYTES
        if not too_large:
            with gzip.open(path) if zipped else path.open("rb") as file:
                content = file.read(MAX_FILE_BYTES + 1)
            too_large = len(content) > MAX_FILE_BYTES
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip file is truncated or damaged") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the layout ({error.strerror})") from None
    if too_large:
        raise InputError(f"{path}: the layout is past the limit of {MAX_FILE_BYTES // 10**6} MB")
    return content


def _choose_cell(layout: db.Layout, name: str | None, path: Path) -> db.Cell:
    tops = sorted(layout.top_cells(), key=lambda cell: cell.name)
    if not tops:
        raise InputError(f"{path}: the file holds no cell")
    if name is not None:
        if layout.has_cell(name):
            return layout.cell(name)
        close = difflib.get_close_matches(name, [cell.name for cell in layout.each_cell()], n=1)
        hint = f"did you mean {close[0]}?" if close else f"its top cells: {_names(tops)}"
        raise InputError(f"{path}: no cell is named {name}; {hint}")
    drawn = [cell for cell in tops if not cell.is_empty()] or tops
    if len(drawn) == 1:
        return drawn[0]
    for cell in drawn:
        if cell.name == path.name.split(".")[0]:
            return cell
    raise InputError(f"{path}: there are several top cells ({_names(drawn)}); name one with --top")


def _check_hierarchy(layout: db.Layout, top: db.Cell, path: Path) -> None:
    """Refuse missing cells, and judge the flat size from the counts of placements alone."""
    used = {top.cell_index(), *top.called_cells()}
    if missing := [cell for cell in map(layout.cell, sorted(used)) if cell.is_ghost_cell()]:
        raise InputError(f"{path}: cells are placed but not in the file: {_names(missing)}")
    layers = layout.layer_indexes()
    flat_size: dict[int, int] = {}
    for index in layout.each_cell_bottom_up():
        if index in used:
            cell = layout.cell(index)
            flat_size[index] = sum(cell.shapes(layer).size() for layer in layers) + sum(
                placed.size() * (1 + flat_size[placed.cell_index]) for placed in cell.each_inst()
            )
    if (size := flat_size[top.cell_index()]) > MAX_SHAPES:
        raise InputError(
            f"{path}: cell {top.name} flattens to {size:,} shapes, past the limit of {MAX_SHAPES:,}"
        )
    box = top.dbbox()
    if not box.empty() and (side := max(box.width(), box.height())) > MAX_SIDE_UM:
        raise InputError(
            f"{path}: cell {top.name} is {side:,.0f} um across, past the limit of {MAX_SIDE_UM:,}"
        )


def _names(cells: list[db.Cell]) -> str:
    names = ", ".join(cell.name for cell in cells[:_NAMES_SHOWN])
    hidden = len(cells) - _NAMES_SHOWN
    return f"{names} and {hidden} more" if hidden > 0 else names
