"""A trust-region search over any model of a cell. It knows nothing of circuits."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from flow.results import Round
from flow.sizing.keys import COST, Key
from flow.sizing.margins import Margin
from flow.sizing.space import Candidate, Space
from flow.sizing.step import Array, Subproblem

LEAST_DAMPING = 0.01

_PROBE = 0.03  # of a finite difference: well above the grid's and the simulator's rounding
_JUMP = 1.5  # a margin that a probe moves this far has lost its measurement
_CURVATURE = 0.1
_LARGEST_RADIUS, _SMALLEST_RADIUS = 1.5, 0.01
_CORRECTIONS = 2
_STALE_STEPS = 3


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
        hinges = (hinge for each in self.margins.values() for hinge in each.hinges)
        return sum(price * -left for price, left in hinges if left < 0)

    @property
    def merit(self) -> float:
        return self.cost + self.shortfall

    @property
    def misses(self) -> list[Key]:
        return [name for name, margin in self.margins.items() if margin.missed]

    @property
    def missed_targets(self) -> list[Key]:
        return list(dict.fromkeys(key.subject for key in self.misses))

    @property
    def on_aim(self) -> bool:
        return all(each.on_aim for each in self.margins.values())

    def as_round(self, label: str, simulations: int) -> Round:
        metrics = {str(key): value for key, value in self.figures.items()}
        misses = list(map(str, self.missed_targets))
        return Round(label=label, metrics=metrics, misses=misses, simulations=simulations)


class CellModel(Protocol):
    def evaluate(self, candidate: Candidate) -> Outcome | None:
        """None where the candidate cannot be simulated."""

    def probe(
        self, here: Outcome, candidates: Sequence[Candidate], thorough: bool
    ) -> Sequence[Outcome | None]:
        """Close neighbours of `here`. Unless `thorough`, costly margins may be left out."""


@dataclass
class Search:
    """What has been learnt of the slopes and the curvature carries from one run to the next."""

    space: Space
    radius: float = 1.0
    slopes: dict[Key, Array] = field(default_factory=dict)  # by margin, and of the cost
    hessian: Array | None = None
    multipliers: dict[Key, float] = field(default_factory=dict)
    deadline: float = math.inf  # on the monotonic clock
    damping: float = LEAST_DAMPING  # a price on the square of each step's length
    _anchor: tuple[Array, dict[Key, Array]] | None = None  # where slopes were last measured
    _measurements: int = 0

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self.deadline

    def run(
        self,
        model: CellModel,
        here: Outcome,
        rounds: int,
        tolerance: float,
        *,
        repair: bool = False,
    ) -> Outcome:
        """Measure slopes at most `rounds` times. To `repair` is to stop once all is on aim."""
        if not self.space.free.any():
            return here
        age, self.radius = 1, max(self.radius, 0.3)
        while not ((repair and here.on_aim) or self.out_of_time):
            if age > _STALE_STEPS or self._lacks_slopes(here):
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

    def _lacks_slopes(self, here: Outcome) -> bool:
        """Any step may bring a new margin, as when a stack grows by a transistor."""
        return not self.slopes.keys() >= _values(here).keys()

    def _measure_slopes(self, model: CellModel, here: Outcome) -> None:
        space = self.space
        place, columns = space.vector(here.candidate), np.flatnonzero(space.free)
        sizes = np.where(place + _PROBE > space.high, -_PROBE, _PROBE)
        neighbours = [
            space.moved(here.candidate, np.eye(len(place))[column] * sizes) for column in columns
        ]
        thorough = self._measurements % 3 == 0 or self._lacks_slopes(here)
        self._measurements += 1
        base, slopes = _values(here), dict[Key, Array]()
        for column, outcome in zip(columns, model.probe(here, neighbours, thorough), strict=True):
            for name, value in _values(outcome).items() if outcome else ():
                if name in base:
                    row = slopes.setdefault(name, np.zeros(len(place)))
                    change = value - base[name]
                    row[column] = change / sizes[column] if abs(change) < _JUMP else 0.0
        self.slopes = {name: np.zeros(len(place)) for name in base} | self.slopes | slopes
        self._learn_curvature(place, slopes)

    def _learn_curvature(self, place: Array, slopes: dict[Key, Array]) -> None:
        """Powell's damped BFGS update, on the Lagrangian."""
        anchor, self._anchor = self._anchor, (place, slopes)
        if anchor is None or self.hessian is None:
            return
        step = (place - anchor[0]) * self.space.free
        change = np.zeros(len(place))
        for name, multiplier in (self.multipliers | {COST: -1.0}).items():
            if name in slopes and name in anchor[1]:
                change -= min(multiplier, 3.0) * (slopes[name] - anchor[1][name])
        change *= self.space.free
        bent = self.hessian @ step
        expected, found = step @ bent, step @ change
        if np.abs(step).max() < 2 * _PROBE:
            return
        if found < 0.2 * expected:
            share = 0.8 * expected / (expected - found)
            change = share * change + (1 - share) * bent
        self.hessian += np.outer(change, change) / (step @ change) - np.outer(bent, bent) / expected

    def expect_new_margins(self) -> None:
        """The next slopes are to be those of every margin."""
        self._measurements = 0

    def forget_place(self) -> None:
        """For a like model, whose slopes are near enough to set out with."""
        self._anchor, self.radius = None, 1.0

    def forget_curvature(self) -> None:
        """For a change of prices."""
        self.hessian, self._anchor = None, None

    def forget_slopes(self) -> None:
        """For a change of model."""
        self.slopes, self._anchor, self._measurements, self.radius = {}, None, 0, 0.5

    def _subproblem(self, here: Outcome) -> Subproblem:
        space, free = self.space, self.space.free
        place = space.vector(here.candidate)
        if self.hessian is None:
            self.hessian = _CURVATURE * np.eye(len(place))
        rows = [self.slopes[name][free] for name in _rows(here)]
        return Subproblem(
            gradient=self.slopes[COST][free],
            hessian=self.hessian[np.ix_(free, free)] + self.damping * np.eye(free.sum()),
            jacobian=np.array(rows).reshape(len(rows), free.sum()),
            weights=np.array([price for each in here.margins.values() for price, _ in each.hinges]),
            low=np.minimum(space.low - place, 0)[free],
            high=np.maximum(space.high - place, 0)[free],
        )

    def _advance(
        self, model: CellModel, here: Outcome, tolerance: float, *, fresh: bool
    ) -> Outcome | None:
        """A better outcome, if these slopes lead to one."""
        problem, margins = self._subproblem(here), _margins(here, here)
        while self.radius >= _SMALLEST_RADIUS:
            step, multipliers = problem.solve(margins, self.radius)
            self.multipliers = dict.fromkeys(here.margins, 0.0)
            for name, multiplier in zip(_rows(here), multipliers.tolist(), strict=True):
                self.multipliers[name] += multiplier
            left = problem.weights @ np.maximum(-(margins + problem.jacobian @ step), 0)
            promised = float(here.shortfall - left - problem.gradient @ step)
            if promised < tolerance:
                return None
            length = float(np.abs(step).max())
            trial = self._corrected(model, here, problem, step, promised)
            gained = here.merit - trial.merit if trial else -np.inf
            if trial and gained > 0.05 * promised:
                if gained > 0.6 * promised:
                    self.radius = min(max(self.radius, 1.8 * length), _LARGEST_RADIUS)
                elif gained < 0.25 * promised and fresh:
                    self.radius = 0.6 * length
                self._update_slopes(here, trial)
                return trial
            if not fresh:
                return None
            self.radius = length / 3
        return None

    def _corrected(
        self, model: CellModel, here: Outcome, problem: Subproblem, step: Array, promised: float
    ) -> Outcome | None:
        """Take the step; where constraints curve away from it, take it again allowing for that."""
        best, full = None, np.zeros(len(self.space.free))
        for _ in range(1 + _CORRECTIONS):
            full[self.space.free] = step
            trial = model.evaluate(self.space.moved(here.candidate, full))
            if trial is None or (best and trial.merit > best.merit):
                break
            best = trial
            if here.merit - trial.merit > 0.75 * promised:
                break
            step, _ = problem.solve(_margins(trial, here) - problem.jacobian @ step, self.radius)
        return best

    def _update_slopes(self, here: Outcome, there: Outcome) -> None:
        """Broyden's update, kept to the variables that each margin depends on."""
        step = self.space.vector(there.candidate) - self.space.vector(here.candidate)
        before = _values(here)
        for name, value in _values(there).items():
            if name in before and abs(value - before[name]) < _JUMP:
                slope = self.slopes[name]
                direction = step * np.abs(slope)
                if (reach := direction @ step) > 1e-3:
                    error = value - before[name] - slope @ step
                    self.slopes[name] = slope + direction * error / reach


def _values(outcome: Outcome) -> dict[Key, float]:
    return {COST: outcome.cost} | {name: each.value for name, each in outcome.margins.items()}


def _margins(outcome: Outcome, like: Outcome) -> Array:
    margins = (
        each._replace(value=outcome.margins.get(name, each).value)
        for name, each in like.margins.items()
    )
    return np.array([left for each in margins for _, left in each.hinges])


def _rows(outcome: Outcome) -> list[Key]:
    return [name for name, each in outcome.margins.items() for _ in each.hinges]
