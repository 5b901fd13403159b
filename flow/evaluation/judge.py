"""The one judge: it takes a spec and the values that runs gave, and returns the verdict."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from flow.evaluation import plan
from flow.evaluation.plan import Case
from flow.evaluation.rules import CHANNELS, LOOPS, REGIONS, START_UP, TESTBENCHES, TRIM
from flow.evaluation.sampling import CONFIDENCE, YieldTest, wilson_interval
from flow.results import (
    Check,
    Metric,
    Run,
    Worst,
    Yield,
    judge,
    margin,
    metric_table,
    reached_value,
)
from flow.spec import Spec, Target
from flow.spec.bench import Bench
from flow.spec.limits import LEAST_LOOP_GAIN, LEAST_MODULUS_MARGIN, LEAST_PHASE_MARGIN
from flow.spec.metrics import MAIN, METRICS, figure_name, split_name

SIMULATIONS, NO_ANSWER = "Simulations", "no answer"
CHECKS = (SIMULATIONS, REGIONS, LOOPS, START_UP, TESTBENCHES, TRIM, CHANNELS)

_NAMED = 6
_SATURATED = "every transistor that is meant to be saturated has vdsat and 4 kT/q across it"
_NO_TOPOLOGY = "only a topology can tell which transistors are meant to be saturated"
_CUT_OUT = "on the typical die, each channel reads the same among all the others as it does alone"
_STABLE = (
    f"every loop is stable, with {LEAST_PHASE_MARGIN:g}° of phase margin, "
    f"{LEAST_MODULUS_MARGIN:g} of modulus margin and {LEAST_LOOP_GAIN:g} dB of gain"
)


@dataclass(frozen=True)
class Judgement:
    metrics: dict[str, dict[str, Metric]]  # by setting
    checks: list[Check]
    dies: Yield | None


def judge_runs(
    spec: Spec,
    benches: Mapping[str, Bench],
    runs: Sequence[Run],
    area: float | None,
    layout: int = 1,
) -> Judgement:
    """Runs at corners that the spec does not name have no part in it, nor a draft's dies.

    `layout` is the place of this one among those that have been judged on dies.
    """
    made = {run.label: run for run in runs}
    blanks = {corner: Run.at(corner, spec.supply) for corner in spec.corner_list()}
    corners = {corner: made.get(blank.label, blank) for corner, blank in blanks.items()}
    planned = (*plan.corner_cases(spec), *plan.start_up_cases(spec))
    unmade = sum(not is_answered(case, corners[case.corner]) for case in planned)
    dies = [run for run in runs if run.seed is not None]
    share = _yield(spec, dies, YieldTest.of(spec, layout)) if dies else None
    metrics = {s: _metrics(spec, s, [*corners.values()], area) for s in spec.targets_by_setting}
    if share and not spec.draft:
        _show_dies(metrics, dies, share)
    elif not spec.draft:
        metrics[MAIN]["yield"].note = "no die was simulated"
    metrics[MAIN] |= _deck_figures(spec, [*corners.values()])
    return Judgement(metrics, [*_checks(spec, benches[MAIN], [*corners.values()], unmade)], share)


def is_answered(case: Case, run: Run) -> bool:
    """Whether the run holds what the case asks for, or the reason why it cannot."""
    if case.starts is not None:
        return bool(run.error) or figure_name(case.setting, START_UP) in run.faults
    names = (figure_name(case.setting, name) for name in case.metrics)
    return all(name in run.metrics or name in run.unmeasured for name in names)


def _metrics(
    spec: Spec, setting: str, corners: Sequence[Run], area: float | None
) -> dict[str, Metric]:
    targets, own = spec.targets_by_setting[setting], [run.of(setting) for run in corners]
    sized = {"area": area} if area and (setting == MAIN or "area" in targets) else {}
    table = metric_table(
        targets,
        post_layout=own[0].metrics | sized,
        published=spec.published.values if setting == MAIN else None,
        unmeasured=own[0].unmeasured,
        corners=() if spec.draft else own,
    )
    written = spec.settings[setting] if setting else spec.targets
    for name, target in targets.items():
        table[name].implied = target != written.get(name) or None
    return table


def figure_over(
    name: str, unit: str, target: Target, value: float | None, runs: Sequence[Run]
) -> Metric:
    """A figure of the user's own, whose target must hold in every one of `runs`."""
    metric = Metric(unit=unit, min=target.min, max=target.max, post_layout=value)
    metric.typical = target.typical or None
    if runs and metric.passed is not None and not target.typical:
        worst = min(runs, key=lambda run: margin(run.metrics.get(name), target))
        metric.worst = Worst(corner=worst.label, value=worst.metrics.get(name))
    if value is None:
        metric.note = next((run.unmeasured[name] for run in runs if name in run.unmeasured), "")
    return metric


