"""How a figure is shown against its target."""

from collections.abc import Iterable

from flow.report.blocks import Cell, Mark, quantity
from flow.results import REACHED_BY, Metric, Results, judge
from flow.spec.metrics import of_mismatch

MATCHED = "perfectly matched devices"


def limits(metric: Metric) -> str:
    low, high = (quantity(limit, metric.unit) for limit in (metric.min, metric.max))
    if metric.min is None:
        return "" if metric.max is None else f"≤ {high}"
    if metric.max is None:
        return f"≥ {low}"
    return f"{low.removesuffix(' ' + high.rpartition(' ')[2])} to {high}"


def judged_value(value: float | None, metric: Metric) -> Mark:
    """With as many digits as it takes to tell a miss from its limit."""
    passed = judge(value, metric.min, metric.max)
    bounds = [quantity(limit, metric.unit) for limit in (metric.min, metric.max)]
    text = quantity(value, metric.unit)
    if value is not None and passed is False:
        longer = (quantity(value, metric.unit, digits) for digits in range(4, 18))
        text = next((each for each in longer if each not in bounds), text)
    return Mark(text, passed)


def reached_by(dies: int) -> str:
    return f"reached by {100 * REACHED_BY:g} % of {dies} dies"


def basis(results: Results, name: str, metric: Metric) -> str:
    """What a figure rests on, wherever it would mislead by itself."""
    if metric.post_layout is None:
        return ""
    if metric.testbench:
        return f"by {metric.testbench}"
    if results.datasheet:
        return "the median" * (metric.least is not None)
    if metric.at_least is not None:
        least = judged_value(metric.at_least, metric)
        return f"at least {least} with 95 % confidence, from {metric.dies} dies"
    if not of_mismatch(name):
        return ""
    if metric.dies:
        return reached_by(metric.dies)
    return MATCHED


def unmeasured_notes(labelled: Iterable[tuple[str, Metric]]) -> list[str]:
    return [f"{label} was not measured: {m.note.rstrip('.')}." for label, m in labelled if m.note]


def target_text(metric: Metric) -> str:
    return (
        limits(metric) + " (typical)" * bool(metric.typical) + " (implied)" * bool(metric.implied)
    )


def target_result(metric: Metric) -> Cell:
    if metric.passed is None:
        return ""
    missed = "NOT MEASURED" if metric.post_layout is None else "MISSED"
    return Mark("met" if metric.passed else missed, metric.passed)
