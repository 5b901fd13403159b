"""Corners and Monte Carlo: spreads, histograms, and the runs that gave no answer."""

import statistics
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from flow.report.axes import Axis
from flow.report.blocks import (
    Cell,
    Mark,
    Section,
    Table,
    metric_label,
    metric_unit,
    percent,
    quantity,
)
from flow.report.plot import Plot, Series, histogram
from flow.report.targets import judged_value, limits, target_text
from flow.report.verdict import tally
from flow.results import Contribution, Metric, Results, Run, judge
from flow.spec.metrics import SIGNED_OFFSET

_LOG_RATIO = 30  # a spread wider than this is plotted on a log axis


def corners_section(results: Results) -> Section:
    runs = results.corners
    if len(runs) < 2:
        return Section("Corners")
    rows: list[list[Cell]] = []
    plots = []
    for name, metric in _measured(results, runs).items():
        values = {run.label: run.metrics[name] for run in runs if name in run.metrics}
        tried = len(values) + sum(name in run.unmeasured for run in runs)
        if name == SIGNED_OFFSET or tried < 2:  # the typical corner alone shows no spread
            continue
        least, most = min(values, key=values.__getitem__), max(values, key=values.__getitem__)
        rows.append(
            [
                metric_label(name),
                "" if tried == len(runs) else f"{tried} corners",
                target_text(metric),
                judged_value(values[least], _as_held(metric)),
                least,
                judged_value(values[most], _as_held(metric)),
                most,
                _within(name, metric, runs),
            ]
        )
        plots.append(_spread(name, metric, runs))
    header = ("Figure", "Run at", "Target", "Least", "At", "Most", "At", "Within target")
    table = Table(header, rows)
    judged = "the typical corner alone" if results.is_draft else "the spec's own corners"
    view = "schematic" if results.schematic_only else "extracted netlist"
    note = f"{tally(runs)} on the {view}, with matched devices. The verdict rests on {judged}."
    return Section("Corners", [table, _failures(runs), _every_run(results, runs)], plots, [note])


def monte_carlo_section(results: Results) -> Section:
    runs = results.monte_carlo
    if not runs:
        return Section("Monte Carlo")
    rows: list[list[Cell]] = []
    plots = []
    metrics = _measured(results, runs)
    for name, metric in metrics.items():
        values = [run.metrics[name] for run in runs if name in run.metrics]
        rows.append(
            [
                metric_label(name),
                limits(metric),
                quantity(statistics.fmean(values), metric.unit),
                quantity(statistics.stdev(values) if values[1:] else None, metric.unit, 3),
                judged_value(min(values), metric),
                judged_value(max(values), metric),
                _within(name, metric, runs),
            ]
        )
        # The signed figure tells more, and the models' noise no more than the judged one.
        if limits(metric) or not (f"signed_{name}" in metrics or name.startswith("model_")):
            plots.append(_histogram(name, metric, values))
    header = ("Figure", "Target", "Mean", "σ", "Least", "Most", "Within target")
    notes = [f"{tally(runs)} with process variation and mismatch."]
    if results.spec and results.spec.channels > 1:
        notes.append(
            f"A die counts with the worst of its {results.spec.channels} channels, so the mean of "
            "a figure with a target is not that of one channel."
        )
    if share := results.monte_carlo_yield:
        least = share.low if share.at_least is None else share.at_least
        notes.append(
            f"Yield: {percent(share.fraction)} ({share.passes} of {share.runs}), and at least "
            f"{percent(least)} with {100 * share.confidence:g} % confidence, judged on "
            f"{', '.join(map(metric_label, share.judged)) or 'convergence alone'}."
        )
        notes += [
            f"{metric_label(name)} was run on {count} dies. Its margin there is so wide that a "
            "tolerance limit covers the rest, and the yield allows for that."
            for name, count in share.bounded.items()
        ]
    tables = [
        Table(header, rows),
        _why_dies_fail(results),
        _failures(runs),
        _every_run(results, runs),
    ]
    return Section("Monte Carlo", tables, plots, notes)


