"""Gives each item of an arrangement its shape, so that the whole is as low as its width allows."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, reduce
from operator import attrgetter, or_
from typing import NamedTuple

from cells.layout.block import Item, Shape
from cells.layout.routing.risers import riser_marks
from cells.layout.wires import PITCH, Nets
from pdk_sky130.layers import MET3

Members = tuple[int, ...]  # items by their index, from the top

PACKED = 0.9  # the share of its room that a first packing expects to fill
_WIDTH = attrgetter("width")


class Packing(NamedTuple):
    """What the search changes: which items stand where, and the width that they may take."""

    width: int
    spanning: Members
    columns: tuple[Members, ...]  # from the left


class Fit(NamedTuple):
    """One outline of some items that stand one above another."""

    width: int
    height: int
    widest: int  # each item has its lowest shape that is no wider than this
    risers: int  # a bit for each track that their risers take


class Fitted(NamedTuple):
    mim: Shape | None
    spanning: Fit
    columns: list[Fit]
    axis: int  # the column whose risers serve the spanning items and the rails
    across: int  # of the columns together
    width: int
    height: int


class Packer:
    """`items` stand in or across the columns, and `mim` stands above them all."""

    def __init__(self, items: Sequence[Item], mim: Item | None, nets: Nets) -> None:
        self.items, self.mim, self._nets = items, mim, nets
        self._bits: dict[tuple[str, int], int] = {}
        # The capacitor array reaches the rails through the axis's column.
        self.rails = mim.shapes[0].nets & set(nets.rails) if mim else frozenset()
        self._rails = self._mask(self.rails)
        self._steps = [list(self._widening(index)) for index in range(len(items))]
        # The input pair has the first claim to the axis, and then the other mirrored items.
        self._claims = sorted(
            range(len(items)),
            key=lambda i: (items[i].plates, not items[i].symmetric, not items[i].input_pair),
        )
        self._fits_of = cache(self._fits)
        self._mim_shape = cache(self._best_mim_shape)
        self._height = 0  # of the last packing's columns, from which the next sets out

    def _mask(self, names: Iterable[str]) -> int:
        marks = riser_marks(names, self._nets)
        return sum(1 << self._bits.setdefault(mark, len(self._bits)) for mark in marks)

    def _widening(self, index: int) -> Iterator[tuple[int, int, int, int, int]]:
        """An item's shapes as steps that sort by width, each with the height that it adds."""
        shapes = self.items[index].shapes
        masks = {nets: self._mask(nets) for nets in dict.fromkeys(each.nets for each in shapes)}
        height = 0
        for shape in sorted(shapes, key=lambda each: (each.width, -each.height)):
            growth = min(0, shape.height - height) if height else shape.height
            height += growth
            yield shape.width, -shape.height, index, growth, masks[shape.nets]

    def _fits(self, members: frozenset[int], others: int = 0) -> list[Fit]:
        """From narrow and tall to wide and low, with room for the risers of `others` too."""
        masks: dict[int, int] = {}
        fits: list[Fit] = []
        height, risers, channel, stale = 0, others, 0, True
        for widest, _, index, growth, mask in sorted([s for i in members for s in self._steps[i]]):
            height += growth
            if masks.get(index) != mask:
                masks[index], stale = mask, True
            if len(masks) < len(members) or (fits and not growth):
                continue
            if stale:
                risers, stale = reduce(or_, masks.values(), others), False
                channel = (risers.bit_count() + 1) // 2 * 2 * PITCH[MET3]
            width = widest if widest > channel else channel
            while fits and fits[-1].width >= width:
                fits.pop()
            fits.append(Fit(width, height, widest, risers))
        return fits or [Fit(0, 0, 0, others)]

    def shapes(self, members: Members, fit: Fit) -> list[Shape]:
        return [shape for index in members if (shape := self.items[index].lowest(fit.widest))]

    def _best_mim_shape(self, width: int) -> Shape | None:
        if not self.mim:
            return None
        fitting = [each for each in self.mim.shapes if each.width <= width] or self.mim.shapes[-1:]
        return min(fitting, key=lambda each: each.height * width + each.penalty)

    def fit(self, packing: Packing) -> Fitted:
        mim = self._mim_shape(packing.width)
        spanning = _lowest(self._fits_of(frozenset(packing.spanning)), packing.width)
        room = max(packing.width, spanning.width, mim.width if mim else 0)
        lead = next((index for index in self._claims if index not in packing.spanning), None)
        axis = next((i for i, members in enumerate(packing.columns) if lead in members), 0)
        others = spanning.risers | self._rails
        columns = self._level(
            [
                self._fits_of(frozenset(members), others if i == axis else 0)
                for i, members in enumerate(packing.columns)
            ],
            room,
        )
        across = sum(map(_WIDTH, columns))
        width = max(across, spanning.width, mim.width if mim else 0)
        height = self._height + spanning.height + (mim.height if mim else 0)
        return Fitted(mim, spanning, columns, axis, across, width, height)

    def _level(self, options: list[list[Fit]], room: int) -> list[Fit]:
        """The narrowest fit of each column, under the least height at which all fit in `room`."""
        low = max(own[-1].height for own in options)
        high = max(own[0].height for own in options)
        height, best = min(max(low, self._height), high), [own[0] for own in options]
        while low <= high:
            across, tallest, taller, chosen = 0, 0, high + 1, []
            for own in options:
                for fit in own:
                    if fit.height <= height:
                        break
                    if fit.height < taller:
                        taller = fit.height
                chosen.append(fit)
                across += fit.width
                if fit.height > tallest:
                    tallest = fit.height
            if across <= room:
                best, high = chosen, tallest - 1
                height = high
            else:
                height = low = taller
        self._height = max(fit.height for fit in best)
        return best

    def first_fit(self, width: int, spanning: int) -> Packing | None:
        """A packing of about this width, with that many of the largest items across it, if it has
        them. Each other item in turn goes where it adds the least width.
        """
        wide = [
            index
            for index, item in enumerate(self.items)
            if not item.plates and (shape := item.lowest(width)) and shape.width > PACKED**2 * width
        ][:spanning]
        rest = [index for index in range(len(self.items)) if index not in wide]
        if spanning and (len(wide) < spanning or not rest):
            return None
        height = max(1, sum(self.items[index].area for index in rest) / PACKED / width)

        @cache
        def needed(members: Members) -> float:
            fits = self._fits_of(frozenset(members))
            fit = next((each for each in fits if each.height <= height), fits[-1])
            return fit.width * max(1, fit.height / height) ** 4

        columns: list[Members] = [()]  # an empty one always comes last
        for index in rest:
            _, best = min(
                (needed((*members, index)) - needed(members), i)
                for i, members in enumerate(columns)
                if self.routable((*members, index))
            )
            columns[best] += (index,)
            columns += [()] * bool(columns[-1])
        return Packing(width, tuple(wide), tuple(map(self.ordered, columns[:-1])) or ((),))

    def routable(self, members: Members) -> bool:
        """No riser can pass one capacitor to reach another."""
        return sum(self.items[index].plates for index in members) < 2

    def ordered(self, members: Members) -> Members:
        """With any capacitor at the bottom."""
        return tuple(sorted(members, key=lambda index: self.items[index].plates))


def _lowest(fits: list[Fit], width: int) -> Fit:
    return fits[max(0, bisect_right(fits, width, key=_WIDTH) - 1)]
