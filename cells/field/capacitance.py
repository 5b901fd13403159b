"""Capacitance between conductors: overlap, fringe and sidewall, each shielded by what is between.

Every edge looks straight out until it meets its own layer again. That neighbour takes the sidewall
term. On the way, the edge's fringe is shared out among the nearest conductors below and above, and
the substrate gets what nothing else took.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from cells.field.rectangles import Floats, Ints, Mask, Rectangles, spread
from cells.field.scanlines import EMPTY, Owners, Runs, scan
from pdk_sky130.layers import (
    CAP2M,
    CAPM,
    DIFF,
    LI1,
    MET1,
    MET2,
    MET3,
    MET4,
    MET5,
    NM_PER_UM,
    NWELL,
    POLY,
    POLY_RES,
    TAP,
    Layer,
)
from pdk_sky130.parasitics import (
    ATTOFARAD,
    BOTTOM_PLATE,
    FACING,
    FRINGE_DECAY,
    HALO,
    SIDEWALL,
    WALL_HEIGHT,
    WALL_PERMITTIVITY,
    Facing,
)

# Poly that is not wiring: gates, and the heads of precision resistors.
DEVICE_POLY = Layer("poly.device", -1, 0)
RESISTOR_BODY = POLY_RES

_STACK = (NWELL, RESISTOR_BODY, TAP, DIFF, POLY, LI1, MET1, MET2, MET3, CAPM, MET4, CAP2M, MET5)
_BESIDE_POLY = (RESISTOR_BODY, TAP, DIFF, POLY)
_COUNTS_AS = {RESISTOR_BODY: NWELL, TAP: DIFF, **BOTTOM_PLATE}
REACH = round(HALO * NM_PER_UM)
_COS_45 = 0.5**0.5

Terms = Iterator[tuple[Owners, Owners, Floats]]  # two nodes, and the attofarads between them


def slant_marker(layer: Layer) -> Layer:
    """Covers the steps that stand for the layer's 45 degree edges."""
    return Layer(f"{layer.name}.slant", layer.number, -1)


@dataclass(frozen=True)
class Couplings:
    """Farads between pairs of nodes, with a < b, in order."""

    a: Ints
    b: Ints
    value: Floats


