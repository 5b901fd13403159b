"""What Tiny Tapeout's precheck asks of a layout file, beyond the two rule decks."""

from collections.abc import Iterator

from klayout import db

from flow.physical.drc.checker import Checker
from flow.physical.drc.mask import Mask
from flow.physical.drc.masks import Masks
from flow.physical.geometry.layout_file import LoadedLayout
from pdk_sky130 import layers, shuttle
from pdk_sky130.layers import Layer
from pdk_sky130.rules_layers import KNOWN_LAYERS, PIN_LAYERS


def check_precheck(check: Checker, m: Masks) -> None:
    loaded = m.loaded
    check.apart("nwell.urpm", m[layers.URPM], m.nwell, may_overlap=True)
    for layer, marks in PIN_LAYERS.items():
        for mark in marks:
            sentence = f"A shape on {mark.name} reaches beyond its {layer.name}."
            bare = (m[mark] - m[layer].called("", loaded.drawn(layer))).region
            check.forbid("x.5", sentence, bare, m[mark], m[layer])

    is_tile = loaded.top.name.startswith(shuttle.TILE_PREFIX)
    for index in loaded.layout.layer_indexes():
        if (extent := loaded.top.bbox(index)).empty():
            continue
        key = loaded.layout.get_info(index).layer, loaded.layout.get_info(index).datatype
        layer = KNOWN_LAYERS.get(key, Layer(f"{key[0]}/{key[1]}", *key))
        mask = Mask(layer.name, db.Region(), (layer,))
        sentence = f"A shape on {layer.name} has no area, or is a path of no length."
        _at(check, "TT.area", sentence, mask, *_without_area(loaded, index))
        allowed = key[1] in shuttle.DATATYPES.get(key[0], ())
        if is_tile and (not allowed or key in shuttle.RESERVED_LAYERS):
            sentence = f"Tiny Tapeout allows nothing on layer {layer.name} in a tile."
        else:
            sentence = (
                f"Layer {layer.name} is none that Tiny Tapeout accepts. Delete what is on it."
            )
            extent = db.Box() if allowed or key in KNOWN_LAYERS else extent
        _at(check, "TT.layer", sentence, mask, extent)
    _tile(check, loaded, m[layers.BOUNDARY], is_tile=is_tile)


def _tile(check: Checker, loaded: LoadedLayout, outline: Mask, *, is_tile: bool) -> None:
    whole = loaded.top.bbox() if is_tile else db.Box()
    barred = set(shuttle.BARRED_IN_NAMES)
    names = sorted(cell.name for cell in loaded.cells() if barred.intersection(cell.name))
    more = f" So do {len(names) - 1} more." if len(names) > 1 else ""
    sentence = f"The name of cell {''.join(names[:1])} holds # or /, which Tiny Tapeout refuses."
    _at(check, "TT.name", sentence + more, outline, whole if names else db.Box())
    if outline.empty:
        _at(check, "TT.tile", "The tile has no outline on prBoundary (235/4).", outline, whole)
    elif is_tile:
        frame = db.Region(outline.region.bbox())
        for key in loaded.layers_in_use():
            beyond = loaded.drawn(Layer("", *key)) - frame
            sentence = f"A shape on layer {key[0]}/{key[1]} lies outside the tile's outline."
            check.forbid("TT.tile", sentence, beyond, outline)
    others = [cell.name for cell in loaded.layout.top_cells() if cell.name != loaded.top.name]
    sentence = f"The file has another top cell, {''.join(others[:1])}, beside the tile."
    _at(check, "TT.tile", sentence, outline, whole if others and loaded.top.is_top() else db.Box())


def _at(check: Checker, rule: str, sentence: str, mask: Mask, *boxes: db.Box) -> None:
    check.add(rule, (mask,), ((box, sentence, None, None) for box in boxes if not box.empty()))


def _without_area(loaded: LoadedLayout, index: int) -> Iterator[db.Box]:
    """The first place at which each such shape stands."""
    for cell in loaded.cells():
        shapes = cell.shapes(index)
        empty = [s.bbox() for s in shapes.each(db.Shapes.SRegions) if not s.area()]
        empty += [s.bbox() for s in shapes.each(db.Shapes.SPaths) if _is_point(s)]
        if empty:
            placed = loaded.top.begin_instances_rec()
            placed.targets = [cell.cell_index()]
            trans = db.ICplxTrans() if placed.at_end() else placed.trans() * placed.inst_trans()
            yield from (box.transformed(trans) for box in empty)


def _is_point(path: db.Shape) -> bool:
    return len({(point.x, point.y) for point in path.each_point()}) == 1
