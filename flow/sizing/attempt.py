"""One layout, and what its extracted netlist does at the corners and on dies."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from cells.design import Design
from cells.layout import estimate_area
from cells.netlist import Netlist, Parasitic, origin
from flow.errors import SimulationError
from flow.evaluation import plan
from flow.evaluation.dies import shortfall_on_dies
from flow.evaluation.verdict import die_faults
from flow.physical.drawing import Drawn
from flow.physical.parasitics import net_capacitances
from flow.results import Run
from flow.simulation.batch import Batch, RunResult
from flow.simulation.pool import Pool
from flow.sizing.cases import Case
from flow.sizing.keys import DIE, MAIN, YIELD, Key
from flow.sizing.margins import Margin, on_die, target_margins, yield_margin
from flow.sizing.problem import Problem
from flow.sizing.search import Outcome
from flow.sizing.simulated import BackAnnotation, outcome_of, run_case
from flow.sizing.space import Candidate
from flow.sizing.status import Status
from flow.spec import Target
from flow.spec.bench import Bench, Corner, Measurement

_SIGNAL_COUPLING, _OTHER_COUPLING = 5e-17, 3e-15
_DIES_AT_ONCE = 12
_MOST_SURPRISE = 0.5  # by which one failed die may move a margin
_UNEXPLAINED = 0.25  # of its loss on a die, which each margin gives up for dies with no figure


def back_annotation(design: Design, drawn: Drawn, extracted: Netlist) -> BackAnnotation:
    """Small couplings off the signal path go to ground, which keeps the matrix sparse."""
    signal, pairs = set(design.signal_nets), defaultdict[tuple[str, str], float](float)
    for nets, value in sorted(net_capacitances(extracted).pairs.items()):
        if value > (_SIGNAL_COUPLING if signal.issuperset(nets) else _OTHER_COUPLING):
            pairs[nets] += value
        else:
            for net in set(nets) - {"vss"}:
                pairs[net, "vss"] += value
    return BackAnnotation(
        tuple(Parasitic(*nets, value) for nets, value in sorted(pairs.items())),
        drawn.charged_area / estimate_area(design.circuit),
    )


def _run(problem: Problem, candidate: Candidate, netlist: Netlist, case: Case) -> Measurement:
    """Newton's method sets out from the schematic's solution: wires make it quick to stray."""
    designs = problem.describe(candidate, drawn=True)
    design, at_rest = designs[case.state], replace(case, metrics=())
    nodes = run_case(problem, design, designs[MAIN].netlist(), at_rest).nodes
    return run_case(problem, design, netlist, case, nodes)


@dataclass
class Attempt:
    """It is simulated in stages, so that a layout which misses is given up early."""

    number: int
    problem: Problem
    candidate: Candidate
    drawn: Drawn
    extracted: Netlist
    measurements: dict[Case, Measurement] = field(default_factory=dict)
    worst_dies: dict[Case, Measurement] = field(default_factory=dict)  # which steer and never judge
    dies: dict[Corner, RunResult] = field(default_factory=dict)  # drawn for this layout alone
    failed_checks: list[str] = field(default_factory=list)  # found after all its margins were met

    @cached_property
    def designs(self) -> dict[str, Design]:
        return self.problem.describe(self.candidate, drawn=True)

    @cached_property
    def annotation(self) -> BackAnnotation:
        return back_annotation(self.designs[MAIN], self.drawn, self.extracted)

    @property
    def lumped(self) -> Netlist:
        """The schematic with the layout's capacitances and wells, which is quicker to simulate."""
        diodes = tuple(
            replace(each, anode=origin(each.anode), cathode=origin(each.cathode))
            for each in self.extracted.diodes
        )
        netlist = replace(self.designs[MAIN].circuit.netlist(), diodes=diodes)
        return self.annotation.annotate(netlist)

    @cached_property
    def benches(self) -> dict[str, Bench]:
        """By state, each setting out from the nominal solution of this layout."""
        nominal = {c.state: run.nodes for c, run in self.measurements.items() if c.primary}
        benches = {state: self.problem.bench(design) for state, design in self.designs.items()}
        return {state: bench.near(nominal[state]) for state, bench in benches.items()}

    @cached_property
    def batch(self) -> Batch:
        return Batch(self.extracted, plan.states(self.problem.spec, self.benches, transient=False))

    @cached_property
    def die_targets(self) -> dict[str, Target]:
        return dict(plan.measured_targets(self.problem.spec, self.batch.states))

    @cached_property
    def planned_dies(self) -> list[Corner]:
        seed = plan.layout_seed(self.number)
        return plan.draws(self.problem.spec, self.problem.sampling.most, seed)

    def simulate(self, cases: Iterable[Case], pool: Pool, status: Status) -> None:
        missing = [case for case in dict.fromkeys(cases) if case not in self.measurements]
        missing.sort(key=lambda case: not case.costly)  # longest first
        runs = pool.attempt(partial(_run, self.problem, self.candidate, self.extracted), missing)
        for done, (case, run) in enumerate(zip(missing, runs, strict=True), 1):
            if isinstance(run, SimulationError):
                run = case.unanswered(run)
            (self.worst_dies if case.limit else self.measurements)[case] = run
            status.count(done, len(missing), "runs")

    def simulate_dies(self, pool: Pool, status: Status, *, give_up: bool) -> None:
        """To `give_up` is to stop once so many have failed that the yield cannot be shown."""
        while len(self.dies) < (due := self._dies_due()):
            if give_up and self._yield_margin().missed:
                return
            dies = self.planned_dies[len(self.dies) : due][:_DIES_AT_ONCE]
            for die, got in zip(dies, pool.attempt(self.batch, dies), strict=True):
                self.dies[die] = RunResult.of(got)
                status.count(len(self.dies), due, "dies")

    def _dies_due(self) -> int:
        failed = any(die_faults(run, self.die_targets) for run in self._die_runs)
        return self.problem.sampling.most if failed else self.problem.sampling.first

    @property
    def _die_runs(self) -> list[Run]:
        return plan.runs_of(self.problem.spec.supply, self.dies)

    def _yield_margin(self) -> Margin:
        target, planned = self.problem.spec.targets["yield"], len(self.planned_dies)
        return yield_margin(-shortfall_on_dies(self._die_runs, planned, self.die_targets, target))

    @property
    def outcome(self) -> Outcome:
        """Once dies have been drawn, they decide the yield, and the worst-case dies do not."""
        runs, area = self.measurements | self.worst_dies, self.drawn.charged_area
        found = outcome_of(self.problem, self.candidate, self.designs, runs, area, {})
        if not self.dies:
            return found
        margins = {key: each for key, each in found.margins.items() if key.corner != DIE}
        verdict = self.problem.weighed({YIELD._replace(side="min"): self._yield_margin()})
        passes = sum(not die_faults(run, self.die_targets) for run in self._die_runs)
        figures = {**found.figures, YIELD: 100 * passes / len(self.dies)}
        return replace(found, margins=margins | verdict, figures=figures)

    def lessons(self, expected: Mapping[Key, Margin]) -> dict[Key, Margin]:
        """Every margin as this layout has it. Where its dies failed, a margin on a worst-case die
        reads as the worst of them did. `expected` gives those that were not simulated."""
        margins = {**expected, **replace(self, dies={}).outcome.margins}
        if not self.dies or not self._yield_margin().missed:
            return margins
        blank = any(not self.die_targets.keys() <= run.metrics.keys() for run in self._die_runs)
        for key in [key for key in margins if key.corner == DIE]:
            own, typical = margins[key], margins[key.nominal]
            worst = max(min(self._on_dies(key), default=own.value), own.value - _MOST_SURPRISE)
            loss = min(max(typical.value - own.value, 0.0), _MOST_SURPRISE) if blank else 0.0
            margins[key] = own._replace(value=min(own.value - _UNEXPLAINED * loss, worst))
        return margins

    def _on_dies(self, key: Key) -> list[float]:
        """The margin of a figure on each die that has it."""
        name = ".".join(filter(None, (key.setting, key.name)))
        if key.kind != "figure" or name not in self.die_targets:
            return []
        limit = key._replace(setting=MAIN).nominal
        values = (run.metrics[name] for run in self.dies.values() if name in run.metrics)
        margins = (target_margins(key.name, self.die_targets[name], value) for value in values)
        return [on_die(limit, each[limit]).value for each in margins]
