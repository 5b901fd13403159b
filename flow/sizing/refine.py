"""From the first guess to a schematic that meets the spec in the simulator, in every case."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from flow.errors import SimulationError
from flow.simulation.pool import Pool
from flow.sizing.cases import SizerCase, cases, narrowed
from flow.sizing.extrapolation import Extrapolation
from flow.sizing.keys import DIE, Key
from flow.sizing.margins import Margin
from flow.sizing.problem import Problem
from flow.sizing.search import LEAST_DAMPING, Outcome, Search
from flow.sizing.simulated import BackAnnotation, SimulatedModel
from flow.sizing.space import Candidate
from flow.sizing.status import Status
from flow.sizing.worst_corners import binding, extremes, passive_skews, worst_margins
from flow.sizing.worst_dies import WorstDies

_TOLERANCE, _FINE_TOLERANCE = 0.02, 0.003
_TIGHT = 0.08  # power this near to its limit is what the spec is about
_ROUGH_ROUNDS = 2
_EXPLORING_ROUNDS = 5
_NUDGE_DAMPING = 2.0
_SURVEYS = 4
_NEW_CASES = 3
_MOST_PROBES = 200  # simulations for one set of slopes
_ONLY_JUST = -0.05
_AMPLE = 0.7  # a factor of two
_FAR = 0.5  # a variable that has moved this far may have changed which corners and dies bind


@dataclass
class Refiner:
    problem: Problem
    search: Search
    pool: Pool
    status: Status
    model: SimulatedModel = field(init=False)
    _surveyed: Candidate | None = None  # where all the extremes were last simulated

    def __post_init__(self) -> None:
        self.every_case = cases(self.problem)
        self._primary = [case for case in self.every_case if case.primary]
        self.model = SimulatedModel(self.problem, self.pool, list(self._primary))
        self.dies = WorstDies(self.model, self._primary if self.problem.varies else [])
        self._too_many_probes = len(self._primary) * len(self.search.space.axes) > _MOST_PROBES

    def first_look(self, guess: Outcome) -> Outcome:
        """Let the analytic model stand in for the slow margins, and run once those that bind."""
        slow = [case for case in self.every_case if case.slow]
        for name in guess.margins:
            if any(case.gives(name) for case in slow):
                self.model.estimated[name] = 0.0
        binding = [case for case in slow if not self._known(case, guess) and not case.index]
        if binding and (survey := self.model.survey(guess.candidate, binding)):
            self.watch(survey)
            here = self.evaluate(guess.candidate)
            return replace(here, figures={**survey.figures, **here.figures})
        return self.evaluate(guess.candidate)

    def learn(self, annotation: BackAnnotation) -> None:
        self.model.annotation = annotation

    def relax(self, targets: tuple[Key, ...]) -> None:
        self._reprice(replace(self.problem, relaxed=targets))

    def press(self) -> None:
        """For a target that the usual price of a miss has not bought."""
        self._reprice(replace(self.problem, pressed=True))
        self.search.forget_curvature()

    def _reprice(self, problem: Problem) -> None:
        self.problem = self.model.problem = problem
        if worst := self.model.worst:
            self.model.worst = replace(worst, margins=problem.weighed(dict(worst.margins)))

    def open_misses(self, outcome: Outcome) -> list[Key]:
        """Those that have not been given up."""
        return [name for name in outcome.missed_targets if name not in self.problem.relaxed]

    def evaluate(self, candidate: Candidate) -> Outcome:
        outcome = self.model.evaluate(candidate)
        if outcome is None:
            raise SimulationError(f"ngspice crashed or hung on {self.problem.spec.name}")
        self.status.note(outcome)
        return outcome

    def binding_cases(self, here: Outcome) -> list[SizerCase]:
        """The corners and worst-case dies that are near to deciding something."""
        return binding([*self.every_case, *self.dies.cases.values()], here)

    def survey(self, here: Outcome, *, costly: bool = True) -> Outcome:
        """Add the margins at the corners that may bind, and on the worst-case dies."""
        far = self._moved_far(here.candidate)
        cases = [case for case in self.every_case if costly or not case.costly]
        cases = [case for case in cases if not self._known(case, here)]
        corners = binding(cases, here)
        if far:
            self._surveyed = here.candidate
            # Recovery is too slow to try at each extreme here. The layout is tried at all of them.
            corners += [c for c in extremes(cases) if not c.of_time]
        here = self._with(here, [*(case for case in cases if not case.index), *corners])
        if far:
            here = self._with(here, passive_skews(cases, [*self._primary, *binding(cases, here)]))
        if far and self.dies.nominal:
            here = replace(here, margins={**here.margins, **self.dies.locate(here)})
            self.model.cases = [
                self.dies.cases[c.limit] if c.limit else c for c in self.model.cases
            ]
        unknown = [case for key, case in self.dies.cases.items() if key not in here.margins]
        self.status.note(
            here := self._with(here, unknown + binding(self.dies.cases.values(), here))
        )
        return here

    def _moved_far(self, candidate: Candidate) -> bool:
        if self._surveyed is None:
            return True
        space, old = self.search.space, self._surveyed
        chosen = any(isinstance(v, str) and v != old.values[k] for k, v in candidate.values.items())
        return chosen or np.abs(space.vector(candidate) - space.vector(old)).max(initial=0) > _FAR

    def _with(self, here: Outcome, cases: Iterable[SizerCase]) -> Outcome:
        cases = list(dict.fromkeys(cases))
        if not (rest := self.model.survey(here.candidate, cases) if cases else None):
            return here
        margins, figures = {**here.margins, **rest.margins}, {**rest.figures, **here.figures}
        return replace(here, margins=margins, figures=figures)

    def anchor(self, survey: Outcome) -> None:
        """From here on, each margin at its worst corner and die follows its nominal twin."""
        twins = {key for key in survey.margins if any(case.gives(key) for case in self._primary)}
        worst = {key: each for key, each in worst_margins(survey).items() if key.nominal in twins}
        self.model.worst = Extrapolation(worst, survey, self.dies.allowances(survey))
        for key in worst:
            if key.corner != DIE and key.nominal in self.search.slopes:
                self.search.slopes.setdefault(key, self.search.slopes[key.nominal].copy())

    def expected_of(self, layout: Outcome) -> dict[Key, Margin]:
        """The margins at the worst corners and dies, given the nominal ones of a layout."""
        return self.model.worst.at(layout) if self.model.worst else {}

    def read_as(self, layout: Outcome, annotation: BackAnnotation) -> None:
        """Make the schematic give a layout's margins, at that layout's sizes."""
        self.learn(annotation)
        self.watch(layout)
        own = self.model.survey(layout.candidate, self.model.cases) or layout
        offsets = {
            k: m.value - own.margins[k].value for k, m in layout.margins.items() if k in own.margins
        }
        self.learn(replace(annotation, offsets=offsets))
        self.anchor(layout)

    def watch(self, survey: Outcome) -> bool:
        """Simulate at every step the cases in which the most is missed. Say if anything is."""
        worst: dict[Key, tuple[float, Key, SizerCase]] = {}
        estimated = False
        rows = self.model.estimated
        open_ones = [k for k, m in survey.margins.items() if k.nominal in rows or not m.on_aim]
        for case in (*self.every_case, *self.dies.cases.values()):
            for name in filter(case.gives, open_ones):
                margin, row = survey.margins[name], name if case.limit else name.nominal
                if row in self.model.estimated:
                    self.model.calibrate(survey, name)
                    estimated |= not margin.on_aim
                elif not (margin.on_aim or any(each.gives(name) for each in self.model.cases)):
                    shortfall = margin.value * margin.weight
                    if row not in worst or shortfall < worst[row][0]:
                        worst[row] = shortfall, name, case
        missed: dict[SizerCase, list[Key]] = {}
        for _, name, case in sorted(worst.values(), key=lambda each: each[0]):
            missed.setdefault(case, []).append(name)
        for case, names in list(missed.items())[:_NEW_CASES]:
            self.model.cases.append(narrowed(case, names))
            self.search.expect_new_margins()
        return bool(missed) or estimated

    def explore(
        self, anchor: Outcome, start: Candidate, relaxed: tuple[Key, ...]
    ) -> tuple[Outcome, dict[Key, float]]:
        """The best that the surrogate finds, and how hard each margin holds it back."""
        surrogate = self.model.surrogate(anchor, replace(self.problem, relaxed=relaxed))
        search = copy.deepcopy(self.search)
        search.forget_slopes()
        fine = search.space.loosened(start)
        found = search.run(surrogate, surrogate.evaluate(start), _EXPLORING_ROUNDS, _TOLERANCE)
        rounded, pressures = search.space.rounded(found.candidate, fine), search.multipliers
        found = search.run(surrogate, surrogate.evaluate(rounded), 1, _TOLERANCE, repair=True)
        return found, pressures

    def settle(self, candidate: Candidate, rounds: int, *, repair: bool = False) -> Outcome:
        """Search with the large counts free, then round them and mend what that moved.

        To `repair` is to change no more than is needed, so that the layout stays as it was.
        """
        space, search = self.search.space, self.search
        fine = space.loosened(candidate)
        here = self._search(self.evaluate(candidate), rounds, repair)
        if (rounded := space.rounded(here.candidate, fine)) != here.candidate:
            here = self.evaluate(rounded)
        return search.run(self.model, here, 1 if here.misses else 0, _TOLERANCE, repair=True)

    def nudge(self, candidate: Candidate, rounds: int) -> Outcome:
        """Repair by short steps, which leave a layout's parasitics as they were measured."""
        self.search.damping = _NUDGE_DAMPING
        here = self.settle(candidate, 1, repair=True)
        self.search.damping = LEAST_DAMPING
        return here if here.on_aim else self.settle(here.candidate, rounds, repair=True)

    def polish(self, here: Outcome, rounds: int) -> Outcome:
        """Seek the last few per cent on the simulator's slopes, where the power budget is tight."""
        power = here.margins.get(Key("figure", "power", side="max"))
        if not power or power.value > _TIGHT or here.misses or self._too_many_probes:
            return here
        self.model.rough = False
        self.search.forget_slopes()
        self.search.forget_curvature()
        self.search.space.loosened(here.candidate)
        start = self.evaluate(here.candidate)
        return self.refine(self.search.run(self.model, start, rounds, _FINE_TOLERANCE).candidate, 1)

    def _search(self, here: Outcome, rounds: int, repair: bool) -> Outcome:
        """On the analytic model's slopes for as long as they lead to the aim."""
        model, search = self.model, self.search
        if self._too_many_probes:  # and each step is too dear to spend on a little less power
            return search.run(model, here, rounds, _TOLERANCE, repair=True)
        if model.rough:
            here = search.run(model, here, _ROUGH_ROUNDS, _TOLERANCE, repair=repair)
            if here.on_aim:
                return here
            model.rough = False
            search.forget_slopes()
        return search.run(model, here, rounds, _TOLERANCE, repair=repair or self.problem.varies)

    def _known(self, case: SizerCase, here: Outcome) -> bool:
        """Whether it is watched, or so far from deciding anything that the layout's run will do."""
        margins = [each for name, each in here.margins.items() if case.slow and case.gives(name)]
        ample = bool(margins) and all(each.yields or each.value > _AMPLE for each in margins)
        return case in self.model.cases or ample

    def refine(self, candidate: Candidate, rounds: int) -> Outcome:
        """Settle, look at the cases that are not watched, and go on if one of them misses."""
        for number in range(_SURVEYS):
            here = self.settle(candidate, rounds, repair=self.problem.varies and number > 0)
            candidate = here.candidate
            if self.search.out_of_time:
                break
            settled, here = here, self.survey(here)
            self.anchor(here)
            if not self.watch(here) and here.on_aim >= settled.on_aim:
                break
            if number and self.problem.varies and self.open_misses(settled):
                break  # more cases to watch will not mend one that is watched already
            if number and self._only_just_distorts(here):
                return self._close_in(here)
        return here

    def _only_just_distorts(self, survey: Outcome) -> bool:
        short = [key for key in survey.misses if key.subject in self.open_misses(survey)]
        return bool(short) and all(
            key.nominal in self.model.estimated
            and survey.margins[key].value + survey.margins[key].guard > _ONLY_JUST
            for key in short
        )

    def _close_in(self, nearest: Outcome) -> Outcome:
        """By short steps. To go on saving power would trade on an estimate that has misled."""
        here = nearest
        for _ in range(_SURVEYS):
            self.anchor(here := self.survey(self.nudge(here.candidate, 1)))
            missing = self.watch(here)
            nearest = min(here, nearest, key=lambda each: each.shortfall)
            if not missing or self.search.out_of_time:
                break
        return nearest