def _why_dies_fail(results: Results) -> Table:
    """Each figure with what spreads it. Targets come first, and those that most dies miss."""
    causes = results.explanations.spreads if results.explanations else {}
    share, count = results.monte_carlo_yield, len(results.monte_carlo)
    missed = dict.fromkeys(share.judged, 0) | share.misses if share else {}
    rows: list[list[Cell]] = [
        [
            metric_label(name),
            f"{missed[name]} of {count}" if name in missed else "",
            _causes(causes.get(name, ())),
        ]
        for name in sorted({**missed, **causes}, key=lambda name: -missed.get(name, -1))
        if missed.get(name) or name in causes
    ]
    header = ("Figure or check", "Dies that miss it", "Largest shares of its variance")
    note = (
        "Each device and each process figure was moved alone, so the shares depend on no seed. A "
        "figure that needs a transient has them if a die misses it, and among the main sources."
    )
    return Table(header, rows, "What spreads each figure", "" if results.earlier_format else note)


def _causes(causes: Sequence[Contribution]) -> str:
    """Devices with the same share, as a pair has, are named together."""
    parts = []
    for (kind, share), alike in groupby(causes, lambda each: (each.kind, round(100 * each.share))):
        *others, last = sorted(each.source for each in alike)
        names = f"{', '.join(others)} and {last}" if others else last
        source = f"mismatch of {names}" if kind == "mismatch" else names
        parts.append(f"{source} {share} %{' each' * bool(others)}")
    return "; ".join(parts)


def _measured(results: Results, runs: Sequence[Run]) -> dict[str, Metric]:
    known = dict(results.all_metrics())
    names = dict.fromkeys(name for run in runs for name in run.metrics)
    return {name: known.get(name) or Metric(unit=metric_unit(name)) for name in names}


def _as_held(metric: Metric) -> Metric:
    """A typical target does not bind at a corner."""
    return Metric(unit=metric.unit) if metric.typical else metric


def _within(name: str, metric: Metric, runs: Sequence[Run]) -> Cell:
    if not limits(metric):
        return ""
    # A figure that takes a transient is asked of only some of the runs.
    tried = [run for run in runs if run.error or name in run.metrics or name in run.unmeasured]
    good = sum(bool(judge(run.metrics.get(name), metric.min, metric.max)) for run in tried)
    scope = "" if len(tried) == len(runs) else " tried"
    return Mark(f"{good} of {len(tried)}{scope}", None if metric.typical else good == len(tried))


def _failures(runs: Sequence[Run]) -> Table:
    rows = [(run.label, "all", run.error) for run in runs if run.error]
    rows += [(run.label, "all", f"fell back to {way}") for run in runs for way in run.fall_backs]
    rows += [
        (run.label, metric_label(name), reason)
        for run in runs
        for name, reason in run.unmeasured.items()
    ]
    return Table(("Run", "Figure", "Reason"), rows, "Runs with no answer")


def _every_run(results: Results, runs: Sequence[Run]) -> Table:
    metrics = {name: _as_held(metric) for name, metric in _measured(results, runs).items()}
    rows: list[list[Cell]] = [
        [run.label, *(judged_value(run.metrics.get(k), metric) for k, metric in metrics.items())]
        for run in runs
    ]
    return Table(("Run", *map(metric_label, metrics)), rows, "Every run", folded=True)


def _near_limits(metric: Metric, values: Sequence[float]) -> list[float]:
    """A far limit would squeeze the values into a line."""
    reach = 3 * (max(values) - min(values))
    return [each for each in metric.bounds if min(values) - reach <= each <= max(values) + reach]


def _spread(name: str, metric: Metric, runs: Sequence[Run]) -> Plot:
    """Processes across; in each, a column for each temperature that holds its supplies."""
    processes = list(dict.fromkeys(run.process for run in runs))
    temperatures = sorted({run.temperature for run in runs})
    measured = [run for run in runs if name in run.metrics]
    series = []
    for index, temperature in enumerate(temperatures):
        shift = 0.6 * ((index + 0.5) / len(temperatures) - 0.5)
        chosen = [run for run in measured if run.temperature == temperature]
        places = [processes.index(run.process) + shift for run in chosen]
        series.append(
            Series(f"{temperature:g} °C", places, [r.metrics[name] for r in chosen], "dots")
        )
    values = [run.metrics[name] for run in measured]
    wide = metric.unit != "dB" and 0 < min(values) * _LOG_RATIO < max(values)
    x, y = (
        Axis("Process, with a dot for each corner", names=processes),
        Axis("", metric.unit, log=wide),
    )
    return Plot(metric_label(name), x, y, series, y_limits=_near_limits(metric, values))


def _histogram(name: str, metric: Metric, values: Sequence[float]) -> Plot:
    plot = histogram(metric_label(name), Axis("", metric.unit), values)
    return replace(plot, x_limits=_near_limits(metric, values))
