"""Cuts a stack of layers into runs along x, within each of which no layer changes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cells.field.rectangles import SPAN, Ints, Mask, Rectangles, spread
from pdk_sky130.layers import Layer

Owners = NDArray[np.int32]
EMPTY = -1

# Every corner starts a new line right across a band, so bands keep the work in step with the area.
BAND = 24_000
MOST_CROSSINGS = 20_000  # of rectangles with lines, at one time: this bounds the memory


@dataclass(frozen=True)
class Runs:
    """Run i reaches from `position[i]` to `position[i + 1]`.

    Lines are laid end to end, far apart, with an empty run between them and at either end.
    """

    position: Ints
    height: Ints
    owners: Mapping[Layer, Owners]  # only the layers that are present
    inner: Mask  # for each position: it is this band's to count, and not in the margin
    inner_length: Ints  # of each run

    def mirrored(self) -> "Runs":
        return Runs(
            -self.position[::-1],
            self.height[::-1],
            {layer: owner[::-1] for layer, owner in self.owners.items()},
            self.inner[::-1],
            self.inner_length[::-1],
        )


def scan(layers: Mapping[Layer, Rectangles], margin: int) -> Iterator[Runs]:
    """The runs of each upright band, which sees `margin` beyond its sides.

    Rectangles of one layer may overlap only if they have one owner.
    """
    everything = Rectangles.joined(layers.values())
    if not len(everything):
        return
    kind = np.repeat(np.arange(len(layers)), [len(each) for each in layers.values()])
    origin = int(everything.x0.min())
    index, band = spread(
        (everything.x0 - origin - margin) // BAND, (everything.x1 - origin + margin) // BAND + 1
    )
    order = np.argsort(band, kind="stable")
    bands, starts = np.unique(band[order], return_index=True)
    last = (int(everything.x1.max()) - origin) // BAND
    for number, members in zip(bands, np.split(index[order], starts[1:]), strict=True):
        if 0 <= number <= last:
            left = origin + int(number) * BAND
            for part, kept in _slices(everything[members]):
                yield _runs(part, kind[members[kept]], list(layers), left)


def _slices(r: Rectangles) -> Iterator[tuple[Rectangles, Mask]]:
    """A band cut across into parts of bounded work, and which rectangles each part holds."""
    levels, place = np.unique(np.concatenate((r.y0, r.y1)), return_inverse=True)
    on_line = np.cumsum(np.bincount(place, np.repeat([1, -1], len(r))))
    part = np.cumsum(on_line) // MOST_CROSSINGS
    cuts = np.unique([levels[0], *levels[1:][np.diff(part) > 0], levels[-1]])
    for low, high in pairwise(cuts):
        if (kept := (r.y0 < high) & (r.y1 > low)).any():
            inside = r[kept]
            yield replace(inside, y0=inside.y0.clip(low), y1=inside.y1.clip(max=high)), kept


def _runs(r: Rectangles, kind: Ints, layers: list[Layer], left: int) -> Runs:
    levels = np.unique(np.concatenate((r.y0, r.y1)))
    index, line = spread(np.searchsorted(levels, r.y0), np.searchsorted(levels, r.y1))
    offset = line * SPAN + (SPAN // 2 - left)
    ends = (offset + r.x0[index], offset + r.x1[index], [-SPAN, len(levels) * SPAN])
    position, place = np.unique(np.concatenate(ends), return_inverse=True)
    start, stop = place[: len(index)], place[len(index) : -2]
    bounds = np.searchsorted(kind[index], np.arange(len(layers) + 1))
    owner = r.owner[index].astype(np.int32)
    owners = {}
    for layer, low, high in zip(layers, bounds, bounds[1:], strict=False):
        if low < high:
            crossing, run = spread(start[low:high], stop[low:high])
            owners[layer] = np.full(len(position) - 1, EMPTY, dtype=np.int32)
            owners[layer][run] = owner[low:high][crossing]
    x = position % SPAN - SPAN // 2
    return Runs(
        position,
        np.diff(levels).take(position[:-1] // SPAN, mode="clip"),
        owners,
        (x >= 0) & (x < BAND),
        np.diff(np.clip(x, 0, BAND)),
    )
