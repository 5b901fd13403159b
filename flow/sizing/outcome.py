"""What is known of one set of sizes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from flow.results import Round
from flow.sizing.keys import COST, Key
from flow.sizing.margins import Margin
from flow.sizing.space import Candidate

_LEAST_PRICE = 0.5


@dataclass(frozen=True)
class Outcome:
    """A candidate's cost and margins, both in natural logarithms."""

    candidate: Candidate
    cost: float
    margins: Mapping[Key, Margin]
    figures: Mapping[Key, float]
    mismatch: Mapping[str, float] = field(default_factory=dict)  # by device, on any one scale

    @property
    def shortfall(self) -> float:
        return sum(each.shortfall for each in self.margins.values() if each.value < 0)

    @property
    def merit(self) -> float:
        return self.cost + self.shortfall

    def merit_at(self, multipliers: Mapping[Key, float]) -> float:
        """With no shortfall priced far above what it saves (Han; Powell). At its full price, each
        bend in a constraint would outweigh all that a step gains."""
        short = ((key, each) for key, each in self.margins.items() if each.value < 0)
        return self.cost + sum(
            min(each.shortfall, -each.value * (_LEAST_PRICE + 2 * multipliers.get(key, 0.0)))
            for key, each in short
        )

    @property
    def values(self) -> dict[Key, float]:
        return {COST: self.cost} | {key: each.value for key, each in self.margins.items()}

    @property
    def misses(self) -> list[Key]:
        return [name for name, margin in self.margins.items() if margin.missed]

    @property
    def missed_targets(self) -> list[Key]:
        return list(dict.fromkeys(key.subject for key in self.misses))

    def as_round(self, label: str, simulations: int) -> Round:
        metrics = {str(key): value for key, value in self.figures.items()}
        misses = list(map(str, self.missed_targets))
        return Round(label=label, metrics=metrics, misses=misses, simulations=simulations)
