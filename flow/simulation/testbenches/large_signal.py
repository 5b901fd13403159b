"""An OTA's slew rate, linear range, input common-mode range and output swing."""

import math

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.optimize import brentq

from cells.noise import Reals
from flow.simulation.library import Deck
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.simulation import Dut, Simulation
from flow.spec.bench import Step

METRICS = ("slew_rate", "linear_range", "input_range", "output_swing")
SLEW_MARKS = (0.2, 0.8)  # of the step
HD3_LIMIT = 0.01
STEPS_PER_EDGE = 150

_SWEEP_STEPS = 60  # on each side of the operating point
_STRETCH = _SWEEP_STEPS // 4
_PROBE = 1e-3  # volts between the inputs, for a transconductance


def _sweep(sim: Simulation, source: str, values: Reals, *vectors: str) -> list[Reals]:
    """A DC sweep over `values`, which are equally spaced."""
    step = values[1] - values[0]
    plot = sim.run(
        f"dc {source} {values[0]:.12g} {values[-1] + step / 2:.12g} {step:.12g}", vectors
    )
    found = [plot[name] for name in vectors]
    if len(found[0]) != len(values):
        raise UnmeasurableError(f"the DC sweep gave {len(found[0])} of its {len(values)} points")
    return found


def _half_way(x: Reals, y: Reals) -> float:
    """Where `y` first falls to half of its first value; else the last `x`."""
    if not (y[0] and np.isfinite(y[0])):
        raise UnmeasurableError("it has no gain to keep, even at its operating point")
    ratio = y / y[0]
    if not (fallen := np.flatnonzero(ratio < 0.5)).size:
        return float(x[-1])
    pair = [fallen[0], fallen[0] - 1]
    return float(np.interp(0.5, ratio[pair], x[pair]))


def _edge_time(time: Reals, progress: Reals) -> float | None:
    """From one mark to the other, if the output gets that far."""
    if progress[0] >= SLEW_MARKS[0] or progress.max() < SLEW_MARKS[1]:
        return None
    course = PchipInterpolator(time, progress)
    first, last = (course.solve(mark, extrapolate=False)[0] for mark in SLEW_MARKS)
    return float(last - first)


def _measure_slew(dut: Dut, deck: Deck, found: Readings) -> None:
    """The slower edge of a follower, on a step of half the supply."""
    size, centre = dut.supply / 2, stimulus.output_level(dut.ports, dut.bench)
    if "out" in dut.ports:
        centre = min(max(centre, 0.8 * size), 1.2 * size)
    # A pair's current over its gm is at least 50 mV, which bounds the time that it slews for.
    duration = (size / 0.05 + 10) / (2 * math.pi * found["unity_gain_frequency"])
    for _ in range(3):
        step = Step(centre - size / 2, centre + size / 2, duration)
        lines = stimulus.ota(dut.ports, dut.bench, stimulus.steps(step))
        sim = Simulation(dut, deck, [*lines, stimulus.STEP_OPTIONS])
        plot = sim.transient(duration / STEPS_PER_EDGE, 3 * duration, [stimulus.OUTPUT])
        time, output = plot["time"], plot[stimulus.OUTPUT]
        progress = (output - step.low) / size
        rising, falling = (time >= duration) & (time <= 2 * duration), time >= 2 * duration
        up = _edge_time(time[rising], progress[rising])
        down = _edge_time(time[falling], 1 - progress[falling])
        if up and down:
            found["slew_rate"] = size * (SLEW_MARKS[1] - SLEW_MARKS[0]) / max(up, down)
            found.step = step
            found.plot("step", time, output)
            return
        duration *= 5
    raise UnmeasurableError(f"the output does not follow from {step.low:.2f} to {step.high:.2f} V")


