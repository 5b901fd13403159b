"""Sequential quadratic programming in a trust region. It knows nothing of circuits."""

import copy
import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from flow.sizing.keys import COST, Key
from flow.sizing.outcome import Outcome
from flow.sizing.space import Candidate, Space
from flow.sizing.step import Array, best_step

Slopes = dict[Key, Array]  # of each margin, and of the cost

_JUMP = 1.5  # a margin that a probe moves this far has lost its measurement
_CURVATURE = 0.1
_LARGEST_RADIUS, _SMALLEST_RADIUS = 1.0, 0.005
_STALE_STEPS = 3


class Objective(Protocol):
    def evaluate(self, candidate: Candidate) -> Outcome: ...

    def probe(self, candidates: Sequence[Candidate]) -> Sequence[Outcome]:
        """Close neighbours, each of which keeps the counts that it is given."""


def differences(here: Outcome, size: int, probes: Iterable[tuple[int, float, Outcome]]) -> Slopes:
    """From the outcome of a step along each axis. A slope that none of them gives is no number."""
    base = here.values
    table = np.full((len(base), size), np.nan)
    for axis, step, outcome in probes:
        values = outcome.values
        change = np.array([values.get(key, np.nan) - value for key, value in base.items()])
        table[:, axis] = np.where(np.abs(change) < _JUMP, change / step, np.nan)
    return dict(zip(base, table, strict=True))


