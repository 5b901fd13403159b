"""The curves of a report that no detailed run gives: over corners, on dies, and in time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cells.noise import Reals
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.plan import Case
from flow.results import PLOTTED_DIES, Results, Run, reached_value
from flow.spec.bench import Curve, Measurement
from flow.spec.metrics import MAIN

_OVER_CORNERS = ("gain", "phase")
_BY_CODE = ("inl", "dnl")
_ON_DIES = ("cmrr", "psrr", *_BY_CODE)
_ON_LOG_AXES = ("gain", "phase", "loop_gain", "loop_phase", "recovery", "power_up")
_TOLERANCE = 1e-3  # of a curve's range, which is a quarter of a pixel


class Sweeps(NamedTuple):
    curves: dict[str, Curve]
    notes: list[str]  # on each that is missing, or that rests on a looser method


def _needed(x: Reals, y: Reals) -> list[int]:
    """The points that keep a curve within the tolerance (Douglas and Peucker, 1973)."""
    kept, spans, tolerance = (
        {0, int(y.argmax()), len(x) - 1},
        [(0, len(x) - 1)],
        _TOLERANCE * np.ptp(y),
    )
    while spans:
        first, last = spans.pop()
        line = np.interp(x[first:last], x[[first, last]], y[[first, last]])
        if (errors := np.abs(y[first:last] - line)).max(initial=0) > tolerance and errors.argmax():
            kept.add(worst := first + int(errors.argmax()))
            spans += [(first, worst), (worst, last)]
    return sorted(kept)


def thinned(curves: Mapping[str, Curve]) -> dict[str, Curve]:
    """Without the points that a straight line between their neighbours draws as well."""
    found = dict(curves)
    for name, curve in curves.items():
        if (kind := name.partition(":")[0]) in (*_ON_LOG_AXES, "step") and curve.x:
            x, y = np.array(curve.x), np.array(curve.y)
            kept = _needed(np.log(x) if kind in _ON_LOG_AXES else x, y)
            found[name] = Curve(x=tuple(x[kept].tolist()), y=tuple(y[kept].tolist()))
    return found


def _run(evaluation: Evaluation, cases: Sequence[Case]) -> list[Measurement]:
    """Beside the evaluation's own runs, so that a curve has no say in the verdict."""
    answers = evaluation.beside(cases)
    return [
        Measurement(unmeasured=dict.fromkeys(case.curves, error))
        if (error := answers[case].run.error)
        else answers[case].measurement or Measurement()
        for case in cases
    ]


def waveforms(evaluation: Evaluation, typical: Measurement) -> Sweeps:
    """Of an amplifier that has a band."""
    if not {"low_cutoff", "high_cutoff"} <= typical.metrics.keys():
        return Sweeps({}, [])
    if any(loop.modulus <= 0 for loop in typical.loops.values()):
        return Sweeps({}, ["No waveform is drawn, since a loop is unstable."])
    names = ["thd", "recovery", "step"]
    names += ["power_up"] if "power_up_time" in typical.metrics else []
    cases = [Case(MAIN, evaluation.spec.nominal, curves=(name,)) for name in names]
    found = Sweeps({}, [])
    for name, run in zip(names, _run(evaluation, cases), strict=True):
        found.curves.update(run.curves)
        words = f"The {name.replace('_', '-').replace('thd', 'THD')} curve"
        found.notes.extend(f"{words} is missing: {why}." for why in run.unmeasured.values())
        found.notes.extend(f"{words} fell back to {method}." for method in run.fall_backs)
    return found


def _ends(values: Reals) -> Iterator[tuple[str, tuple[float, ...]]]:
    """Of each column."""
    yield "least", tuple(values.min(axis=0).tolist())
    yield "most", tuple(values.max(axis=0).tolist())


def _envelope(curves: Sequence[Curve]) -> Iterator[tuple[str, Curve]]:
    """Over the frequencies that they all have."""
    start, stop = max(each.x[0] for each in curves), min(each.x[-1] for each in curves)
    x = np.geomspace(start, stop, 100)
    values = np.array([np.interp(np.log(x), np.log(each.x), each.y) for each in curves])
    for end, y in _ends(values):
        yield end, Curve(x=tuple(x.tolist()), y=y)


def over_corners(evaluation: Evaluation, earlier: Results | None = None) -> Sweeps:
    """The least and the greatest response, at its corners and those of `earlier` results."""
    supply, runs = evaluation.spec.supply, evaluation.runs
    known = earlier.curves.get("corners", {}) if earlier else {}
    covered = {run.label for run in earlier.corners} if earlier and known else set()
    labels = [label for label, run in runs.items() if run.seed is None and label not in covered]
    if not evaluation.spec.traits.amplifies or len(labels) + len(covered) < 2:
        return Sweeps({}, [])
    made = {
        Run.at(case.corner, supply).label: measured
        for case, measured in evaluation.measurements.items()
        if case.setting == MAIN and "gain" in measured.curves
    }
    missing = [label for label in labels if label not in made]  # as of runs that were kept
    cases = [Case(MAIN, runs[label].corner(supply), curves=("gain",)) for label in missing]
    made |= zip(missing, _run(evaluation, cases), strict=True)
    drawn = [made[label].curves for label in labels if "gain" in made[label].curves]
    curves: dict[str, Curve] = {}
    for name in _OVER_CORNERS if drawn else ():
        ends = [curve for key, curve in known.items() if key.startswith(name)]
        curves |= {f"{name}:{k}": v for k, v in _envelope([*ends, *(each[name] for each in drawn)])}
    lost = len(labels) - len(drawn)
    note = f"The span of the corners leaves out {lost} at which the cell has no response."
    return Sweeps(thinned(curves) or dict(known), [note] * bool(lost))


def _span_of_dies(evaluation: Evaluation) -> Iterator[tuple[str, Curve]]:
    """A DAC's least and greatest error at each code."""
    if not evaluation.spec.bits:
        return
    dies = (die.corner(evaluation.spec.supply) for die in evaluation.dies[:PLOTTED_DIES])
    runs = _run(evaluation, [Case(MAIN, die, _BY_CODE, curves=_BY_CODE) for die in dies])
    for name in _BY_CODE:
        if drawn := [run.curves[name] for run in runs if name in run.curves]:
            for end, y in _ends(np.array([each.y for each in drawn])):
                yield f"{name}:{end}", Curve(x=drawn[0].x, y=y)


def on_dies(evaluation: Evaluation) -> dict[str, Curve]:
    """The curve of the very die whose figure is the one shown, and for a DAC the span of many."""
    dies, cases = evaluation.dies, {}
    for name in (name for name in _ON_DIES if any(name in die.metrics for die in dies)):
        if (value := reached_value(name, dies)) is not None:
            die = next(each for each in dies if each.metrics.get(name) == value)
            cases[name] = Case(MAIN, die.corner(evaluation.spec.supply), (name,), curves=(name,))
    runs = zip(cases, _run(evaluation, [*cases.values()]), strict=True)
    found = {name: run.curves[name] for name, run in runs if name in run.curves}
    return found | dict(_span_of_dies(evaluation))
