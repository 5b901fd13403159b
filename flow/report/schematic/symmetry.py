"""Finds the elements that are each other's mirror image, outward from the pairs."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from itertools import combinations

from flow.report.schematic.currents import Drop
from flow.report.schematic.elements import Element, Rails

_DEPTH = 4  # how many elements away surroundings are compared


def _colours(
    elements: Sequence[Element], drops: Mapping[Element, Drop], rails: Rails
) -> list[dict[Element, int]]:
    """Colour refinement: two elements share the nth number if their surroundings are alike as
    far as n elements away. That tells a transistor's image from its other twins."""

    def numbered(keys: Mapping[Element, Hashable]) -> dict[Element, int]:
        numbers: dict[Hashable, int] = {}
        return {each: numbers.setdefault(key, len(numbers)) for each, key in keys.items()}

    pins = {
        each: [*enumerate(drops[each]), (2, each.gate or "")]
        if each in drops
        else [(3, each.ends[0]), (3, each.ends[1]), (2, each.gate or "")]
        for each in elements
    }
    colours = [numbered({each: each.kind for each in elements})]
    for _ in range(_DEPTH):
        seen = defaultdict(list)
        for each, own in pins.items():
            for role, net in own:
                if net and net not in rails.nets:
                    seen[net].append((role, colours[-1][each]))
        views = {net: tuple(sorted(own)) for net, own in seen.items()}
        keys = {
            each: (colours[-1][each], *sorted((role, views.get(net, ())) for role, net in own))
            for each, own in pins.items()
        }
        colours.append(numbered(keys))
    return colours


class Symmetry:
    """Gates may break it, as a mirror's diode does in a circuit with one output."""

    def __init__(
        self,
        elements: Sequence[Element],
        drops: Mapping[Element, Drop],
        rails: Rails,
        shared: Collection[str],
    ):
        self.partner: dict[Element, Element] = {}  # in the order found
        self.image = {rail: rail for rail in rails.nets}
        self._drops, self._rails = drops, rails
        self._on: dict[str, list[Element]] = defaultdict(list)
        for each in elements:
            for net in dict.fromkeys(each.nets.values()):
                self._on[net].append(each)
        self._driven = {net for each in elements for net in each.ends}
        self._colours = _colours(elements, drops, rails)
        for a, b in self._seeds(elements, shared):
            if self._fit(a, b) is not None:
                self._join(a, b)
                self._spread()

    def _likeness(self, a: Element, b: Element) -> int:
        return sum(colour[a] == colour[b] for colour in self._colours)

    def _source(self, element: Element) -> str:
        return self._drops[element][element.symbol.polarity > 0]

    def _seeds(
        self, elements: Sequence[Element], shared: Collection[str]
    ) -> list[tuple[Element, Element]]:
        """Pairs on two like inputs, then those on one tail, then cross-coupled ones."""
        upright = [each for each in elements if each.gate and each in self._drops]
        loads = {net: Counter(each.kind for each in own) for net, own in self._on.items()}
        found = []
        for a, b in combinations(upright, 2):
            if a.kind != b.kind or a.gate == b.gate or set(a.ends) == set(b.ends):
                continue
            assert a.gate and b.gate
            floating = not {self._source(a), self._source(b)} & set(self._rails.nets)
            coupled = floating and self._source(a) == self._source(b)
            outer = all(gate in shared and gate not in self._driven for gate in (a.gate, b.gate))
            inputs = outer and floating and loads[a.gate] == loads[b.gate]
            crossed = a.gate in b.ends and b.gate in a.ends
            if inputs or coupled or crossed:
                found.append(((not inputs, not coupled, -self._likeness(a, b)), a, b))
        return [(a, b) for _, a, b in sorted(found, key=lambda each: each[0])]

    def _end_pairs(self, a: Element, b: Element) -> list[tuple[str, str]]:
        ours, theirs = (self._drops.get(each, each.ends) for each in (a, b))
        if a not in self._drops and (
            self.image.get(ours[0]) == theirs[1] or self.image.get(ours[1]) == theirs[0]
        ):
            return list(zip(ours, theirs[::-1], strict=True))
        return list(zip(ours, theirs, strict=True))

    def _fit(self, a: Element, b: Element) -> int | None:
        """How well their pins are known to correspond; None if they cannot be a pair."""
        if a is b or a in self.partner or b in self.partner or a.kind != b.kind:
            return None
        if (a in self._drops) != (b in self._drops) or set(a.ends) == set(b.ends):
            return None
        ends = self._end_pairs(a, b)
        if any(self.image.get(x, y) != y or self.image.get(y, x) != x for x, y in ends):
            return None
        # An input drives many alike, so it says less than an inner gate, and that less than an end.
        gates = (self.image.get(a.gate or "", a.gate) == b.gate) * (1 + (a.gate in self._driven))
        return gates + sum(1 if x == y else 3 for x, y in ends if x in self.image)

    def _join(self, a: Element, b: Element) -> None:
        self.partner |= {a: b, b: a}
        pairs = self._end_pairs(a, b)
        if a.gate and b.gate and a.gate != b.gate:
            pairs.append((a.gate, b.gate))
        for x, y in pairs:
            if x not in self.image and y not in self.image:
                self.image |= {x: y, y: x}

    def _candidates(self) -> Iterator[tuple[tuple[int, int], Element, Element]]:
        for net, other in self.image.items():
            if net < other:
                for a in self._on[net]:
                    for b in self._on[other] if a not in self.partner else ():
                        fit = self._fit(a, b)
                        gates = (a.gate, b.gate) == (net, other)
                        if fit is not None and (gates or (net, other) in self._end_pairs(a, b)):
                            yield (fit, self._likeness(a, b)), a, b

    def _spread(self) -> None:
        while found := list(self._candidates()):
            best = max(fit for fit, _, _ in found)
            for fit, a, b in found:
                if fit == best and self._fit(a, b) is not None:
                    self._join(a, b)
