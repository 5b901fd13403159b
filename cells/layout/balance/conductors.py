"""What has been drawn, traced into nets, so that their capacitance can be measured."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from cells.field.capacitance import DEVICE_POLY, REACH, RESISTOR_BODY, couple
from cells.field.rectangles import Floats, Ints, Rectangles, overlaps
from cells.layout.sketch import Box, Sketch
from cells.layout.wires import Nets, Wire
from pdk_sky130.layers import (
    CAPM,
    CUTS,
    DIFF,
    DIFF_RES,
    DNWELL,
    LI1,
    LICON,
    MET4,
    METALS,
    NWELL,
    POLY,
    POLY_RES,
    TAP,
    VIA3,
    Layer,
)
from pdk_sky130.rules import RULES

Layers = Mapping[Layer, Rectangles]

_METALS = METALS[: METALS.index(MET4) + 1]
_CUTS = CUTS[: len(_METALS) - 1]
_CONDUCTORS = (NWELL, TAP, DIFF, POLY, *_METALS, CAPM)
_DRAWN = (*_CONDUCTORS, LICON, *_CUTS, DNWELL, DIFF_RES, POLY_RES)


class Conductors:
    """Each rectangle is owned by its net's `number`. A net with no name counts as the ground."""

    def __init__(self, sketches: Sequence[tuple[Sketch, int, int]], nets: Nets) -> None:
        """Each sketch comes with the x and y of its origin."""
        names = [name for sketch, _, _ in sketches for name, _, _ in sketch.named]
        self.number = {name: i for i, name in enumerate(dict.fromkeys((nets.ground, *names)))}
        drawn = _gathered(sketches, self.number)
        gates = _common(drawn[POLY], drawn[DIFF])
        bodies = Rectangles.joined((drawn[POLY_RES], drawn[DIFF_RES]))
        drawn[DIFF] = _parted(drawn[DIFF], Rectangles.joined((drawn[POLY], drawn[DIFF_RES])))
        drawn[POLY] = _parted(drawn[POLY], drawn[POLY_RES])
        # The p-well in a deep n-well lies under its wires as an n-well would.
        drawn[NWELL] = Rectangles.joined((drawn[NWELL], drawn[DNWELL].grown(-RULES["nwell.6"])))
        self.layers: Layers = {**_traced(drawn), DEVICE_POLY: gates, RESISTOR_BODY: bodies}

    def add(self, wire: Wire) -> None:
        self.layers = self.with_wire(self.layers, wire)

    def with_wire(self, layers: Layers, wire: Wire) -> Layers:
        own = Rectangles.of([(*wire.box, self.number[wire.net])])
        return {**layers, wire.layer: Rectangles.joined((layers[wire.layer], own))}

    def own(self, net: str, layer: Layer) -> Rectangles:
        return self.layers[layer][self.layers[layer].owner == self.number.get(net, -1)]

    def perimeter(self, net: str, layer: Layer) -> int:
        """No less than the true one."""
        own = self.own(net, layer)
        return 2 * int(np.sum(own.x1 - own.x0 + own.y1 - own.y0))

    def within(self, window: Box) -> Layers:
        frame = Rectangles.of([(*window, 0)])
        cut = {layer: each.clipped(frame) for layer, each in self.layers.items()}
        return {layer: r[(r.x0 < r.x1) & (r.y0 < r.y1)] for layer, r in cut.items()}

    def about(self, nets: Iterable[str]) -> Layers:
        """All that adds to these nets' capacitance."""
        everything = Rectangles.joined(self.layers.values())
        own = everything[np.isin(everything.owner, [self.number[net] for net in nets])]
        extent = Box(own.x0.min(), own.y0.min(), own.x1.max(), own.y1.max())
        return self.within(extent.grown(REACH))

    def totals(self, layers: Layers) -> Floats:
        """The farads on each net, by its number."""
        count = len(self.number)
        found = couple(layers, np.arange(count), 0)
        ends, values = np.append(found.a, found.b), np.tile(found.value, 2)
        return np.bincount(ends, values, count).astype(np.float64)


