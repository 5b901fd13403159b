"""The optimiser: it lowers the cost over the binding corners and dies until no step would gain.

Each step is the best on the corrected estimate. The simulator then accepts it or not, and what the
estimate failed to foresee sets the price on the length of the next (Levenberg; Marquardt). Each
variable has a price of its own, so that one at a cliff does not hold back the others.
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
from flow.sizing.simulated import Iterate, SimulatedModel
from flow.sizing.slopes import SlopeFinder
from flow.sizing.space import Candidate
from flow.sizing.status import Status
from flow.sizing.worst_corners import worst_margins

ROUGHLY, CLOSELY = 0.02, 0.004  # of the cost: the least gain that is worth a step
WIDE, NARROW = 0.7, 0.15  # the longest move of a variable in one step

_MOST_STEPS, _MOST_IDLE = 20, 2
_INNER_ROUNDS = 2
_LEAST_CURVATURE, _FRESH_CURVATURE = 0.02, 0.3
_CLIFF = 0.5
_NOISE = 0.01  # the square of a step that shows more of rounding than of curvature
_STALE, _RESURVEY = 0.3, 0.5  # moves after which the slopes, and the worst corners, are sought anew


class Refiner:
    def __init__(self, cell: Cell, search: Search, pool: Pool, status: Status) -> None:
        self.search, self.status = search, status
        self.model = SimulatedModel(cell, pool, search.space)
        self._slopes = SlopeFinder(self.model)
        self._measured: Candidate | None = None  # the sizes at which the slopes were
        self._surveyed: Candidate | None = None
        self._curvature = np.full(len(search.space.axes), _LEAST_CURVATURE)

    def relax(self, targets: tuple[Key, ...]) -> None:
        """Let these give way to the others."""
        self.model.cell = self.model.cell.relaxing(targets)

    def turn_to(self, cell: Cell, here: Iterate) -> Iterate:
        """The same circuit, with other aims."""
        self.model.cell, self._measured = cell, None
        self._curvature = np.full_like(self._curvature, _FRESH_CURVATURE)
        return self.evaluate(here.outcome, here)

    def open_misses(self, outcome: Outcome) -> list[Key]:
        """Those that have not been given up."""
        return [k for k in outcome.missed_targets if k not in self.model.cell.problem.relaxed]

    def evaluate(self, foretold: Outcome, last: Iterate | None = None) -> Iterate:
        here = self.model.evaluate(foretold, last)
        self.status.note(here.outcome)
        return here

    def read_as(self, layout: Outcome, annotation: BackAnnotation, last: Iterate) -> Iterate:
        """Make the schematic give a layout's margins, at that layout's sizes."""
        self.model.annotation, self._surveyed = annotation, layout.candidate
        self._curvature = np.minimum(self._curvature, _FRESH_CURVATURE)
        layout = replace(layout, margins=worst_margins(layout))
        here = self.model.evaluate(layout, replace(last, located=last.located and layout.candidate))
        own = self.model.outcome(here.schematic, here.runs)
        known = layout.margins.keys() & own.margins.keys()
        # Beyond a cliff, how far the layout has fallen says nothing of how far to move.
        floors = {key: min(own.margins[key].value, 0.0) - _CLIFF for key in known}
        offsets = {k: max(layout.margins[k].value, floors[k]) - own.margins[k].value for k in known}
        self.model.annotation = replace(annotation, offsets=offsets)
        margins = {**layout.margins, **self.model.outcome(here.schematic, here.runs).margins}
        return replace(here, outcome=replace(own, margins=margins))

    def survey(self, here: Iterate, *, costly: bool = True) -> Iterate:
        self._surveyed = here.candidate if costly else None
        here = self.model.survey(here, costly=costly)
        self.status.note(here.outcome)
        return here

    def _moved(self, since: Candidate | None, here: Iterate, distance: float) -> bool:
        return since is None or self.search.space.distance(since, here.candidate) > distance

    def best_near(
        self, here: Iterate, reach: float, tolerance: float, relaxed: tuple[Key, ...] = ()
    ) -> Guess:
        """On the estimate. Once the counts have been rounded, they are whole in each step."""
        space, slopes = self.search.space, self._slopes
        if self._moved(self._measured, here, _STALE) or slopes.lacks(here, self.search.multipliers):
            slopes.measure(here)
            self._measured = here.candidate
        correction = replace(
            here.correction(), space=space, errors=slopes.errors, curvature=self._curvature
        )
        model = Estimate(self.model.cell, correction)
        model = model.relaxing(relaxed) if relaxed else model
        search, place = self.search.copy(self._curvature), space.vector(here.candidate)
        search.slopes, search.box = slopes.total(), (place - reach, place + reach)
        shared, start = (
            replace(model, pool=self.model.pool),
            model.evaluate(here.candidate, held=True),
        )
        found = Guess(model, search.run(shared, start, _INNER_ROUNDS, tolerance / 4), search)
        return round_counts(found) if space.keeps_counts else found

    def rounded(self, here: Iterate) -> Outcome:
        """With each count whole. The small ones then stay, as do the counts of fingers."""
        space = self.search.space
        space.keeps_counts, self._curvature = True, np.minimum(self._curvature, _FRESH_CURVATURE)
        found = self.best_near(here, WIDE, CLOSELY).outcome
        space.free[space.whole] = False
        space.loosen(found.candidate)
        return found

    def minimise(
        self, here: Iterate, tolerance: float, reach: float, *, survey: bool = True
    ) -> Iterate:
        space, varies = self.search.space, survey and self.model.cell.problem.varies
        idle, bold = 0, False  # `idle` counts the steps in a row that gained nothing
        for _ in range(_MOST_STEPS if space.free.any() else 0):
            if self.search.out_of_time:
                break
            if idle < _MOST_IDLE or self.open_misses(here.outcome):
                best = self.best_near(here, reach, tolerance)
                self.search.multipliers = best.search.multipliers
                if space.keeps_counts and _promise(here, best) <= tolerance:
                    best.search.multipliers = _with_misses_priced(here.outcome, best)
                if (promised := _promise(here, best)) > tolerance:
                    start = _merit(here, best)
                    here = self._step(here, best, reach, start - promised / 4)
                    idle = idle + 1 if start - _merit(here, best) < tolerance else 0
                    continue
                if tolerance <= CLOSELY and not bold:
                    # A long and shallow valley is hidden by the price on a step's length.
                    self._curvature, bold = np.full_like(self._curvature, _LEAST_CURVATURE), True
                    continue
            if not (varies and self._moved(self._surveyed, here, _RESURVEY)):
                break
            here, idle = self.survey(here), min(idle, _MOST_IDLE - 1)
        return here

    def _step(self, here: Iterate, best: Guess, reach: float, hoped: float) -> Iterate:
        """Where the constraints have curved away from the step, a short second one follows them."""
        space, trial, before = self.search.space, self.evaluate(best.outcome, here), self._curvature
        self._slopes.learn(here, best.outcome, trial)
        step = space.vector(trial.candidate) - space.vector(here.candidate)
        price = float(before @ step**2) * max(_NOISE / float(step @ step or _NOISE), 1.0)
        blame = np.abs(step) / (np.abs(step).max() or 1.0)
        growth = min(max(1 + 2 * _surprise(trial, best) / (price or 1.0), 1 / 3), 8.0)
        self._curvature = np.maximum(before * growth**blame, _LEAST_CURVATURE)
        if _merit(trial, best) > hoped > trial.outcome.cost:
            measured, self._measured = self._measured, trial.candidate
            reach = min(reach / 4, float(np.abs(step).max()) / 2)
            again = self.evaluate(self.best_near(trial, reach, CLOSELY).outcome, trial)
            trial, self._measured = min(trial, again, key=lambda e: _merit(e, best)), measured
        if _merit(trial, best) > hoped:
            self._curvature = np.maximum(self._curvature, before * 3**blame)
        if _merit(trial, best) < _merit(here, best):
            return trial
        if self._measured != here.candidate:
            self._measured = None
        return here


def _promise(here: Iterate, foretold: Guess) -> float:
    return _merit(here, foretold) - foretold.outcome.merit_at(foretold.search.multipliers)


def _with_misses_priced(here: Outcome, foretold: Guess) -> dict[Key, float]:
    """To round the counts can cost more than a step gains, which must not leave a limit missed."""
    known, margins = foretold.search.multipliers, here.margins
    missed = (key for key in here.misses if not margins[key].yields)
    return known | {key: max(known.get(key, 0.0), margins[key].weight) for key in missed}


def _surprise(trial: Iterate, foretold: Guess) -> float:
    """By how much the Lagrangian came out worse than foretold."""
    found, hoped = trial.outcome, foretold.outcome
    known = found.margins.keys() & hoped.margins.keys()
    prices = (each for each in foretold.search.multipliers.items() if each[0] in known)
    losses = (price * (hoped.margins[k].value - found.margins[k].value) for k, price in prices)
    return found.cost - hoped.cost + sum(losses)


def _merit(trial: Iterate, foretold: Guess) -> float:
    """A margin whose worst corner has changed is priced as it was at the old one."""
    prices: dict[Key, float] = {}
    for key, price in foretold.search.multipliers.items():
        prices[key.nominal] = max(prices.get(key.nominal, 0.0), price)
    known = foretold.search.multipliers
    return trial.outcome.merit_at(
        {k: known.get(k, prices.get(k.nominal, 0.0)) for k in trial.outcome.margins}
    )
