"""A net's wires with fewer nodes, and the same resistance between those that are left."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import combinations

from cells.netlist import Parasitic


def reduced(
    wires: Iterable[Parasitic], root: str, kept: Collection[str], most_arms: int | None = None
) -> tuple[list[Parasitic], dict[str, str]]:
    """By the star-mesh transform, of each node that is not `kept` and has at most so many wires.

    Also gives, for each node that went, the nearest one that stays. As in an extraction, every
    wire starts from a node that those before it have reached from `root`.
    """
    arms: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))

    def join(a: str, b: str, conductance: float) -> None:
        arms[a][b] += conductance
        arms[b][a] += conductance

    for wire in (each for each in wires if each.a != each.b):
        join(wire.a, wire.b, 1 / wire.value)
    waiting = sorted((len(own), node) for node, own in arms.items())
    nearest: dict[str, str] = {}
    while waiting:
        count, node = heapq.heappop(waiting)
        if node == root or node in kept or node in nearest or count != len(arms[node]):
            continue
        if most_arms and count > most_arms:
            break
        star = arms.pop(node)
        nearest[node], total = max(star, key=star.__getitem__), sum(star.values())
        for other in star:
            del arms[other][node]
        for a, b in combinations(star, 2):
            join(a, b, star[a] * star[b] / total)
        for other in star:
            heapq.heappush(waiting, (len(arms[other]), other))
    for node in reversed(nearest):
        nearest[node] = nearest.get(nearest[node], nearest[node])
    found, reached = [], [root]
    for node in reached:
        for other, conductance in arms.pop(node, {}).items():
            if other in arms:
                found.append(Parasitic(node, other, 1 / conductance))
                reached.append(other)
    return found, nearest
