"""Chooses the floorplan: packs the items to several widths, and anneals the best few packings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf, sqrt
from operator import attrgetter

from cells.layout.block import Item
from cells.layout.capacitors.array import alone
from cells.layout.placement.annealing import Annealer
from cells.layout.placement.cost import Cost, centres
from cells.layout.placement.floorplan import Arrangement, Column, Floorplan, Placed, Room
from cells.layout.placement.packing import PACKED, Fit, Members, Packer, Packing
from cells.layout.routing.risers import channel_width
from cells.layout.wires import Nets

_WIDTHS = tuple(0.55 * 1.22**step for step in range(7))  # in sides of a square of the whole area
_NEAR = tuple(1 + 0.01 * step for step in range(-10, 11))  # of the width that a layout had before
_SMALL_MIM = 0.3  # of the whole area: such an array may do better in a column than above them all
_WORTH_A_CHANGE = 0.02  # of the cost
_MOST_SPANNING = 2  # in a first packing
# How many packings each round anneals, and its steps for each item. The best go on to the next.
_ROUNDS = ((10, 10), (4, 30), (1, 120))
_MOST_ITEMS = 24  # more items get no more steps
_THRESHOLD = 0.5  # in mean areas of an item


class Placer:
    """`prices` are in nm^2 for each nanometre of a net's wire."""

    def __init__(
        self, items: Sequence[Item], nets: Nets, prices: Mapping[str, float], room: Room
    ) -> None:
        self._items = sorted(items, key=lambda item: -item.area)
        self._nets, self._prices, self._room = nets, prices, room

    def place(self, like: Arrangement | None, effort: int = 1) -> Floorplan:
        """The arrangement `like` is kept, unless another is clearly better. It always is, if the
        `effort` is 0.
        """
        kept = like and self._kept(like)
        if kept and not effort:
            return self._floorplan(kept)
        best = self._searched(max(1, effort))
        return self._floorplan(
            kept if kept and kept.cost < best.cost * (1 + _WORTH_A_CHANGE) else best
        )

    def _packer(self, mim: Item | None) -> tuple[Packer, Cost]:
        items = [item for item in self._items if item is not mim]
        packer = Packer(
            items, mim and replace(mim, shapes=list(map(alone, mim.shapes))), self._nets
        )
        return packer, Cost(packer, self._nets, self._prices, self._room)

    def _first_packings(self) -> Iterator[Annealer]:
        whole = sum(item.area for item in self._items)
        largest = next((item for item in self._items if item.plates), None)
        optional = largest and (largest.area < _SMALL_MIM * whole or self._room.has_sides)
        for mim in (largest, None) if optional else (largest,):
            packer, cost = self._packer(mim)
            widths = [sqrt(whole) * share for share in _WIDTHS]
            if mim and packer.mim:
                own: list[float] = [shape.width for shape in packer.mim.shapes]
                near = [each for each in own if widths[0] / 2 < each < 2 * widths[-1]]
                widths = near + widths if mim.area < whole / 2 else near or own
            widths += [self._room.width, whole / PACKED / max(1, self._room.height)]
            for width in sorted({round(each) for each in widths if 1 <= each < inf}):
                for count in range(_MOST_SPANNING + 1):
                    if packing := packer.first_fit(width, count):
                        yield Annealer(packer, cost, packing)

    def _searched(self, effort: int) -> Annealer:
        trials = list(self._first_packings())
        for count, steps in _ROUNDS:
            trials = sorted(trials, key=attrgetter("expected_cost" if count > 1 else "cost"))
            del trials[count * effort :]
            for trial in trials:
                if items := trial.packer.items:
                    mean = sum(item.area for item in items) / len(items)
                    trial.run(steps * min(len(items), _MOST_ITEMS), _THRESHOLD * mean)
        return min(trials, key=lambda each: each.cost)

    def _kept(self, like: Arrangement) -> Annealer | None:
        """The same arrangement at the best width near its own, if it is one of these items."""
        mim = next((item for item in self._items if item.name == like.mim and item.plates), None)
        packer, cost = self._packer(mim)
        index = {item.name: i for i, item in enumerate(packer.items)}
        stacks = (like.spanning, *like.columns)
        if sorted(name for names in stacks for name in names) != sorted(index):
            return None
        spanning, *columns = (tuple(index[name] for name in names) for names in stacks)
        if any(packer.items[i].plates for i in spanning) or not all(map(packer.routable, columns)):
            return None
        packing = Packing(like.width, spanning, tuple(map(packer.ordered, columns)))
        kept = Annealer(packer, cost, packing)
        for share in _NEAR:
            kept.consider(packing._replace(width=round(like.width * share)))
        return kept

    def _floorplan(self, found: Annealer) -> Floorplan:
        packer, packing = found.packer, found.best
        fitted = packer.fit(packing)

        def placed(members: Members, fit: Fit) -> tuple[Placed, ...]:
            return tuple(
                map(Placed, (packer.items[i] for i in members), packer.shapes(members, fit))
            )

        def names(members: Members) -> tuple[str, ...]:
            return tuple(packer.items[index].name for index in members)

        spanning = placed(packing.spanning, fitted.spanning)
        stacks = list(map(placed, packing.columns, fitted.columns))
        nets = [frozenset().union(*(shape.nets for _, shape in stack)) for stack in stacks]
        nets[fitted.axis] |= packer.rails.union(*(shape.nets for _, shape in spanning))
        # The search only counts the risers, and wide ones may need a little more.
        fits = [
            fit._replace(width=max(fit.width, channel_width(own, self._nets)))
            for fit, own in zip(fitted.columns, nets, strict=True)
        ]
        across = sum(fit.width for fit in fits)
        exact = fitted._replace(columns=fits, across=across, width=max(across, fitted.width))
        columns = list(map(Column, stacks, nets, (fit.height for fit in fits), centres(exact)))
        mim = Placed(packer.mim, fitted.mim) if packer.mim and fitted.mim else None
        arrangement = Arrangement(
            fitted.width,
            mim.item.name if mim else None,
            names(packing.spanning),
            tuple(map(names, packing.columns)),
        )
        columns.insert(0, columns.pop(fitted.axis))
        return Floorplan(mim, list(spanning), columns, fitted.width, fitted.height, arrangement)
