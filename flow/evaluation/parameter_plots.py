"""The series of the plots that a CACE datasheet asks for."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from flow.evaluation.parameters import Sample, swept
from flow.results import ParameterPlot
from flow.spec.bench import Curve
from flow.spec.cace.datasheet import Parameter
from flow.spec.cace.plots import PlotRequest
from flow.spec.cace.units import shown_unit

_MOST_SERIES = 14
_MOST_POINTS = 500


def plots_of(parameter: Parameter, samples: Sequence[Sample]) -> Iterator[ParameterPlot]:
    for request in parameter.plots:
        if plot := _plot(parameter, request, samples):
            yield plot


def _axis(parameter: Parameter, name: str) -> tuple[str, float]:
    if figure := parameter.figures.get(f"{parameter.name}.{name}"):
        return figure.unit, figure.size
    condition = parameter.conditions.get(name)
    return shown_unit(parameter.units.get(name) or (condition.unit if condition else ""))


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _plot(
    parameter: Parameter, request: PlotRequest, samples: Sequence[Sample]
) -> ParameterPlot | None:
    x_unit, x_size = _axis(parameter, request.x)
    y_unit, y_size = _axis(parameter, request.y[0]) if request.y else ("", 1.0)
    condition = parameter.conditions.get(request.x)
    steps = list(condition.values) if condition else []
    categories = [] if all(map(_is_number, steps)) else steps
    points: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for sample in samples:
        columns, value = sample.found.columns, sample.conditions.get(request.x)
        own = [value] if value else steps if request.x == parameter.collate else []
        xs = columns.get(request.x) or [steps.index(v) if categories else float(v) for v in own]
        others = swept(parameter, sample).items()
        label = ", ".join(v for k, v in others if k not in (request.x, parameter.collate))
        if not request.y:
            points[""] += ((x / x_size, 0.0) for x in xs)
        for name in request.y if xs else ():
            ys = columns.get(name, ())
            pairs = zip(xs if xs[1:] else [xs[0]] * len(ys), ys, strict=False)
            key = ", ".join(filter(None, (name * (len(request.y) > 1), label)))
            points[key] += ((x / x_size, y / y_size) for x, y in pairs)
    series = {}
    for label, found in islice(points.items(), _MOST_SERIES):
        found = [each for each in found if math.isfinite(sum(each))]
        found = sorted(found) if condition else found
        if kept := found[:: 1 + len(found) // _MOST_POINTS] if request.y else found:
            x, y = (tuple(float(f"{each[axis]:.6g}") for each in kept) for axis in (0, 1))
            series[label] = Curve(x=x, y=y if request.y else ())
    if not series:
        return None
    return ParameterPlot(
        title=request.title,
        kind=request.kind if request.y else "histogram",
        x=(request.x, x_unit),
        y=(", ".join(request.y), y_unit),
        categories=categories,
        series=series,
        figure=f"{parameter.name}.{request.y[0] if request.y else request.x}",
        left_out=max(len(points) - _MOST_SERIES, 0) or None,
    )
