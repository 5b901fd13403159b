"""Sizing against the layout: what each extracted netlist misses goes back to the search."""

import math
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from cells.layout import Arrangement
from cells.variables import Variable
from flow.evaluation.plan import start_up_cases
from flow.evaluation.sampling import YieldTest
from flow.physical.drawing import Drawn, draw_to, extract_from
from flow.results import Round, VariableRow
from flow.simulation.pool import Pool
from flow.sizing.analytic import TopologyCell
from flow.sizing.attempt import Attempt, back_annotation
from flow.sizing.between_channels import with_few_channels
from flow.sizing.conflict import TradeOff, gross_misses, trade_off
from flow.sizing.estimate import Estimate
from flow.sizing.guess import Guess, first_guess, second_guess
from flow.sizing.keys import Key
from flow.sizing.margins import with_more_room
from flow.sizing.outcome import Outcome
from flow.sizing.problem import Problem
from flow.sizing.refine import CLOSELY, NARROW, ROUGHLY, WIDE, Refiner
from flow.sizing.simulated import Iterate
from flow.sizing.sized_spec import arrangement_of
from flow.sizing.space import Candidate
from flow.sizing.status import Status
from flow.sizing.worst_corners import binding
from flow.spec.metrics import MAIN

_LAYOUTS = 6
_SECOND_GUESSES = 2
_CHECK_RETRIES = 2
_GUESSING_SHARE = 0.3  # of a time limit
# What verifying a layout costs, in nominal runs of the schematic: for each case or die, and once.
_RUN_COST, _LAYOUT_COST = 2.0, 80.0
_MOST_RESERVED = 0.6  # of the time left: to verify a design that was never sized is time lost


