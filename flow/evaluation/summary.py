"""An evaluation as results: its verdict, and the figures and reasons that stand beside it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from cells.netlist import Netlist
from flow.evaluation import curves, explain, plan
from flow.evaluation.advice import with_advice
from flow.evaluation.causes import spread_causes
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.judge import CHECKS
from flow.evaluation.layout_cost import layout_cost
from flow.evaluation.removals import Removals
from flow.results import (
    Explanations,
    Metric,
    PinBias,
    Results,
    Run,
    Setting,
    TrimStep,
    bias_of,
    package_versions,
)
from flow.simulation.library import models_in_use
from flow.simulation.ngspice import simulator
from flow.simulation.pool import Pool
from flow.simulation.testbenches.distortion import figure_of_merit
from flow.spec.bench import Bench, Conditions, Measurement
from flow.spec.metrics import MAIN, figure_name


def _trim_steps(evaluation: Evaluation) -> Iterator[TrimStep]:
    spec = evaluation.spec
    corners = [evaluation.run_at(corner) for corner in spec.corner_list()]

    def span(runs: Sequence[Run], name: str) -> tuple[float, float] | None:
        levels = [run.pins[name] for run in runs if name in run.pins]
        return (min(levels), max(levels)) if levels[1:] else None

    for setting, bench in evaluation.benches.items():
        for figure, pin in (
            bench.trim.pins.items() if bench.trim and spec.is_tuned_in(setting) else ()
        ):
            yield TrimStep(
                setting=setting,
                figure=figure,
                aim=corners[0].metrics.get(figure_name(setting, figure)),
                pin=pin,
                unit="A" if pin in bench.currents else "V",
                typical=bench.level(pin),
                corners=span(corners, figure_name(setting, pin)),
                dies=span(evaluation.dies, figure_name(setting, pin)),
            )


def with_verdict(
    results: Results,
    evaluation: Evaluation,
    area: float | None,
    **views: Mapping[str, Mapping[str, float]],
) -> Results:
    """With the evaluation's runs and verdict in place of any earlier ones.

    `views` are the `analytic` and `schematic` figures, by setting.
    """
    found, ports = evaluation.judgement(area), evaluation.netlist.ports

    def table(setting: str) -> dict[str, Metric]:
        metrics = dict(found.metrics[setting])
        for view, values in views.items():
            for name, value in values.get(setting, {}).items():
                if name in metrics:
                    metrics[name] = metrics[name].model_copy(update={view: value})
        return metrics

    def bias(bench: Bench) -> dict[str, PinBias]:
        return {port: each for port, each in bias_of(bench).items() if port in ports}

    main, dies = evaluation.benches[MAIN], evaluation.dies
    spec = evaluation.spec
    runs = (*map(evaluation.run_at, spec.corner_list()), *evaluation.runs.values())
    corners = {run.label: run for run in runs if run.seed is None and run.label in evaluation.runs}
    settings = {
        name: Setting(bias=bias(bench), metrics=table(name), bench=bench)
        for name, bench in evaluation.benches.items()
        if name != MAIN
    }
    update = {
        "draft": spec.draft or None,
        "ports": list(ports),
        "bias": bias(main),
        "load": main.load,
        "metrics": table(MAIN),
        "settings": settings,
        "trim": [*_trim_steps(evaluation)],
        "checks": [*found.checks, *(each for each in results.checks if each.name not in CHECKS)],
        "corners": list(corners.values()),
        "monte_carlo": dies,
        "monte_carlo_yield": found.dies,
        "spec": spec,
        "bench": main,
    }
    return results.model_copy(update=update)


def simulator_versions() -> dict[str, str]:
    return {"ngspice": str(simulator().version), "models": models_in_use().origin}


def _detailed(evaluation: Evaluation) -> dict[str, Measurement]:
    """By setting, all that is known of the typical die."""
    spec, found = evaluation.spec, {}
    typical = [(c, m) for c, m in evaluation.measurements.items() if c.corner == spec.nominal]
    slow = {s: [m for c, m in typical if c.setting == s and c.costly] for s in evaluation.benches}
    cases = [
        plan.detailed_case(spec, setting, {k for m in own for k in (*m.metrics, *m.unmeasured)})
        for setting, own in slow.items()
    ]
    evaluation.run(cases)
    for case in cases:
        parts = [*slow[case.setting], evaluation.measurements[case]]
        joined: dict[str, Any] = {
            field: {key: value for part in parts for key, value in getattr(part, field).items()}
            for field in ("metrics", "curves", "tones")
        }
        step = next((part.step for part in parts if part.step), None)
        used = {k: v for part in parts for k, v in vars(part.conditions).items() if v is not None}
        found[case.setting] = replace(parts[-1], step=step, conditions=Conditions(**used), **joined)
    _add_merit(evaluation, found[MAIN])
    return found


def _add_merit(evaluation: Evaluation, measured: Measurement) -> None:
    """From figures that are there already."""
    resistor, needed = evaluation.benches[MAIN].pseudo_resistor, {"noise", "thd", "power"}
    if resistor and {"low_cutoff", "high_cutoff", *needed} <= measured.metrics.keys():
        merit = measured.metrics["figure_of_merit"] = figure_of_merit(resistor, measured.metrics)
        evaluation.run_at(evaluation.spec.nominal).metrics["figure_of_merit"] = merit


def explain_spread(
    results: Results, evaluation: Evaluation, earlier: Results | None = None
) -> None:
    """Add the curves and the causes of its corners and dies. `earlier` are of the same layout."""
    why, span = results.explanations or Explanations(), curves.over_corners(evaluation, earlier)
    views = results.curves | {"corners": span.curves, "dies": curves.on_dies(evaluation)}
    results.curves = {view: own for view, own in views.items() if own}
    notes = list(dict.fromkeys((*why.curve_notes, *span.notes)))
    found = {"spreads": spread_causes(evaluation, why.spreads), "curve_notes": notes}
    results.explanations = why.model_copy(update=found)


def summarise(
    results: Results,
    evaluation: Evaluation,
    schematic: Netlist,
    pool: Pool,
    mirrored: Sequence[tuple[str, str]] = (),
    analytic: Mapping[str, Mapping[str, float]] | None = None,
) -> tuple[Results, Measurement]:
    """The results of a layout that has had all its runs, and its typical die's measurement."""
    spec, extracted = evaluation.spec, evaluation.one_channel
    laid_out = evaluation.netlist is not schematic
    drawn = Evaluation(spec, schematic, evaluation.benches, evaluation.runner)
    after = _detailed(evaluation)
    before = _detailed(drawn) if laid_out else after
    post, bench, corner = after[MAIN], evaluation.benches[MAIN], spec.nominal
    views = {setting: each.metrics for setting, each in before.items()}
    area = results.layout.area if results.layout else None
    judged = with_verdict(results, evaluation, area, schematic=views, analytic=analytic or {})
    removals = Removals.on_bench(extracted, bench, corner, (before[MAIN], post), pool)
    cost = layout_cost(removals, judged.metrics if laid_out else {}, bench.ratios, brief=spec.draft)
    wells = explain.well_effect(extracted, bench, corner, post) if laid_out and post.nodes else None
    in_time = curves.waveforms(evaluation, post)
    judged.explanations = Explanations(
        devices=explain.devices(drawn.one_channel, post, corner.temperature),
        loop_margins={name: m.phase for name, m in post.loops.items() if m.phase is not None},
        pin_levels=explain.pin_levels(extracted, bench, post),
        layout_cost=cost.causes,
        layout_steps=cost.steps,
        imbalance=explain.imbalance(mirrored, extracted),
        well_diodes=wells,
        curve_notes=in_time.notes,
        notes=[
            f"The schematic's figures fell back to {method}."
            for method in drawn.run_at(corner).fall_backs
        ],
    )
    judged.versions = results.versions | package_versions("PySpice") | simulator_versions()
    judged.conditions = post.conditions
    judged.curves = {
        "schematic": curves.thinned(before[MAIN].curves),
        "post_layout" if laid_out else "schematic": curves.thinned(post.curves | in_time.curves),
    }
    explain_spread(judged, evaluation)
    judged.conflict = with_advice(judged)
    return judged, post
