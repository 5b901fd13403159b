"""The runs of a cell with several channels, at a cost that grows only as their count does.

Each channel is cut out of the extracted netlist and measured on the typical die. Those that read
alike are then simulated as one at the corners, and each with its own mismatch on a die. What lies
between channels is measured on all of them at once, which also checks the cutting.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from statistics import fmean

from cells.netlist import Netlist
from flow.evaluation import plan
from flow.evaluation.plan import Case
from flow.evaluation.reduction import largest_phasor, reads_alike
from flow.evaluation.rules import CHANNELS
from flow.evaluation.runner import Runner
from flow.evaluation.subject import Answer, Subject
from flow.results import Run, margin
from flow.simulation import measure_array
from flow.simulation.channels.views import Array
from flow.simulation.testbenches.amplifier import BAND
from flow.spec import Spec, Target
from flow.spec.bench import Bench, Measurement
from flow.spec.metrics import BETWEEN_CHANNELS, DB, MAIN, SIGNED_OFFSET, figure_name, split_name

AGGRESSORS = 4  # away from the typical die, the channels that leaked most on it

_SAME_GAIN = 0.02  # dB, between a channel that is cut out and the same among the others
_SAME_FIGURE = 0.01  # the share by which their cutoffs and their power may differ
_SAME_LEAK = 0.01  # of the limit on a rejection or an offset, between channels that read alike
# Which channel speaks for a figure that has no target. For any other, the first does.
_LEAST, _MOST = Target(min=0.0), Target(max=0.0)
_WORST = {"cmrr": _LEAST, "psrr": _LEAST, "phase_margin": _LEAST, "offset": _MOST, "noise": _MOST}


@dataclass(frozen=True)
class _AllChannels(Subject):
    aggressors: tuple[int, ...] = ()

    def __call__(self, case: Case) -> Answer:
        bench = self.benches[case.setting].for_supply(case.corner.supply_scale)
        given = self.netlist, bench, case.corner, case.metrics, self.aggressors
        return self._answer(case, measure_array.measure_array(*given), {})


def _one(runner: Runner, subject: Subject, case: Case) -> Answer:
    return next(Runner(runner.workers).answers(subject, [case]))[1]


def _alike(ours: Measurement, theirs: Measurement, targets: Mapping[str, Target]) -> bool:
    return (
        reads_alike(ours, theirs)
        and ours.phasors.keys() == theirs.phasors.keys()
        and all(
            abs(v - theirs.phasors[k]) <= _SAME_LEAK * (largest_phasor(k, targets) or math.inf)
            for k, v in ours.phasors.items()
        )
    )


def _spread(decibels: Sequence[float]) -> float:
    """In per cent of the mean."""
    gains = [math.exp(DB * each) for each in decibels]
    return 100 * (max(gains) - min(gains)) / fmean(gains)


def _worst_of(runs: Mapping[int, Run], targets: Mapping[str, Target]) -> Run:
    """A figure that one channel lacks is lacked by the cell. Each power is for all channels."""
    merged = first = next(iter(runs.values()))
    faults: dict[str, dict[str, int]] = defaultdict(dict)
    for number, run in runs.items():
        merged = merged.joined(run)
        for check, found in run.faults.items():
            faults[check] = dict.fromkeys(found, number) | faults[check]
    metrics = {}
    for name in (name for name in first.metrics if all(name in r.metrics for r in runs.values())):
        values, metric = [run.metrics[name] for run in runs.values()], split_name(name)[1]
        if metric == "power":
            metrics[name] = fmean(values)
        elif metric == SIGNED_OFFSET:
            metrics[name] = max(values, key=abs)
        else:
            target = targets.get(metric) or _WORST.get(metric, Target())
            metrics[name] = min(values, key=partial(margin, target=target))
    told = {k: [f"{text} in channel {n}" for text, n in own.items()] for k, own in faults.items()}
    return merged.model_copy(update={"metrics": metrics, "faults": told})


class Channels:
    def __init__(self, subject: Subject, runner: Runner) -> None:
        """`subject` has the netlist of every channel, and the testbenches of one."""
        self._spec: Spec = subject.spec
        self._given, self._runner = subject, runner
        self._array = Array(subject.netlist, subject.benches[MAIN])
        self._numbers = range(1, self._spec.channels + 1)
        self._netlists: dict[int, Netlist] = {}  # of each channel that stands for others
        self._typical: dict[int, dict[str, Measurement]] = {}  # by channel, and by setting
        self._leaks: dict[str, tuple[Answer, tuple[int, ...]]] = {}

    @cached_property
    def _merged(self) -> Netlist:
        return self._array.merged()

    @cached_property
    def stand_ins(self) -> dict[int, int]:
        """By channel, the first that reads as it does."""
        spec, found = self._spec, {}
        for number in self._numbers:
            subject = replace(self._given, netlist=self._array.one_channel(number))
            own = self._typical[number] = {}
            for setting in subject.benches:
                case = plan.quick_case(spec, setting, spec.nominal, BAND)
                own[setting] = _one(self._runner, subject, case).measurement or Measurement()
            targets = spec.targets_by_setting
            alike = (
                other
                for other in self._netlists
                if all(_alike(m, self._typical[other][s], targets[s]) for s, m in own.items())
            )
            found[number] = next(alike, number)
            self._netlists.setdefault(found[number], subject.netlist)
        return found

    def _typical_crosstalk(
        self, benches: Mapping[str, Bench], setting: str
    ) -> tuple[Answer, tuple[int, ...]]:
        """From every channel, and the channels from which it is worst."""
        if setting in self._leaks:
            return self._leaks[setting]
        spec, case = self._spec, plan.costly_case(setting, self._spec.nominal, "crosstalk")
        groups = (
            tuple(self._numbers[i : i + AGGRESSORS]) for i in range(0, spec.channels, AGGRESSORS)
        )
        whole = {
            group: _one(self._runner, _AllChannels(spec, self._merged, benches, group), case)
            for group in groups
        }
        read = {group: answer.measurement or Measurement() for group, answer in whole.items()}
        leaks = {
            k: abs(m.phasors.get(f"crosstalk{k}", math.inf)) for g, m in read.items() for k in g
        }
        ranked = sorted(leaks, key=lambda number: -leaks[number])
        answer = next(each for group, each in whole.items() if ranked[0] in group)
        faults = [
            each for group, m in read.items() for each in self._differences(setting, group, m)
        ]
        faults += {f"fell back to {e}" for a in whole.values() for e in a.run.fall_backs}
        run = answer.run.model_copy(update={"faults": {figure_name(setting, CHANNELS): faults}})
        self._leaks[setting] = answer._replace(run=run), tuple(sorted(ranked[:AGGRESSORS]))
        return self._leaks[setting]

    def _differences(self, setting: str, group: Sequence[int], whole: Measurement) -> Iterator[str]:
        """Where these channels, among the others, are not what each is when it is cut out."""
        for number in group:
            alone = self._typical[number][setting].metrics
            if "gain" not in alone or (gain := whole.phasors.get(f"gain{number}")) is None:
                yield f"channel {number} has no gain to compare"
            elif abs(gain.real - alone["gain"]) > _SAME_GAIN:
                yield (
                    f"channel {number} has a gain of {gain.real:.2f} dB among the others, and of "
                    f"{alone['gain']:.2f} dB alone"
                )
        alone = self._typical[group[0]][setting].metrics
        for name in ("low_cutoff", "high_cutoff", "power"):
            ratio = whole.metrics.get(name, math.nan) / alone.get(name, math.nan)
            # Behind a multiplexer only one channel feeds the load, so the whole may draw less.
            if ratio > 1 + _SAME_FIGURE or (name != "power" and ratio < 1 - _SAME_FIGURE):
                yield f"channel {group[0]} has {ratio:.3g} times the {name} among the others"

    def _between(
        self, runner: Runner, benches: Mapping[str, Bench], cases: Sequence[Case]
    ) -> dict[Case, list[Answer]]:
        found: dict[Case, list[Answer]] = defaultdict(list)
        due: dict[tuple[int, ...], dict[Case, list[Case]]] = defaultdict(lambda: defaultdict(list))
        for case in cases:
            for name in (name for name in measure_array.METRICS if name in case.metrics):
                aggressors: tuple[int, ...] = ()
                if name == "crosstalk":
                    typical, aggressors = self._typical_crosstalk(benches, case.setting)
                    if case.corner == self._spec.nominal:
                        found[case].append(typical)
                        continue
                due[aggressors][plan.costly_case(case.setting, case.corner, name)].append(case)
        for aggressors, own in due.items():
            subject = _AllChannels(self._spec, self._merged, benches, aggressors)
            for part, answer in runner.answers(subject, list(own)):
                for case in own[part]:
                    found[case].append(answer)
        return found

    def _parts(self, case: Case) -> dict[int, Case]:
        """By channel, the case that gives its own figures."""
        metrics = [name for name in case.metrics if name not in BETWEEN_CHANNELS]
        metrics += ["gain"] if "gain_mismatch" in case.metrics and "gain" not in metrics else []
        if case.metrics and not metrics:
            return {}
        own, drawn = replace(case, metrics=tuple(metrics)), case.corner.seed is not None
        return {
            number: replace(own, corner=replace(case.corner, channel=number * drawn))
            for number in self._numbers
        }

    def answers(
        self, runner: Runner, benches: Mapping[str, Bench], cases: Sequence[Case]
    ) -> Iterator[tuple[Case, Answer]]:
        """As `Runner.answers`. Each figure is that of the channel with the least margin."""
        parts, made = {case: self._parts(case) for case in cases}, {}
        for first in dict.fromkeys(self.stand_ins.values()):
            subject = Subject(self._spec, self._netlists[first], benches)
            due = (
                p for own in parts.values() for k, p in own.items() if self.stand_ins[k] == first
            )
            made[first] = dict(runner.answers(subject, list(dict.fromkeys(due))))
        between = self._between(runner, benches, cases)
        for case, own in parts.items():
            each = {number: made[self.stand_ins[number]][part] for number, part in own.items()}
            yield case, self._joined(case, each, between.get(case, ()))

    def _joined(self, case: Case, own: Mapping[int, Answer], between: Sequence[Answer]) -> Answer:
        targets, setting = self._spec.targets_by_setting[case.setting], case.setting
        run = Run.at(case.corner, self._spec.supply)
        if own:
            run = _worst_of({number: each.run for number, each in own.items()}, targets)
        if "gain_mismatch" in case.metrics:
            run = run.joined(self._gain_mismatch(case, own))
        names = {figure_name(setting, name) for name in measure_array.METRICS}
        for each in (answer.run for answer in between):
            metrics = {name: value for name, value in each.metrics.items() if name in names}
            run = run.joined(each.model_copy(update={"metrics": metrics}))
        first = figure_name(setting, case.metrics[0]) if case.metrics else ""
        answers = [*own.values(), *between]
        # Curves and operating points are those of the channel that gave the first figure.
        shown = min(answers, key=lambda e: e.run.metrics.get(first) != run.metrics.get(first))
        figures = run.of(setting)
        measured = shown.measurement and replace(
            shown.measurement,
            metrics={k: v for k, v in figures.metrics.items() if k != SIGNED_OFFSET},
            unmeasured=figures.unmeasured,
        )
        return Answer(run, measured, shown.ngspice)

    def _gain_mismatch(self, case: Case, own: Mapping[int, Answer]) -> Run:
        """A channel keeps the little by which it differs from its stand-in on the typical die."""
        name, gains = figure_name(case.setting, "gain_mismatch"), []
        for number, answer in own.items():
            ours, theirs = (
                self._typical[each][case.setting].metrics.get("gain", math.nan)
                for each in (number, self.stand_ins[number])
            )
            gains.append(answer.run.of(case.setting).metrics.get("gain", math.nan) + ours - theirs)
        if any(map(math.isnan, gains)):
            return Run.at(
                case.corner, self._spec.supply, unmeasured={name: "a channel has no gain"}
            )
        return Run.at(case.corner, self._spec.supply, metrics={name: _spread(gains)})
