"""The conditions of passing, besides the targets, DRC and LVS."""

from collections.abc import Iterable, Sequence

from flow.errors import SimulationError
from flow.physical.drawing import Drawn
from flow.results import Check, Run
from flow.sizing.attempt import Attempt
from flow.sizing.keys import Key
from flow.sizing.margins import FOLLOWER
from flow.spec import Spec
from flow.spec.bench import Corner, Measurement
from flow.spec.limits import LEAST_LOOP_GAIN, LEAST_MODULUS_MARGIN, LEAST_PHASE_MARGIN
from pdk_sky130.layers import NM_PER_UM

_NAMED = 6
_SATURATED = "every transistor that is meant to be saturated has vdsat and 4 kT/q across it"
_STABLE = (
    f"every loop is stable, with {LEAST_PHASE_MARGIN:g}° of phase margin, "
    f"{LEAST_MODULUS_MARGIN:g} of modulus margin and {LEAST_LOOP_GAIN:g} dB of gain"
)


def check_of(name: str, faults: Iterable[str], good: str) -> Check:
    found = list(dict.fromkeys(faults))
    more = f"; and {len(found) - _NAMED} more" if found[_NAMED:] else ""
    return Check(name=name, passed=not found, detail="; ".join(found[:_NAMED]) + more or good)


def place(spec: Spec, setting: str, corner: Corner) -> str:
    """Where something was found, unless that is the main setting at the nominal corner."""
    at = "" if corner == spec.nominal else f" at {Run.at(corner, spec.supply).label}"
    return (f" in the setting {setting}" if setting else "") + at


def _run_faults(run: Measurement | SimulationError, where: str) -> list[str]:
    if isinstance(run, SimulationError):
        return [f"no answer{where}: {run}"]
    if not run.nodes:  # not even an operating point
        return [f"no answer{where}: {reason}" for reason in run.unmeasured.values()]
    return [f"fell back to {method}{where}" for method in run.fall_backs]


def _region_fault(key: Key, run: Measurement) -> str:
    if not (point := run.fets.get(key.name)):
        return f"{key.name} has no reading"
    return f"{key.name} is not saturated, with {1e3 * point.vds:.0f} mV"


def _loop_fault(key: Key, run: Measurement) -> str:
    found = run.loops.get(key.name)
    phase = found.phase if found else None
    if key.name == FOLLOWER:
        phase = run.metrics.get("phase_margin")
    if not found and phase is None:
        why = run.unmeasured.get("phase_margin")
        return f"{key.name} has no reading" + (f" ({why})" if why else "")
    if phase is not None and phase <= 0:
        return f"{key.name} is unstable"
    if found and key.side == "modulus":
        return f"{key.name} has a modulus margin of only {found.modulus:.2f}"
    if found and key.side == "gain":
        return f"{key.name} has a gain of only {found.gain:.1f} dB"
    return f"{key.name} has a phase margin of only {phase:.1f}°"


def design_checks(
    spec: Spec, attempt: Attempt, final: Sequence[Measurement | SimulationError]
) -> list[Check]:
    """Of the extracted netlist, in every setting and at every corner of the spec.

    `final` are the runs that were made after the layout was chosen.
    """
    runs = [
        (case, run, place(spec, case.state, case.corner))
        for case, run in attempt.measurements.items()
    ]
    every_run = [*((run, where) for _, run, where in runs), *((run, "") for run in final)]
    faults = (fault for run, where in every_run for fault in _run_faults(run, where))
    checks = [check_of("Simulations", faults, "every run gave an answer, with no fall-back")]
    for name, kind, describe, good in (
        ("Regions", "region", _region_fault, _SATURATED),
        ("Loops", "loop", _loop_fault, _STABLE),
    ):
        if any(key.kind == kind for key in attempt.outcome.margins):
            missed = (key for key in attempt.outcome.misses if key.kind == kind)
            cases = ((key, *next(each for each in runs if each[0].gives(key))) for key in missed)
            checks.append(
                check_of(name, (describe(key, run) + at for key, _, run, at in cases), good)
            )
    return checks


def outline_checks(drawn: Drawn) -> list[Check]:
    """One check if the spec gives a greatest width or height, and else none."""
    sides = (
        ("wide", drawn.layout.width, drawn.max_width),
        ("high", drawn.layout.height, drawn.max_height),
    )
    detail = ", and ".join(
        f"{size / NM_PER_UM:g} um {way} of {most / NM_PER_UM:g} um allowed"
        for way, size, most in sides
        if most
    )
    return [Check(name="Outline", passed=drawn.fits, detail=detail)] if detail else []
