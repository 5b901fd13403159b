"""The schematic in the simulator, at the few corners and dies that come near to binding."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from cells.netlist import Netlist
from flow.errors import SimulationError
from flow.evaluation.sensitivity import Source, probe_die, sources_of
from flow.evaluation.trim import trimmed
from flow.evaluation.trim_slopes import on_probe_dies_retuned
from flow.simulation.linear.changes import measure_to_move
from flow.simulation.pool import Pool
from flow.sizing.between_channels import spread_of_gain
from flow.sizing.cases import SizerCase, cases, narrowed
from flow.sizing.estimate import Correction
from flow.sizing.keys import DIE, NOMINAL, Key, figure
from flow.sizing.outcome import Outcome
from flow.sizing.schematic import BackAnnotation, Cell, SizedCell
from flow.sizing.space import Candidate, Space
from flow.sizing.worst_corners import NEAR, extremes, passive_skews, with_worst_skews, worst_margins
from flow.sizing.worst_dies import WorstDie, worst_dies
from flow.spec.bench import Bench, Measurement

Runs = Mapping[SizerCase, Measurement]
Job = tuple[Netlist, Bench, SizerCase]

_WATCHED = 0.04  # a margin under this is simulated at each step, and the others are foretold
_AMPLE = 0.7  # a factor of two: no corner takes so much of a margin, nor does an estimate err by it
_FAR = 0.4  # a variable that has moved this far may have changed which dies are worst


@dataclass(frozen=True)
class Iterate:
    """Sizes that have been simulated."""

    schematic: SizedCell
    runs: Runs
    outcome: Outcome  # with the margins that were only foretold
    dies: Mapping[Key, WorstDie] = field(default_factory=dict)
    located: Candidate | None = None  # the sizes for which the dies were found

    @property
    def candidate(self) -> Candidate:
        return self.outcome.candidate

    def correction(self) -> Correction:
        known = (key for key in self.dies if key in self.outcome.margins)
        allowances = {key: self.dies[key].allowance(self.outcome) for key in known}
        return Correction(self.outcome, self.schematic.estimate, allowances)


def simulate(job: Job) -> Measurement:
    netlist, bench, case = job
    bench = trimmed(netlist, bench, case.corner).for_supply(case.corner.supply_scale)
    found = measure_to_move(netlist, bench, case.corner, case.metrics)
    return replace(found, pins=bench.tuned_levels)


def _probe(job: tuple[Netlist, Bench, SizerCase, Measurement]) -> dict[Source, Measurement]:
    netlist, bench, case, typical = job
    return on_probe_dies_retuned(netlist, bench, case.corner, typical)


def _place(case: SizerCase) -> Hashable:
    """Cases that have this in common have nearly one operating point."""
    return case.setting, case.corner.process, case.corner.supply_scale, case.corner.temperature


@dataclass
class SimulatedModel:
    cell: Cell
    pool: Pool
    space: Space
    annotation: BackAnnotation = field(default_factory=BackAnnotation)
    runs: int = 0

    def __post_init__(self) -> None:
        self.every_case = cases(self.cell.problem)
        self._solutions: dict[Hashable, dict[str, float]] = {}  # as at the nominal supply
        self._at: dict[tuple[str, int], list[SizerCase]] = defaultdict(list)
        for case in self.every_case:
            self._at[case.setting, case.index].append(case)

    def job(self, schematic: SizedCell, case: SizerCase, known: Runs) -> Job:
        """It sets out from the last solution at its corner, or else from the typical die's."""
        typical = (m for c, m in known.items() if c.primary and c.setting == case.setting)
        nodes = self._solutions.get(_place(case)) or next(typical, Measurement()).nodes
        bench = schematic.benches[case.setting].near(nodes)
        return self.annotation.annotate(schematic.netlist), bench, case

    def answers(self, jobs: Sequence[Job]) -> list[Measurement]:
        self.runs += len(jobs)
        found = zip(jobs, self.pool.attempt(simulate, jobs), strict=True)
        return [job[2].unanswered(m) if isinstance(m, SimulationError) else m for job, m in found]

    def outcome(self, schematic: SizedCell, runs: Runs) -> Outcome:
        annotation = self.annotation
        area = annotation.area_ratio * schematic.estimate.figures[figure("area")]
        found = schematic.outcome(runs, area)
        margins = {key: each.shifted(annotation.offset(key)) for key, each in found.margins.items()}
        return replace(found, margins=margins)

    def _with(self, here: Iterate, cases: Iterable[SizerCase]) -> Iterate:
        """A margin that is not simulated takes the surprise of its nominal twin."""
        if not (due := [case for case in dict.fromkeys(cases) if case not in here.runs]):
            return here
        answers = self.answers([self.job(here.schematic, case, here.runs) for case in due])
        runs, before = {**here.runs, **dict(zip(due, answers, strict=True))}, here.outcome.margins
        for case, measured in zip(due, answers, strict=True):
            if case.index > NOMINAL and measured.metrics.keys() >= set(case.metrics):
                scale = case.corner.supply_scale
                self._solutions[_place(case)] = {k: v / scale for k, v in measured.nodes.items()}
        found = self.outcome(here.schematic, runs)
        margins, follows = dict(found.margins), here.correction().follows_nominal
        for key in before.keys() - margins.keys():
            old, new = before.get(key.nominal), found.margins.get(key.nominal)
            surprised = old and new and follows(key) and old.is_measured and new.is_measured
            margins[key] = before[key].shifted(
                new.value - old.value if surprised and old and new else 0.0
            )
        figures = {**here.outcome.figures, **found.figures}
        return replace(here, runs=runs, outcome=replace(found, margins=margins, figures=figures))

    def cases_for(self, here: Iterate, keys: Iterable[Key]) -> list[SizerCase]:
        """With only the analyses that these margins need."""
        wanted: dict[SizerCase, list[Key]] = defaultdict(list)
        for key in keys:
            own = [here.dies[key].case] if key in here.dies else self._at[key.setting, key.corner]
            for case in (case for case in own if case.gives(key)):
                wanted[case].append(key)
        return [case if case.primary else narrowed(case, own) for case, own in wanted.items()]

    def _watched(self, here: Iterate) -> Iterate:
        """Simulate whatever is near to binding, and keep only each margin's worst corners."""
        margins = worst_margins(here.outcome, 1)
        known = self.outcome(here.schematic, here.runs).margins
        near = (k for k, m in margins.items() if k not in known and m.value < NEAR and not m.yields)
        due = (k for k in near if margins[k].value < _WATCHED or k.is_distortion)
        here = self._with(here, self.cases_for(here, due))
        return replace(here, outcome=replace(here.outcome, margins=worst_margins(here.outcome)))

    def evaluate(self, foretold: Outcome, last: Iterate | None = None) -> Iterate:
        """At the sizes of `foretold`, whose margins say which cases matter."""
        schematic = self.cell.schematic(foretold.candidate)
        foretold = replace(foretold, margins=self.cell.problem.weighed(dict(foretold.margins)))
        here = Iterate(schematic, {}, foretold, *((last.dies, last.located) if last else ()))
        here = self._with(here, (case for case in self.every_case if case.primary))
        if not last:  # nothing is known of the transients yet, but what the estimate says
            here = self._with(
                here, (c for c in self.every_case if not c.index and _may_bind(c, foretold))
            )
        if here.located and self.space.distance(here.located, here.candidate) > _FAR:
            here = self._locate(here)
        return self._watched(here)

    def _probed(self, here: Iterate, case: SizerCase) -> dict[Source, Measurement]:
        """Where the linearised circuit cannot tell, each source's die is simulated."""
        netlist, bench, _ = self.job(here.schematic, case, here.runs)
        if not case.costly:
            self.runs += 1
            (found,) = self.pool.attempt(_probe, [(netlist, bench, case, here.runs[case])])
            if not isinstance(found, SimulationError):
                return found
        if not here.runs[case].metrics:
            return {}
        sources = sources_of(netlist)
        dies = (replace(case, corner=probe_die(case.corner, each)) for each in sources)
        return dict(
            zip(sources, self.answers([(netlist, bench, die) for die in dies]), strict=True)
        )

    def _locate(self, here: Iterate) -> Iterate:
        decks = self.cell.problem.spec.deck_results
        own = [c for c in here.runs if c.primary or (not c.index and c.metrics[0] in decks)]
        slow = {key: die for key, die in here.dies.items() if die.case.slow}
        return self._with_dies(replace(here, dies=slow, located=here.candidate), own)

    def with_slow_dies(self, here: Iterate, missed: Iterable[Key]) -> Iterate:
        """THD takes a transient for each source, so its die is sought only once it has missed.
        That of IM3 would take ten times as long."""
        keys = (k.nominal for k in missed if k._replace(corner=DIE) not in here.dies)
        due = self.cases_for(
            here, (key for key in keys if (key.kind, key.name) == ("figure", "thd"))
        )
        return self._watched(self._with_dies(self._with(here, due), due)) if due else here

    def _with_dies(self, here: Iterate, cases: Iterable[SizerCase]) -> Iterate:
        dies: dict[Key, WorstDie] = {}
        for case in cases:
            dies |= worst_dies(here.schematic, case, here.runs[case], self._probed(here, case))
        dies |= spread_of_gain(self.cell.problem.spec, dies)
        linear = {k: die.margin.shifted(self.annotation.offset(k)) for k, die in dies.items()}
        margins = {**here.outcome.margins, **self.cell.problem.weighed(linear)}
        runs = {case: each for case, each in here.runs.items() if not case.limit}
        outcome = replace(here.outcome, margins=margins)
        return Iterate(here.schematic, runs, outcome, {**here.dies, **dies}, here.located)

    def survey(self, here: Iterate, *, costly: bool) -> Iterate:
        """Find again the corners at which each margin is least, and its worst-case die.

        Recovery is too slow to try at each extreme here. The layout is tried at all of them.
        """
        spec, margins = self.cell.problem.spec, here.outcome.margins
        reach = NEAR if any(key.corner > NOMINAL for key in margins) else _AMPLE
        close = {key.nominal for key, each in margins.items() if each.value < reach}
        close |= {
            key.nominal for key in margins if key.is_distortion and margins[key].value < _AMPLE
        }
        due = (c for c in self.every_case if not c.costly or (costly and not c.of_time))
        skews = passive_skews((c for c in self.every_case if not c.costly), spec.nominal)
        keys = (
            k._replace(corner=c.index)
            for c in (*extremes(list(due)), *skews)
            for k in sorted(close)
        )
        allowed = (
            c for c in self.cases_for(here, keys) if not c.costly or (costly and not c.of_time)
        )
        here = self._with(here, allowed)
        skewed = with_worst_skews(here.outcome, spec.corner_list())
        known = here.outcome.margins
        here = self._with(here, self.cases_for(here, (key for key in skewed if key not in known)))
        moved = not here.located or self.space.distance(here.located, here.candidate) > _FAR / 4
        return self._watched(self._locate(here) if moved else here)


def _may_bind(case: SizerCase, estimate: Outcome) -> bool:
    own = [each for key, each in estimate.margins.items() if case.gives(key)]
    return not (case.slow and own) or any(m.value < _AMPLE and not m.yields for m in own)
