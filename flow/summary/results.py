"""The chosen layout, verified from its files and measured in full."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from cells.layout.sketch import Box
from cells.netlist import Netlist
from cells.variables import Variable
from flow.physical.evidence import layout_figures
from flow.physical.verification import Verification
from flow.results import (
    Explanations,
    Metric,
    PinBias,
    Results,
    Run,
    Setting,
    VariableRow,
    bias_of,
    metric_table,
    package_versions,
)
from flow.simulation.library import models_in_use
from flow.simulation.measure import measure
from flow.simulation.ngspice import simulator
from flow.simulation.start_up import start_up_fault
from flow.simulation.testbenches.distortion import figure_of_merit
from flow.sizing.attempt import Attempt
from flow.sizing.keys import MAIN
from flow.sizing.loop import LayoutLoop
from flow.sizing.problem import Problem
from flow.spec import Spec
from flow.spec.bench import Bench, Corner, Measurement
from flow.spec.metrics import METRICS
from flow.summary import explain
from flow.summary.checks import design_checks, outline_checks
from flow.summary.spread import add_spread
from flow.summary.start_up import Trial, start_up_check, trials


def _call(job: Callable[[], Any]) -> Any:
    return job()


def _measure(netlist: Netlist, bench: Bench, corner: Corner, also: list[str]) -> Measurement:
    cheap = [m.name for m in bench.traits.metrics.values() if not m.costly]
    return measure(netlist, bench, corner, [*cheap, *also], detail=True)


def _extras(spec: Spec, state: str) -> list[str]:
    """Costly figures that are worth their time with no target: an OTA's, and those with a test."""
    if state != MAIN:
        return []
    if spec.kind == "ota":
        return ["slew_rate", "linear_range", "input_range", "output_swing"]
    names = ["thd"] if spec.measure.thd_input and spec.measure.thd_frequency else []
    names += ["im3", "iip3"] if spec.measure.im3_tones else []
    names += ["recovery_time", "power_up_time"] if spec.measure.electrode_offset else []
    return names if spec.kind == "amplifier" else []


def _bias(bench: Bench, netlist: Netlist) -> dict[str, PinBias]:
    return {port: bias for port, bias in bias_of(bench).items() if port in netlist.ports}


def _start_ups(
    attempt: Attempt, tried: list[Trial], benches: dict[str, Bench]
) -> Iterator[Callable[[], object]]:
    netlist = attempt.lumped
    for setting, corner, starts in tried:
        bench = benches[setting].near(_merged(attempt, setting, corner).nodes)
        yield partial(start_up_fault, netlist, bench, corner, starts)


def _versions() -> dict[str, str]:
    own = {"ngspice": str(simulator().version), "models": models_in_use().origin}
    return package_versions("gdstk", "klayout", "PySpice") | own


def _variables(problem: Problem, attempt: Attempt) -> dict[str, VariableRow]:
    values, used = attempt.outcome.candidate.values, attempt.designs[MAIN].contents.used
    return {
        name: VariableRow(
            value=values[name],
            unit=each.unit if isinstance(each, Variable) else "",
            fixed=name in problem.request.fixed,
            doc=each.doc,
        )
        for name, each in problem.declarations.items()
        if name in used
    }


def _joined(parts: Iterable[object]) -> Measurement:
    """Several runs as one. The last gives what only one can, and a failed run gives nothing."""
    runs = [Measurement(metrics={}), *(each for each in parts if isinstance(each, Measurement))]

    def union(field: str) -> dict[str, Any]:
        return {key: value for run in runs for key, value in getattr(run, field).items()}

    return replace(
        runs[-1],
        metrics=union("metrics"),
        unmeasured=union("unmeasured"),
        nodes=union("nodes"),
        curves=union("curves"),
        tones=union("tones"),
        step=next((run.step for run in runs if run.step), None),
    )


def _merged(attempt: Attempt, state: str, corner: Corner) -> Measurement:
    """All that the loop measured on the layout, in one state and at one corner."""
    runs = attempt.measurements.items()
    return _joined(run for case, run in runs if (case.state, case.corner) == (state, corner))


def _with_merit(measured: Measurement, bench: Bench) -> Measurement:
    """From figures that are there already."""
    needed = {"low_cutoff", "high_cutoff", "noise", "thd", "power"}
    if not bench.pseudo_resistor or not needed <= measured.metrics.keys():
        return measured
    merit = figure_of_merit(bench.pseudo_resistor, measured.metrics)
    return replace(measured, metrics={**measured.metrics, "figure_of_merit": merit})


