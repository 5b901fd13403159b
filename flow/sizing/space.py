"""The sizer's unknowns as a vector of logarithms."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cells.variables import Values, Variable
from flow.sizing.step import Array
from flow.spec.metrics import MAIN

_FINE_COUNT = 12
_VOLTAGE_PACE = 0.25  # a circuit minds a voltage's ratio more than it minds a size's


@dataclass(frozen=True)
class Candidate:
    values: Values
    settings: Mapping[str, Values] = field(default_factory=dict)  # each one's control values
    counts: Mapping[str, int] = field(default_factory=dict)  # fingers and stacks as last folded

    def of(self, state: str) -> Values:
        return self.settings[state] if state else self.values

    def with_value(self, state: str, name: str, value: float | str) -> "Candidate":
        own = {**self.of(state), name: value}
        if state:
            return replace(self, settings={**self.settings, state: own})
        return replace(self, values=own)


class Space:
    def __init__(self, axes: Collection[tuple[str, Variable]]) -> None:
        """Each axis is a variable in one state."""
        self.axes = tuple(axes)
        self._paces = np.array([_VOLTAGE_PACE if v.unit == "V" else 1.0 for _, v in self.axes])
        self.low = np.log([v.low for _, v in self.axes]) / self._paces
        self.high = np.log([v.high for _, v in self.axes]) / self._paces
        self.free = np.ones(len(self.axes), dtype=bool)
        self.whole = [i for i, (_, v) in enumerate(self.axes) if v.integer or v.whole]

    def value(self, candidate: Candidate, index: int) -> float:
        state, variable = self.axes[index]
        return float(candidate.of(state)[variable.name])

    def vector(self, candidate: Candidate) -> Array:
        values = [self.value(candidate, index) for index in range(len(self.axes))]
        return np.asarray(np.log(values) / self._paces, dtype=np.float64)

    def moved(self, candidate: Candidate, step: Array) -> Candidate:
        states = {MAIN: dict(candidate.values)} | {
            k: dict(v) for k, v in candidate.settings.items()
        }
        for index in np.flatnonzero(step):
            state, variable = self.axes[index]
            value = self.value(candidate, int(index)) * math.exp(step[index] * self._paces[index])
            states[state][variable.name] = min(max(value, variable.low), variable.high)
        return Candidate(states.pop(MAIN), states, candidate.counts)

    def loosened(self, candidate: Candidate) -> list[int]:
        """Search the large counts again: rounding one is a change that others can make up for."""
        fine = [index for index in self.whole if self.value(candidate, index) >= _FINE_COUNT]
        self.free[fine] = True
        return fine

    def rounded(self, candidate: Candidate, indices: Iterable[int]) -> Candidate:
        for index in indices:
            candidate = self.pinned(candidate, index)
        return candidate

    def pinned(self, candidate: Candidate, index: int, whole: int | None = None) -> Candidate:
        """Round a count, by default to the nearest, and search it no further."""
        state, variable = self.axes[index]
        nearest = round(self.value(candidate, index)) if whole is None else whole
        whole = min(max(nearest, math.ceil(variable.low)), math.floor(variable.high))
        self.free[index] = False
        return candidate.with_value(state, variable.name, float(whole))
