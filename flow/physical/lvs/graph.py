"""The layout and the schematic as one numbered graph, and exact matches between them."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from itertools import islice, pairwise

from flow.physical.lvs.isomorphism import isomorphism
from flow.physical.lvs.parts import Part
from flow.physical.lvs.sizes import Size, agree, near, size_of, tolerance

_GUESSES = 50


class Side:
    """One circuit's nets and parts, numbered from `start`."""

    def __init__(self, parts: list[Part], pins: Iterable[str], start: int) -> None:
        names = dict.fromkeys([*pins, *(net for part in parts for net in part.nets)])
        self.nets = {name: node for node, name in enumerate(names, start)}
        self.parts = dict(enumerate(parts, start + len(names)))
        self.end = start + len(names) + len(parts)


class Graph:
    """`pins` gives the schematic's net for each layout net that is labelled as a pin.

    `hints` does so for other labels, which only settle ties.
    """

    def __init__(
        self,
        drawn: list[Part],
        wanted: list[Part],
        pins: Mapping[str, str],
        hints: Mapping[str, str],
    ) -> None:
        self.layout = layout = Side(drawn, pins, 0)
        self.schematic = schematic = Side(wanted, pins.values(), layout.end)
        self.parts = layout.parts | schematic.parts
        self.sizes = {node: size_of(part) for node, part in self.parts.items()}
        self.names = {
            node: name for side in (layout, schematic) for name, node in side.nets.items()
        }
        self.pins = {layout.nets[a]: schematic.nets[b] for a, b in pins.items()}
        self.hints = self.pins | {
            layout.nets[a]: schematic.nets[b]
            for a, b in hints.items()
            if a in layout.nets and a not in pins and b in schematic.nets
        }
        self.edges: list[list[tuple[int, int]]] = [[] for _ in range(schematic.end)]
        for side in (layout, schematic):
            for node, part in side.parts.items():
                for name, role in zip(part.nets, part.roles, strict=True):
                    self.edges[node].append((side.nets[name], role))
                    self.edges[side.nets[name]].append((node, role))

    def colours(self, *, pins: bool, sizes: bool) -> list[Hashable]:
        colours: list[Hashable] = [None] * len(self.edges)
        classes = _size_classes(self.sizes) if sizes else {}
        for node, part in self.parts.items():
            colours[node] = part.family, classes.get(node)
        for drawn, wanted in self.pins.items() if pins else ():
            colours[drawn] = colours[wanted] = wanted
        return colours

    def match(self, *, pins: bool, sizes: bool) -> dict[int, int] | None:
        """The schematic's node for each of the layout's, if the two are wired alike."""
        hinted = list(self.pins if not sizes else self.hints)
        order = list(dict.fromkeys([*hinted, *self.layout.parts, *self.layout.nets.values()]))
        return isomorphism(self.edges, self.colours(pins=pins, sizes=sizes), order, self._guesses)

    def _guesses(self, node: int, candidates: set[int]) -> list[int]:
        if node not in self.parts:
            return [self.hints[node]] if self.hints.get(node) in candidates else []
        size, some = self.sizes[node], islice(candidates, _GUESSES)
        return list(islice((other for other in some if agree(size, self.sizes[other])), 1))


def _size_classes(sizes: Mapping[int, Size]) -> dict[int, Hashable]:
    """Sizes that agree always share a class; sizes that share one need not agree."""
    values = defaultdict(set)
    for size in sizes.values():
        for each in size.flat():
            for name, value in each.figures():
                values[each.model, name].add(value)
    rank = {}
    for key, found in values.items():
        if 0 in found:  # one is unstated, and agrees with any
            rank.update({(key, value): 0 for value in found})
            continue
        rank[key, min(found)] = 0
        for lower, value in pairwise(sorted(found)):
            rank[key, value] = rank[key, lower] + (not near(lower, value, tolerance(*key)))
    return {
        node: tuple(
            (each.model, *(rank[(each.model, name), value] for name, value in each.figures()))
            for each in size.flat()
        )
        for node, size in sizes.items()
    }