def _metrics(
    problem: Problem, attempt: Attempt, state: str, schematic: Measurement, post: Measurement
) -> dict[str, Metric]:
    spec, corners = problem.spec, []
    for corner in spec.corner_list() if spec.corners else ():
        run = _merged(attempt, state, corner)
        corners.append(Run.at(corner, spec.supply, run.metrics, run.unmeasured))
    area = (
        {"area": attempt.drawn.layout.area}
        if state == MAIN or "area" in problem.targets[state]
        else {}
    )
    return metric_table(
        spec.targets if state == MAIN else spec.settings[state],
        post_layout={**post.metrics, **area},
        schematic=schematic.metrics,
        analytic=attempt.designs[state].figures,
        published=spec.published.values if state == MAIN else None,
        unmeasured=post.unmeasured,
        corners=corners,
    )


def _explanations(
    loop: LayoutLoop, attempt: Attempt, bench: Bench, post: Measurement
) -> Explanations:
    circuit, corner = attempt.designs[MAIN].circuit, loop.problem.spec.nominal
    signal, extracted = attempt.designs[MAIN].signal_nets, attempt.extracted
    return Explanations(
        devices=explain.devices(circuit.devices, post, corner.temperature),
        loop_margins={name: m.phase for name, m in post.loops.items() if m.phase is not None},
        layout_cost=explain.layout_cost(
            circuit.netlist(), extracted, bench, corner, signal, post.metrics, loop.pool
        ),
        imbalance=explain.imbalance(circuit.mirrored_nets, extracted),
        well_diodes=explain.well_effect(extracted, bench, corner, post) if post.nodes else None,
        physical_floor={
            name: post.metrics[f"physical_{name}"]
            for name in ("noise", "nef")
            if f"physical_{name}" in post.metrics
        },
    )


def summarise(
    loop: LayoutLoop, attempt: Attempt, verify: Callable[[], Verification]
) -> tuple[Results, Measurement]:
    """The results, and the measurement behind their post-layout figures.

    The simulations run in the workers while `verify` runs here.
    """
    problem, spec, extracted = loop.problem, loop.problem.spec, attempt.extracted
    schematic = attempt.drawn.layout.circuit.netlist()
    earlier = {state: _merged(attempt, state, spec.nominal) for state in attempt.designs}
    benches = attempt.benches
    tried = trials(spec, benches) if spec.kind in ("amplifier", "ota") else []
    jobs = list(_start_ups(attempt, tried, benches))
    for state, bench in benches.items():
        known = (*earlier[state].metrics, *earlier[state].unmeasured)
        costly = [name for name in known if METRICS[name].costly]
        extras = [name for name in _extras(spec, state) if name not in costly]
        jobs.append(partial(_measure, extracted, bench, spec.nominal, extras))
        jobs.append(partial(_measure, schematic, bench, spec.nominal, costly + extras))
    pending = loop.pool.attempt(_call, jobs)
    verified = verify()
    done = list(pending)

    started, final = dict(zip(tried, done, strict=False)), done[len(tried) :]
    checks = design_checks(spec, attempt, final)
    checks += [start_up_check(spec, started)] if tried else []
    checks += outline_checks(attempt.drawn)
    checks += verified.wiring_checks
    runs = iter(final)
    views = {
        state: [
            _with_merit(_joined([before, next(runs)]), own) for before in (earlier[state], None)
        ]
        for state, own in benches.items()
    }
    tables = {s: _metrics(problem, attempt, s, plain, post) for s, (post, plain) in views.items()}
    bench, (post, plain) = benches[MAIN], views[MAIN]
    layout = attempt.drawn.layout
    results = Results(
        name=spec.name,
        ports=list(extracted.ports),
        bias=_bias(bench, extracted),
        load=bench.load,
        drc=verified.drc,
        lvs=verified.lvs,
        signoff=verified.signoff,
        metrics=tables[MAIN],
        settings={
            state: Setting(bias=_bias(own, extracted), metrics=tables[state], bench=own)
            for state, own in benches.items()
            if state != MAIN
        },
        checks=checks,
        conflict=loop.trade.conflict(attempt.outcome)
        if loop.trade and attempt.outcome.misses
        else None,
        layout=layout_figures(Box(0, 0, layout.width, layout.height), layout.pins, layout.fill),
        variables=_variables(problem, attempt),
        explanations=_explanations(loop, attempt, bench, post),
        rounds=loop.rounds,
        versions=_versions(),
        spec=spec,
        bench=bench,
        curves={"schematic": dict(plain.curves), "post_layout": dict(post.curves)},
    )
    add_spread(results, attempt)
    return results, post
