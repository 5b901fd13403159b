"""The first guess: every variable and every choice, from the analytic model alone."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from cells.variables import Choice
from flow.errors import InputError
from flow.simulation.pool import Pool
from flow.sizing.analytic import AnalyticModel
from flow.sizing.problem import Problem
from flow.sizing.search import Outcome, Search
from flow.sizing.space import Candidate
from flow.spec.metrics import MAIN

_FULL_ROUNDS, _SECOND_ROUNDS = 12, 8
_TOLERANCE = 0.008
_WORTH_A_CHANGE = 0.02
_WORTH_A_PASS = 0.3
_PASSES = 3
_CRAMPED = 0.5  # at this price, 25 mV more headroom would save a twentieth of the power
_RESCUE_ROUNDS = 3
_COARSE_COUNT = 8  # below this, a count is tried both up and down


@dataclass(frozen=True)
class Guess:
    problem: Problem
    outcome: Outcome
    search: Search


def _try(
    problem: Problem, rounds: int, earlier: Guess | None, start: Candidate, pool: Pool | None = None
) -> Guess | str:
    """The best sizes for one set of choices, or why there are none."""
    model = AnalyticModel(problem, pool)
    try:
        search = Search(problem.unknowns(start)[0], deadline=problem.deadline)
        if earlier and earlier.search.space.axes == search.space.axes:
            search = copy.deepcopy(earlier.search)
            search.forget_place()
        return Guess(problem, search.run(model, model.evaluate(start), rounds, _TOLERANCE), search)
    except InputError as error:
        return str(error)


def _alternatives(candidate: Candidate, choices: Sequence[Choice]) -> list[tuple[str, str]]:
    return [
        (choice.name, option)
        for choice in choices
        for option in choice.options
        if option != candidate.values[choice.name]
    ]


def _first(problem: Problem, pool: Pool) -> Guess:
    """From the first options; if a fixed size rules those out, from any that it allows."""
    start = replace(problem.start(), settings={})
    found = first = _try(problem, _FULL_ROUNDS, None, start, pool)
    declared = problem.declarations.items()
    free = [c for k, c in declared if isinstance(c, Choice) and k not in problem.request.fixed]
    for name, option in _alternatives(start, free):
        if isinstance(found, str):
            found = _try(problem, _FULL_ROUNDS, None, start.with_value(MAIN, name, option), pool)
    if isinstance(found, str):
        raise InputError(str(first))
    return found


def _bears_on_shortfall(best: Guess, change: tuple[str, str]) -> bool:
    before = best.outcome.margins
    worst = min(before, key=lambda name: before[name].value * before[name].weight)
    try:
        after = AnalyticModel(best.problem).evaluate(
            best.outcome.candidate.with_value(MAIN, *change)
        )
    except InputError:
        return False
    return worst not in after.margins or abs(after.margins[worst].value - before[worst].value) > 0.1


def _choose(best: Guess, pool: Pool, changes: Sequence[tuple[str, str]], rounds: int) -> Guess:
    """Try each change alone, then all that helped at once."""
    problem, here = best.problem, best.outcome.candidate
    starts = [here.with_value(MAIN, *change) for change in changes]
    trials = zip(pool.map(partial(_try, problem, rounds, best), starts), changes, strict=True)
    worth = best.outcome.merit - _WORTH_A_CHANGE
    helped = [
        (g, change) for g, change in trials if isinstance(g, Guess) and g.outcome.merit < worth
    ]
    if not helped:
        return best
    helped.sort(key=lambda each: each[0].outcome.merit)
    leader = helped[0][0]
    together = leader.outcome.candidate
    for name, option in dict(change for _, change in reversed(helped)).items():
        together = together.with_value(MAIN, name, option)
    finals = pool.map(partial(_try, problem, 4, leader), [leader.outcome.candidate, together])
    return min((g for g in finals if isinstance(g, Guess)), key=lambda g: g.outcome.merit)


def _pinned(guess: Guess, index: int, whole: int) -> Guess:
    search, model = copy.deepcopy(guess.search), AnalyticModel(guess.problem)
    here = model.evaluate(search.space.pinned(guess.outcome.candidate, index, whole))
    rounds = int(here.shortfall > guess.outcome.shortfall + 1)
    return Guess(guess.problem, search.run(model, here, rounds, _TOLERANCE), search)


def _round_counts(guess: Guess, pool: Pool) -> Guess:
    """The smallest count first, since the others can best make up for its rounding."""
    space, start = guess.search.space, guess.outcome.candidate
    for index in sorted(space.whole, key=lambda index: space.value(start, index)):
        value = space.value(guess.outcome.candidate, index)
        wholes = {round(value)}
        if value < _COARSE_COUNT and abs(value - round(value)) > 0.05:
            wholes = {math.floor(value), math.ceil(value)}
        options = pool.map(partial(_pinned, guess, index), sorted(wholes))
        guess = min(options, key=lambda each: each.outcome.merit)
    return guess


def _rescue(best: Guess, pool: Pool) -> Guess:
    """Search afresh with each option that moves what falls shortest."""
    changes = [each for each in _options(best) if _bears_on_shortfall(best, each)]
    return _choose(best, pool, changes, _RESCUE_ROUNDS)


def _options(guess: Guess, *, weighty: bool = False) -> list[tuple[str, str]]:
    choices = guess.problem.unknowns(guess.outcome.candidate)[1]
    return _alternatives(guess.outcome.candidate, [c for c in choices if c.weighty or not weighty])


def _best_choices(best: Guess, pool: Pool) -> Guess:
    best = _choose(best, pool, _options(best, weighty=True), _RESCUE_ROUNDS)
    for _ in range(_PASSES):
        # Old slopes are enough to screen the options, unless the search is stuck.
        before, best = best, _choose(best, pool, _options(best), 0)
        if before.outcome.merit - best.outcome.merit < _WORTH_A_PASS <= best.outcome.shortfall:
            best = _rescue(best, pool)
        if before.outcome.merit - best.outcome.merit < _WORTH_A_PASS:
            break
    return best


def _without_distortion(stuck: Guess, pool: Pool) -> Guess:
    """Where the signal is too large for the supply, distortion bends the whole design to no avail.

    It is given up here if all else can then be met.
    """
    pressure = {n: m for n, m in stuck.search.multipliers.items() if n.is_distortion and m > 0}
    if not pressure:
        return stuck
    relaxed = replace(stuck.problem, relaxed=(max(pressure, key=pressure.__getitem__).subject,))
    found = _try(relaxed, _FULL_ROUNDS, stuck, stuck.outcome.candidate, pool)
    enough = isinstance(found, Guess) and set(found.outcome.missed_targets) <= set(relaxed.relaxed)
    return found if isinstance(found, Guess) and enough else stuck


def first_guess(problem: Problem, pool: Pool) -> Guess:
    """Settings multiply the cost of each step, so they join once the choices are made."""
    best = _best_choices(_first(problem, pool), pool)
    if problem.spec.settings:
        found = _try(
            problem, _FULL_ROUNDS, None, problem.with_settings(best.outcome.candidate), pool
        )
        if isinstance(found, str):
            raise InputError(found)
        best = found
    if best.outcome.misses:
        best = _without_distortion(best, pool)
    if best.outcome.misses and problem.spec.settings:
        best = _rescue(best, pool)
    return _round_counts(best, pool)


def second_guess(problem: Problem, start: Candidate, pool: Pool) -> Guess | None:
    """Every count is free again, now that `problem.anchor` knows the corners and the dies.

    So is every choice where headroom binds, since a threshold that suits the typical corner best
    may leave no room at the others.
    """
    best = _try(problem, _SECOND_ROUNDS, None, start, pool)
    if isinstance(best, str):
        return None
    pressure = sum(m for key, m in best.search.multipliers.items() if key.kind == "region")
    if best.outcome.misses or pressure > _CRAMPED:
        best = _best_choices(best, pool)
    return _round_counts(best, pool)
