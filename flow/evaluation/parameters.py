"""The runs of a CACE datasheet's parameters, and their values as the judge takes them."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from flow.errors import SimulationError
from flow.evaluation.judge import figure_over
from flow.evaluation.runner import Counter
from flow.results import Metric, Run, margin
from flow.simulation.cace_runs import Columns, TemplateRun, TemplateRunner, run_script
from flow.simulation.cace_templates import Templates
from flow.simulation.pool import Pool
from flow.spec import Target
from flow.spec.bench import Corner
from flow.spec.cace.datasheet import Figure, Parameter

_CALCULATIONS = {
    "minimum": min,
    "maximum": max,
    "median": statistics.median,
    "average": statistics.fmean,
}


@dataclass(frozen=True)
class Sample:
    """What one set of conditions gave."""

    conditions: Mapping[str, str]
    found: TemplateRun


def run_parameters(
    parameters: Sequence[Parameter],
    templates: Templates,
    runner: TemplateRunner,
    pool: Pool,
    count: Counter,
) -> dict[str, list[Sample]]:
    source = "rcx" if runner.extracted else "schematic"
    jobs = [
        (parameter, index, filled)
        for parameter in parameters
        for index, filled in enumerate(templates.decks(parameter, source))
    ]
    for parameter, index, filled in jobs:
        if index == 0:  # a bad template is refused before the others have had their runs
            runner.read(parameter, filled)
    samples: dict[str, list[Sample]] = defaultdict(list)
    outcomes = zip(jobs, pool.attempt(runner, jobs), strict=True)
    for done, ((parameter, _, filled), found) in enumerate(outcomes, 1):
        if isinstance(found, SimulationError):
            found = TemplateRun(Corner(), {}, str(found))
        samples[parameter.name].append(Sample(filled.conditions, found))
        count(done, len(jobs))
    for parameter in parameters:
        if parameter.script:
            samples[parameter.name] = _scripted(parameter, samples[parameter.name], pool)
    return samples


def _scripted(parameter: Parameter, samples: Sequence[Sample], pool: Pool) -> list[Sample]:
    """A script is given the runs that differ only in the collated condition as one."""
    groups: dict[tuple[tuple[str, str], ...], list[Sample]] = defaultdict(list)
    for each in samples:
        groups[tuple(c for c in each.conditions.items() if c[0] != parameter.collate)].append(each)
    merged = [Sample(dict(key), _merged(group)) for key, group in groups.items()]
    fixed = {name: each.values[0] for name, each in parameter.conditions.items() if each.values}
    collated = {}
    if name := parameter.collate:
        collated[name] = [_number_or_word(each) for each in parameter.conditions[name].values]
    due = [each for each in merged if not each.found.reason]
    jobs = [(parameter, s.found.columns, {**fixed, **s.conditions, **collated}) for s in due]
    outcomes = pool.attempt(run_script, jobs)

    def finished(found: TemplateRun) -> TemplateRun:
        given = {} if found.reason else next(outcomes)
        if isinstance(given, SimulationError):
            return replace(found, reason=str(given))
        return replace(found, columns={**found.columns, **given})

    return [replace(each, found=finished(each.found)) for each in merged]


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _merged(group: Sequence[Sample]) -> TemplateRun:
    if failed := next((each.found for each in group if each.found.reason), None):
        return failed
    first = group[0].found
    columns: Columns = {
        name: [value for each in group for value in each.found.columns[name]]
        for name in first.columns
    }
    fall_backs = tuple({way for each in group for way in each.found.fall_backs})
    return replace(first, columns=columns, fall_backs=fall_backs)


def swept(parameter: Parameter, sample: Sample) -> dict[str, str]:
    """The conditions that tell a run from the parameter's others, as the datasheet writes them."""
    conditions = ((name, parameter.conditions[name], v) for name, v in sample.conditions.items())
    return {name: each.shown[value] for name, each, value in conditions if each.values[1:]}


def _values(figure: Figure, sample: Sample) -> list[float]:
    """All of them, or none."""
    values = sample.found.columns.get(figure.result, ())
    return [each / figure.size for each in values] if all(map(math.isfinite, values)) else []


def runs_of(parameter: Parameter, samples: Sequence[Sample]) -> list[Run]:
    """Of a result that is a whole waveform, a run keeps the value with the least margin."""
    runs = []
    for sample in samples:
        metrics, unmeasured = {}, {}
        for name, figure in parameter.figures.items():
            target = Target(min=figure.min, max=figure.max)
            if figure.calculation:
                continue
            if not (values := _values(figure, sample)):
                unmeasured[name] = sample.found.reason or "it has no finite value"
            elif target == Target():
                metrics[name] = statistics.median(values)
            else:
                metrics[name] = min(values, key=lambda value: margin(value, target))
        found = {"metrics": metrics, "unmeasured": unmeasured, "error": sample.found.reason}
        run = Run.at(sample.found.corner, sample.found.supply, **found)
        run.conditions, run.fall_backs = swept(parameter, sample), [*sample.found.fall_backs]
        runs.append(run)
    return runs


def figures_of(
    parameter: Parameter, samples: Sequence[Sample], runs: Sequence[Run]
) -> Iterator[tuple[str, Metric]]:
    """As in CACE, the figure that stands for a result is the median of all its values."""
    for name, figure in parameter.figures.items():
        parts = [_values(figure, each) for each in samples]
        values = [value for part in parts for value in part]
        target = Target(min=figure.min, max=figure.max)
        if figure.calculation:  # of a part of the runs, it would be another figure
            value = _CALCULATIONS[figure.calculation](values) if all(parts) else None  # type: ignore[operator]
            metric = figure_over(name, figure.unit, target, value, ())
            metric.note = "not every run gave a value" * (value is None)
        else:
            middle = statistics.median(values) if values else None
            metric = figure_over(name, figure.unit, target, middle, runs)
            metric.least, metric.most = min(values, default=None), max(values, default=None)
        yield name, metric
