"""Packs items into columns of a given height, so that the columns together are narrow.

The largest go in first, each where it costs least. Moves, swaps and mergers then follow for as long
as they gain, which is a few rounds.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from math import inf

import numpy as np

from cells.layout.block import Item
from cells.layout.routing.risers import riser_marks
from cells.layout.wires import PITCH, Nets
from pdk_sky130.layers import MET3

Members = frozenset[int]  # the items of a column, by index

OFF_AXIS = 0.25  # the cost of a mirrored group off the axis, as a share of its own area
_RISER_COST = 6e6  # nm^2: draws items with the same nets into the same column
_BULK_COST = 0.05  # of the room that a column fills: of two as wide, the emptier can take more
_WIDTH_STEP = 1.02
_SWAP_REACH = 6  # an item trades places with those next to it in size
_ROUNDS = 4
_NOTHING: Members = frozenset()


class Packer:
    """`items` are in order of falling area. The column of `lead` is the one on the axis."""

    def __init__(self, items: Sequence[Item], lead: Item, nets: Nets) -> None:
        self._items, self._lead = items, items.index(lead)
        self._widths: list[int] = []
        for width in sorted({shape.width for item in items for shape in item.shapes}, reverse=True):
            if not self._widths or width * _WIDTH_STEP < self._widths[0]:
                self._widths.insert(0, width)
        self._heights = np.array(
            [[s.height if (s := item.lowest(w)) else inf for w in self._widths] for item in items]
        )
        self._marks = [riser_marks(item.shapes[0].nets, nets) for item in items]
        self._profile = lru_cache(maxsize=8192)(self._measure)

    def _measure(self, members: Members) -> tuple[list[float], int, float]:
        """A column's height at each width, negated; its risers' width; and its other costs."""
        items = [self._items[index] for index in members]
        risers = len(set().union(*(self._marks[index] for index in members)))
        extra = _RISER_COST * risers
        if self._lead not in members:
            extra += OFF_AXIS * sum(item.area for item in items if item.symmetric)
        if sum(item.plates for item in items) > 1:
            extra = inf  # no riser can pass the one to reach the other
        return (-self._heights[list(members)].sum(0)).tolist(), risers * PITCH[MET3], extra

    def pack(self, height: int) -> list[Members]:
        @cache
        def cost(members: Members) -> float:
            if not members:
                return 0.0
            depths, channel, extra = self._profile(members)
            if (step := bisect_left(depths, -height)) == len(depths):
                return inf
            return max(self._widths[step], channel) * (height - _BULK_COST * depths[step]) + extra

        columns = [_NOTHING]
        for index in range(len(self._items)):
            best = min(columns, key=lambda column: cost(column | {index}) - cost(column))
            columns = _replaced(columns, (best,), (best | {index},))
        for _ in range(_ROUNDS):
            before = columns
            for index in range(len(self._items)):
                changes = self._changes(columns, index)
                old, new = min(changes, key=lambda c: sum(map(cost, c[1])) - sum(map(cost, c[0])))
                if sum(map(cost, new)) < sum(map(cost, old)) - 1:
                    columns = _replaced(columns, old, new)
            if columns == before:
                break
        return columns[:-1]

    def _changes(
        self, columns: list[Members], index: int
    ) -> Iterator[tuple[tuple[Members, Members], tuple[Members, Members]]]:
        """Two columns, and what they would become."""
        home = next(column for column in columns if index in column)
        for other in columns:
            if other is home:
                continue
            yield (home, other), (home - {index}, other | {index})
            if index == min(home):
                yield (home, other), (home | other, _NOTHING)
            for partner in sorted(other):
                if index < partner <= index + _SWAP_REACH:
                    yield (home, other), (home ^ {index, partner}, other ^ {index, partner})


def _replaced(
    columns: list[Members], old: Sequence[Members], new: Sequence[Members]
) -> list[Members]:
    """An empty column always comes last."""
    return [*(each for each in columns if each and each not in old), *filter(None, new), _NOTHING]
