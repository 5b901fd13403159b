"""The optimiser: it lowers the cost over the binding corners and dies until no step would gain.

Each step is the best on the corrected estimate, within a limit on each variable's move. The
simulator then accepts it, or narrows the limits.
"""

from dataclasses import replace

import numpy as np

from flow.simulation.pool import Pool
from flow.sizing.estimate import Estimate
from flow.sizing.guess import Guess, round_counts
from flow.sizing.keys import Key
from flow.sizing.outcome import Outcome
from flow.sizing.schematic import BackAnnotation, Cell
from flow.sizing.search import Search
from flow.sizing.simulated import Point, SimulatedModel
from flow.sizing.slopes import SlopeFinder
from flow.sizing.space import Candidate
from flow.sizing.status import Status
from flow.sizing.step import Array
from flow.sizing.worst_corners import worst_margins

ROUGHLY, CLOSELY = 0.03, 0.005  # of the cost: the least gain that is worth a step
WIDE, NARROW = 0.6, 0.15  # the longest move of a variable in one step

_MOST_STEPS = 25
_INNER_ROUNDS = 2
_STALE, _RESURVEY = (
    0.2,
    0.35,
)  # moves after which the slopes, and the worst corners, are sought anew


class Refiner:
    def __init__(self, cell: Cell, search: Search, pool: Pool, status: Status) -> None:
        self.search, self.status = search, status
        self.model = SimulatedModel(cell, pool, search.space)
        self._slopes = SlopeFinder(self.model)
        self._measured: Candidate | None = None  # the sizes at which the slopes were
        self._surveyed: Candidate | None = None

    def relax(self, targets: tuple[Key, ...]) -> None:
        """Let these give way to the others."""
        self.model.cell = self.model.cell.relaxing(targets)

    def open_misses(self, outcome: Outcome) -> list[Key]:
        """Those that have not been given up."""
        return [k for k in outcome.missed_targets if k not in self.model.cell.problem.relaxed]

    def evaluate(self, foretold: Outcome, last: Point | None = None) -> Point:
        here = self.model.evaluate(foretold, last)
        self.status.note(here.outcome)
        return here

    def annotated(self, here: Point, annotation: BackAnnotation) -> Point:
        self.model.annotation = annotation
        return self.evaluate(here.outcome, here)

    def read_as(self, layout: Outcome, annotation: BackAnnotation, last: Point) -> Point:
        """Make the schematic give a layout's margins, at that layout's sizes."""
        self.model.annotation, self._surveyed = annotation, layout.candidate
        layout = replace(layout, margins=worst_margins(layout))
        here = self.model.evaluate(layout, replace(last, located=last.located and layout.candidate))
        own = self.model.outcome(here.schematic, here.runs)
        known = layout.margins.keys() & own.margins.keys()
        offsets = {key: layout.margins[key].value - own.margins[key].value for key in known}
        self.model.annotation = replace(annotation, offsets=offsets)
        margins = {**self.model.outcome(here.schematic, here.runs).margins, **layout.margins}
        return replace(here, outcome=replace(own, margins=margins))

    def survey(self, here: Point, *, costly: bool = True) -> Point:
        self._surveyed = here.candidate if costly else self._surveyed
        here = self.model.survey(here, costly=costly)
        self.status.note(here.outcome)
        return here

    def _moved(self, since: Candidate | None, here: Point, distance: float) -> bool:
        return since is None or self.search.space.distance(since, here.candidate) > distance

    def best_near(
        self, here: Point, limits: Array | float, tolerance: float, relaxed: tuple[Key, ...] = ()
    ) -> Guess:
        """On the estimate. Once the counts have been rounded, they are whole in each step."""
        space, slopes = self.search.space, self._slopes
        if self._moved(self._measured, here, _STALE):
            slopes.measure(here)
            self._measured = here.candidate
        model = Estimate(self.model.cell, here.correction(space, slopes.errors))
        model = model.relaxing(relaxed) if relaxed else model
        search, place = self.search.copy(), space.vector(here.candidate)
        search.slopes, search.box = slopes.total(), (place - limits, place + limits)
        shared, start = (
            replace(model, pool=self.model.pool),
            model.evaluate(here.candidate, held=True),
        )
        found = Guess(model, search.run(shared, start, _INNER_ROUNDS, tolerance / 4), search)
        return round_counts(found) if space.keeps_counts else found

    def rounded(self, here: Point) -> Point:
        """Make each count whole. The small ones then stay, as do the counts of fingers."""
        space = self.search.space
        space.keeps_counts = True
        found = self.best_near(here, WIDE / 2, CLOSELY).outcome
        space.free[space.whole] = False
        space.loosen(found.candidate)
        return self.evaluate(found, here)

    def minimise(
        self, here: Point, tolerance: float, reach: float, *, survey: bool = True
    ) -> Point:
        space, varies = self.search.space, survey and self.model.cell.problem.varies
        limits, last = np.full(len(space.axes), reach), np.zeros(len(space.axes))
        for _ in range(_MOST_STEPS if space.free.any() else 0):
            if self.search.out_of_time:
                break
            best = self.best_near(here, limits, tolerance)
            prices = self.search.multipliers = best.search.multipliers
            start = here.outcome.merit_at(prices)
            if (promised := start - best.outcome.merit_at(prices)) < tolerance:
                if not (varies and self._moved(self._surveyed, here, _RESURVEY)):
                    break
                here, limits = self.survey(here), np.maximum(limits, reach / 2)
                continue
            trial = self._step(here, best, limits, start - promised / 4)
            share = (start - _merit(trial, best)) / promised
            step = space.vector(trial.candidate) - space.vector(here.candidate)
            if share < 0.25:
                limits = np.minimum(limits, np.abs(step).max() / 2.5)
            elif share > 0.6:
                limits = np.minimum(1.5 * limits, reach)
            if share > 0:
                # A variable that turns back has overshot a bend that the estimate does not know.
                here, limits, last = trial, np.where(step * last < 0, limits / 2, limits), step
            elif self._measured != here.candidate:
                self._measured = None
        return here

    def _step(self, here: Point, best: Guess, limits: Array, hoped: float) -> Point:
        """Where the constraints have curved away from the step, a short second one follows them."""
        trial = self.evaluate(best.outcome, here)
        self._slopes.learn(here, best.outcome, trial)
        if _merit(trial, best) < hoped or trial.outcome.cost > hoped:
            return trial
        measured, self._measured = self._measured, trial.candidate
        again = self.evaluate(self.best_near(trial, limits / 3, CLOSELY).outcome, trial)
        self._measured = measured
        return min(trial, again, key=lambda each: _merit(each, best))


def _merit(trial: Point, foretold: Guess) -> float:
    """A margin whose worst corner has changed is priced as it was at the old one."""
    prices: dict[Key, float] = {}
    for key, price in foretold.search.multipliers.items():
        prices[key.nominal] = max(prices.get(key.nominal, 0.0), price)
    known = foretold.search.multipliers
    return trial.outcome.merit_at(
        {k: known.get(k, prices.get(k.nominal, 0.0)) for k in trial.outcome.margins}
    )
