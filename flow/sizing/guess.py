"""Every variable and every choice, from the estimate alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from cells.variables import Choice
from flow.errors import InputError
from flow.simulation.pool import Pool
from flow.sizing.estimate import Estimate
from flow.sizing.outcome import Outcome
from flow.sizing.problem import Problem
from flow.sizing.search import Search
from flow.sizing.space import Candidate
from flow.spec.metrics import MAIN

_FULL_ROUNDS, _RESCUE_ROUNDS = 12, 3
_TOLERANCE = 0.008
_WORTH_A_CHANGE, _WORTH_A_PASS = 0.02, 0.3
_PASSES = 3
_DEAR = 0.5  # a multiplier: a tenth less distortion then costs a twentieth of the power
_COARSE_COUNT = 8  # below this, a count is tried both up and down


@dataclass(frozen=True)
class Guess:
    model: Estimate
    outcome: Outcome
    search: Search

    @property
    def problem(self) -> Problem:
        return self.model.cell.problem


def _try(like: Guess, rounds: int, start: Candidate, pool: Pool | None = None) -> Guess | str:
    """The best sizes for one set of choices, or why there are none."""
    model = replace(like.model, pool=pool)
    try:
        search = Search(like.problem.unknowns(start)[0], like.search.deadline)
        if like.search.space.axes == search.space.axes:
            search = like.search.copy()
            search.radius = 1.0
        return Guess(
            like.model, search.run(model, model.evaluate(start), rounds, _TOLERANCE), search
        )
    except InputError as error:
        return str(error)


def _alternatives(candidate: Candidate, choices: Sequence[Choice]) -> list[tuple[str, str]]:
    return [
        (choice.name, option)
        for choice in choices
        for option in choice.options
        if option != candidate.values[choice.name]
    ]


def _afresh(model: Estimate, start: Candidate, pool: Pool, deadline: float) -> Guess:
    search = Search(model.cell.problem.unknowns(start)[0], deadline)
    shared = replace(model, pool=pool)
    return Guess(model, search.run(shared, model.evaluate(start), _FULL_ROUNDS, _TOLERANCE), search)


def _first(model: Estimate, pool: Pool, deadline: float) -> Guess:
    """From the first options; if a fixed size rules those out, from any that it allows."""
    problem, refusals = model.cell.problem, []
    start, declared = replace(problem.start(), settings={}), problem.declarations.items()
    free = [c for k, c in declared if isinstance(c, Choice) and k not in problem.request.fixed]
    for each in (start, *(start.with_value(MAIN, *e) for e in _alternatives(start, free))):
        try:
            return _afresh(model, each, pool, deadline)
        except InputError as error:
            refusals.append(error)
    raise refusals[0]


def _bears_on_shortfall(best: Guess, change: tuple[str, str]) -> bool:
    before = best.outcome.margins
    worst = max(before, key=lambda name: before[name].shortfall)
    try:
        after = best.model.evaluate(best.outcome.candidate.with_value(MAIN, *change))
    except InputError:
        return False
    return worst not in after.margins or abs(after.margins[worst].value - before[worst].value) > 0.1


def _choose(best: Guess, pool: Pool, changes: Sequence[tuple[str, str]], rounds: int) -> Guess:
    """Try each change alone, then all that helped at once."""
    starts = [best.outcome.candidate.with_value(MAIN, *change) for change in changes]
    trials = zip(pool.map(partial(_try, best, rounds), starts), changes, strict=True)
    worth = _merit(best) - _WORTH_A_CHANGE
    helped = [(g, change) for g, change in trials if isinstance(g, Guess) and _merit(g) < worth]
    if not helped:
        return best
    helped.sort(key=lambda each: _merit(each[0]))
    leader = helped[0][0]
    together = leader.outcome.candidate
    for name, option in dict(change for _, change in reversed(helped)).items():
        together = together.with_value(MAIN, name, option)
    finals = pool.map(partial(_try, leader, 4), [leader.outcome.candidate, together][: len(helped)])
    return min((g for g in finals if isinstance(g, Guess)), key=_merit)


def _merit(guess: Guess) -> float:
    """A search that ends a little short of a margin is charged what it would cost to close that."""
    return guess.outcome.merit_at(guess.search.multipliers)


def _pinned(guess: Guess, index: int, whole: int) -> Guess:
    search, model = guess.search.copy(), guess.model
    here = model.evaluate(search.space.pinned(guess.outcome.candidate, index, whole))
    rounds = int(here.shortfall > guess.outcome.shortfall + 4)
    return Guess(model, search.run(model, here, rounds, _TOLERANCE), search)


def round_counts(guess: Guess) -> Guess:
    """Those that are free. The smallest goes first, since the others can best make up for it."""
    space, start = guess.search.space, guess.outcome.candidate
    for index in sorted(filter(space.free.item, space.whole), key=partial(space.value, start)):
        value = space.value(guess.outcome.candidate, index)
        wholes = {round(value)}
        if value < _COARSE_COUNT and abs(value - round(value)) > 0.05:
            wholes = {math.floor(value), math.ceil(value)}
        guess = min((_pinned(guess, index, each) for each in sorted(wholes)), key=_merit)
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
        if _merit(before) - _merit(best) < _WORTH_A_PASS and best.outcome.misses:
            best = _rescue(best, pool)
        if _merit(before) - _merit(best) < _WORTH_A_PASS:
            break
    return best


def _without_distortion(stuck: Guess, pool: Pool) -> Guess:
    """Where the signal is too large for the supply, distortion bends the whole design to no avail.

    It is given up here if all else can then be met.
    """
    if not (steep := [key.subject for key in stuck.outcome.misses if key.is_distortion]):
        pressure = {k: m for k, m in stuck.search.multipliers.items() if k.is_distortion}
        steep = [key.subject for key, multiplier in pressure.items() if multiplier > _DEAR]
    if not steep:
        return stuck
    model = stuck.model.relaxing((steep[0],))
    found = _afresh(model, stuck.outcome.candidate, pool, stuck.search.deadline)
    return found if set(found.outcome.missed_targets) <= {steep[0]} else stuck


def first_guess(model: Estimate, pool: Pool, deadline: float = math.inf) -> Guess:
    """Settings multiply the cost of each step, so they join once the choices are made."""
    best = _best_choices(_first(model, pool, deadline), pool)
    if has_settings := bool(best.problem.spec.settings):
        best = _afresh(model, best.problem.with_settings(best.outcome.candidate), pool, deadline)
    if best.outcome.misses:
        best = _without_distortion(best, pool)
    return _rescue(best, pool) if best.outcome.misses and has_settings else best


def second_guess(model: Estimate, start: Candidate, pool: Pool, deadline: float) -> Guess:
    """On an estimate that knows the corners and the dies."""
    return _best_choices(_afresh(model, start, pool, deadline), pool)
