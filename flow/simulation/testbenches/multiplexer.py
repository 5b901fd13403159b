"""How long the one output takes to settle, as the multiplexer steps through every channel."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cells.amplifiers.multiplexer import TOLERANCE
from cells.noise import Reals
from cells.ports import address, select_pins
from flow.simulation.ngspice import Vectors
from flow.simulation.testbenches import array, stimulus
from flow.simulation.testbenches.distortion import DEFAULT_INPUT
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.simulation import Dut
from flow.simulation.testbenches.slow_transient import RestingCell

EDGE = 1e-8  # seconds, of a select pin

_FIRST_WINDOW, _LONGEST_WINDOW = 1e-4, 1e-1  # seconds after each switch, in which it must settle
_STEPS = 40  # in a window
_LEAD_IN = 3.0  # time constants of the high cutoff
_TRIES = 6


def stepping(cell: RestingCell, times: Reals) -> tuple[RestingCell, list[str]]:
    """The last channel is selected at first, and the next one in turn at each of these times.

    Gives the cell without the sources that held its select pins, and those that take their place.
    """
    bench = cell.dut.bench
    count, pins = bench.channels, select_pins(bench.channels)
    order = [address((turn - 1) % count + 1, count) for turn in range(len(times) + 1)]

    def points(pin: str) -> Iterator[str]:
        for time, (old, new) in zip(times, pairwise(order), strict=True):
            if old[pin] != new[pin]:
                yield f"{time:.12g} {cell.dut.supply * old[pin]:.9g}"
                yield f"{time + EDGE:.12g} {cell.dut.supply * new[pin]:.9g}"

    lines = []
    for pin in pins:
        first = cell.dut.supply * order[0][pin]
        lines.append(f"{stimulus.source(pin)} {pin} 0 pwl(0 {first:.9g} {' '.join(points(pin))})")
    voltages = {port: volts for port, volts in bench.voltages.items() if port not in pins}
    guess = {net: volts for net, volts in cell.dut.guess.items() if net not in pins}
    return replace(
        cell, dut=replace(cell.dut, bench=replace(bench, voltages=voltages), guess=guess)
    ), lines


def output(dut: Dut, plot: Vectors, channel: int = 1) -> Reals:
    first, *other = array.outputs(dut.ports, dut.bench, channel)
    return np.asarray(plot[first] - sum(plot[net] for net in other))


def _longest(cell: RestingCell, level: float, band: tuple[float, float], window: float) -> float:
    """The same signals are run again with each switch a window earlier, for where it should be.

    Neighbours are at opposite peaks, and a ramp holds them there against the low cutoff.
    """
    dut, count = cell.dut, cell.dut.bench.channels
    low, high = (2 * math.pi * each for each in band)
    held = f"min(time*{high:.9g},1)*(1+{low:.9g}*time)"
    waves = {k: f"{(-1) ** k * level / 2:.9g}*{held}" for k in range(1, count + 1)}
    about = array.about(dut.ports, dut.bench, waves)
    times = _LEAD_IN / high + window * (1 + 2 * np.arange(count))

    def run(switches: Reals) -> tuple[Reals, Reals]:
        free, selects = stepping(cell, switches)
        plot = free.transient([*about, *selects], window / _STEPS, times[-1] + window)
        return plot["time"], output(dut, plot)

    (time, volts), early = run(times), run(times - window)
    error = np.abs(volts - np.interp(time, *early))
    taken = 0.0
    for start in times:
        # The earlier run switches again at the window's end.
        within = np.flatnonzero((time >= start) & (time < start + 0.9 * window))
        if (outside := within[error[within] > TOLERANCE]).size:
            if (last := outside[-1]) == within[-1]:
                return math.inf
            ends = [last + 1, last]
            taken = max(taken, float(np.interp(TOLERANCE, error[ends], time[ends])) - start)
    return taken


def measure_settling(dut: Dut, found: Readings) -> None:
    """Between two channels that are `thd_input` apart at their inputs."""
    last, level = dut.bench.channels, found.conditions.thd_input or DEFAULT_INPUT
    sim = array.measure_response(dut, last, found)
    cell, window = RestingCell.of(sim.dut), _FIRST_WINDOW
    band = found["low_cutoff"], found["high_cutoff"]
    found.record(thd_input=level)
    for _ in range(_TRIES):
        taken = _longest(cell, level, band, window)
        if taken > 0.8 * window:
            window *= 4
        elif 0 < taken < window / 10:
            window = 4 * taken
        else:
            found["settling_time"] = max(taken, EDGE)
            return
        if window > _LONGEST_WINDOW:
            break
    raise UnmeasurableError("the output does not settle after the multiplexer switches")
