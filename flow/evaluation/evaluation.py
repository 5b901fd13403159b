"""One netlist's runs, gathered in whatever order the caller likes until they give a verdict."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice, pairwise
from typing import Any

from cells.netlist import Netlist
from flow.evaluation import plan
from flow.evaluation.channels import Channels
from flow.evaluation.judge import Judgement, bounded_figures, die_faults, is_answered, judge_runs
from flow.evaluation.plan import Case
from flow.evaluation.runner import Runner
from flow.evaluation.sampling import LOOKS, YieldTest
from flow.evaluation.subject import Answer, Subject
from flow.results import Run
from flow.simulation.channels.views import first_channel, is_array
from flow.simulation.library import fast_deck
from flow.spec import Spec
from flow.spec.bench import Bench, Corner, Measurement
from flow.spec.metrics import MAIN
from pdk_sky130.corners import PASSIVE_CORNERS

_TYPICAL = ("nom", "nom")


class Evaluation:
    def __init__(
        self,
        spec: Spec,
        netlist: Netlist,
        benches: Mapping[str, Bench],
        runner: Runner,
        runs: Iterable[Run] = (),
    ) -> None:
        """`runs` were made earlier on this same netlist, and are not made again."""
        self.spec, self.netlist, self.runner = spec, netlist, runner
        self.benches = dict(benches)  # each comes to set out from its nominal solution
        self.measurements: dict[Case, Measurement] = {}  # but for those of drawn dies
        self.runs: dict[str, Run] = {}  # by label
        self.layout = 1  # among the layouts that were judged on dies
        self._earlier, self._made, self._done = dict[str, Run](), dict[Case, Run](), set[Case]()
        self._given = Subject(spec, netlist, benches)
        several = is_array(netlist, benches[MAIN])
        self._channels = Channels(self._given, runner) if several else None
        self.adopt(runs)

    @cached_property
    def one_channel(self) -> Netlist:
        """The netlist that the benches take: of several channels, the first."""
        return first_channel(self.netlist, self.benches[MAIN])

    def _answers(
        self, runner: Runner, subject: Subject, cases: Sequence[Case]
    ) -> Iterator[tuple[Case, Answer]]:
        if self._channels:
            return self._channels.answers(runner, subject.benches, cases)
        return runner.answers(subject, cases)

    def beside(self, cases: Sequence[Case]) -> dict[Case, Answer]:
        """Runs that have no say in the verdict."""
        subject = replace(self._given, benches=dict(self.benches))
        return dict(self._answers(Runner(self.runner.workers), subject, cases))

    def adopt(self, runs: Iterable[Run]) -> None:
        for run in runs:
            self._earlier[run.label] = run
            self.runs[run.label] = self.runs.get(run.label, run).joined(run)

    def run_at(self, corner: Corner) -> Run:
        blank = Run.at(corner, self.spec.supply)
        return self.runs.get(blank.label, blank)

    def run(self, cases: Iterable[Case]) -> None:
        """Those that have no answer yet. The typical die comes first, as the others start on it."""
        spec = self.spec
        first = [plan.quick_case(spec, setting, spec.nominal) for setting in self.benches]
        cases = list(dict.fromkeys((*first, *cases)))
        typical = [c for c in cases if c.corner == spec.nominal and c.starts is None]
        self._make(self._given, typical)
        for case in filter(self.measurements.__contains__, first):
            nodes = self.measurements[case].nodes
            self.benches[case.setting] = self._given.benches[case.setting].near(nodes)
        others = [case for case in cases if case.corner != spec.nominal or case.starts is not None]
        self._make(replace(self._given, benches=dict(self.benches)), others)

    def _make(self, subject: Subject, cases: Iterable[Case]) -> None:
        if not (missing := [case for case in cases if not self._has(case)]):
            return
        twins = {case: replace(case, corner=self._twin(case.corner)) for case in missing}
        asked = [twin for twin in dict.fromkeys(twins.values()) if twin not in self._made]
        for case, (run, measured, _) in self._answers(self.runner, subject, asked):
            self._made[case] = run
            if measured and case.corner.seed is None:
                self.measurements[case] = measured
        for case, twin in twins.items():  # in the plan's order, whichever worker finished first
            self._done.add(case)
            if twin in self.measurements:
                self.measurements[case] = self.measurements[twin]
            if not case.corner.deviates:  # a chosen die steers a search, and never judges it
                run = self.run_at(case.corner).joined(self._made[twin])
                self.runs[run.label] = run

    def _twin(self, corner: Corner) -> Corner:
        """The first corner with the very same circuit, as in a cell that has no resistor."""
        beside = any(deck.has_devices for each in self.benches.values() for deck in each.decks)
        if (skew := (corner.resistors, corner.capacitors)) == _TYPICAL or beside:
            return corner
        resistors, capacitors = self._same_skews[skew]
        return replace(corner, resistors=resistors, capacitors=capacitors)

    @cached_property
    def _same_skews(self) -> dict[Any, Any]:
        first: dict[tuple[str, ...], Any] = {}
        skews: list[Any] = [_TYPICAL, *PASSIVE_CORNERS]
        decks = (fast_deck(self.one_channel, Corner(resistors=r, capacitors=c)) for r, c in skews)
        return {k: first.setdefault(deck.lines, k) for k, deck in zip(skews, decks, strict=True)}

    def _has(self, case: Case) -> bool:
        if case in self._done or case.detail or case.corner.deviates:
            return case in self._done
        earlier = self._earlier.get(self.run_at(case.corner).label)
        return bool(earlier and is_answered(case, earlier))

    @property
    def dies(self) -> list[Run]:
        return [run for run in self.runs.values() if run.seed is not None]

    def run_dies(self, *, give_up: bool = False) -> None:
        """Finish those that are on record, and draw more until the yield is shown or lost.

        To `give_up` is to leave a failing layout with fewer than a report should have.
        """
        spec, test = self.spec, YieldTest.of(self.spec, self.layout)
        seed, due = plan.layout_seed(self.layout), 0
        while True:
            dies = dict.fromkeys(plan.die_at(spec, run.seed) for run in self.dies)
            own = (die for die in plan.draws(spec, due, seed) if die not in dies)
            dies |= dict.fromkeys(islice(own, max(due - len(dies), 0)))
            for start, stop in pairwise((0, *LOOKS, None)):
                spared = bounded_figures(spec, self.dies, test)
                self.run(
                    c for die in [*dies][start:stop] for c in plan.die_cases(spec, die, spared)
                )
            passes = sum(not die_faults(spec, die) for die in self.dies)
            if spec.draft or (due := test.due(passes, len(dies), give_up=give_up)) == len(dies):
                return

    def run_all(self) -> None:
        self.run([*plan.corner_cases(self.spec), *plan.start_up_cases(self.spec)])
        self.run_dies()

    def judgement(self, area: float | None) -> Judgement:
        return judge_runs(self.spec, self.benches, list(self.runs.values()), area, self.layout)
