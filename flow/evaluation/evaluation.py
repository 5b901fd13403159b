"""One netlist's runs, gathered in whatever order the caller likes until they give a verdict."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from cells.netlist import Netlist
from flow.evaluation import plan
from flow.evaluation.judge import Judgement, die_faults, is_answered, judge_runs
from flow.evaluation.plan import Case
from flow.evaluation.runner import Runner
from flow.evaluation.sampling import sampling_plan
from flow.evaluation.subject import Subject
from flow.results import Run
from flow.spec import Spec
from flow.spec.bench import Bench, Corner, Measurement
from flow.spec.metrics import figure_name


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
        self.phasors: dict[int, dict[str, complex]] = {}  # of drawn dies, by seed
        self.runs = {run.label: run for run in runs}
        self.number = 1  # among the layouts that were judged on dies
        self._earlier, self._made = dict(self.runs), set[Case]()
        self._given = Subject(spec, netlist, benches)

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
        others = [case for case in cases if case not in typical]
        self._make(replace(self._given, benches=dict(self.benches)), others)

    def _make(self, subject: Subject, cases: Iterable[Case]) -> None:
        if not (missing := [case for case in cases if not self._has(case)]):
            return
        found = {}
        for case, (run, measured, _) in self.runner.answers(subject, missing):
            found[case] = run
            if measured and case.corner.seed is None:
                self.measurements[case] = measured
            elif measured and case.corner.seed is not None:
                named = {figure_name(case.setting, k): v for k, v in measured.phasors.items()}
                self.phasors.setdefault(case.corner.seed, {}).update(named)
        self._made.update(missing)
        for case in missing:  # in the plan's order, whichever worker finished first
            if not case.corner.deviates:  # a chosen die steers a search, and never judges it
                self.runs[found[case].label] = self.run_at(case.corner).joined(found[case])

    def _has(self, case: Case) -> bool:
        if case in self._made or case.detail or case.corner.deviates:
            return case in self._made
        earlier = self._earlier.get(self.run_at(case.corner).label)
        return bool(earlier and is_answered(case, earlier))

    @property
    def dies(self) -> list[Run]:
        return [run for run in self.runs.values() if run.seed is not None]

    def run_dies(self) -> None:
        """The first few are enough if they all pass."""
        if not (target := self.spec.targets.get("yield")):
            return
        for count in sampling_plan(target.min or 0.0):
            dies = plan.draws(self.spec, count, plan.layout_seed(self.number))
            self.run(case for die in dies for case in plan.survey_cases(self.spec, die))
            if not any(die_faults(self.spec, run) for run in self.dies):
                return

    def run_all(self) -> None:
        self.run([*plan.corner_cases(self.spec), *plan.start_up_cases(self.spec)])
        self.run_dies()

    def judgement(self, area: float | None) -> Judgement:
        return judge_runs(self.spec, self.benches, list(self.runs.values()), area)
