"""From the first guess to a schematic that meets the spec in the simulator, in every case."""

from dataclasses import dataclass, field, replace

from flow.errors import SimulationError
from flow.simulate.pool import Pool
from flow.sizing.cases import Case, cases
from flow.sizing.keys import Key
from flow.sizing.problem import Problem
from flow.sizing.search import Outcome, Search
from flow.sizing.simulated import BackAnnotation, SimulatedModel
from flow.sizing.space import Candidate

_TOLERANCE, _FINE_TOLERANCE = 0.02, 0.003
_TIGHT = 0.08  # power this near to its limit is what the spec is about
_ROUGH_ROUNDS = 2
_SURVEYS = 4
_NEW_CASES = 3
_MOST_PROBES = 200  # simulations for one set of slopes
_AMPLE = 0.7  # a factor of two


@dataclass
class Refiner:
    problem: Problem
    search: Search
    pool: Pool
    model: SimulatedModel = field(init=False)

    def __post_init__(self) -> None:
        self.every_case = cases(self.problem)
        watched = [case for case in self.every_case if case.primary]
        self.model = SimulatedModel(self.problem, self.pool, watched)
        self._too_many_probes = len(watched) * len(self.search.space.axes) > _MOST_PROBES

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
        self.problem = self.model.problem = replace(self.problem, relaxed=targets)

    def press(self) -> None:
        """For a target that the usual price of a miss has not bought."""
        self.problem = self.model.problem = replace(self.problem, pressed=True)
        self.search.forget_curvature()

    def open_misses(self, outcome: Outcome) -> list[Key]:
        """Those that have not been given up."""
        return [name for name in outcome.missed_targets if name not in self.problem.relaxed]

    def evaluate(self, candidate: Candidate) -> Outcome:
        outcome = self.model.evaluate(candidate)
        if outcome is None:
            raise SimulationError(f"ngspice crashed or hung on {self.problem.spec.name}")
        return outcome

    def watch(self, survey: Outcome) -> bool:
        """Add the cases in which the most is missed, and say whether there were any."""
        worst: dict[Key, tuple[float, Case]] = {}
        estimated = False
        for case in self.every_case:
            for name, margin in survey.margins.items():
                row = name.nominal
                if case.gives(name) and row in self.model.estimated:
                    self.model.calibrate(survey, name)
                    estimated |= not margin.on_aim
                elif case.gives(name) and not margin.on_aim:
                    shortfall = margin.value * margin.weight
                    if row not in worst or shortfall < worst[row][0]:
                        worst[row] = shortfall, case
        ranked = dict.fromkeys(case for _, case in sorted(worst.values(), key=lambda w: w[0]))
        new = [case for case in ranked if case not in self.model.cases][:_NEW_CASES]
        self.model.cases += new
        return bool(new) or estimated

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
        return search.run(model, here, rounds, _TOLERANCE, repair=repair)

    def _known(self, case: Case, here: Outcome) -> bool:
        """Whether it is watched, or so far from deciding anything that the layout's run will do."""
        margins = [each for name, each in here.margins.items() if case.gives(name)]
        ample = bool(margins) and all(each.yields or each.value > _AMPLE for each in margins)
        return case in self.model.cases or (case.slow and ample)

    def refine(self, candidate: Candidate, rounds: int) -> Outcome:
        """Settle, look at the cases that are not watched, and go on if one of them misses."""
        for _ in range(_SURVEYS):
            here = self.settle(candidate, rounds)
            candidate = here.candidate
            others = [case for case in self.every_case if not self._known(case, here)]
            if not others:
                break
            rest = self.model.survey(candidate, others) or here
            margins, figures = {**here.margins, **rest.margins}, {**rest.figures, **here.figures}
            here = replace(here, margins=margins, figures=figures)
            if not self.watch(here):
                break
        return here