@dataclass
class Search:
    """What has been learnt of the slopes and the curvature carries from one run to the next."""

    space: Space
    deadline: float = math.inf  # on the monotonic clock
    slopes: Slopes = field(default_factory=dict)
    multipliers: dict[Key, float] = field(default_factory=dict)
    box: tuple[Array, Array] | None = None  # within which the model is trusted
    radius: float = _LARGEST_RADIUS

    def __post_init__(self) -> None:
        self._hessian = _CURVATURE * np.eye(len(self.space.axes))
        self._measured: tuple[Array, Slopes] | None = None  # where, in this run

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self.deadline

    def copy(self, more_curvature: Array | float = 0.0) -> "Search":
        twin = copy.copy(self)
        twin.space = copy.copy(self.space)
        twin._hessian = self._hessian + more_curvature * np.eye(len(self._hessian))
        twin.space.free = self.space.free.copy()
        return twin

    def run(self, model: Objective, here: Outcome, rounds: int, tolerance: float) -> Outcome:
        """Until no step promises `tolerance`, or slopes have been measured `rounds` times."""
        age, self.radius, self._measured = 1, max(self.radius, 0.3), None
        while self.space.free.any() and not self.out_of_time:
            # Any step may bring a new margin, as when a stack grows by a transistor.
            if age > _STALE_STEPS or not self.slopes.keys() >= here.values.keys():
                if not rounds:
                    break
                self._measure_slopes(model, here)
                rounds, age = rounds - 1, 0
            better = self._advance(model, here, tolerance, fresh=not age)
            if better is None and not age:
                break
            age = _STALE_STEPS + 1 if better is None else age + 1
            here = better or here
        return here

    def _measure_slopes(self, model: Objective, here: Outcome) -> None:
        axes, steps, near = zip(*self.space.neighbours(here.candidate), strict=True)
        probes = zip(axes, steps, model.probe(near), strict=True)
        found = differences(here, len(self.space.axes), probes)
        self.slopes = {key: np.nan_to_num(row) for key, row in found.items()}
        self._learn_curvature(self.space.vector(here.candidate))

    def _learn_curvature(self, place: Array) -> None:
        """Powell's damped BFGS update, on the Lagrangian."""
        earlier, self._measured = self._measured, (place, dict(self.slopes))
        if earlier is None or np.abs(step := place - earlier[0]).max() < 0.06:
            return
        change = np.zeros(len(place))
        for key, multiplier in (self.multipliers | {COST: -1.0}).items():
            if key in self.slopes and key in earlier[1]:
                change -= min(multiplier, 3.0) * (self.slopes[key] - earlier[1][key])
        bent = self._hessian @ step
        expected, found = step @ bent, step @ change
        if found < 0.2 * expected:
            share = 0.8 * expected / (expected - found)
            change = share * change + (1 - share) * bent
        self._hessian += (
            np.outer(change, change) / (step @ change) - np.outer(bent, bent) / expected
        )

    def _step(self, here: Outcome, offsets: Array) -> tuple[Array, Outcome]:
        """With each margin moved by its offset. Gives the outcome that the slopes foretell, too."""
        space, free = self.space, self.space.free
        place, (low, high) = space.vector(here.candidate), self.box or (space.low, space.high)
        margins = [each.shifted(o) for each, o in zip(here.margins.values(), offsets, strict=True)]
        jacobian, step = self._jacobian(here), np.zeros(len(place))
        step[free], multipliers = best_step(
            self.slopes[COST][free],
            self._hessian[np.ix_(free, free)],
            margins,
            jacobian[:, free],
            np.clip(np.maximum(low, space.low) - place, -self.radius, 0)[free],
            np.clip(np.minimum(high, space.high) - place, 0, self.radius)[free],
        )
        self.multipliers = dict(zip(here.margins, multipliers.tolist(), strict=True))
        moved = zip(here.margins, margins, (jacobian @ step).tolist(), strict=True)
        cost = here.cost + float(self.slopes[COST] @ step)
        return step, replace(here, cost=cost, margins={k: m.shifted(d) for k, m, d in moved})

    def _jacobian(self, here: Outcome) -> Array:
        return np.array([self.slopes[key] for key in here.margins]).reshape(
            -1, len(self.space.axes)
        )

    def _advance(
        self, model: Objective, here: Outcome, tolerance: float, *, fresh: bool
    ) -> Outcome | None:
        """A better outcome, if these slopes lead to one."""
        while self.radius >= _SMALLEST_RADIUS:
            step, foretold = self._step(here, np.zeros(len(here.margins)))
            prices, length = self.multipliers, float(np.abs(step).max())
            start = here.merit_at(prices)
            if (promised := start - foretold.merit_at(prices)) < tolerance:
                return None
            trial = model.evaluate(self.space.moved(here.candidate, step))
            if start - trial.merit_at(prices) < 0.75 * promised:
                # Where constraints curve away from the step, take it again allowing for that.
                bends = [
                    trial.margins.get(k, m).value - m.value for k, m in foretold.margins.items()
                ]
                step, self.multipliers = self._step(here, np.array(bends))[0], prices
                again = model.evaluate(self.space.moved(here.candidate, step))
                trial = min(trial, again, key=lambda each: each.merit_at(prices))
            if (share := (start - trial.merit_at(prices)) / promised) > 0.05:
                if share > 0.6:
                    self.radius = min(max(self.radius, 1.8 * length), _LARGEST_RADIUS)
                elif share < 0.25 and fresh:
                    self.radius = 0.6 * length
                self.slopes = secant(self.slopes, self.space, here, trial)
                return trial
            if not fresh:
                return None
            self.radius = length / 3
        return None


def secant(slopes: Slopes, space: Space, here: Outcome, there: Outcome) -> Slopes:
    """Broyden's update, kept to the variables that each margin depends on."""
    step, before, after = (
        space.vector(there.candidate) - space.vector(here.candidate),
        here.values,
        there.values,
    )
    table = np.array([*slopes.values()]).reshape(-1, len(step))
    change = np.array([after.get(key, np.nan) - before.get(key, np.nan) for key in slopes])
    directions = step * np.abs(table)
    reach = directions @ step
    known = (np.abs(change) < _JUMP) & (reach > 1e-3)
    table[known] += directions[known] * ((change - table @ step)[known] / reach[known])[:, None]
    return dict(zip(slopes, table, strict=True))
