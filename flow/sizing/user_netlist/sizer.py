"""From sizes that may not work at all to a schematic that holds at its corners and on dies."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cells.netlist import Netlist
from flow.evaluation.sensitivity import chosen_die, probe_die, sensitivities, sources_of
from flow.evaluation.user_cell import user_cell
from flow.simulation.pool import Pool
from flow.sizing.cases import SizerCase, cases, narrowed
from flow.sizing.keys import DIE, Key
from flow.sizing.margins import with_more_room
from flow.sizing.problem import Problem
from flow.sizing.search import Outcome, Search
from flow.sizing.space import Candidate, Space
from flow.sizing.status import Status
from flow.sizing.user_netlist.model import NetlistModel
from flow.sizing.user_netlist.template import Template
from flow.sizing.worst_corners import extremes, passive_skews, worst_margins
from flow.sizing.worst_dies import by_size, die_risk
from flow.spec.bench import Measurement
from flow.spec.metrics import MAIN

_TOLERANCE = 0.02
_SEARCHING_SHARE = 0.6  # of a time limit
_SAMPLES, _STARTS = 64, 6
_ROUNDS, _SURVEYS, _NEW_CASES = 10, 5, 3
_CAUTION = 0.5  # of its guard, by which a margin that a layout missed is aimed further in
_LOST_YIELD = 0.08  # by which the margins on worst-case dies are, where real dies failed


class NetlistSizer:
    def __init__(self, template: Template, pool: Pool, status: Status) -> None:
        self._template, self._status = template, status
        self._deadline = time.monotonic() + _SEARCHING_SHARE * status.seconds_left
        real = template.at(template.start, drawn=True)
        cell = user_cell(template.spec_for(real), real.netlist)
        self.every_case = cases(Problem(cell.spec))
        self._nominal = [case for case in self.every_case if not case.index]
        self.model = NetlistModel(template, cell, pool, list(self._nominal))
        self.search = self._new_search()
        self._dies: dict[Key, SizerCase] = {}

    def _new_search(self) -> Search:
        space = Space([(MAIN, each) for each in self._template.variables])
        return Search(space, deadline=self._deadline)

    def _run(self, here: Outcome, rounds: int = _ROUNDS, *, repair: bool = False) -> Outcome:
        self._status.note(
            here := self.search.run(self.model, here, rounds, _TOLERANCE, repair=repair)
        )
        return here

    def _look_again(self, sizes: Candidate) -> Outcome:
        """The loops are found at the operating point, which also starts each later solution."""
        real = self._template.at(sizes, drawn=True)
        self.model.cell = user_cell(self._template.spec_for(real), real.netlist)
        return self.model.evaluate(sizes)

    def _starts(self) -> Iterator[Candidate]:
        """The netlist's own values, and then the best of a spread over all the ranges."""
        yield (start := self._template.start)
        space = self.search.space
        places = np.random.default_rng(0).uniform(
            space.low, space.high, (_SAMPLES, len(space.axes))
        )
        spread = [space.moved(start, place - space.vector(start)) for place in places]
        found = sorted(self.model.surveys(spread, self._nominal), key=lambda each: each.merit)
        yield from (each.candidate for each in found[: _STARTS - 1])

    def size(self) -> Outcome:
        tried: list[tuple[Outcome, Search]] = []
        for number, start in enumerate(self._starts(), 1):
            self._status.step(f"Sizing the typical die, from start {number}")
            self.search, self.model.cases = self._new_search(), list(self._nominal)
            here = self._run(self._look_again(start), repair=True)
            here = self._run(self._look_again(here.candidate))
            if not here.misses:
                here = self._round(self._hold(here))
            tried.append((here, self.search))
            if not here.misses or self.search.out_of_time:
                return here
        here, self.search = min(tried, key=lambda each: each[0].shortfall)
        self.model.cases = list(self._nominal)
        return self._round(self._look_again(here.candidate))

    def _round(self, here: Outcome) -> Outcome:
        space = self.search.space
        return self._hold(self._look_again(space.rounded(here.candidate, space.whole)))

    def _hold(self, here: Outcome) -> Outcome:
        """Mend what is watched, then watch the corners and dies that miss most, until none does."""
        for _ in range(_SURVEYS):
            here = self._run(here, repair=True)
            if here.misses or self.search.out_of_time or not self.model.problem.varies:
                break
            self._status.step("Finding the corners and dies that bind")
            self._status.note(survey := self._survey(here))
            if not self._watch(survey):
                return survey
            self._status.step("Sizing for them")
            here = self.model.evaluate(here.candidate)
        return here

    def _survey(self, here: Outcome) -> Outcome:
        self._dies = dict(self._worst_dies(here))
        self.model.cases = [self._dies.get(c.limit, c) if c.limit else c for c in self.model.cases]
        corners = extremes(self.every_case)
        asked = list(dict.fromkeys((*self.model.cases, *corners, *self._dies.values())))
        (survey,) = self.model.surveys([here.candidate], asked)
        worst = [key for key, each in worst_margins(survey).items() if each.guard < np.inf]
        plain = [c for c in (*self._nominal, *corners) if not c.index or any(map(c.gives, worst))]
        (skewed,) = self.model.surveys([here.candidate], passive_skews(self.every_case, plain))
        return replace(survey, margins={**skewed.margins, **survey.margins})

    def _worst_dies(self, here: Outcome) -> Iterator[tuple[Key, SizerCase]]:
        """For each limit, from the slopes of its margin against each source of variation."""
        model, problem = self.model, self.model.problem
        sources = sources_of(self._template.at(here.candidate).netlist)

        def figures(case: SizerCase, found: Measurement) -> dict[Key, complex]:
            return {
                key: found.phasors.get(key.name, 0j) if by_size(key) else each.value
                for key, each in model.margins(problem, case, found).items()
                if key.holds_on_dies and each.guard < np.inf
            }

        for case in self._nominal:
            dies = [chosen_die(case.corner, {}), *(probe_die(case.corner, s) for s in sources)]
            probes = [replace(case, corner=die) for die in dies]
            ((_, runs),) = model.measurements([here.candidate], probes)
            typical, *moved = (figures(case, runs[each]) for each in probes)
            for key, slopes in sensitivities(typical, zip(sources, moved, strict=True)).items():
                worst = slopes.largest if by_size(key) else slopes.lowest
                die, limit = worst(die_risk(problem, key)), key._replace(corner=DIE)
                own = replace(narrowed(case, [key]), corner=chosen_die(case.corner, die))
                yield limit, replace(own, index=DIE, limit=limit)

    def _watch(self, survey: Outcome) -> bool:
        """From now on simulate the cases in which the most is missed. Say if anything is."""
        short = {key: each for key, each in survey.margins.items() if not each.on_aim}

        def shortfall(case: SizerCase) -> float:
            own = {key: each for key, each in short.items() if case.gives(key)}
            return replace(survey, margins=own).shortfall

        others = (c for c in (*self.every_case, *self._dies.values()) if c not in self.model.cases)
        missing = sorted(filter(shortfall, others), key=shortfall, reverse=True)
        seen, room = set[Key](), len(self.model.cases) + _NEW_CASES
        for case in missing:  # one for each margin, as its corners mostly move together
            rows = {key if case.limit else key.nominal for key in short if case.gives(key)}
            if not rows <= seen and len(self.model.cases) < room:
                self.model.cases.append(case)
                seen |= rows
        return bool(short)

    def mend(self, layout: Outcome, extracted: Netlist, *, dies: bool) -> Outcome:
        """Size again, on a schematic made to read as this layout did.

        A layout that misses no margin has failed on its `dies`, or else on a check.
        """
        model, sizes = self.model, layout.candidate
        model.learn(layout, extracted)
        self._watch(layout)
        own = model.evaluate(sizes).margins
        read = layout.margins if layout.misses or dies else with_more_room(layout.margins)
        offsets = {
            key: each.value - own[key].value - (_CAUTION * each.guard if each.missed else 0.0)
            for key, each in read.items()
            if key in own
        }
        model.annotation = replace(model.annotation, offsets=offsets)
        model.die_reserve += _LOST_YIELD * dies
        return self._hold(model.evaluate(sizes))
