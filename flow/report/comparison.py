"""Several builds side by side, as a sweep or a study gives them."""

import csv
import io
from collections.abc import Sequence

from flow.report.axes import Axis
from flow.report.blocks import BLANK, Cell, Table, metric_label
from flow.report.plot import Plot, Series
from flow.report.targets import judged_value
from flow.report.verdict import result_mark
from flow.results import Results
from flow.spec.metrics import METRICS

_ALWAYS_SHOWN = ("noise", "power", "nef", "area")
_LOG_RATIO = 8  # values that span this much get a log axis


def figure(build: Results, name: str) -> float | None:
    return build.metrics[name].post_layout if name in build.metrics else None


def _shown(builds: Sequence[Results]) -> list[str]:
    """The figures that have a target, and the costs."""
    metrics = [item for build in builds for item in build.metrics.items()]
    shown = {name for name, each in metrics if each.passed is not None or name in _ALWAYS_SHOWN}
    return [name for name in METRICS if name in shown]


def comparison_table(
    heading: str, labels: Sequence[str], builds: Sequence[Results], names: Sequence[str] = ()
) -> Table:
    """A row for each build: its post-layout figures and its verdict."""
    names, rows = names or _shown(builds), []
    for label, build in zip(labels, builds, strict=True):
        found = map(build.metrics.get, names)
        cells: list[Cell] = [judged_value(m.post_layout, m) if m else BLANK for m in found]
        rows.append([label, *cells, result_mark(build)])
    failed = (
        f"{heading} {label} fails on {', '.join(build.failures())}."
        for label, build in zip(labels, builds, strict=True)
        if not build.passed
    )
    return Table((heading, *map(metric_label, names), "Result"), rows, note=" ".join(failed))


def comparison_csv(heading: str, values: Sequence[float | str], builds: Sequence[Results]) -> str:
    """Every post-layout figure, in the units of results.json."""
    names = [name for name in METRICS if any(name in build.metrics for build in builds)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([heading, *names, "passed"])
    for value, build in zip(values, builds, strict=True):
        writer.writerow([value, *(figure(build, name) for name in names), build.passed])
    return text.getvalue()


def _axis(label: str, unit: str, values: Sequence[float]) -> Axis:
    wide = unit not in ("dB", "C") and 0 < min(values) * _LOG_RATIO <= max(values)
    return Axis(label, unit, log=wide)


def _plot(
    name: str, x: Axis, places: Sequence[float | None], builds: Sequence[Results]
) -> Plot | None:
    """A build that fails stands apart from the line."""
    points = [(at, figure(b, name), b.passed) for at, b in zip(places, builds, strict=True)]
    known = sorted((a, b, passed) for a, b, passed in points if a is not None and b is not None)
    if not known:
        return None
    series = []
    for label, verdict in (("Passes", True), ("Fails", False)):
        if own := [point for point in known if point[2] is verdict]:
            xs, ys, _ = zip(*own, strict=True)
            series.append(Series(label, xs, ys, "line+dots" if verdict and not x.names else "dots"))
    y = _axis(metric_label(name), METRICS[name].unit, [point[1] for point in known])
    return Plot(f"{y.label} against {x.label}", x, y, series)


def comparison_plots(
    heading: str,
    values: Sequence[float | str],
    unit: str,
    builds: Sequence[Results],
    names: Sequence[str] = (),
) -> list[Plot]:
    """Each figure against the values; unless `names` are given, also noise against power."""
    places = [value for value in values if not isinstance(value, str)]
    if len(places) == len(values):
        x = _axis(heading, unit, places)
    else:
        x, places = Axis(heading, names=list(map(str, values))), list(range(len(values)))
    plots = [_plot(name, x, places, builds) for name in names or _shown(builds)]
    powers = [figure(build, "power") for build in builds]
    if not names and (known := [each for each in powers if each]):
        plots.append(_plot("noise", _axis("power", "W", known), powers, builds))
    return [plot for plot in plots if plot]
