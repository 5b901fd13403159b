"""Fewer capacitors with the same effect."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import combinations

from cells.netlist import Parasitic

Capacitors = dict[tuple[str, str], float]  # the two nodes in order

NEGLIGIBLE_DELAY = 1e-12


def summed(capacitors: Iterable[Parasitic]) -> Capacitors:
    total: Capacitors = defaultdict(float)
    for each in capacitors:
        _add(total, each.a, each.b, each.value)
    return total


def _add(total: Capacitors, a: str, b: str, value: float) -> None:
    if a != b:
        total[min(a, b), max(a, b)] += value


def without_islands(
    capacitors: Capacitors, islands: set[str], ground: str, least: float
) -> Capacitors:
    """Metal that touches nothing has no DC solution. It holds no charge, so a star becomes a mesh.

    An arm below `least` goes to ground, lest a field of fill join everything to everything.
    """
    if not islands:
        return capacitors
    arms: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))

    def join(a: str, b: str, value: float) -> None:
        if a != b:
            arms[a][b] += value
            arms[b][a] += value

    for (a, b), value in capacitors.items():
        join(a, b, value)
    for island in sorted(islands, key=lambda name: (len(arms[name]), name)):
        star = arms.pop(island)
        for other in star:
            del arms[other][island]
        for other, value in list(star.items()):
            if value < least and other != ground:
                join(other, ground, value)
                star[ground] += star.pop(other)
        total = sum(star.values())
        for a, b in combinations(star, 2):
            join(a, b, star[a] * star[b] / total)
    return {(a, b): value for a, star in arms.items() for b, value in star.items() if a < b}


def folded(
    capacitors: Capacitors,
    net_of: Mapping[str, str],
    resistors: Iterable[Parasitic],
    ground: str,
    threshold: float,
) -> tuple[Parasitic, ...]:
    """Every net keeps its total, and every two nets their coupling unless it is below `threshold`.

    Such a coupling goes from each of its nets to ground instead.
    """
    reach: defaultdict[str, float] = defaultdict(float)  # ohms from the net's first node
    for resistor in resistors:  # each starts from a node already reached
        reach.setdefault(resistor.b, reach[resistor.a] + resistor.value)
    grounded: Capacitors = defaultdict(float)
    for pieces in _by_nets(capacitors, net_of):
        weak = sum(pieces.values()) < threshold
        for (a, b), value in pieces.items():
            if weak and ground not in (net_of[a], net_of[b]):
                _add(grounded, a, ground, value)
                _add(grounded, b, ground, value)
            else:
                _add(grounded, a, b, value)
    kept: Capacitors = defaultdict(float)
    for pieces in _by_nets(grounded, net_of):
        largest = max(pieces, key=pieces.__getitem__)
        for nodes, value in pieces.items():
            ohms = sum(reach[node] for node in set(nodes) ^ set(largest))
            moves = value < threshold or ohms * value < NEGLIGIBLE_DELAY
            kept[largest if moves else nodes] += value
    return tuple(Parasitic(a, b, value) for (a, b), value in sorted(kept.items()) if value > 0)


def _by_nets(capacitors: Capacitors, net_of: Mapping[str, str]) -> Iterable[Capacitors]:
    pairs: defaultdict[frozenset[str], Capacitors] = defaultdict(dict)
    for (a, b), value in capacitors.items():
        if net_of[a] != net_of[b]:
            pairs[frozenset((net_of[a], net_of[b]))][a, b] = value
    return pairs.values()
