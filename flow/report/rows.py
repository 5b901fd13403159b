"""The rows of any table of figures. A row is of mismatched dies or of matched devices, not both."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flow.report.blocks import BLANK, Cell, metric_label
from flow.report.targets import MATCHED, basis, judged_value, reached_by, target_result, target_text
from flow.results import Metric, Results, reached_value
from flow.spec.metrics import of_mismatch


class FigureRow(NamedTuple):
    name: str  # as the results have it
    label: str
    metric: Metric  # with only those values that belong in this row
    basis: str
    of_dies: bool = False

    @property
    def target(self) -> str:
        return target_text(self.metric)

    @property
    def value(self) -> Cell:
        return judged_value(self.metric.post_layout, self.metric)

    @property
    def worst(self) -> Cell:
        worst = self.metric.worst
        if worst and worst.value is None:
            return judged_value(None, self.metric)._replace(text="none")
        return judged_value(worst.value, self.metric) if worst else BLANK

    @property
    def result(self) -> Cell:
        return target_result(self.metric)


def _rows(results: Results, name: str, label: str, metric: Metric) -> Iterator[FigureRow]:
    dies = results.monte_carlo
    on_dies = metric.dies or any(name in die.metrics for die in dies)
    if metric.testbench or not (of_mismatch(name) and on_dies):
        yield FigureRow(name, label, metric, basis(results, name, metric), bool(metric.dies))
        return
    if metric.dies:
        of_dies = metric.model_copy(update={"schematic": None, "worst": None})
        # Matched devices are judged too, but only at corners.
        matched = metric if metric.worst else Metric(unit=metric.unit, schematic=metric.schematic)
        matched = matched.model_copy(update={"post_layout": metric.matched, "published": None})
    else:
        of_dies, matched = Metric(unit=metric.unit, post_layout=reached_value(name, dies)), metric
    yield FigureRow(name, label, of_dies, reached_by(metric.dies or len(dies)), of_dies=True)
    yield FigureRow(name, f"{label}, matched", matched, MATCHED)


def figure_rows(
    results: Results, metrics: Iterable[tuple[str, Metric]], setting: str = ""
) -> list[FigureRow]:
    """With a `setting`, the names are that setting's own."""
    prefix = f"{setting}." * bool(setting)
    return [
        row
        for name, metric in metrics
        for row in _rows(
            results, prefix + name, name if metric.testbench else metric_label(name), metric
        )
    ]
