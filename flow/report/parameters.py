"""The figures, plots and runs of a CACE datasheet."""

from dataclasses import replace

from flow.report.axes import Axis
from flow.report.blocks import BLANK, Cell, Section, Table, counted, quantity
from flow.report.plot import Plot, Series, histogram
from flow.report.targets import judged_value, limits, target_result, unmeasured_notes
from flow.results import DatasheetRecord, Metric, ParameterPlot, Results, Run

_FEW_POINTS = 12
_MEDIANS = "As in CACE, the figure that stands for a result is the median of all its runs."


def parameters_section(results: Results, record: DatasheetRecord) -> Section:
    rows = [_row(name, metric, record) for name, metric in results.metrics.items()]
    middle = "Post-layout" if record.has_layout else "Median"
    header = ("Figure", "Target", "Schematic", middle, "Least", "Most", "Least margin at", "Result")
    notes = unmeasured_notes(results.metrics.items())
    return Section("Figures", [Table(header, rows, note=_MEDIANS)], notes=[*notes, *record.notes])


def _row(name: str, metric: Metric, record: DatasheetRecord) -> list[Cell]:
    ends = (metric.least, metric.most)
    return [
        name,
        limits(metric),
        quantity(metric.schematic if record.has_layout else None, metric.unit),
        judged_value(metric.post_layout, metric),
        *(BLANK if each is None else judged_value(each, metric) for each in ends),
        metric.worst.corner if metric.worst else "",
        target_result(metric),
    ]


def run_sections(results: Results, record: DatasheetRecord) -> list[Section]:
    plots = [_plot(each, results.metrics.get(each.figure)) for each in record.plots]
    tables = [_runs(name, runs, results) for name, runs in record.runs.items() if runs]
    return [Section("Plots", plots=plots), Section("Runs", tables)]


def _runs(parameter: str, runs: list[Run], results: Results) -> Table:
    names = list(dict.fromkeys(name for run in runs for name in (*run.metrics, *run.unmeasured)))
    rows: list[list[Cell]] = [
        [
            run.label,
            *(judged_value(run.metrics.get(name), results.metrics[name]) for name in names),
            run.error,
        ]
        for run in runs
    ]
    title = f"{parameter}: {counted(len(runs), 'run')}"
    return Table(("Run", *names, "Why it gave no value"), rows, title, folded=True)


def _plot(asked: ParameterPlot, metric: Metric | None) -> Plot:
    bounds = metric.bounds if metric else []
    x = Axis(*asked.x, log=asked.kind in ("semilogx", "loglog"), names=asked.categories)
    if asked.kind == "histogram":
        values = [value for curve in asked.series.values() for value in curve.x]
        return replace(histogram(asked.title, x, values), x_limits=bounds)
    series = [
        Series(label, curve.x, curve.y, "line+dots" if len(curve.x) <= _FEW_POINTS else "line")
        for label, curve in asked.series.items()
    ]
    y = Axis(*asked.y, log=asked.kind in ("semilogy", "loglog"))
    caption = f"{counted(asked.left_out, 'more curve')} would not fit." if asked.left_out else ""
    return Plot(asked.title, x, y, series, y_limits=bounds, caption=caption)
