"""Improves a packing by random moves, of which it accepts ever fewer that make it worse.

The random numbers are seeded and the steps are counted, so one circuit always gives one result.
"""

from math import inf
from random import Random

from cells.layout.placement.cost import Cost
from cells.layout.placement.packing import Members, Packer, Packing

_SWAP_REACH = 6  # an item trades places with those next to it in size
_WIDTH_STEP = 0.12
_RECOVERABLE = 0.5  # of a packing's empty room, by annealing


class Annealer:
    """Holds the best packing that it has seen, and its cost."""

    def __init__(self, packer: Packer, cost: Cost, packing: Packing) -> None:
        self.packer, self._cost, self._random = packer, cost, Random(0).random
        self.best, self.cost = packing, self._evaluate(packing, inf)

    def _evaluate(self, packing: Packing, limit: float) -> float:
        fitted = self.packer.fit(packing)
        outline = self._cost.outline(fitted)
        return outline + self._cost.wires(packing, fitted) if outline < limit else inf

    @property
    def expected_cost(self) -> float:
        """After further annealing, which recovers some of the empty room."""
        fitted = self.packer.fit(self.best)
        room = fitted.width * (fitted.height - (fitted.mim.height if fitted.mim else 0))
        return self.cost - _RECOVERABLE * (room - sum(item.area for item in self.packer.items))

    def consider(self, packing: Packing) -> None:
        if (cost := self._evaluate(packing, self.cost)) < self.cost:
            self.best, self.cost = packing, cost

    def run(self, steps: int, threshold: float) -> None:
        """At first a move may add up to `threshold` to the cost, and at the end nothing."""
        packing, cost = self.best, self.cost
        for step in range(steps):
            if not (moved := self._moved(packing)):
                continue
            limit = cost + threshold * (1 - step / steps) ** 2 * self._random()
            if (after := self._evaluate(moved, limit)) <= limit:
                packing, cost = moved, after
                if cost < self.cost:
                    self.best, self.cost = packing, cost

    def _pick(self, count: int) -> int:
        return int(self._random() * count)

    def _moved(self, packing: Packing) -> Packing | None:
        """A neighbouring packing, unless the move that was drawn cannot be made."""
        width, kind = packing.width, self._random()
        stacks = [packing.spanning, *packing.columns]
        if kind < 0.4:
            self._move_item(stacks)
        elif kind < 0.7:
            self._swap_items(stacks)
        elif kind < 0.85:
            column = stacks.pop(1 + self._pick(len(stacks) - 1))
            stacks.insert(1 + self._pick(len(stacks)), column)
        elif kind < 0.88 and len(stacks) > 2:
            first = 1 + self._pick(len(stacks) - 2)
            stacks[first : first + 2] = [stacks[first] + stacks[first + 1]]
        if kind >= 0.88 or self._random() < 0.25:
            width = round(width * (1 + _WIDTH_STEP * (self._random() - self._random())))
        spanning, *columns = stacks
        packer = self.packer
        if any(packer.items[index].plates for index in spanning) or not any(columns):
            return None
        changed = [each for each in columns if each not in packing.columns]
        if not all(map(packer.routable, changed)):
            return None
        columns = [packer.ordered(each) if each in changed else each for each in columns if each]
        return Packing(width, spanning, tuple(columns))

    def _move_item(self, stacks: list[Members]) -> None:
        item = self._pick(len(self.packer.items))
        stacks[:] = [_without(members, item) if item in members else members for members in stacks]
        if (target := self._pick(len(stacks) + 1)) == len(stacks):
            stacks.insert(1 + self._pick(len(stacks)), (item,))
        else:
            at = self._pick(len(stacks[target]) + 1)
            stacks[target] = (*stacks[target][:at], item, *stacks[target][at:])

    def _swap_items(self, stacks: list[Members]) -> None:
        first = self._pick(len(self.packer.items))
        second = (first + 1 + self._pick(_SWAP_REACH)) % len(self.packer.items)
        swap = {first: second, second: first}
        for i, members in enumerate(stacks):
            if first in members or second in members:
                stacks[i] = tuple(swap.get(each, each) for each in members)


def _without(members: Members, item: int) -> Members:
    return tuple(each for each in members if each != item)
