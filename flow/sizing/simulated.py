"""The schematic in the simulator, carrying what the last layout added to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from cells.design import Design
from cells.layout import estimate_area
from cells.netlist import Netlist, Parasitic
from flow.errors import SimulationError
from flow.simulation.measure import measure
from flow.simulation.pool import Pool
from flow.sizing.analytic import AnalyticModel
from flow.sizing.cases import SizerCase, case_margins
from flow.sizing.extrapolation import Extrapolation, mismatch_scales
from flow.sizing.keys import NOMINAL, Key, figure
from flow.sizing.margins import Margin, placed, rule_margins, target_margins
from flow.sizing.problem import Problem
from flow.sizing.search import Outcome
from flow.sizing.space import Candidate
from flow.sizing.surrogate import Surrogate
from flow.spec.bench import Measurement
from flow.spec.metrics import MAIN

Measurements = Mapping[SizerCase, Measurement]

_UNKNOWN = -0.5  # with no figure at all, a modest step is the best guess
_BINDS = 0.05  # a margin under this is worth slopes of its own


@dataclass(frozen=True)
class BackAnnotation:
    """What the last layout adds to the schematic."""

    capacitors: tuple[Parasitic, ...] = ()  # between schematic nets
    area_ratio: float = 1.0  # of the drawn area to its estimate
    offsets: Mapping[Key, float] = field(default_factory=dict)  # of each margin, for all the rest

    def annotate(self, netlist: Netlist) -> Netlist:
        nets = {net for each in netlist.instances for net in each.nets}
        kept = (each for each in self.capacitors if each.a in nets and each.b in nets)
        return replace(netlist, capacitors=tuple(kept))


def run_case(
    problem: Problem,
    design: Design,
    netlist: Netlist,
    case: SizerCase,
    guess: Mapping[str, float] | None = None,
) -> Measurement:
    bench = problem.bench(design).near(guess or {})
    try:
        return measure(netlist, bench, case.corner, case.metrics)
    except SimulationError as error:
        return case.unanswered(error)


def outcome_of(
    problem: Problem,
    candidate: Candidate,
    designs: Mapping[str, Design],
    measurements: Measurements,
    area: float,
    offsets: Mapping[Key, float],
) -> Outcome:
    figures = {figure("area"): area}
    margins: dict[Key, Margin] = {}
    for state, design in designs.items():
        own = rule_margins(design.contents.rules)
        if target := problem.targets[state].get("area"):
            own |= target_margins("area", target, area)
        margins |= placed(own, state)
        figures[figure("power", state)] = design.figures.get("power", 0.0)
    for case, measured in measurements.items():
        margins |= case_margins(problem, case, designs[case.setting], measured)
        if not case.index:
            figures |= {figure(k, case.setting): value for k, value in measured.metrics.items()}
    margins = {name: each.shifted(offsets.get(name, 0.0)) for name, each in margins.items()}
    folded = replace(candidate, counts=designs[MAIN].contents.folding.counts)
    mismatch = mismatch_scales(designs[MAIN]) if problem.varies else {}
    return Outcome(folded, problem.cost(figures), problem.weighed(margins), figures, mismatch)


def _simulated(
    problem: Problem,
    annotation: BackAnnotation,
    designs: Mapping[str, Design],
    cases: Sequence[SizerCase],
) -> Measurements:
    netlist = annotation.annotate(designs[MAIN].netlist())
    return {case: run_case(problem, designs[case.setting], netlist, case) for case in cases}


def _share(
    problem: Problem, annotation: BackAnnotation, candidate: Candidate, cases: Sequence[SizerCase]
) -> Measurements:
    return _simulated(problem, annotation, problem.describe(candidate), cases)


def _measure(
    problem: Problem,
    annotation: BackAnnotation,
    candidate: Candidate,
    held: bool,
    cases: Sequence[SizerCase],
    measured: Measurements | None = None,
) -> Outcome:
    designs = problem.describe(candidate, held=held)
    measured = measured or _simulated(problem, annotation, designs, cases)
    area = annotation.area_ratio * estimate_area(designs[MAIN].stretched_circuit())
    in_order = {case: measured[case] for case in cases}
    return outcome_of(problem, candidate, designs, in_order, area, annotation.offsets)


def _probe(
    problem: Problem, annotation: BackAnnotation, cases: Sequence[SizerCase], near: Candidate
) -> Outcome:
    return _measure(problem, annotation, near, True, cases)


@dataclass
class SimulatedModel:
    problem: Problem
    pool: Pool
    cases: list[SizerCase]  # those that the search watches
    annotation: BackAnnotation = BackAnnotation()
    rough: bool = True  # take slopes from the analytic model
    runs: int = 0
    # Margins too slow to simulate at every step, each by how far it lay from its analytic twin.
    estimated: dict[Key, float] = field(default_factory=dict)
    worst: Extrapolation | None = None  # the margins at corners and dies that are not watched

    def evaluate(self, candidate: Candidate) -> Outcome | None:
        return self._completed(self.survey(candidate, self.cases), self.worst, held=False)

    def surrogate(self, anchor: Outcome, problem: Problem | None = None) -> Surrogate:
        allowances = self.worst.allowances if self.worst else {}
        return Surrogate(problem or self.problem, self.pool, anchor, allowances)

    def _completed(
        self, outcome: Outcome | None, worst: Extrapolation | None, *, held: bool
    ) -> Outcome | None:
        if outcome and worst:
            outcome = replace(outcome, margins=worst.at(outcome) | dict(outcome.margins))
        if outcome is None or not self.estimated:
            return outcome
        twins = AnalyticModel(self.problem).evaluate(outcome.candidate, held=held).margins
        margins = {name: twins[name.nominal].shifted(gap) for name, gap in self.estimated.items()}
        return replace(outcome, margins={**outcome.margins, **margins})

    def calibrate(self, measured: Outcome, name: Key) -> None:
        """Make the analytic twin of a margin stand in for it, reading as it does here."""
        analytic = AnalyticModel(self.problem).evaluate(measured.candidate).margins[name.nominal]
        known = name.subject in measured.figures
        self.estimated[name] = (
            measured.margins[name].value if known else _UNKNOWN
        ) - analytic.value

    def survey(self, candidate: Candidate, cases: Sequence[SizerCase]) -> Outcome | None:
        """The workers share the runs, and one process reads them all in one order, so that the
        count of workers cannot change the design."""
        self.runs += len(cases)
        given = self.problem, self.annotation, candidate
        count = min(self.pool.jobs, len(cases))
        if count == 1:
            (whole,) = self.pool.attempt(partial(_measure, *given, False), [cases])
            if not isinstance(whole, Outcome):
                return None
        else:
            measured: dict[SizerCase, Measurement] = {}
            shares = [cases[start::count] for start in range(count)]
            for part in list(self.pool.attempt(partial(_share, *given), shares)):
                if isinstance(part, SimulationError):
                    return None
                measured |= part
            whole = _measure(*given, False, cases, measured)
        return replace(whole, margins={k: whole.margins[k] for k in sorted(whole.margins, key=str)})

    def probe(
        self, here: Outcome, candidates: Sequence[Candidate], thorough: bool
    ) -> Sequence[Outcome | None]:
        if self.rough:
            return self.surrogate(here).probe(here, candidates, thorough)
        # A corner or die that does not bind takes its slopes from the nominal case.
        close = [key for key, margin in here.margins.items() if margin.value < _BINDS]
        own = [c for c in self.cases if c.costly or c.primary or any(map(c.gives, close))]
        rest = {
            key: margin
            for key, margin in here.margins.items()
            if key.corner != NOMINAL and not any(case.gives(key) for case in own)
        }
        worst = Extrapolation(rest, here, self.worst.allowances if self.worst else {})
        cases = [case for case in own if thorough or case.primary]
        self.runs += len(cases) * len(candidates)
        outcomes = self.pool.attempt(
            partial(_probe, self.problem, self.annotation, cases), candidates
        )
        return [
            self._completed(each if isinstance(each, Outcome) else None, worst, held=True)
            for each in outcomes
        ]
