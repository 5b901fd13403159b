"""Gathers a sheet's elements into columns: branches of current, and bundles that lie across."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

from flow.report.schematic import currents
from flow.report.schematic.chains import Chain, chains_of
from flow.report.schematic.elements import Element
from flow.report.schematic.symbols import CAPACITOR, DIODE, GATE
from flow.report.schematic.symmetry import Symmetry
from flow.report.schematic.wiring import Surroundings


@dataclass(frozen=True, eq=False)
class SheetColumn:
    elements: Sequence[Element]  # of a branch, from the top
    chains: Sequence[Chain] = ()  # of a bundle


class Columns:
    """A net's level is the gap between rows in which it runs across: gap n is above row n."""

    def __init__(self, elements: Sequence[Element], around: Surroundings):
        self.elements, self.around = elements, around
        self.drops = currents.drops(elements, around.rails, around.shared)
        self.row = currents.rows(self.drops, around.rails)
        self.row_count = max(self.row.values(), default=0) + 1
        self.symmetry = Symmetry(elements, self.drops, around.rails, around.shared)
        self.over: dict[str, list[Element]] = defaultdict(list)
        self.under: dict[str, list[Element]] = defaultdict(list)
        for each, drop in self.drops.items():
            self.under[drop.upper].append(each)
            self.over[drop.lower].append(each)
        self.driven = {net for each in elements for net in each.ends} - set(around.rails.nets)
        self.all = [*self._branches(), *self._bundles()]
        self.column = {each: column for column in self.all for each in column.elements}
        self.partner = self._partners()
        self.named = {each for each in elements if each.gate and self._is_named(each, each.gate)}

    def _is_named(self, element: Element, gate: str) -> bool:
        """A gate has a label if it is driven from elsewhere, as it is on a pin where no branch
        ends, or if it is a pair's bias from a diode in another row."""
        drivers = [each for each in self.elements if gate in each.ends]
        outer = gate in (*self.around.ports, *self.around.inputs, *self.around.outputs)
        idle = all(each.symbol is DIODE or each not in self.drops for each in drivers)
        if outer and idle and element in self.drops:
            return True
        twin = self.symmetry.partner.get(element)
        if gate not in self.driven or not twin or twin.gate != gate or element not in self.row:
            return gate not in self.driven
        diodes = [each for each in drivers if each.gate == gate]
        apart = all(self.column[each] not in self.partner for each in drivers)
        return apart and any(self.row.get(each) != self.row[element] for each in diodes)

    def wired(self, element: Element) -> list[str]:
        """Its nets that are wired on this sheet."""
        named = element in self.named
        pins = (net for pin, net in element.nets.items() if not (named and pin == GATE))
        return [net for net in dict.fromkeys(pins) if net in self.driven]

    def level(self, net: str) -> int | None:
        over, under = self.over.get(net, ()), self.under.get(net, ())
        if net in self.around.rails.nets:
            return 0 if net in self.around.rails.supplies else self.row_count
        if len(over) > len(under):
            return max(self.row[each] for each in over) + 1
        return min((self.row[each] for each in under), default=None)

    def reach(self, column: SheetColumn) -> tuple[int, int]:
        """The highest and the lowest gap that it takes up."""
        if column.chains:
            ends = (net for chain in column.chains for net in chain.ends)
            gates = [self.level(each.gate) for each in column.elements if each.gate in self.driven]
            levels = [level for level in (*map(self.level, ends), *gates) if level is not None]
            middle = sum(levels) // len(levels) if levels else self.row_count // 2
            return middle, middle
        top, bottom = column.elements[0], column.elements[-1]
        above, below = self.level(self.drops[top].upper), self.level(self.drops[bottom].lower)
        assert above is not None and below is not None
        return min(above, self.row[top]), max(below, self.row[bottom] + 1)

    def is_tail(self, net: str) -> bool:
        """Whether both halves of a pair end on it."""
        return self.symmetry.image.get(net) == net and net in self.driven

    def is_central(self, column: SheetColumn) -> bool:
        """Whether it may stand between the halves of a pair: it serves both, or lies across."""
        ends = {net for each in column.elements for net in each.ends}
        return bool(column.chains) or all(map(self.is_tail, ends & self.driven))

    def steps_to_output(self) -> dict[SheetColumn, int]:
        """How many columns lie between each and an output, for those that lead to one."""
        steps, nets = dict[SheetColumn, int](), set(self.around.outputs)
        for step in range(len(self.all)):
            ends = nets - {net for net in nets if self.is_tail(net)}
            found = {self.column[e] for e in self.elements if not ends.isdisjoint(e.ends)}
            nets = set()
            for column in found - steps.keys():
                steps[column] = step
                nets |= {net for each in column.elements for net in self.wired(each)}
        return steps

    def _branches(self) -> list[SheetColumn]:
        """At each net, the current runs straight on between the two that stand nearest."""
        partner, following = self.symmetry.partner, dict[Element, Element]()

        def rank(pair: tuple[Element, Element]) -> tuple[object, ...]:
            upper, lower = pair
            return (
                CAPACITOR in (upper.symbol, lower.symbol),
                self.row[lower] - self.row[upper],
                upper.gate != lower.gate,
                (upper in partner) != (lower in partner),
                sum(each.gate not in self.driven for each in pair),
            )

        nets = [net for net in self.over if net in self.driven and not self.is_tail(net)]
        pairs = [pair for net in nets for pair in product(self.over[net], self.under[net])]
        for upper, lower in sorted(pairs, key=rank):
            for a, b in ((upper, lower), (partner.get(upper), partner.get(lower))):
                if (
                    a
                    and b
                    and (a, b) in pairs
                    and a not in following
                    and b not in following.values()
                ):
                    following[a] = b
        columns = []
        for first in self.drops:
            if first not in following.values():
                branch = [first]
                while branch[-1] in following:
                    branch.append(following[branch[-1]])
                columns.append(SheetColumn(branch))
        return columns

    def _bundles(self) -> list[SheetColumn]:
        """Chains between the same two nets lie one over the other, as do those that touch none."""
        across = [each for each in self.elements if each not in self.drops]
        held = {net for drop in self.drops.values() for net in drop}
        stops = {*held, *self.around.ports, *self.around.rails.nets}
        chains = chains_of(across, stops)
        bundles: dict[frozenset[str], list[Chain]] = defaultdict(list)
        for chain in chains:
            alone = _is_alone(chain, self.elements, self.around.rails.nets)
            bundles[frozenset(() if alone else chain.ends)].append(chain)
        return [
            SheetColumn([each for chain in own for each in chain.elements], own)
            for own in bundles.values()
        ]

    def _partners(self) -> dict[SheetColumn, SheetColumn]:
        found: dict[SheetColumn, SheetColumn] = {}
        for ours, theirs in self.symmetry.partner.items():
            a, b = self.column[ours], self.column[theirs]
            if a is not b and a not in found and b not in found:
                found |= {a: b, b: a}
        return found


def _is_alone(chain: Chain, elements: Sequence[Element], rails: Collection[str]) -> bool:
    nets = {net for each in chain.elements for net in each.ends} - set(rails)
    return not any(
        nets & set(each.nets.values()) for each in elements if each not in chain.elements
    )
