"""What would mend a miss at the corners or on the dies."""

import math
from collections.abc import Iterator
from functools import partial

from cells import catalog
from flow.evaluation.judge import die_faults
from flow.results import Conflict, Metric, Results, Run, judge
from flow.spec import Spec, format_quantity
from flow.spec.metrics import METRICS, on_scale, split_name

_STEADY = [name for name, each in catalog.PSEUDO_RESISTORS.items() if each.steady]
_OF_RESISTOR = ("low_cutoff", "resistance")


def with_advice(results: Results) -> Conflict | None:
    """Its conflict, with what would mend each miss that comes from spread."""
    assert results.spec
    if results.time_limit and (missed := results.failures()):
        # A search that did not end has shown no conflict, and no target to be too narrow.
        message = (
            f"The time limit of {results.time_limit:g} s ended the search before it met every "
            "target. Allow more time, or leave out --time-limit."
        )
        return Conflict(targets=missed, message=message)
    advice = dict(_corner_advice(results, results.spec))
    advice |= _yield_advice(results, results.spec)
    if not advice:
        return results.conflict
    conflict = results.conflict or Conflict(targets=list(advice), message="")
    message = " ".join(filter(None, (conflict.message, *advice.values())))
    return conflict.model_copy(update={"message": message})


def _span(low: float, high: float, unit: str) -> str:
    if unit in ("dB", "deg"):
        return format_quantity(float(f"{high - low:.2g}"), unit)
    return f"a factor of {high / low:.3g}" if low > 0 else "any factor"


def _other_resistor(spec: Spec, name: str) -> str:
    used = {each.pseudo_resistor for each in spec.parts}
    if split_name(name)[1] not in _OF_RESISTOR or used <= {*_STEADY, None}:
        return ""
    return f"use `pseudo_resistor: {_STEADY[0]}`, which is far steadier, or "


def _corner_advice(results: Results, spec: Spec) -> Iterator[tuple[str, str]]:
    """For each figure that meets its target at some corners and not at others."""
    judged = {Run.at(corner, spec.supply).label for corner in spec.corner_list()}
    runs = [run for run in results.corners if run.label in judged]
    for name, metric in results.all_metrics():
        values = {run.label: run.metrics[name] for run in runs if name in run.metrics}
        met = {judge(value, metric.min, metric.max) for value in values.values()}
        if metric.passed is not False or not metric.worst or met != {True, False}:
            continue
        ends = (min(values, key=values.__getitem__), max(values, key=values.__getitem__))
        low, high = (f"{format_quantity(values[at], metric.unit)} at {at}" for at in ends)
        spread = _span(values[ends[0]], values[ends[1]], metric.unit)
        text = f"{name} spreads by {spread} over the corners, from {low} to {high}{_room(metric)}. "
        if _fits(name, metric, values[ends[0]], values[ends[1]]):
            yield name, f"{text}So it is only off centre, and spread is not the cause."
        else:
            cure = f"{_other_resistor(spec, name)}widen the target, mark it `typical: true`"
            yield name, f"{text}To mend that, {cure} or name fewer corners."


def _fits(name: str, metric: Metric, low: float, high: float) -> bool:
    """Whether values that span this much would lie within the target, were they centred."""
    if metric.min is None or metric.max is None or split_name(name)[1] not in METRICS:
        return False
    scale = partial(on_scale, split_name(name)[1])
    return scale(high) - scale(low) < scale(metric.max) - scale(metric.min)


def _room(metric: Metric) -> str:
    if metric.min is None or metric.max is None:
        return ""
    return f", and its target allows {_span(metric.min, metric.max, metric.unit)}"


def _yield_advice(results: Results, spec: Spec) -> Iterator[tuple[str, str]]:
    if not (share := results.metrics.get("yield")) or not share.dies or share.passed:
        return
    if not (dies := results.monte_carlo_yield) or not dies.misses:
        return
    name, count = next(iter(dies.misses.items()))
    if results.corners and name in die_faults(spec, results.corners[0]):
        return  # the typical die fails too, so spread is not the cause
    text = f"{count} of {dies.runs} dies fail on {name}"
    causes = results.explanations.spreads.get(name) if results.explanations else None
    typical = results.corners[0].metrics.get(name) if results.corners else None
    metric = dict(results.all_metrics()).get(name)
    if metric and judge(typical, metric.min, metric.max) is False:  # then spread is not the cause
        yield "yield", f"{text}, as the typical die does."
        return
    values = [die.metrics[name] for die in results.monte_carlo if name in die.metrics]
    if metric and len(values) == dies.runs and _fits(name, metric, min(values), max(values)):
        yield "yield", f"{text}, which is only off centre: its spread fits the target."
        return
    if not causes:
        yield "yield", f"{text}."
        return
    mismatch = math.fsum(each.share for each in causes if each.kind == "mismatch")
    cramped = mismatch > 0.5 and ("area" in spec.targets or spec.max_width or spec.max_height)
    cure = "allow more area, so that the devices match better, or " if cramped else ""
    yield (
        "yield",
        f"{text}, whose spread comes most from {causes[0].source}. To mend that, "
        f"{_other_resistor(spec, name) or cure}widen that target.",
    )
