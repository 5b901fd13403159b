"""An amplifier's large-signal curves. They take transients, so each is made only when asked for."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cells.netlist import origin
from cells.noise import Reals
from flow.simulation.ngspice import Vectors
from flow.simulation.testbenches import distortion, recovery, stimulus
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.settling import settle, unless_lost
from flow.simulation.testbenches.simulation import Dut
from flow.simulation.testbenches.slow_transient import LONGEST_STEP, RestingCell
from flow.simulation.testbenches.steady_state import steady_state

_STEP_SHARE = 0.1  # of the supply, at the output
_STEP_PERIODS = 2.0  # of the high cutoff, for each level
_EARLIEST = 1e-6  # seconds, on a logarithmic axis
_POINTS = 100  # for each level
_OUTPUT_SHARES = np.geomspace(1 / 50, 0.7, 5)  # of the supply, peak to peak
_CLIPPED = 5.0  # per cent of THD, past which the curve ends
_APART = 1.5  # the least ratio of two inputs that are both worth a run


def _from_rest(cell: RestingCell, plot: Vectors) -> Reals:
    """Of one output, or of the difference of two."""
    first, *other = (plot[net] - cell.rest[net] for net in stimulus.outputs(cell.dut.ports))
    return np.asarray(first - sum(other))


def _plot_step(dut: Dut, found: Readings) -> None:
    """A pulse that is small enough to stay linear, so that it shows the ringing and the droop."""
    size = float(f"{_STEP_SHARE * dut.supply / 10 ** (found['gain'] / 20):.1g}")
    level = _STEP_PERIODS / found["high_cutoff"]
    start, edge, cell = level / 5, level / _POINTS / 4, RestingCell.of(dut)
    pulse = f"pulse(0 {size:g} {start:g} {edge:g} {edge:g} {level:g} {10 * level:g})"
    drive = f"{stimulus.DIFFERENTIAL} {stimulus.INPUT} 0 dc 0 {pulse}"
    about = [drive, *stimulus.about_amplifier(dut.ports, dut.bench)]
    plot = cell.transient(about, min(level / _POINTS, LONGEST_STEP), start + 2 * level)
    found.plot(f"step:{size:g}", plot["time"], _from_rest(cell, plot))


def _plot_recovery(dut: Dut, found: Readings) -> None:
    """After the slower edge of each sign."""
    cell = RestingCell.of(dut)
    upsets = recovery.upsets("recovery_time", found.conditions.electrode_offset)
    for step in dict.fromkeys(each.step for each in upsets):
        courses = []
        for upset in (each for each in upsets if each.step == step):
            taken, plot = recovery.course_after(cell, upset)
            courses.append((taken, plot["time"], _from_rest(cell, plot)))
        _, time, volts = max(courses, key=lambda each: each[0])
        found.plot(f"recovery:{step:g}", time[time >= _EARLIEST], volts[time >= _EARLIEST])


def _plot_power_up(dut: Dut, found: Readings) -> None:
    _, plot = recovery.course_after(RestingCell.of(dut), recovery.Upset())
    shown = plot["time"] >= _EARLIEST
    for net in stimulus.outputs(dut.ports):
        found.plot(f"power_up:{dut.own_names.get(net, net)}", plot["time"][shown], plot[net][shown])


def _plot_thd(dut: Dut, found: Readings) -> None:
    """At the test's own input too, and up to where the output clips or finds no steady state."""
    dut = replace(dut, netlist=dut.netlist.renamed(origin))  # a wire's delay makes no harmonic
    deck, band = dut.deck(), (found["low_cutoff"], found["high_cutoff"])
    dut, frequency = settle(dut, deck), distortion.tone_frequency(found)
    tested = found.conditions.thd_input or distortion.DEFAULT_INPUT
    full = dut.supply * len(stimulus.outputs(dut.ports)) / 10 ** (found["gain"] / 20)
    others = [v for v in _OUTPUT_SHARES * full if abs(math.log(v / tested, _APART)) > 1]
    points: dict[float, float] = {}
    with unless_lost(), suppress(UnmeasurableError):
        for level in sorted((tested, *others)):
            state = steady_state(
                dut,
                deck,
                amplitude=level / 2,
                period=1 / frequency,
                cycles=(1,),
                band=band,
                brief=level > tested,
            )
            points[level] = distortion.thd(state)
            if points[level] > _CLIPPED and level >= tested:
                break
    if points:
        found.plot(f"thd:{frequency:.6g}", np.array([*points]), np.array([*points.values()]))


_CURVES = {
    "step": _plot_step,
    "recovery": _plot_recovery,
    "power_up": _plot_power_up,
    "thd": _plot_thd,
}


def plot_waveforms(dut: Dut, found: Readings) -> None:
    for name in (name for name in found.asked if name in _CURVES):
        with found.attempt(name):
            _CURVES[name](dut, found)
