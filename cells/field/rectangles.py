"""Rectangles in bulk, as arrays. Coordinates are in nanometres."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

SPAN = 1 << 33  # exceeds any coordinate range, so `group * SPAN + x` sorts by group, then by x
BIN = 4096  # side of the squares in which overlaps are sought


@dataclass(frozen=True)
class Rectangles:
    x0: Ints
    y0: Ints
    x1: Ints
    y1: Ints
    owner: Ints

    @staticmethod
    def of(rows: Sequence[tuple[int, int, int, int, int]]) -> "Rectangles":
        return Rectangles(*np.array(rows, dtype=np.int64).reshape(-1, 5).T)

    @staticmethod
    def joined(parts: Iterable["Rectangles"]) -> "Rectangles":
        columns = zip(*(part.columns() for part in (Rectangles.of([]), *parts)), strict=True)
        return Rectangles(*map(np.concatenate, columns))

    def columns(self) -> tuple[Ints, Ints, Ints, Ints, Ints]:
        return self.x0, self.y0, self.x1, self.y1, self.owner

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, which: Ints | Mask) -> "Rectangles":
        return Rectangles(*(column[which] for column in self.columns()))

    def owned_by(self, owner: Ints) -> "Rectangles":
        return Rectangles(self.x0, self.y0, self.x1, self.y1, owner)

    def transposed(self) -> "Rectangles":
        return Rectangles(self.y0, self.x0, self.y1, self.x1, self.owner)

    def mirrored(self) -> "Rectangles":
        return Rectangles(-self.x1, self.y0, -self.x0, self.y1, self.owner)

    def grown(self, by: int) -> "Rectangles":
        return Rectangles(self.x0 - by, self.y0 - by, self.x1 + by, self.y1 + by, self.owner)

    def areas(self) -> Ints:
        return (self.x1 - self.x0) * (self.y1 - self.y0)

    def clipped(self, other: "Rectangles") -> "Rectangles":
        """Each one's intersection with its counterpart."""
        return Rectangles(
            np.maximum(self.x0, other.x0),
            np.maximum(self.y0, other.y0),
            np.minimum(self.x1, other.x1),
            np.minimum(self.y1, other.y1),
            self.owner,
        )

    def stacked(self) -> "Rectangles":
        """With those of one owner and width that stand on one another made into one."""
        if not len(self):
            return self
        r = self[np.lexsort((self.y0, self.x1, self.x0))]
        continues = r.y0[1:] == r.y1[:-1]
        for column in (r.x0, r.x1, r.owner):
            continues &= column[1:] == column[:-1]
        first = r[np.append(True, ~continues)]
        return Rectangles(
            first.x0, first.y0, first.x1, r.y1[np.append(~continues, True)], first.owner
        )


def spread(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, k) with start[i] <= k < stop[i]."""
    counts = stop - start
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) + (stop - np.cumsum(counts))[index]


def overlaps(a: Rectangles, b: Rectangles) -> tuple[Ints, Ints]:
    """Indices of every pair that shares some area, in order of `a`."""
    (in_a, bin_a), (in_b, bin_b) = _binned(a), _binned(b)
    order = np.argsort(bin_b, kind="stable")
    in_b, bin_b = in_b[order], bin_b[order]
    entry, partner = spread(np.searchsorted(bin_b, bin_a), np.searchsorted(bin_b, bin_a, "right"))
    i, j = in_a[entry], in_b[partner]
    near = np.flatnonzero((a.x0[i] < b.x1[j]) & (b.x0[j] < a.x1[i]))
    near = near[(a.y0[i[near]] < b.y1[j[near]]) & (b.y0[j[near]] < a.y1[i[near]])]
    i, j = i[near], j[near]
    # A pair meets in several bins: it counts in the one that holds its lower left corner.
    corner = np.maximum(a.x0[i], b.x0[j]) // BIN * SPAN + np.maximum(a.y0[i], b.y0[j]) // BIN
    once = corner == bin_a[entry[near]]
    return i[once], j[once]


def _binned(r: Rectangles) -> tuple[Ints, Ints]:
    index, column = spread(r.x0 // BIN, (r.x1 - 1) // BIN + 1)
    entry, row = spread(r.y0[index] // BIN, (r.y1[index] - 1) // BIN + 1)
    return index[entry], column[entry] * SPAN + row
