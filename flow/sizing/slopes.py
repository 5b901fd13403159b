"""The simulator's slopes of each margin, as the errors in those of the cell's estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from flow.errors import SimulationError
from flow.evaluation.trim_slopes import with_sizes_retuned
from flow.simulation.linear.changes import Sizes, sizes_of
from flow.sizing.cases import SizerCase
from flow.sizing.keys import Key
from flow.sizing.outcome import Outcome
from flow.sizing.schematic import SizedCell
from flow.sizing.search import Slopes, differences
from flow.sizing.simulated import Iterate, Job, SimulatedModel
from flow.sizing.worst_corners import worst_margins
from flow.spec.bench import Bench, Measurement

_BINDS = 0.02  # a margin under this is worth slopes of its own, and others take the typical die's


def _moved(job: tuple[Job, Measurement, Sequence[tuple[Sizes, Bench]]]) -> list[Measurement]:
    (netlist, bench, case), measured, neighbours = job
    return with_sizes_retuned(netlist, bench, case.corner, measured, neighbours)


def _close(here: Iterate) -> list[Key]:
    worst = worst_margins(here.outcome, 1).items()
    return [key for key, each in worst if each.value < _BINDS and each.is_measured]


@dataclass
class SlopeFinder:
    """Small signals have theirs from the adjoint. A transient keeps the estimate's, corrected by
    each step; and where there is no estimate, each neighbour is simulated."""

    model: SimulatedModel
    errors: Slopes = field(default_factory=dict)
    _estimated: Slopes = field(default_factory=dict)
    _slow: Slopes = field(default_factory=dict)  # the errors that are not measured again
    _own: set[Key] = field(default_factory=set)  # the margins that borrow no slopes

    def lacks(self, here: Iterate, priced: Mapping[Key, float]) -> bool:
        """Whether a margin has come to bind that had only the typical die's slopes."""
        quick = [case for case in here.runs if not case.costly]
        missed = (key for key in _close(here) if here.outcome.margins[key].value < -_BINDS / 2)
        return any(
            key not in self._own and any(case.gives(key) for case in quick)
            for key in missed
            if priced.get(key, 0.0) > _BINDS
        )

    def total(self) -> Slopes:
        return {key: row + self.errors.get(key, 0.0) for key, row in self._estimated.items()}

    def _near(self, here: Iterate, near: Sequence[SizedCell]) -> dict[SizerCase, list[Measurement]]:
        """For each case that binds, its measurement at each neighbour."""
        model, twins = self.model, here.correction().twins
        close = _close(here)
        binding = [c for c in here.runs if c.primary or any(map(c.gives, close))]
        sizes, quick = [sizes_of(e.netlist) for e in near], [c for c in binding if not c.costly]
        jobs = [
            (
                model.job(here.schematic, case, {}),
                here.runs[case],
                [(own, each.benches[case.setting]) for own, each in zip(sizes, near, strict=True)],
            )
            for case in quick
        ]
        model.runs += len(jobs)
        answers = zip(quick, model.pool.attempt(_moved, jobs), strict=True)
        found = {case: each for case, each in answers if not isinstance(each, SimulationError)}
        for case in (case for case in binding if case not in found):
            if any(case.gives(k) and k not in twins and k not in self._slow for k in close):
                found[case] = model.answers([model.job(each, case, here.runs) for each in near])
        return found

    def measure(self, here: Iterate) -> None:
        model, size = self.model, len(self.model.space.axes)
        axes, steps, candidates = zip(*model.space.neighbours(here.candidate), strict=True)
        near = [model.cell.schematic(each, held=True) for each in candidates]
        moved, devices = self._near(here, near), sizes_of(here.schematic.netlist).keys()
        simulated = (
            (axis, step, model.outcome(each, {case: own[index] for case, own in moved.items()}))
            for index, (axis, step, each) in enumerate(zip(axes, steps, near, strict=True))
            if sizes_of(each.netlist).keys() == devices  # or the step has added one
        )
        base = model.outcome(here.schematic, {case: here.runs[case] for case in moved})
        found, correction = differences(base, size, simulated), here.correction()
        foretold = zip(axes, steps, (correction.at(each.estimate) for each in near), strict=True)
        estimated = differences(correction.at(here.schematic.estimate), size, foretold)
        self._estimated = {key: np.nan_to_num(row) for key, row in estimated.items()}
        self._own = set(base.margins)
        lost = {key for key, each in base.margins.items() if not each.is_measured}
        known = (key for key in self._estimated if key in found and key not in lost)
        errors = {key: np.nan_to_num(found[key] - self._estimated[key]) for key in known}
        slow = [case for case in moved if case.slow or case.of_time]
        self._slow |= {key: row for key, row in errors.items() if any(c.gives(key) for c in slow)}
        errors = self._slow | errors
        borrowed = (
            k for k in self._estimated if k.nominal in errors and correction.follows_nominal(k)
        )
        self.errors = {key: errors[key.nominal] for key in borrowed} | errors

    def learn(self, here: Iterate, foretold: Outcome, there: Iterate) -> None:
        """Broyden's update, for the transients that were run at both ends of a step."""
        space = self.model.space
        step = space.vector(there.candidate) - space.vector(here.candidate)
        costly = [case for case in there.runs if case.costly and case in here.runs]
        for key in foretold.margins.keys() & there.outcome.margins.keys() & self._estimated.keys():
            margin = there.outcome.margins[key]
            if margin.is_measured and any(case.gives(key) for case in costly):
                direction = step * (np.abs(self._estimated[key] + self.errors.get(key, 0.0)) + 0.2)
                surprise = margin.value - foretold.margins[key].value
                change = direction * surprise / max(float(direction @ step), 0.02)
                self.errors[key] = self._slow[key] = self.errors.get(key, 0.0) + change
