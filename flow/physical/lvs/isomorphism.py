"""Pairs the nodes of two graphs so that every edge is kept, by colour refinement and search."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

MAX_WRONG_GUESSES = 20_000
_ROLE_BITS = 24  # the edges of each role are counted in their own bits of one number

Edges = Sequence[Sequence[tuple[int, int]]]  # for each node: a neighbour and a role
Guesses = Callable[[int, set[int]], Iterable[int]]  # the likeliest partners among some candidates


class _Partition:
    """Classes of nodes that nothing has yet told apart. Nodes from `split` on are the second's."""

    def __init__(self, edges: Edges, split: int) -> None:
        self._edges = [[(to, 1 << _ROLE_BITS * role) for to, role in each] for each in edges]
        self._split = split
        self.class_of = [0] * len(edges)
        self.members = [(set(range(split)), set(range(split, len(edges))))]
        self._parents = [0]

    def separate(self, groups: Iterable[list[int]]) -> bool:
        """Give each group a class of its own, and follow that up. False if the graphs differ."""
        pending: list[int] = []
        if not all(self._move(group, pending) for group in groups):
            return False
        while pending:
            touched: dict[int, int] = defaultdict(int)
            for side in self.members[pending.pop()]:
                for node in side:
                    for neighbour, weight in self._edges[node]:
                        touched[neighbour] += weight
            alike = defaultdict(list)
            for node, weight in touched.items():
                alike[self.class_of[node], weight].append(node)
            if not all(self._move(group, pending) for group in sorted(alike.values(), key=len)):
                return False
        return True

    def _move(self, group: list[int], pending: list[int]) -> bool:
        first = {node for node in group if node < self._split}
        if 2 * len(first) != len(group):
            return False
        parent = self.class_of[group[0]]
        if len(first) < len(self.members[parent][0]):
            sides = first, set(group) - first
            for old, new in zip(self.members[parent], sides, strict=True):
                old.difference_update(new)
            for node in group:
                self.class_of[node] = len(self.members)
            pending.append(len(self.members))
            self.members.append(sides)
            self._parents.append(parent)
        return True

    def undo(self, class_count: int) -> None:
        while len(self.members) > class_count:
            parent = self._parents.pop()
            for old, new in zip(self.members[parent], self.members.pop(), strict=True):
                old.update(new)
                for node in new:
                    self.class_of[node] = parent


def isomorphism(
    edges: Edges, colours: Sequence[Hashable], order: Sequence[int], guesses: Guesses
) -> dict[int, int] | None:
    """A partner of the same colour for each node of the first graph, which `order` lists.

    Where symmetry leaves a choice, nodes choose in that order.
    """
    partition = _Partition(edges, len(order))
    groups = defaultdict(list)
    for node, colour in enumerate(colours):
        groups[colour].append(node)
    if not partition.separate(sorted(groups.values(), key=len)):
        return None

    def partners(node: int) -> set[int]:
        return partition.members[partition.class_of[node]][1]

    def candidates(node: int) -> Iterator[int]:
        likely = list(guesses(node, partners(node)))
        yield from likely
        yield from sorted(partners(node).difference(likely))

    choices: list[tuple[int, int, Iterator[int]]] = []
    position = wrong = 0
    while position < len(order):
        if len(partners(order[position])) > 1:
            choices.append((position, len(partition.members), candidates(order[position])))
            while True:
                if not choices or wrong > MAX_WRONG_GUESSES:
                    return None
                position, class_count, untried = choices[-1]
                partition.undo(class_count)
                if (partner := next(untried, None)) is None:
                    choices.pop()
                elif partition.separate([[order[position], partner]]):
                    break
                wrong += 1
        position += 1
    return {node: min(partners(node)) for node in order}