def _deck_figures(spec: Spec, corners: Sequence[Run]) -> dict[str, Metric]:
    table = {}
    for name, file in spec.deck_results.items():
        unit, target = spec.deck_units.get(name, ""), spec.deck_targets.get(name, Target())
        table[name] = figure_over(name, unit, target, corners[0].metrics.get(name), corners)
        table[name].testbench = file
        table[name].worst = None if spec.draft else table[name].worst
    return table


def _die_targets(spec: Spec) -> dict[str, Target]:
    return dict(spec.deck_targets) | {
        figure_name(setting, name): target
        for setting, targets in spec.targets_by_setting.items()
        for name, target in targets.items()
        if METRICS[name].simulated
    }


def die_faults(spec: Spec, die: Run) -> list[str]:
    """Why a die fails: the targets that it misses, `typical` or not, and the checks."""
    if die.error or die.fall_backs:
        return [NO_ANSWER]
    missed = [
        name
        for name, target in _die_targets(spec).items()
        if name in die.unmeasured
        or (name in die.metrics and not judge(die.metrics[name], target.min, target.max))
    ]
    return [*missed, *(name for name, faults in die.faults.items() if faults)]


def bounded_figures(spec: Spec, dies: Sequence[Run], test: YieldTest) -> list[str]:
    """The slow figures with so wide a margin on the first dies that the others are spared them.

    A trimmed one has no spread to bound, until a die's pin cannot reach its aim.
    """
    return [
        name
        for name, target in plan.slow_targets(spec).items()
        if not (spec.draft or split_name(name)[1] in spec.trim)
        and test.bounded(split_name(name)[1], target, [die.metrics.get(name) for die in dies])
    ]


def _yield(spec: Spec, dies: Sequence[Run], test: YieldTest) -> Yield:
    spared = bounded_figures(spec, dies, test)
    cases = plan.die_cases(spec, spec.nominal, spared)
    faults = [
        die_faults(spec, die) or [NO_ANSWER] * (not all(is_answered(c, die) for c in cases))
        for die in dies
    ]
    passes, tried = faults.count([]), Counter(k for d in dies for k in (*d.metrics, *d.unmeasured))
    low, high = wilson_interval(passes, len(dies))
    return Yield(
        runs=len(dies),
        passes=passes,
        failed_runs=sum(bool(die.error) for die in dies),
        low=low,
        high=high,
        at_least=test.at_least(passes, len(dies)),
        confidence=CONFIDENCE,
        judged=[name for name in _die_targets(spec) if name in tried],
        misses=dict(Counter(fault for each in faults for fault in each).most_common()),
        bounded={name: tried[name] for name in spared if tried[name] < len(dies)},
    )


def _show_dies(metrics: Mapping[str, dict[str, Metric]], dies: Sequence[Run], share: Yield) -> None:
    """The yield, and each figure that mismatch decides, are those of the dies."""
    own = metrics[MAIN]["yield"]
    own.post_layout, own.dies = 100 * share.fraction, len(dies)
    own.at_least = 100 * (share.at_least or 0.0)
    for setting, table in metrics.items():
        for name, metric in table.items():
            key = figure_name(setting, name)
            if METRICS[name].of_mismatch and any(key in die.metrics for die in dies):
                metric.matched, metric.dies = metric.post_layout, len(dies)
                metric.post_layout = reached_value(key, dies)
                metric.note = "too many dies gave no figure" * (metric.post_layout is None)


