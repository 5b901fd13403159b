"""What the layout cost the figures of a CACE datasheet, at one set of conditions for each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from cells.netlist import Netlist
from flow.evaluation.layout_cost import layout_cost
from flow.evaluation.parameters import Sample, runs_of, swept
from flow.evaluation.removals import Removals
from flow.results import Explanations, Metric
from flow.simulation.cace_runs import TemplateRunner
from flow.simulation.cace_templates import FilledTemplate, Templates
from flow.simulation.pool import Pool
from flow.spec.bench import Measurement
from flow.spec.cace.datasheet import Parameter

Samples = Mapping[str, Sequence[Sample]]  # by parameter
Job = tuple[Parameter, int, FilledTemplate]


def _joined(samples: Iterator[tuple[Parameter, Sample]]) -> Measurement:
    found = Measurement()
    for parameter, sample in samples:
        (run,) = runs_of(parameter, [sample])
        found.metrics |= run.metrics
        found.unmeasured |= run.unmeasured
    return found


@dataclass(frozen=True)
class _ChosenRuns:
    runner: TemplateRunner
    jobs: tuple[Job, ...]

    def __call__(self, trial: tuple[Netlist, tuple[str, ...]]) -> Measurement:
        runner, names = replace(self.runner, extracted=trial[0]), set(trial[1])
        due = (job for job in self.jobs if not names.isdisjoint(job[0].figures))
        return _joined((job[0], Sample(job[2].conditions, runner(job))) for job in due)


def _chosen(parameter: Parameter, after: Sequence[Sample], metrics: Mapping[str, Metric]) -> int:
    """The run at which a figure misses by most, or else the one that gives the first median."""
    runs, own = runs_of(parameter, after), {name: metrics[name] for name in parameter.figures}
    if missed := [each.worst.corner for each in own.values() if each.worst and not each.passed]:
        return next((index for index, run in enumerate(runs) if run.label == missed[0]), 0)
    name, metric = next(iter(own.items()))
    middle = metric.post_layout or 0.0
    return min(range(len(runs)), key=lambda index: abs(runs[index].metrics.get(name, 0) - middle))


def parameter_cost(
    parameters: Sequence[Parameter],
    templates: Templates,
    runner: TemplateRunner,
    views: tuple[Samples, Samples],
    metrics: Mapping[str, Metric],
    pool: Pool,
) -> Explanations:
    """`runner` is the layout's. A script's figures, and those of dies, are of no single run."""
    before, after = views
    jobs, places = [], []
    for each in parameters:
        own = after.get(each.name, ())
        drawn = any(sample.found.corner.is_die for sample in own)
        if each.figures and not (each.script or drawn) and len(own) == len(before[each.name]) > 0:
            index = _chosen(each, own, metrics)
            jobs.append((each, index, next(islice(templates.decks(each, "rcx"), index, None))))
            place = ", ".join(f"{name} {value}" for name, value in swept(each, own[index]).items())
            places += [f"{each.name} at {place}"] if place else []
    schematic, layout = (_joined((p, view[p.name][i]) for p, i, _ in jobs) for view in views)
    assert runner.extracted
    held, measure = {"0", *runner.supply_pins}, _ChosenRuns(runner, tuple(jobs))
    runs = Removals(runner.extracted, held, measure, (schematic, layout), pool)
    cost = layout_cost(runs, metrics, {}, brief=True)
    note = f"Of one run of each parameter{': ' * bool(places)}{'; '.join(places)}."
    return Explanations(layout_cost=cost.causes, layout_steps=cost.steps, layout_note=note)
