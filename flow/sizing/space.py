"""The sizer's unknowns as a vector of logarithms."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cells.variables import Values, Variable
from flow.sizing.step import Array
from flow.spec.metrics import MAIN

_FINE_COUNT = 12
_PROBE = 0.03  # well above the rounding of a size, and of the simulator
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
    def __init__(self, axes: Collection[tuple[str, Variable]], keeps_counts: bool = False) -> None:
        """Each axis is a variable in one state. Until it `keeps_counts`, the counts of fingers
        and segments are a function of the sizes alone."""
        self.axes, self.keeps_counts = tuple(axes), keeps_counts
        self._paces = np.array([_VOLTAGE_PACE if v.unit == "V" else 1.0 for _, v in self.axes])
        least = (math.ceil(v.low) if v.whole else v.low for _, v in self.axes)
        self.low = np.log([*least]) / self._paces
        self.high = np.log([v.high for _, v in self.axes]) / self._paces
        self.free = np.ones(len(self.axes), dtype=bool)
        self.whole = [i for i, (_, v) in enumerate(self.axes) if v.integer or v.whole]

    def value(self, candidate: Candidate, index: int) -> float:
        state, variable = self.axes[index]
        return float(candidate.of(state)[variable.name])

    def vector(self, candidate: Candidate) -> Array:
        values = [self.value(candidate, index) for index in range(len(self.axes))]
        return np.asarray(np.log(values) / self._paces, dtype=np.float64)

    def distance(self, one: Candidate, other: Candidate) -> float:
        """The longest move of any variable; infinite where a choice differs."""
        if any(isinstance(v, str) and v != other.values[k] for k, v in one.values.items()):
            return math.inf
        return float(np.abs(self.vector(one) - self.vector(other)).max(initial=0.0))

    def moved(self, candidate: Candidate, step: Array) -> Candidate:
        states = {MAIN: dict(candidate.values)} | {
            k: dict(v) for k, v in candidate.settings.items()
        }
        for index in np.flatnonzero(step):
            state, variable = self.axes[index]
            value = self.value(candidate, int(index)) * math.exp(step[index] * self._paces[index])
            states[state][variable.name] = min(max(value, variable.low), variable.high)
        return Candidate(states.pop(MAIN), states, candidate.counts if self.keeps_counts else {})

    def neighbours(self, candidate: Candidate) -> list[tuple[int, float, Candidate]]:
        """For finite differences: each free axis, a step along it, and where that leads."""
        steps = np.diag(np.where(self.vector(candidate) + _PROBE > self.high, -_PROBE, _PROBE))
        return [
            (
                axis,
                steps[axis, axis],
                replace(self.moved(candidate, steps[axis]), counts=candidate.counts),
            )
            for axis in np.flatnonzero(self.free).tolist()
        ]

    def loosen(self, candidate: Candidate) -> None:
        """Search the large counts again: rounding one is a change that others can make up for."""
        self.free[[i for i in self.whole if self.value(candidate, i) >= _FINE_COUNT]] = True

    def pinned(self, candidate: Candidate, index: int, whole: int | None = None) -> Candidate:
        """Round a count, by default to the nearest, and search it no further."""
        state, variable = self.axes[index]
        nearest = round(self.value(candidate, index)) if whole is None else whole
        whole = min(max(nearest, math.ceil(variable.low)), math.floor(variable.high))
        self.free[index] = False
        return candidate.with_value(state, variable.name, float(whole))
