"""Which devices and process figures spread each figure from die to die.

Each source of variation is moved alone, so that the answer does not depend on the dies drawn.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from statistics import pstdev

from flow.errors import SimulationError
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.judge import die_faults
from flow.evaluation.parasitics import lumped
from flow.evaluation.plan import Case
from flow.evaluation.runner import Runner
from flow.evaluation.sensitivity import (
    Sensitivity,
    Source,
    chosen_die,
    probe_die,
    sensitivities,
    sources_of,
)
from flow.evaluation.subject import Subject
from flow.evaluation.trim_slopes import on_probe_dies_retuned
from flow.results import Contribution
from flow.simulation.linear.changes import measure_to_move
from flow.spec import Spec
from flow.spec.bench import Measurement
from flow.spec.metrics import MAIN, METRICS, SIGNED_OFFSET, MetricKind, figure_name, split_name
from pdk_sky130.corners import process_figure

FEWEST_DIES = 20  # with fewer, the report has no spread to explain

_LEAST_SHARE, _SHOWN = 0.03, 8
_STEADY_MARGIN = 1.0  # degrees of spread: below it, the loops are not worth half of each run
_SLOW_SOURCES = 16  # that are tried on a figure that needs a transient
_CAPACITORS = 200  # the largest parasitics; the rest slow a run, and change no slope


def _figures(measured: Measurement, typical: Measurement) -> dict[str, complex]:
    """Each on a scale on which it is nearly linear."""
    figures = {name: measured.phasors.get(name, value) for name, value in measured.metrics.items()}
    if "ratio_error" in figures and measured.capacitances:
        # It is the widest of several gaps, any of which may open.
        ratios = [c / typical.capacitances[name] for name, c in measured.capacitances.items()]
        figures["ratio_error"] = 100 * (max(ratios) / min(ratios) - 1)
    return figures


def _linearised(subject: Subject, case: Case) -> tuple[Measurement, Mapping[Source, Measurement]]:
    netlist, bench = subject.netlist, subject.benches[case.setting]
    typical = measure_to_move(netlist, bench, case.corner, (*case.metrics, "power"))
    return typical, on_probe_dies_retuned(netlist, bench, case.corner, typical)


def _simulated(
    evaluation: Evaluation, subject: Subject, case: Case, sources: Sequence[Source]
) -> tuple[Measurement, Mapping[Source, Measurement]]:
    dies = [chosen_die(case.corner, {}), *(probe_die(case.corner, each) for each in sources)]
    cases = [replace(case, corner=die) for die in dies]
    answers = dict(Runner(evaluation.runner.workers).answers(subject, cases))
    typical, *probed = (answers[each].measurement or Measurement() for each in cases)
    return typical, dict(zip(sources, probed, strict=True))


def _sensitivities(
    case: Case, typical: Measurement, probed: Mapping[Source, Measurement]
) -> dict[str, Sensitivity]:
    figures = ((source, _figures(each, typical)) for source, each in probed.items())
    found = sensitivities(_figures(typical, typical), figures) if typical.metrics else {}
    return {figure_name(case.setting, name): each for name, each in found.items() if each.slopes}


def _probe(
    evaluation: Evaluation, subject: Subject, case: Case, sources: Sequence[Source]
) -> dict[str, Sensitivity]:
    """From the linearised circuit; and where that cannot tell, from a die for each source."""
    found: dict[str, Sensitivity] = {}
    if subject.spec.traits.amplifies and not case.costly:
        ((_, moved),) = evaluation.runner.workers.as_finished(partial(_linearised, subject), [case])
        found = {} if isinstance(moved, SimulationError) else _sensitivities(case, *moved)
        found = {k: v for k, v in found.items() if split_name(k)[1] in case.metrics}
    if rest := tuple(k for k in case.metrics if figure_name(case.setting, k) not in found):
        case = replace(case, metrics=rest)
        found = _sensitivities(case, *_simulated(evaluation, subject, case, sources)) | found
    return found


def _kind(spec: Spec, figure: str) -> MetricKind:
    """Of a figure of the user's own testbench, nothing is known."""
    known = figure in METRICS and figure not in spec.deck_results
    return METRICS[figure] if known else MetricKind(figure, "", figure)


def _wanted(evaluation: Evaluation) -> list[str]:
    """The main setting's quick figures, and any other that some die misses."""
    spec, dies = evaluation.spec, evaluation.dies
    missed = {fault for die in dies for fault in die_faults(spec, die)}
    names = []
    for name in dict.fromkeys(name for die in dies for name in die.metrics):
        setting, figure = split_name(name)
        kind = _kind(spec, figure)
        spread = pstdev([die.metrics[name] for die in dies if name in die.metrics])
        steady = spread < _STEADY_MARGIN if kind.unit == "deg" else not spread
        steady |= figure in spec.trim
        if name in missed or not (setting != MAIN or kind.costly or kind.derived or steady):
            names += [] if figure == SIGNED_OFFSET else [name]
    return names


def _foremost(sources: Sequence[Source], found: Iterable[Sensitivity]) -> list[Source]:
    shares = [each.shares() for each in found]
    ranked = sorted(sources, key=lambda s: -max((each.get(s, 0) for each in shares), default=0))
    return ranked[:_SLOW_SOURCES]


def _contributions(sensitivity: Sensitivity) -> list[Contribution]:
    shares = sorted(sensitivity.shares().items(), key=lambda each: (-round(each[1], 3), each[0]))
    return [
        Contribution(
            source=process_figure(source.name) if source.kind == "process" else source.name,
            kind=source.kind,
            share=round(share, 3),
        )
        for source, share in shares[:_SHOWN]
        if share >= _LEAST_SHARE
    ]


def spread_causes(
    evaluation: Evaluation, known: Mapping[str, list[Contribution]] | None = None
) -> dict[str, list[Contribution]]:
    """The largest shares of each figure's variance. Those that are `known` are not found again."""
    causes = dict(known or {})
    if len(evaluation.dies) < FEWEST_DIES:
        return causes
    names: dict[tuple[bool, str], list[str]] = defaultdict(list)
    for setting, figure in (split_name(n) for n in _wanted(evaluation) if n not in causes):
        names[_kind(evaluation.spec, figure).costly, setting].append(figure)
    netlist = lumped(evaluation.one_channel)
    largest = sorted(netlist.capacitors, key=lambda each: -each.value)[:_CAPACITORS]
    netlist = replace(netlist, capacitors=tuple(largest))
    subject, sources = Subject(evaluation.spec, netlist, evaluation.benches), sources_of(netlist)
    found: dict[str, Sensitivity] = {}
    for (slow, setting), own in sorted(names.items()):
        tried = _foremost(sources, found.values()) if slow and found else sources
        case = Case(setting, evaluation.spec.nominal, tuple(own))
        found |= _probe(evaluation, subject, case, tried)
    return causes | {name: main for name, s in found.items() if (main := _contributions(s))}
