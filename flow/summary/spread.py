"""What the corners and the dies add to a build's results, and what would mend a miss there."""

import math
from collections import Counter
from collections.abc import Iterator

from flow.evaluation import plan
from flow.evaluation.dies import record_dies
from flow.evaluation.verdict import die_faults
from flow.results import Conflict, Metric, Results, Run, judge
from flow.sizing.attempt import Attempt
from flow.spec import Spec, format_quantity

_STEADY_RESISTOR = "ratioed"
_OF_RESISTOR = ("low_cutoff", "resistance")


def add_spread(results: Results, attempt: Attempt) -> None:
    spec = attempt.problem.spec
    if spec.corners:
        results.corners = _corner_runs(spec, attempt)
    if attempt.dies:
        seed = plan.layout_seed(attempt.number)
        record_dies(results, attempt.extracted, attempt.dies, attempt.die_targets, seed)
    elif attempt.planned_dies:
        results.metrics["yield"].note = "the time limit was past, and the layout had failed already"
    advice = dict(_corner_advice(results, spec)) | dict(_yield_advice(results, attempt))
    if advice:
        conflict = results.conflict or Conflict(targets=list(advice), message="")
        conflict.message = " ".join(filter(None, (conflict.message, *advice.values())))
        results.conflict = conflict


def _corner_runs(spec: Spec, attempt: Attempt) -> list[Run]:
    runs = {corner: Run.at(corner, spec.supply) for corner in spec.corner_list()}
    for case, measured in attempt.measurements.items():
        run, prefix = runs[case.corner], f"{case.state}." if case.state else ""
        run.metrics |= {prefix + name: value for name, value in measured.metrics.items()}
        run.unmeasured |= {prefix + name: why for name, why in measured.unmeasured.items()}
        run.fall_backs = sorted({*run.fall_backs, *measured.fall_backs})
    return list(runs.values())


def _span(low: float, high: float, unit: str) -> str:
    if unit in ("dB", "deg"):
        return format_quantity(float(f"{high - low:.2g}"), unit)
    return f"a factor of {high / low:.3g}" if low > 0 else "any factor"


def _other_resistor(spec: Spec, name: str) -> str:
    used = {each.pseudo_resistor for each in spec.stages or (spec,)}
    if name.rpartition(".")[2] not in _OF_RESISTOR or used == {_STEADY_RESISTOR}:
        return ""
    return f"use `pseudo_resistor: {_STEADY_RESISTOR}`, which is far steadier, or "


def _corner_advice(results: Results, spec: Spec) -> Iterator[tuple[str, str]]:
    """For each figure that meets its target at some corners and not at others."""
    for name, metric in results.all_metrics():
        values = {run.label: run.metrics[name] for run in results.corners if name in run.metrics}
        met = {judge(value, metric.min, metric.max) for value in values.values()}
        if metric.passed is not False or not metric.worst or met != {True, False}:
            continue
        ends = (min(values, key=values.__getitem__), max(values, key=values.__getitem__))
        low, high = (f"{format_quantity(values[at], metric.unit)} at {at}" for at in ends)
        spread = _span(values[ends[0]], values[ends[1]], metric.unit)
        yield (
            name,
            f"{name} spreads by {spread} over the corners, from {low} to {high}{_room(metric)}. "
            f"To mend that, {_other_resistor(spec, name)}widen the target, mark it "
            "`typical: true` or name fewer corners.",
        )


def _room(metric: Metric) -> str:
    if metric.min is None or metric.max is None:
        return ""
    return f", and its target allows {_span(metric.min, metric.max, metric.unit)}"


def _yield_advice(results: Results, attempt: Attempt) -> Iterator[tuple[str, str]]:
    if not attempt.dies or results.metrics["yield"].passed:
        return
    runs = results.monte_carlo
    faults = Counter(fault for run in runs for fault in die_faults(run, attempt.die_targets))
    name, count = faults.most_common(1)[0]
    text = f"{count} of {len(runs)} dies fail on {name}"
    causes = results.explanations.spreads.get(name) if results.explanations else None
    if not causes:
        yield "yield", f"{text}."
        return
    mismatch = math.fsum(each.share for each in causes if each.kind == "mismatch")
    cure = "allow more area, so that the devices match better, or " if mismatch > 0.5 else ""
    yield (
        "yield",
        f"{text}, whose spread comes most from {causes[0].source}. To mend that, "
        f"{_other_resistor(attempt.problem.spec, name) or cure}widen that target.",
    )