def _gathered(
    sketches: Iterable[tuple[Sketch, int, int]], number: Mapping[str, int]
) -> dict[Layer, Rectangles]:
    """By layer, and owned by 0 but for the named boxes. A grid of cuts is one rectangle."""
    owners: dict[Layer, dict[tuple[int, int, int, int], int]] = defaultdict(dict)
    for sketch, x, y in sketches:
        for layer, (x0, y0, x1, y1) in chain(sketch.boxes, (each[:2] for each in sketch.cuts)):
            owners[layer].setdefault((x0 + x, y0 + y, x1 + x, y1 + y), 0)
        for name, layer, box in sketch.named:
            owners[layer][box.moved(x, y)] = number[name]
    return {
        layer: Rectangles.of([(*box, owner) for box, owner in owners[layer].items()])
        for layer in _DRAWN
    }


def _common(a: Rectangles, b: Rectangles) -> Rectangles:
    i, j = overlaps(a, b)
    return a[i].clipped(b[j])


def _parted(whole: Rectangles, bars: Rectangles) -> Rectangles:
    """Without the bars, each of which runs right across what it overlaps."""
    for _ in range(2):  # the upright bars, and then the level ones
        i, j = overlaps(whole, bars)
        upright = (bars.y0[j] <= whole.y0[i]) & (whole.y1[i] <= bars.y1[j])
        i, j = i[upright], j[upright]
        index = np.append(np.arange(len(whole)), i)
        starts, ends = np.append(whole.x0, bars.x1[j]), np.append(whole.x1, bars.x0[j])
        starts, ends = (each[np.lexsort((each, index))] for each in (starts, ends))
        pieces = replace(whole[np.sort(index)], x0=starts, x1=ends)
        whole, bars = pieces[starts < ends].transposed(), bars.transposed()
    return whole


def _traced(drawn: Layers) -> dict[Layer, Rectangles]:
    """The conductors, each with the owner of the named box that it is joined to."""
    first = dict(zip(drawn, np.cumsum([0, *map(len, drawn.values())]), strict=False))
    joints = []

    def join(lower: Layer, upper: Layer, reach: int = 0) -> Ints:
        i, j = overlaps(drawn[lower].grown(reach), drawn[upper])
        joints.append(np.stack((i + first[lower], j + first[upper])))
        return j

    for layer in (TAP, POLY, *_METALS):
        join(layer, layer, reach=1)  # those that only touch
    join(NWELL, NWELL)
    join(NWELL, TAP)
    for layer in (TAP, DIFF, POLY, LI1):
        join(layer, LICON)
    on_plates = join(CAPM, VIA3)
    for lower, cut, upper in zip(_METALS, _CUTS, _METALS[1:], strict=False):
        join(upper, cut)
        below = join(lower, cut)
        if cut == VIA3:
            joints[-1] = joints[-1][:, ~np.isin(below, on_plates)]
    owners = np.concatenate([each.owner for each in drawn.values()])
    piece = _pieces(len(owners), *np.concatenate(joints, axis=1))
    np.maximum.at(owners, piece, owners.copy())
    return {
        layer: drawn[layer].owned_by(owners[piece[first[layer] :][: len(drawn[layer])]])
        for layer in _CONDUCTORS
    }


def _pieces(count: int, a: Ints, b: Ints) -> Ints:
    """For each node, the least one that the links from `a` to `b` join it to.

    SciPy's takes longer to import than a cell takes to draw.
    """
    root = np.arange(count)
    while (apart := root[a] != root[b]).any():
        a, b = root[a[apart]], root[b[apart]]
        np.minimum.at(root, np.maximum(a, b), np.minimum(a, b))
        while (root != root[root]).any():
            root = root[root]
    return root
