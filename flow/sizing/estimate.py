"""The model that the search works on: a cell's estimate, corrected by the last simulation.

At the simulated sizes it has the simulator's values and slopes, and further off it bends as the
cell's own equations do (Alexandrov, Dennis, Lewis and Torczon, 1998).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from flow.simulation.pool import Pool
from flow.sizing.keys import COST, Key
from flow.sizing.outcome import Outcome
from flow.sizing.schematic import Cell
from flow.sizing.search import Slopes
from flow.sizing.space import Candidate, Space
from flow.sizing.step import Array
from flow.spec.metrics import METRICS


@dataclass(frozen=True)
class Allowance:
    """What a margin loses on its worst-case die, and how that changes with the sizes."""

    loss: float | None  # None for a figure such as CMRR, which is all spread
    shares: Mapping[str, float]  # of the variance, by device; the rest is the process's
    scales: Mapping[str, float]  # each device's mismatch when the shares were found

    def at(self, scales: Mapping[str, float]) -> float:
        growth = 1 + sum(
            share * ((scales[name] / self.scales[name]) ** 2 - 1)
            for name, share in self.shares.items()
            if name in scales and name in self.scales
        )
        return math.log(growth) / 2 if self.loss is None else self.loss * math.sqrt(growth)


@dataclass(frozen=True)
class Correction:
    """Each margin of the `anchor` moves as its nominal twin in the estimate does, if it has one."""

    anchor: Outcome
    base: Outcome  # the estimate, at the same sizes
    allowances: Mapping[Key, Allowance] = field(default_factory=dict)
    space: Space | None = None
    errors: Slopes = field(default_factory=dict)  # the simulator's slopes, less the estimate's
    curvature: Array | float = 0.0  # a price on the square of each move, for bends not known

    def follows_nominal(self, key: Key) -> bool:
        """A figure that is all spread owes nothing to the typical die's."""
        return key not in self.allowances or self.allowances[key].loss is not None

    @cached_property
    def twins(self) -> dict[Key, Key]:
        own = ((key, key.nominal) for key in self.anchor.margins if self.follows_nominal(key))
        return {key: twin for key, twin in own if twin in self.base.margins}

    @cached_property
    def _linear(self) -> tuple[Array, Array]:
        assert self.space
        return np.array([*self.errors.values()]), self.space.vector(self.anchor.candidate)

    def _drift(self, candidate: Candidate) -> dict[Key, float]:
        if not (self.errors and self.space):
            return {}
        table, start = self._linear
        step = self.space.vector(candidate) - start
        drift = dict(zip(self.errors, (table @ step).tolist(), strict=True))
        return drift | {COST: drift[COST] + float((self.curvature * step) @ step) / 2}

    def at(self, near: Outcome) -> Outcome:
        """From the estimate of other sizes."""
        base, drift, margins = self.base, self._drift(near.candidate), dict(near.margins)
        for key, margin in self.anchor.margins.items():
            change = drift.get(key, 0.0)
            if twin := self.twins.get(key):
                if twin not in near.margins:  # another choice of device has other rules
                    continue
                change += near.margins[twin].value - base.margins[twin].value
            if allowance := self.allowances.get(key):
                change -= allowance.at(near.mismatch) - allowance.at(base.mismatch)
            margins[key] = margin.shifted(change)
        figures = dict(self.anchor.figures)
        for key in figures.keys() & base.figures.keys() & near.figures.keys():
            if METRICS[key.name].unit in ("dB", "deg"):
                figures[key] += near.figures[key] - base.figures[key]
            elif base.figures[key]:
                figures[key] *= near.figures[key] / base.figures[key]
        cost = self.anchor.cost + near.cost - base.cost + drift.get(COST, 0.0)
        return Outcome(near.candidate, cost, margins, figures, near.mismatch)


@dataclass(frozen=True)
class Estimate:
    cell: Cell
    correction: Correction | None = None
    pool: Pool | None = None  # shares out the probes

    def evaluate(self, candidate: Candidate, *, held: bool = False) -> Outcome:
        found = self.cell.estimate(candidate, held=held)
        if not self.correction:
            return found
        found = self.correction.at(found)
        return replace(found, margins=self.cell.problem.weighed(dict(found.margins)))

    def probe(self, candidates: Sequence[Candidate]) -> list[Outcome]:
        if not self.pool or self.pool.jobs == 1:
            return [self.evaluate(each, held=True) for each in candidates]
        size = math.ceil(len(candidates) / self.pool.jobs)
        chunks = [candidates[start : start + size] for start in range(0, len(candidates), size)]
        return list(chain.from_iterable(self.pool.map(self.alone.probe, chunks)))

    @property
    def alone(self) -> "Estimate":
        """For a worker."""
        return replace(self, pool=None)

    def relaxing(self, targets: tuple[Key, ...]) -> "Estimate":
        return replace(self, cell=self.cell.relaxing(targets))
