"""The likeliest pairing of two circuits that differ. It explains a verdict, and never gives one."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

from flow.physical.lvs.graph import Graph
from flow.physical.lvs.sizes import agree

_RADIUS = 6
_MAX_PAIRS = 1000  # on one net; past it, only parts with the same surroundings are tried


class Pairing(NamedTuple):
    drawn: int
    wanted: int
    nets: tuple[tuple[int, int], ...]  # the two nets at each of the schematic's terminals


class Alignment:
    """Grows from the pins, always by the pair of parts with the most evidence for it."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._looks = _surroundings(graph)
        self._queue: list[tuple[float, int, int]] = []
        self._related: dict[int, set[int]] = defaultdict(set)
        self.paired: set[int] = set()
        self.pairings: list[Pairing] = []
        self._pair_parts(graph.pins)
        # Early pairs rest on little. With most nets known, a second pass sets them right.
        self._pair_parts(self.main_nets())
        self._attach_strays()

    def main_nets(self) -> dict[int, int]:
        """The schematic's net that each of the layout's mostly stands for, one to one."""
        main = dict(self._graph.pins)
        taken = set(main.values())
        for (a, b), _ in Counter(nets for p in self.pairings for nets in p.nets).most_common():
            if a not in main and b not in taken:
                main[a] = b
                taken.add(b)
        return main

    def _pair_parts(self, seeds: Mapping[int, int]) -> None:
        graph = self._graph
        for found in (self._related, self.paired, self.pairings):
            found.clear()
        self._relate(seeds.items())
        count = -1
        while count < len(self.pairings):
            count = len(self.pairings)
            self._grow()
            self._offer(graph.layout.parts, graph.schematic.parts)
            self._grow()

    def _grow(self) -> None:
        while self._queue:
            cost, drawn, wanted = heapq.heappop(self._queue)
            if drawn in self.paired or wanted in self.paired:
                continue
            score, conflicts, pairing = self._judge(drawn, wanted)
            if score < -cost - 1e-9:
                heapq.heappush(self._queue, (-score, drawn, wanted))
            elif conflicts <= 1 or (conflicts == 2 and self._same_size(drawn, wanted)):
                self._accept(pairing)

    def _attach_strays(self) -> None:
        """An open splits fingers off their device, and a short makes two devices one."""
        graph = self._graph
        for stray in [node for node in graph.parts if node not in self.paired][:_MAX_PAIRS]:
            is_drawn = stray in graph.layout.parts
            options = [
                self._judge(*((stray, each.wanted) if is_drawn else (each.drawn, stray)))
                for each in self.pairings[-_MAX_PAIRS:]
                if graph.parts[each.drawn].family == graph.parts[stray].family
                and self._has_room(each, stray)
            ]
            if options and (best := max(options))[1] <= 1:
                self._accept(best[2])

    def _has_room(self, pairing: Pairing, stray: int) -> bool:
        sizes = self._graph.sizes
        lacking = sizes[pairing.wanted].amount() - sizes[pairing.drawn].amount()
        sign = 1 if stray in self._graph.layout.parts else -1
        return sign * lacking > sizes[stray].amount() / 2

    def _accept(self, pairing: Pairing) -> None:
        self.pairings.append(pairing)
        self.paired.update((pairing.drawn, pairing.wanted))
        self._relate(pairing.nets)

    def _relate(self, nets: Iterable[tuple[int, int]]) -> None:
        fresh = [(a, b) for a, b in dict.fromkeys(nets) if b not in self._related[a]]
        for drawn, wanted in fresh:
            self._related[drawn].add(wanted)
            self._related[wanted].add(drawn)
        for drawn, wanted in fresh:
            self._offer_neighbours(drawn, wanted)

    def _offer_neighbours(self, drawn: int, wanted: int) -> None:
        self._offer(*([part for part, _ in self._graph.edges[net]] for net in (drawn, wanted)))

    def _offer(self, drawn: Iterable[int], wanted: Iterable[int]) -> None:
        sides = [sorted(set(side) - self.paired) for side in (drawn, wanted)]
        for first, second in self._candidates(sides[0], sides[1]):
            if self._graph.parts[first].family == self._graph.parts[second].family:
                heapq.heappush(self._queue, (-self._judge(first, second)[0], first, second))

    def _candidates(self, drawn: list[int], wanted: list[int]) -> Iterator[tuple[int, int]]:
        if len(drawn) * len(wanted) <= _MAX_PAIRS:
            yield from product(drawn, wanted)
            return
        for radius in (_RADIUS, 2, 0):
            alike = defaultdict(list)
            for node in reversed(wanted):
                alike[self._looks[node][radius]].append(node)
            for node in drawn:
                if others := alike[self._looks[node][radius]]:
                    yield node, others.pop()

    def _judge(self, drawn: int, wanted: int) -> tuple[float, int, Pairing]:
        """The evidence for a pair, its nets that contradict it, and its better way round."""
        graph = self._graph
        part, targets = graph.parts[drawn], [net for net, _ in graph.edges[wanted]]
        own = 1.0 * self._same_size(drawn, wanted) + self._likeness(drawn, wanted)
        own += 1.0 * (part.model.same_as == graph.parts[wanted].model.same_as)
        best = None
        for names in dict.fromkeys((part.nets, part.turned_nets())):
            nets = tuple(zip((graph.layout.nets[name] for name in names), targets, strict=True))
            score, conflicts = own, 0
            distinct = dict.fromkeys(nets)
            uses = Counter(net for pair in distinct for net in pair)
            for a, b in distinct:
                if b in self._related[a]:
                    score += 1 + 4 / max(len(graph.edges[a]), len(graph.edges[b]))
                elif self._related[a] or self._related[b] or uses[a] + uses[b] > 2:
                    score, conflicts = score - 2, conflicts + 1
                else:
                    score += self._likeness(a, b) + (graph.hints.get(a) == b)
            if best is None or score > best[0]:
                best = score, conflicts, Pairing(drawn, wanted, nets)
        assert best is not None
        return best

    def _same_size(self, drawn: int, wanted: int) -> bool:
        return agree(self._graph.sizes[drawn], self._graph.sizes[wanted])

    def _likeness(self, first: int, second: int) -> float:
        pairs = zip(self._looks[first], self._looks[second], strict=True)
        return sum(a == b for a, b in pairs) / _RADIUS


def _surroundings(graph: Graph) -> list[tuple[int, ...]]:
    """For each node, a number for what lies within each distance. Pins hide what is past them."""
    pins = {*graph.pins, *graph.pins.values()}
    rounds: list[list[int]] = []
    looks = graph.colours(pins=True, sizes=True)
    for _ in range(_RADIUS + 1):
        numbers: dict[object, int] = {}
        rounds.append(last := [numbers.setdefault(look, len(numbers)) for look in looks])
        looks = [
            (last[node], *sorted((last[to], role) for to, role in edges if node not in pins))
            for node, edges in enumerate(graph.edges)
        ]
    return list(zip(*rounds, strict=True))