def check_of(name: str, faults: Iterable[str], good: str) -> Check:
    found = list(dict.fromkeys(faults))
    more = f"; and {len(found) - _NAMED} more" if found[_NAMED:] else ""
    return Check(name=name, passed=not found, detail="; ".join(found[:_NAMED]) + more or good)


def _checks(spec: Spec, bench: Bench, corners: Sequence[Run], unmade: int) -> Iterator[Check]:
    places = [("" if run is corners[0] else f" at {run.label}", run) for run in corners]

    def faults(check: str) -> Iterator[str]:
        for at, run in places:
            for (setting, name), found in ((split_name(k), v) for k, v in run.faults.items()):
                where = f" in the setting {setting}" * bool(setting) + at
                yield from (fault + where for fault in found if name == check)
            yield from [f"no answer{at}"] * bool(run.error)

    doubts = [f"{unmade} runs were not made"] * bool(unmade)
    doubts += (f"no answer{at}: {run.error}" for at, run in places if run.error)
    doubts += (f"fell back to {method}{at}" for at, run in places for method in run.fall_backs)
    yield check_of(SIMULATIONS, doubts, "every run gave an answer, with no fall-back")
    if spec.deck_results:
        yield check_of(TESTBENCHES, faults(TESTBENCHES), "every measurement gave a value")
    if spec.trim:
        yield check_of(TRIM, faults(TRIM), _tuned(spec))
    if not spec.traits.amplifies and not bench.saturated:
        return
    checks = [check_of(REGIONS, faults(REGIONS), _SATURATED)]
    if bench.saturated is None:
        checks = [Check(name=REGIONS, passed=None, detail=_NO_TOPOLOGY)]
    if spec.traits.amplifies:
        checks += [check_of(LOOPS, faults(LOOPS), _stable(spec, bench))]
        checks += [check_of(START_UP, faults(START_UP), _started(spec))]
    if spec.channels > 1:
        checks += [check_of(CHANNELS, faults(CHANNELS), _CUT_OUT)]
    for check in checks:
        in_part = Check(name=check.name, passed=None, detail="not all of its runs were made")
        yield in_part if unmade and check.passed else check


def _stable(spec: Spec, bench: Bench) -> str:
    """Of the user's circuit, it names the loops, since they were found and not declared."""
    if not spec.circuit:
        return _STABLE
    said = ["it is stable as a follower"] if spec.traits.open_loop else []
    if not bench.loops:
        return "; ".join((*said, "no loop was found in the netlist"))
    said += [
        f"the loops found in the netlist ({', '.join(loop.name for loop in bench.loops)}) are "
        f"stable, with {LEAST_PHASE_MARGIN:g}° of phase margin and {LEAST_MODULUS_MARGIN:g} of "
        "modulus margin"
    ]
    if unknown := [loop.name for loop in bench.loops if loop.inferred]:
        said += [
            f"the gain of {', '.join(unknown)} was not checked: only a topology can tell its aim"
        ]
    return "; ".join(said)


def _tuned(spec: Spec) -> str:
    chips = (
        "the typical die needs" if spec.draft else "each chip is tuned once, and no corner needs"
    )
    return f"{chips} {'nothing' if spec.draft else 'anything'} at a pin that a bench cannot supply"


def _started(spec: Spec) -> str:
    text = f"a supply ramp and {plan.NOMINAL_STARTS} other starts all reach one stable operating "
    text += "point in every setting" if spec.settings else "point"
    if others := len({case.corner for case in plan.start_up_cases(spec)}) - 1:
        text += (
            f"; so do a ramp and {plan.CORNER_STARTS} starts at the most extreme {others} of the "
            f"spec's {len(spec.corner_list())} corners"
        )
    return text if spec.draft else f"{text}. A die that a ramp does not start counts as failed"
