"""The order of a sheet's columns: short wires, few crossings, and signal from left to right.

Columns stand in groups. A group is a middle with mirrored pairs nested about it, so that every
order that is tried keeps its pairs symmetric.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from flow.report.schematic.columns import Columns, SheetColumn
from flow.report.schematic.currents import reached, stages

_LENGTH, _NARROW = 0.5, 0.1  # of passing a column, or one that is out of the way; a crossing is 1
_AKIN, _LABELLED = 2.0, 0.2  # weights, against 1 for a wired net
_OFF_CENTRE = 2.0
_FLOW = 5.0  # for an output at the left edge and not the right
_SPLIT = 0.2  # for each axis of symmetry and each paired column
_OUTWARD = 0.6  # gained for each column between two outputs
_MANY_PAIRS = 5  # a stage with more keeps to one axis
_HANDEDNESS = 0.01  # among equals, the netlist's order
_PASSES = 8
_LONGEST_RUN = 3  # of pairs that move together
_EFFORT = 40  # units placed, over all the starts

Unit = tuple[int, ...]  # a column or a mirrored pair, by index


class ColumnGroup(NamedTuple):
    middle: tuple[int, ...] = ()
    pairs: tuple[Unit, ...] = ()  # left and right, from the inside outward

    def columns(self) -> list[int]:
        lefts, rights = ([pair[side] for pair in self.pairs] for side in (0, 1))
        return [*lefts[::-1], *self.middle, *rights]


Order = tuple[ColumnGroup, ...]


class _Cost:
    def __init__(self, plan: Columns):
        self.plan, self.index = plan, {column: i for i, column in enumerate(plan.all)}
        self.reaches = [plan.reach(column) for column in plan.all]
        nets = [each for each in self._nets() if len(set(each[1])) > 1]
        self.members = np.zeros((len(nets), len(plan.all)), dtype=bool)
        self.passing = np.zeros(self.members.shape)
        for i, (net, columns, level, weight) in enumerate(nets):
            self.members[i, columns] = True
            self.passing[i] = [weight * self._passing(net, level, each) for each in plan.all]
        self.tails = list(self._tails())
        signal = reached(plan.elements, plan.around.rails, plan.around.inputs)
        self.central = {i for column, i in self.index.items() if plan.is_central(column)}
        both_ways: list[Unit] = [(self.index[a], self.index[b]) for a, b in plan.partner.items()]
        self.pairs = both_ways[::2]
        sizes = (
            len({plan.column[each] for each in stage} & plan.partner.keys()) // 2
            for stage in stages(plan.elements, plan.around.rails)
        )
        large = max(sizes) > _MANY_PAIRS
        self.most_axes = 1 if large else len(self.pairs)
        steps = plan.steps_to_output()
        first = max(steps.values(), default=0) if large else 1
        # About an axis the signal runs outward: in a large stage, from its first column on.
        self.outward = {
            pair: max(first - steps.get(plan.all[pair[0]], first), 0)
            * (not plan.all[pair[0]].chains)
            for pair in self.pairs
        }
        self.pull = np.array([self._pull(each, signal) for each in plan.all])

    def _nets(self) -> Iterator[tuple[str, list[int], int, float]]:
        """A net that is only named draws together the gates of one row, which may share a label."""
        plan = self.plan
        on: dict[tuple[str, int | None], list[int]] = defaultdict(list)
        for each in plan.elements:
            for net in plan.wired(each):
                on[net, None].append(self.index[plan.column[each]])
            if each.gate and each in plan.named and each.gate not in plan.around.rails.nets:
                on[each.gate, plan.row.get(each, 0)].append(self.index[plan.column[each]])
        for (net, row), columns in on.items():
            level = plan.level(net) if row is None else row
            level = self.reaches[columns[0]][0] if level is None else level
            yield net, columns, level, 1.0 if row is None else _LABELLED
        # The transistors of a mirror, or on one source, belong side by side.
        mirrors = {
            each.gate
            for column in plan.all
            for each in column.elements
            if each.gate and any(each.gate in other.ends for other in column.elements)
        }
        akin: dict[tuple[str, int, bool], list[int]] = defaultdict(list)
        for each, row in plan.row.items():
            if polarity := each.symbol.polarity:
                column, source = self.index[plan.column[each]], plan.drops[each][polarity > 0]
                if each.gate in mirrors and each not in plan.named:
                    akin[each.gate, row, True].append(column)
                if source in plan.driven:
                    akin[source, row, False].append(column)
        for (net, row, _), columns in akin.items():
            yield net, columns, row, _AKIN * min(1, 2 / len(columns))

    def _passing(self, net: str, level: int, column: SheetColumn) -> float:
        top, bottom = self.reaches[self.index[column]]
        if any(net in each.ends for each in column.elements):
            return _LENGTH if len(column.elements) > 1 else _NARROW
        return _LENGTH + 1 if top <= level <= bottom else _NARROW

    def _tails(self) -> Iterator[tuple[int, list[int]]]:
        """Each lone element on a tail, with the paired columns that it should stand amid."""
        plan = self.plan
        for net in filter(plan.is_tail, plan.over):
            columns = [plan.column[each] for each in (*plan.over[net], *plan.under.get(net, ()))]
            paired = [self.index[each] for each in columns if each in plan.partner]
            for each in columns:
                if paired and each not in plan.partner and len(each.elements) == 1:
                    yield self.index[each], paired

    def _pull(self, column: SheetColumn, signal: set[str]) -> float:
        """To the right for an output, and to the left for an input, and more so for a bias."""
        around = self.plan.around
        ends = {net for each in column.elements for net in each.ends}
        gates = {each.gate for each in column.elements}
        pull = -_HANDEDNESS * self.index[column]
        if not ends.isdisjoint(around.outputs) and not column.chains:
            return pull - _FLOW
        if ends.isdisjoint(signal):
            fed = not (ends & gates).isdisjoint(around.ports)  # the reference's diode comes first
            return pull + 4 * _FLOW * (bool(signal) + 2 * fed)
        if around.inputs and around.inputs[0] in gates:
            pull += 10 * _HANDEDNESS
        return pull + (0.0 if gates.isdisjoint(around.inputs) else _FLOW)

    def of(self, orders: Sequence[Order]) -> np.ndarray:
        """The orders all hold the same columns, which need not be all."""
        flat = np.array([[i for group in order for i in group.columns()] for order in orders])
        count = flat.shape[1]
        on, places = self.members[:, flat], np.arange(count)  # by net, order and place
        first, last = on.argmax(axis=2), count - 1 - on[:, :, ::-1].argmax(axis=2)
        inside = (places > first[..., None]) & (places < last[..., None])
        inside[~on[:, 0].any(axis=1)] = False
        cost: np.ndarray = np.einsum("nop,nop->o", self.passing[:, flat], inside)
        cost += [_SPLIT * len(self.plan.partner) * _axes(order) for order in orders]
        cost += self.pull[flat] @ places / max(count, 5)
        place = np.zeros((len(orders), len(self.index)))
        np.put_along_axis(place, flat, places, axis=1)
        present = set(flat[0])
        for tail, paired in self.tails:
            if tail in present and (amid := [i for i in paired if i in present]):
                cost += _OFF_CENTRE * abs(place[:, tail] - place[:, amid].mean(axis=1))
        for (left, right), weight in self.outward.items():
            cost -= _OUTWARD * weight * abs(place[:, left] - place[:, right])
        return cost.round(6)


def _axes(order: Order) -> int:
    return sum(bool(group.pairs) for group in order)


def _insertions(order: Order, unit: Unit, central: bool) -> Iterator[Order]:
    for way in dict.fromkeys((unit, unit[::-1])):
        alone = ColumnGroup(pairs=(way,)) if len(way) == 2 else ColumnGroup(middle=way)
        for i in range(len(order) + 1):
            yield (*order[:i], alone, *order[i:])
        for i, (middle, pairs) in enumerate(order):
            if len(way) == 2:
                places = range(len(pairs) + 1)
                grown = [ColumnGroup(middle, (*pairs[:k], way, *pairs[k:])) for k in places]
            else:
                places = range(len(middle) + 1 if pairs and central else 0)
                grown = [ColumnGroup((*middle[:k], *way, *middle[k:]), pairs) for k in places]
            yield from ((*order[:i], group, *order[i + 1 :]) for group in grown)


def _without(order: Order, unit: Unit) -> Order:
    groups: list[ColumnGroup] = []
    for group in order:
        middle = tuple(i for i in group.middle if i not in unit)
        pairs = tuple(pair for pair in group.pairs if pair[0] not in unit)
        groups += [ColumnGroup(middle, pairs)] if pairs else [ColumnGroup((i,)) for i in middle]
    return tuple(groups)


def _regroupings(order: Order) -> Iterator[Order]:
    """Groups and runs of pairs moved or mirrored, which no move of one unit leads to."""
    for i, group in enumerate(order):
        rest = (*order[:i], *order[i + 1 :])
        mirrored = ColumnGroup(group.middle[::-1], tuple(pair[::-1] for pair in group.pairs))
        for k in range(len(order)):
            yield from ((*rest[:k], each, *rest[k:]) for each in (group, mirrored))
        for start, end in combinations(range(len(group.pairs) + 1), 2):
            run = group.pairs[start:end]
            swapped = tuple(pair[::-1] for pair in run)
            for changed in (swapped, run[::-1], swapped[::-1]):
                pairs = (*group.pairs[:start], *changed, *group.pairs[end:])
                yield (*order[:i], ColumnGroup(group.middle, pairs), *order[i + 1 :])
            others = (*group.pairs[:start], *group.pairs[end:])
            for k in range(len(others) + 1 if 1 < len(run) <= _LONGEST_RUN else 0):
                pairs = (*others[:k], *run, *others[k:])
                yield (*order[:i], ColumnGroup(group.middle, pairs), *order[i + 1 :])


def _improved(cost: _Cost, units: Sequence[Unit]) -> tuple[float, Order]:
    def best(orders: Sequence[Order]) -> Order:
        orders = [each for each in orders if _axes(each) <= cost.most_axes]
        return orders[int(cost.of(orders).argmin())]

    order: Order = ()
    for unit in units:
        order = best(list(_insertions(order, unit, unit[0] in cost.central)))
    for _ in range(_PASSES):
        before = order
        order = best([order, *_regroupings(order)])
        for unit in units:
            order = best(
                [order, *_insertions(_without(order, unit), unit, unit[0] in cost.central)]
            )
        if order == before:
            break
    return float(cost.of([order])[0]), order


def ordered(plan: Columns) -> Order:
    """Each unit is put in its best place in turn, and then moved while that helps."""
    cost = _Cost(plan)
    pairs = sorted(cost.pairs, key=cost.outward.__getitem__)
    singles = [(i,) for column, i in cost.index.items() if column not in plan.partner]
    units: list[Unit] = [*pairs, *singles]
    starts = [units, [*pairs[::-1], *singles[::-1]], sorted(units)]
    tried = (_improved(cost, each) for each in starts[: max(1, _EFFORT // len(units))])
    return min(tried, key=lambda each: each[0])[1]