def _measure_linear_range(sim: Simulation, found: Readings) -> None:
    """HD3 of the static curve, which is a slow sine's."""
    reach = sim.dut.supply

    def side(end: float) -> tuple[Reals, Reals]:
        # Close steps for a plain pair's 20 mV, and wider ones beyond.
        near = np.linspace(0, end / 15, _SWEEP_STEPS // 2 + 1)
        far = np.linspace(0, end, _SWEEP_STEPS + 1)
        inner, outer = (
            _sweep(sim, stimulus.DIFFERENTIAL, each, f"{stimulus.CLAMP}#branch")[0]
            for each in (near, far)
        )
        beyond = np.abs(far) > abs(near[-1]) * 1.01
        return np.concatenate([near, far[beyond]]), np.concatenate([inner, outer[beyond]])

    (left, sunk), (right, sourced) = side(-reach), side(reach)
    inputs = np.concatenate([left[:0:-1], right])
    currents = np.concatenate([sunk[:0:-1], sourced]) * len(stimulus.outputs(sim.dut.ports))
    curve = CubicSpline(inputs, currents)
    sine = np.sin(2 * np.pi * np.arange(64) / 64)

    def excess(peak: float) -> float:
        spectrum = np.abs(np.fft.rfft(curve(peak * sine)))
        return float(spectrum[3] / spectrum[1]) - HD3_LIMIT

    index = next((i for i in range(1, len(right)) if excess(right[i]) > 0), None)
    if index is None:
        raise UnmeasurableError(f"HD3 stays below 1 % up to {reach:g} V")
    found["linear_range"] = limit = brentq(excess, max(right[index - 1], 1e-6), right[index])
    shown = np.linspace(-1, 1, _SWEEP_STEPS + 1) * min(4 * limit, reach)
    found.plot("output_current", shown, curve(shown))


def _input_range(sim: Simulation) -> float:
    """The span of common mode, within the rails, over which Gm keeps half its value."""
    centre = sim.dut.bench.common_mode
    edges = []
    for rail in (0.0, sim.dut.supply):
        if math.isclose(centre, rail):
            edges.append(rail)
            continue
        edges.append(_input_edge(sim, np.linspace(centre, rail, _SWEEP_STEPS + 1)))
    return edges[1] - edges[0]


def _input_edge(sim: Simulation, levels: Reals) -> float:
    """Far past the edge a stage is off and may have no solution, so the sweep grows towards it."""
    for count in range(_STRETCH, len(levels) + 1, _STRETCH):
        reached, currents = levels[: count + 1], []
        for probe in (_PROBE, -_PROBE):
            sim.spice.command(f"alter @{stimulus.DIFFERENTIAL}[dc]={probe}")
            currents += _sweep(sim, stimulus.COMMON, reached, f"{stimulus.CLAMP}#branch")
        if (edge := _half_way(reached, currents[0] - currents[1])) != reached[-1]:
            break
    return edge


def _output_swing(dut: Dut, deck: Deck) -> float:
    """The span of the output over which the open-loop gain keeps half its value."""
    sim = Simulation(dut, deck, dut.signals())
    centre = stimulus.output_level(dut.ports, dut.bench)
    edges = []
    for end in (0.0 if "out" in dut.ports else -dut.supply, dut.supply):
        targets = np.linspace(centre, end, _SWEEP_STEPS + 1)
        inputs, output = _sweep(sim, stimulus.TARGET, targets, stimulus.INPUT, stimulus.OUTPUT)
        edges.append(_half_way((output[1:] + output[:-1]) / 2, np.diff(output) / np.diff(inputs)))
    return edges[1] - edges[0]


def measure_large_signal(dut: Dut, offset: float, found: Readings) -> None:
    """`offset` is the input that centres the output."""
    deck = dut.deck()
    clamped = stimulus.clamped_ota(dut.ports, dut.bench, offset)
    if found.wants("slew_rate"):
        with found.attempt("slew_rate"):
            _measure_slew(dut, deck, found)
    if found.wants("linear_range"):
        with found.attempt("linear_range"):
            _measure_linear_range(Simulation(dut, deck, clamped), found)
    if found.wants("input_range"):
        with found.attempt("input_range"):
            found["input_range"] = _input_range(Simulation(dut, deck, clamped))
    if found.wants("output_swing"):
        with found.attempt("output_swing"):
            found["output_swing"] = _output_swing(dut, deck)
