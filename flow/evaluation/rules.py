"""What every run must show besides its targets, at a corner, on a die and on a tile alike."""

from collections.abc import Iterator

from flow.evaluation.plan import Case
from flow.spec import Spec, Target, format_quantity
from flow.spec.bench import Bench, LoopMargins, Measurement
from flow.spec.limits import (
    FOLLOWER,
    LEAST_LOOP_GAIN,
    LEAST_MODULUS_MARGIN,
    LEAST_PHASE_MARGIN,
    LEAST_PIN_CURRENT,
    regulating,
    saturation_voltage,
)

REGIONS, LOOPS, START_UP = "Regions", "Loops", "Start-up"
TESTBENCHES, TRIM, CHANNELS = "Testbenches", "Trim", "Channels"


def rule_faults(
    spec: Spec, case: Case, bench: Bench, measured: Measurement
) -> dict[str, list[str]]:
    """By each check that the case bears on, what stands against it."""
    faults = {}
    if bench.saturated and not case.costly:
        faults[REGIONS] = list(_regions(bench, measured, case.corner.temperature))
    if bench.trim and not case.costly:
        faults[TRIM] = [
            f"{pin} would need {format_quantity(level, 'A')}, too little to pass through a pad"
            for pin, level in bench.tuned_levels.items()
            if pin in bench.currents and level < LEAST_PIN_CURRENT
        ]
    if theirs := [name for name in case.metrics if name in spec.deck_results]:
        lost = (name for name in theirs if name not in measured.metrics)
        faults[TESTBENCHES] = [f"{name}: {measured.unmeasured.get(name)}" for name in lost]
    if "phase_margin" in case.metrics and "phase_margin" not in theirs:
        own = spec.targets_by_setting[case.setting].get("phase_margin", Target())
        nominal = case.corner.is_die or case.corner == spec.nominal
        replaced = own.min is not None and (nominal or not own.typical)
        faults[LOOPS] = list(_loops(bench, measured, target=own.min if replaced else None))
    return faults


def _regions(bench: Bench, measured: Measurement, celsius: float) -> Iterator[str]:
    for name in bench.saturated or ():
        if not (point := measured.fets.get(name)):
            yield f"{name} has no reading"
        elif not point.vds >= saturation_voltage(point.vdsat, celsius):
            yield f"{name} is not saturated, with {1e3 * point.vds:.0f} mV"


def _loops(bench: Bench, measured: Measurement, *, target: float | None) -> Iterator[str]:
    """An OTA's own gain is a `follower` loop, unless a target takes the place of its floor."""
    why = measured.unmeasured.get("phase_margin")
    unread = "has no reading" + (f" ({why})" if why else "")
    for name in (loop.name for loop in bench.loops):
        if not (margins := measured.loops.get(name)):
            yield f"{name} {unread}"
        elif fault := _loop_fault(margins, needs_gain=name in regulating(bench.loops)):
            yield f"{name} {fault}"
    if bench.traits.open_loop:
        phase = measured.metrics.get("phase_margin")
        if phase is None:
            yield f"{FOLLOWER} {unread}"
        elif (target is None or phase <= 0) and (fault := _phase_fault(phase)):
            yield f"{FOLLOWER} {fault}"
        elif (wired := measured.follower_margin) is not None:
            least = LEAST_PHASE_MARGIN if target is None else target
            # A missed target is told once, by the target.
            if (phase >= least or wired <= 0) and (fault := _phase_fault(wired, least)):
                yield f"{FOLLOWER} {fault}"


def _phase_fault(degrees: float, least: float = LEAST_PHASE_MARGIN) -> str:
    if degrees >= least and degrees > 0:
        return ""
    return f"has a phase margin of only {degrees:.1f}°" if degrees > 0 else "is unstable"


def _loop_fault(margins: LoopMargins, *, needs_gain: bool) -> str:
    """A loop that never reaches unity gain is judged by its other two figures."""
    if margins.phase is not None and (fault := _phase_fault(margins.phase)):
        return fault
    if not margins.modulus >= LEAST_MODULUS_MARGIN:
        return f"has a modulus margin of only {margins.modulus:.2f}"
    if needs_gain and not margins.gain >= LEAST_LOOP_GAIN:
        return f"has a gain of only {margins.gain:.1f} dB"
    return ""