def couple(layers: Mapping[Layer, Rectangles], net_of: Ints, substrate: int) -> Couplings:
    """The capacitances among rectangles that are owned by nodes; `net_of` gives each node's net."""
    count = len(net_of)
    keys, values = [np.zeros(0, dtype=np.int64)], [np.zeros(0)]
    turned = {layer: rectangles.transposed() for layer, rectangles in layers.items()}
    slanted = any(slant_marker(layer) in layers for layer in FACING)
    for view in (layers, turned):
        for runs in scan(view, round(REACH / _COS_45) if slanted else REACH):
            if terms := list(_terms(runs, net_of, substrate, with_areas=view is layers)):
                a, b, value = map(np.concatenate, zip(*terms, strict=True))
                apart = net_of[a] != net_of[b]
                key, total = _sum_by(a[apart].astype(np.int64) * count + b[apart], value[apart])
                keys.append(key)
                values.append(total)
    a, b = np.divmod(np.concatenate(keys), count)
    key, total = _sum_by(np.minimum(a, b) * count + np.maximum(a, b), np.concatenate(values))
    return Couplings(key // count, key % count, total * ATTOFARAD)


def _sum_by(keys: Ints, values: Floats) -> tuple[Ints, Floats]:
    """The distinct keys whose values add up to anything, and those sums."""
    if len(keys) and keys.max() < 8 * len(keys):  # counting beats sorting
        sums = np.bincount(keys, values)
        distinct = np.arange(len(sums))
    else:
        first = np.flatnonzero(np.diff(keys, prepend=-1))  # neighbouring runs often share a key
        distinct, index = np.unique(keys[first], return_inverse=True)
        sums = np.bincount(index, np.add.reduceat(values, first))
    return distinct[sums != 0], sums[sums != 0].astype(np.float64)


@dataclass(frozen=True)
class _Seen:
    """For each run, the nearest conductor in one vertical direction."""

    owner: Owners
    level: Owners  # its place in the stack
    net_of: Ints
    bottom: Owners | None = None  # as `owner`, but with each MiM's bottom plate for its top plate

    def behind(self, owner: Owners, level: int) -> "_Seen":
        """What is seen once this layer is put in front."""
        present = owner != EMPTY
        bottom = None if self.bottom is None else np.where(present, owner, self.bottom)
        if _STACK[level] in BOTTOM_PLATE:
            bottom = self.owner if self.bottom is None else self.bottom
        owner = np.where(present, owner, self.owner)
        return _Seen(owner, np.where(present, level, self.level), self.net_of, bottom)

    def mirrored(self) -> "_Seen":
        bottom = None if self.bottom is None else self.bottom[::-1]
        return _Seen(self.owner[::-1], self.level[::-1], self.net_of, bottom)

    def partner(self, source: Owners, run: Ints) -> Owners:
        """A top plate shields its bottom plate from every net but its own, whose straps Magic
        counts. That adds a per cent or two to a MiM, and keeps totals comparable with sign-off."""
        owner = self.owner[run]
        if self.bottom is None:
            return owner
        return np.where(self.net_of[owner] == self.net_of[source], self.bottom[run], owner)


def _terms(runs: Runs, net_of: Ints, substrate: int, *, with_areas: bool) -> Terms:
    """What the edges that face right or left contribute, and the areas if asked."""
    present = [(level, layer) for level, layer in enumerate(_STACK) if layer in runs.owners]
    ground = np.full(len(runs.height), substrate, dtype=np.int32)
    bare = _Seen(ground, np.full_like(ground, EMPTY), net_of)
    above, seen = {}, bare
    for level, layer in reversed([each for each in present if each[0] >= _STACK.index(POLY)]):
        above[layer] = seen
        if layer not in BOTTOM_PLATE:  # from below, its bottom plate hides it
            seen = seen.behind(runs.owners[layer], level)
    seen = wells = bare
    mirrored = runs.mirrored()
    for level, layer in present:
        owner = runs.owners[layer]
        if layer in FACING:
            below = wells if layer == POLY else seen
            filled, vacant = _occupancy(runs, layer)
            if with_areas:
                at = np.flatnonzero(filled)
                area = runs.inner_length[at] * runs.height[at] / NM_PER_UM**2
                plate = _table(layer).area[below.level[at]] * area
                yield owner[at], below.partner(owner[at], at), plate
            yield from _edges(runs, layer, filled, vacant, below, above[layer], substrate)
            sights = below.mirrored(), above[layer].mirrored()
            yield from _edges(mirrored, layer, filled[::-1], vacant[::-1], *sights, substrate)
        seen = seen.behind(owner, level)
        if layer == NWELL:
            wells = seen


def _occupancy(runs: Runs, layer: Layer) -> tuple[Mask, Mask]:
    """Where the layer is wiring, and where there is insulator beside it."""
    filled = runs.owners[layer] != EMPTY
    vacant = ~filled
    if layer == POLY:
        if DEVICE_POLY in runs.owners:
            filled &= runs.owners[DEVICE_POLY] == EMPTY
        for other in _BESIDE_POLY:
            if other in runs.owners:
                vacant &= runs.owners[other] == EMPTY
    return filled, vacant


def _edges(
    runs: Runs, layer: Layer, filled: Mask, vacant: Mask, below: _Seen, above: _Seen, substrate: int
) -> Terms:
    """Of the edges that face right."""
    owner, position, table = runs.owners[layer], runs.position, _table(layer)
    first = np.flatnonzero(filled[:-1] & vacant[1:] & runs.inner[1:-1]) + 1
    source, x, length = owner[first - 1], position[first], runs.height[first - 1] / NM_PER_UM
    walls = np.append(np.flatnonzero(~filled[:-1] & filled[1:]) + 1, len(filled))
    wall = walls[np.searchsorted(walls, first)]
    # A slanted edge is seen obliquely, along x and again along y. Each look counts for half of its
    # length, with distances taken square to the edge.
    cosine = np.ones(len(first))
    if (slant := runs.owners.get(slant_marker(layer))) is not None:
        cosine[slant[first] != EMPTY] = _COS_45
    length, reach = length * cosine, np.rint(REACH / cosine).astype(np.int64)
    gap = (position[wall] - x) * cosine / NM_PER_UM
    faced = gap < HALO

    # The facing edge adds the other half.
    pair = np.flatnonzero(faced & vacant[wall - 1])
    yield source[pair], owner[wall[pair]], _sidewall(layer, gap[pair]) / 2 * length[pair]

    edge, run = spread(first, np.minimum(wall, np.searchsorted(position, x + reach)))
    to_substrate = np.where(faced, _share(table.decay[EMPTY], gap), 1.0)
    for seen in (below, above):
        hit = np.flatnonzero(seen.level[run] != EMPTY)
        e, r = edge[hit], run[hit]
        level = seen.level[r]
        near = (position[r] - x[e]) * cosine[e] / NM_PER_UM
        far = np.minimum((position[r + 1] - x[e]) * cosine[e], REACH) / NM_PER_UM
        share = _share_between(table.decay[level], near, far)
        yield source[e], seen.partner(source[e], r), table.fringe[level] * share * length[e]
        if seen is below:
            taken = _share_between(table.decay[EMPTY], near, far)
            to_substrate -= np.bincount(e, taken, len(first))
    yield source, np.full_like(source, substrate), table.fringe[EMPTY] * to_substrate * length


def _sidewall(layer: Layer, gap: Floats) -> Floats:
    scale, offset = SIDEWALL[layer]
    fitted = scale / (gap + offset)
    if layer not in WALL_HEIGHT:
        return fitted
    # The field bulges out of a narrow slot as if its walls were half a gap taller.
    as_plates = WALL_PERMITTIVITY * (WALL_HEIGHT[layer] + gap / 2) / gap
    return np.where(gap < WALL_HEIGHT[layer], np.maximum(fitted, as_plates), fitted)


def _share(decay: Floats, distance: Floats) -> Floats:
    return np.arctan(decay * distance) * (2 / np.pi)


def _share_between(decay: Floats, near: Floats, far: Floats) -> Floats:
    """`_share` at `far` less that at `near`, with one arctangent."""
    return _share(decay, (far - near) / (1 + decay * decay * near * far))


@dataclass(frozen=True)
class _Table:
    """One layer's coefficients towards each level of the stack; the substrate's come last."""

    area: Floats
    fringe: Floats
    decay: Floats


@cache
def _table(layer: Layer) -> _Table:
    rows = []
    for other in (*_STACK, NWELL):
        if lower := FACING[layer].get(_COUNTS_AS.get(other, other)):
            rows.append((lower.area, lower.down))
        else:
            upper = FACING.get(other, {}).get(layer, Facing(0.0, 0.0))
            rows.append((upper.area, upper.up))
    area, fringe = np.array(rows).T
    return _Table(area, fringe, FRINGE_DECAY * area)
