"""Finds the few parasitics, among hundreds, that move a figure: by taking out halves of them.

It knows nothing of the circuit, so it serves any testbench. No step depends on chance.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from flow.evaluation.parasitics import Suspect

Suspects = tuple[Suspect, ...]
Effects = Mapping[str, complex]  # by figure, as a share of all that the layout moved it by
Trial = tuple[Suspects, tuple[str, ...]]  # what to take out, and the figures to measure then

LEAST_SHARE = 0.1

_AT_ONCE = 4  # trials; fixed, so that the answer does not depend on the cores
_ENOUGH = 4  # suspects for one figure
_TWINS = 1.03  # the ratio within which two values may be those of mirrored nets


@dataclass(frozen=True)
class Lot:
    suspects: Suspects
    effects: Effects

    def share(self, figure: str) -> float:
        return abs(self.effects.get(figure, 0.0))

    @property
    def figures(self) -> tuple[str, ...]:
        return tuple(name for name in self.effects if self.share(name) >= LEAST_SHARE)


def _halves(suspects: Suspects) -> tuple[Suspects, Suspects]:
    """A large parasitic is likelier to matter, so the first half is the shorter.

    Those of mirrored nets cancel, and lie side by side in order of size: they are parted last.
    """
    weights = list(accumulate(math.sqrt(each.size) for each in suspects))

    def badness(cut: int) -> float:
        ratio = suspects[cut - 1].size / suspects[cut].size
        closeness = max(0.0, 1 - abs(math.log(ratio)) / math.log(_TWINS))
        return abs(weights[cut - 1] / weights[-1] - 0.5) + closeness

    cut = min(range(1, len(suspects)), key=badness)
    return suspects[:cut], suspects[cut:]


def _lead(groups: Sequence[Lot], figure: str) -> Lot | None:
    """The group to part next for a figure, unless its main causes are known."""
    ranked = sorted(groups, key=lambda each: -each.share(figure))[:_ENOUGH]
    return next((g for g in ranked if g.suspects[1:] and figure in g.figures), None)


def bisect(
    groups: Sequence[Lot],
    run: Callable[[Sequence[Trial]], Sequence[Effects]],
    budget: int,
    figures: Sequence[str],
) -> list[Lot]:
    """The groups, parted with up to `budget` trials. The figures take turns, in their order."""
    groups, spent = list(groups), Counter[str]()
    while budget > 0:
        chosen: list[Lot] = []
        for figure in sorted(figures, key=spent.__getitem__):
            lead = _lead(groups, figure)
            if lead and lead not in chosen and len(chosen) < min(_AT_ONCE, budget):
                chosen.append(lead)
                spent[figure] += 1
        if not chosen:
            break
        budget -= len(chosen)
        halves = [_halves(each.suspects) for each in chosen]
        trials = [(first, g.figures) for (first, _), g in zip(halves, chosen, strict=True)]
        for group, (first, second), found in zip(chosen, halves, run(trials), strict=True):
            rest = {name: group.effects[name] - effect for name, effect in found.items()}
            groups.remove(group)
            groups += [Lot(first, found), Lot(second, rest)]
    return groups