@dataclass
class LayoutLoop:
    """The steps of a build that are taken again until the layout meets the spec."""

    problem: Problem
    guess: Guess
    pool: Pool
    scratch: Path
    status: Status
    layout_aware: bool = True  # if not, the first layout is the last
    all_attempts: list[Attempt] = field(default_factory=list)  # with those of other topologies
    attempts: list[Attempt] = field(default_factory=list)
    rounds: list[Round] = field(default_factory=list)
    trade: TradeOff | None = None  # where the spec could not be met
    cut_short: bool = False  # by the time limit
    basis: Literal["analytic", "schematic", "layout"] = "analytic"  # of `latest`
    _refiner: Refiner = field(init=False)
    _point: Iterate = field(init=False)  # the last that was simulated
    _expected: Outcome = field(init=False)  # of the sizes that are to be drawn
    _last: Arrangement | None = None  # the next layout keeps it, and so its parasitics
    _missed: set[Key] = field(default_factory=set)  # by any layout so far
    _drawings: int = 0

    @classmethod
    def guessed(
        cls,
        problem: Problem,
        pool: Pool,
        scratch: Path,
        status: Status,
        layout_aware: bool,
        all_attempts: list[Attempt],
    ) -> "LayoutLoop":
        """Sized on the analytic model alone."""
        status.step("Sizing on the analytic model")
        deadline = time.monotonic() + _GUESSING_SHARE * status.seconds_left
        guess = first_guess(Estimate(TopologyCell(problem)), pool, deadline)
        loop = cls(problem, guess, pool, scratch, status, layout_aware, all_attempts)
        loop.cut_short, loop._expected = guess.search.out_of_time, guess.outcome
        loop._last = arrangement_of(problem.spec)
        loop._record("Analytic model", guess.outcome, 0)
        return loop

    @property
    def latest(self) -> Outcome:
        """The best that is known of this topology."""
        return self._best.outcome if self.attempts else self._expected

    def _record(self, label: str, outcome: Outcome, simulations: int) -> None:
        self.rounds.append(outcome.as_round(label, simulations))
        self.status.note(outcome)

    def size(self) -> None:
        """Meet the spec on the schematic, with a layout's capacitances on it."""
        guess = self.guess
        refiner = self._refiner = Refiner(guess.model.cell, guess.search, self.pool, self.status)
        if given_up := guess.problem.relaxed:
            self.trade = TradeOff(guess.outcome, given_up, given_up)
        self._annotate(guess.outcome)
        start = time.monotonic()
        here = refiner.evaluate(guess.outcome)
        self._set_deadline((time.monotonic() - start) / len(here.runs))
        # With no operating point, nothing says which way to go.
        if guess.search.space.axes and any(each.metrics for each in here.runs.values()):
            here = self._optimum(here)
        refiner = self._refiner
        self.cut_short |= refiner.search.out_of_time
        self._record("Schematic", here.outcome, refiner.model.runs)
        self._point, self._expected, self.basis = here, here.outcome, "schematic"
        if (given := self.problem.spec.sized) and not guess.search.space.axes:
            self._expected = replace(
                here.outcome, candidate=replace(here.candidate, counts=given.counts)
            )

    def draw_layouts(self) -> None:
        sizes: Candidate | None = self._expected.candidate
        while sizes:
            self._try_layout(sizes)
            sizes = self._resize()
        self.basis = "layout"

    def _set_deadline(self, seconds: float) -> None:
        """The search leaves time to verify one layout, given the `seconds` of one run."""
        refiner, reserve = self._refiner, 0.0
        if self.status.deadline < math.inf:
            dies = YieldTest.of(self.problem.spec).enough() if self.problem.varies else 0
            runs = len(refiner.model.every_case) + dies
            cost = _LAYOUT_COST + _RUN_COST * runs / self.pool.jobs
            reserve = min(cost * seconds, _MOST_RESERVED * self.status.seconds_left)
        refiner.search.deadline = self.status.deadline - reserve

    def _annotate(self, sizes: Outcome) -> None:
        if self.layout_aware and self._refiner.search.space.axes:
            self.status.step("Drawing a guess, for its parasitics")
            problem = Problem(with_few_channels(self.problem.spec))
            design = problem.describe(sizes.candidate, drawn=True)[MAIN]
            self._last = arrangement_of(self.problem.spec)
            drawn = self._draw(problem, sizes.candidate)
            self._refiner.model.annotation = back_annotation(
                design, problem.bench(design), drawn, extract_from(drawn, "c")
            )
        self.status.step("Sizing in the simulator")

    def _roughly(self, here: Iterate) -> Iterate:
        """With every count free."""
        if self.problem.varies and not self._refiner.search.out_of_time:
            here = self._refiner.survey(here, costly=False)
        return self._refiner.minimise(here, ROUGHLY, WIDE)

    def _with_other_choices(self, here: Iterate) -> Iterate:
        """The simulator's own search changes no choice, so the estimate tries them from here."""
        first, model = self._refiner, self._refiner.model
        estimate = Estimate(model.cell, here.correction())
        guess = second_guess(estimate, here.candidate, self.pool, first.search.deadline)
        if first.search.space.distance(guess.outcome.candidate, here.candidate) < math.inf:
            return here
        second = self._refiner = Refiner(model.cell, guess.search, self.pool, self.status)
        second.model.annotation = model.annotation
        other = self._roughly(second.evaluate(guess.outcome))
        second.model.runs = model.runs = model.runs + second.model.runs
        ends = ((here, first), (other, second))
        here, self._refiner = min(
            ends, key=lambda e: e[0].outcome.merit_at(e[1].search.multipliers)
        )
        return here

    def _optimum(self, here: Iterate) -> Iterate:
        here = self._roughly(here)
        for _ in range(_SECOND_GUESSES):
            # The first guess knew no corner and no die, at which other devices may do better.
            refiner, before = self._refiner, here
            if not refiner.search.out_of_time and (
                self.problem.varies or refiner.open_misses(here.outcome)
            ):
                here = self._with_other_choices(here)
            if here is before or not self._refiner.open_misses(here.outcome):
                break
        refiner = self._refiner
        if set(gross_misses(here.outcome)) & set(refiner.open_misses(here.outcome)):
            here = refiner.minimise(self._traded(here), ROUGHLY, WIDE)
        self._annotate(whole := refiner.rounded(here))
        here = refiner.minimise(refiner.evaluate(whole, here), CLOSELY, WIDE / 2)
        if refiner.open_misses(here.outcome):
            here = refiner.minimise(self._traded(here), CLOSELY, WIDE / 2)
        return here

    def _traded(self, stuck: Iterate) -> Iterate:
        if self._refiner.search.out_of_time:
            return stuck
        self.status.step("Finding which targets conflict")
        self.trade = trade_off(self._refiner, stuck)
        self._refiner.relax(self.trade.yielding)
        return self._refiner.evaluate(self.trade.outcome, stuck)

    def _draw(self, problem: Problem, candidate: Candidate) -> Drawn:
        design = problem.describe(candidate, drawn=True)[MAIN]
        fastest = design.figures.get("unity_gain_frequency") or design.figures.get("high_cutoff")
        self._drawings += 1
        folder = self.scratch / str(self._drawings)
        drawn = draw_to(design.circuit, folder, self._last, problem.spec, fastest)
        self._last = drawn.layout.arrangement
        return drawn

    def _try_layout(self, candidate: Candidate) -> None:
        """Draw it. Then, while nothing misses, run the cases that bind, the others and the dies."""
        refiner, number = self._refiner, len(self.attempts) + 1
        self.status.step(f"Drawing and extracting layout {number}")
        drawn = self._draw(self.problem, candidate)
        extracted = extract_from(drawn, "rc")
        self.status.step(f"Simulating layout {number}")
        attempt = Attempt(
            refiner.model.cell.problem, candidate, drawn, extracted, self.pool, self.status
        )
        self.attempts.append(attempt)
        self.all_attempts.append(attempt)
        every_case = refiner.model.every_case
        first = binding(
            [*every_case, *(die.case for die in self._point.dies.values())], self._expected
        )
        quick = [case for case in every_case if not case.costly]
        for cases in ([case for case in first if not case.costly], first, quick, every_case):
            attempt.simulate(cases)
            self.status.note(attempt.outcome)
            if refiner.open_misses(attempt.outcome):
                break
        else:
            attempt.evaluation.run(start_up_cases(self.problem.spec))
            if not attempt.outcome.misses:
                attempt.failed_checks = [
                    c.name for c in attempt.judgement.checks if c.passed is False
                ]
            if not attempt.failed_checks:
                self._run_dies(attempt, give_up=True)
        runs = len(attempt.measurements) + len(attempt.evaluation.dies)
        self._record(f"Layout {number}", attempt.outcome, runs)

    @property
    def layouts_on_dies(self) -> int:
        return sum(bool(each.evaluation.dies) for each in self.all_attempts)

    def _run_dies(self, attempt: Attempt, *, give_up: bool) -> None:
        if not attempt.evaluation.dies:
            attempt.evaluation.layout = self.layouts_on_dies + 1
        attempt.evaluation.run_dies(give_up=give_up)

    def _resize(self) -> Candidate | None:
        """Sizes for another layout, unless the last one passed or another would do no better."""
        refiner, last, number = self._refiner, self.attempts[-1], len(self.attempts)
        reasons = sorted(map(str, refiner.open_misses(last.outcome))) or last.failed_checks
        hopeless = self.trade is not None and number >= _LAYOUTS - 2
        hopeless |= sum(bool(each.failed_checks) for each in self.attempts) > _CHECK_RETRIES
        # A layout with no operating point says nothing of what to change.
        hopeless |= not any(each.metrics for each in last.measurements.values())
        search, free = refiner.search, self.layout_aware and refiner.search.space.axes
        if not (reasons and free) or hopeless or number >= _LAYOUTS:
            return None
        if search.out_of_time:
            self.cut_short = True
            return None
        self.status.step(f"Sizing again for {', '.join(reasons[:3])}")
        self._expected = self._sized_again(last, caution=0.3 * (number - 1))
        self.cut_short |= search.out_of_time
        candidate = self._expected.candidate
        same = candidate.values == last.candidate.values and not candidate.settings
        return None if same else candidate

    def _sized_again(self, attempt: Attempt, caution: float) -> Outcome:
        """Size again, on a schematic made to read as this layout did."""
        refiner, truth = self._refiner, attempt.outcome
        found = attempt.margins_to_mend(self._expected.margins)
        self._missed |= {key for key, each in found.items() if each.missed}
        margins = {
            # The next layout will differ again, so what has missed once gets more room.
            key: each.shifted(-caution * each.guard) if key in self._missed else each
            for key, each in found.items()
        }
        if attempt.failed_checks:
            margins = with_more_room(margins)
        layout = replace(truth, margins=margins)
        here = refiner.read_as(layout, attempt.annotation, self._point)
        if self.problem.varies:
            more = refiner.model.with_slow_dies(here, sorted(self._missed | attempt.missed_on_dies))
            # A die that has just been found must read as the layout's worst did, too.
            here = here if more is here else refiner.read_as(layout, attempt.annotation, more)
        self._point = refiner.minimise(here, 2 * CLOSELY, NARROW)
        return self._point.outcome

    def _standing(self, attempt: Attempt) -> tuple[bool, int, bool, float]:
        outcome = attempt.outcome
        reached = all(case in attempt.measurements for case in self._refiner.model.every_case)
        reached &= bool(attempt.evaluation.dies) or not self.problem.varies
        failed = bool(attempt.failed_checks)
        return not reached, len(outcome.missed_targets), failed, outcome.shortfall

    @property
    def _best(self) -> Attempt:
        return min(self.attempts, key=self._standing)

    @property
    def standing(self) -> tuple[bool, int, bool, float]:
        """Of its best layout; the lower, the nearer to a pass."""
        return self._standing(self._best)

    @property
    def passed(self) -> bool:
        return not any(self.standing[:3])

    @property
    def failed_checks(self) -> list[str]:
        return self._best.failed_checks if self.attempts else []

    def finish(self) -> Attempt:
        """The layout that passes, or else the one that misses least, simulated in full."""
        best = self._best
        self.status.step("Checking and measuring the final layout")
        best.measurements.clear()  # of the worst-case dies, which steer and never judge
        best.simulate(self._refiner.model.every_case)
        best.evaluation.run(start_up_cases(self.problem.spec))
        # Past the time limit, dies are not spent on a layout that has failed already.
        if self.status.seconds_left > 0 or not best.outcome.misses:
            self._run_dies(best, give_up=False)
        return best

    def record(self, best: Attempt) -> dict[str, Any]:
        """What the results say of the search."""
        values, design = best.outcome.candidate.values, best.designs[MAIN]
        variables = {
            name: VariableRow(
                value=values[name],
                unit=each.unit if isinstance(each, Variable) else "",
                fixed=name in self.problem.request.fixed,
                doc=each.doc,
            )
            for name, each in self.problem.declarations.items()
            if name in design.contents.used
        }
        trade = self.trade if best.outcome.misses else None
        return {
            "variables": variables,
            "rounds": self.rounds,
            "conflict": trade.conflict(best.outcome) if trade else None,
            "subcircuits": list(design.circuit.subcircuits),
        }
