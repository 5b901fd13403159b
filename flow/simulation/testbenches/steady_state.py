"""An amplifier's periodic steady state, without waiting minutes for its summing nodes.

A pseudo-resistor rectifies the signal, and so moves the output's mean over thousands of periods.
Here a short transient gives each node's ripple. A DC solution, in which each idle transistor is
split into copies that see that ripple at equal steps of a period, then finds the level at which
their mean currents balance. The next transient starts there, until the level stays put.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from cells.amplifiers import buffer
from cells.netlist import origin
from cells.noise import Reals
from flow.simulation.library import Deck, DeckElement
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.conditioning import with_terminals
from flow.simulation.testbenches.operating_point import solve_dc
from flow.simulation.testbenches.readings import UnmeasurableError
from flow.simulation.testbenches.simulation import Dut, Simulation
from flow.spec.bench import PeriodicInput
from pdk_sky130.devices import FLAVOURS, MIM_MODEL

STEPS_PER_CYCLE = 64

_COPIES_PER_CYCLE = 16
_TIME_CONSTANTS = 10.0  # leave 5e-5 of a transient
_BRIEF_WAIT, _LONGEST_WAIT = 4, 200  # cycles
_ROUGH_STEPS = 20  # for a pass that only looks for the level
_PASSES = 14
_MOST_MOVE = 0.35  # of the output's amplitude, in one pass
_FIRST_STRIDE, _LONGEST_STRIDE = 4.0, 40.0  # errors
_NUDGE = 5e-3  # volts
_STILL = 1e-3  # of the output's amplitude, its drift in a period
_BALANCED = 3e-2  # of the same, how far its level may be from where the currents balance
_MULTIPLIER = re.compile(r" m=(\S+)")


@dataclass(frozen=True)
class SteadyState:
    tones: PeriodicInput
    output: Reals  # at equal steps of one period

    def amplitudes(self) -> Reals:
        """By multiple of the period's frequency."""
        return np.asarray(np.abs(np.fft.rfft(self.output)) * 2 / len(self.output))


def _lead_in(dut: Dut, frequency: float, band: tuple[float, float]) -> float:
    """Time for the fast poles to die, and for the slow one if it is brief or nothing floats."""
    slow, fast = (_TIME_CONSTANTS / (2 * math.pi * cutoff) for cutoff in band)
    floats = dut.floating is not None and bool(dut.floating.terminals)
    wait = fast if floats and slow * frequency > _BRIEF_WAIT else slow
    if wait * frequency > _LONGEST_WAIT:
        raise UnmeasurableError(f"a tone of {frequency:g} Hz takes too many cycles to settle")
    return wait + (1.75 if floats else 0.75) / frequency  # a resistor's middle needs one full peak


def _idle(dut: Dut, deck: Deck) -> list[DeckElement]:
    devices = dut.floating.terminals if dut.floating else {}
    return [each for each in deck.elements if each.model in FLAVOURS and each.device in devices]


def _balanced(dut: Dut, deck: Deck, ripple: Mapping[str, Reals]) -> dict[str, float]:
    """The operating point at which the idle transistors' mean currents balance."""
    idle = {each.name: each for each in _idle(dut, deck)}
    count = len(next(iter(ripple.values())))
    moving = {net: values for net, values in ripple.items() if np.abs(values).max() > 1e-7}
    lines = [
        f"vtb_{net}_{index} {net}#{index} {net} dc {value:.12g}"
        for net, values in moving.items()
        for index, value in enumerate(values)
    ]
    kept = []
    for line in deck.lines:
        name, *words = line.split(maxsplit=5)
        if name not in idle:
            kept.append(line)
            continue
        share = _MULTIPLIER.sub(lambda m: f" m={float(m[1]) / count:.12g}", words[-1])
        nets = [net.lower() for net in idle[name].nets]
        for index in range(count):
            nodes = " ".join(f"{net}#{index}" if net in moving else net for net in nets)
            lines.append(with_terminals(f"{name}_{index} {nodes} {share}", 0.0))
    lines += stimulus.amplifier(dut.ports, dut.bench)
    sim = Simulation(dut, replace(deck, lines=tuple(kept)), lines)
    return solve_dc(sim)[0]


def _transient(
    dut: Dut, deck: Deck, tones: PeriodicInput, steps: int
) -> tuple[dict[str, float], dict[str, CubicSpline]]:
    """Where the output and the idle transistors' nodes begin, and their course in time."""
    lines = [
        *stimulus.amplifier(dut.ports, dut.bench, stimulus.waveform(tones)),
        stimulus.PERIODIC_OPTIONS,
    ]
    sim = Simulation(dut, deck, lines, start=tones.start)
    nets = (net.lower() for each in _idle(dut, deck) for net in each.nets)
    watched = list(dict.fromkeys((stimulus.OUTPUT, *stimulus.outputs(dut.ports), *nets)))
    step = tones.period / max(tones.cycles) / steps
    plot = sim.transient(step, tones.lead_in + tones.period + 2 * step, watched)
    time = plot["time"]
    return (
        {node: float(plot[node][0]) for node in watched},
        {node: CubicSpline(time, plot[node]) for node in watched},
    )


def _slow_mode(dut: Dut, deck: Deck, nodes: Sequence[str]) -> Reals:
    """How the nodes move, with the largest as one, when the resistors shift the outputs."""
    outputs = stimulus.outputs(dut.ports)
    driven = {*outputs, *(net.replace("out", buffer.INPUT) for net in outputs)}
    ends = [node for node in nodes if origin(node) in driven]
    low, high = (
        _balanced(dut, deck, dict.fromkeys(ends, np.array([volts]))) for volts in (-_NUDGE, _NUDGE)
    )
    mode = np.array([high[node] - low[node] for node in nodes])
    return np.asarray(mode / max(np.abs(mode).max(), _NUDGE))


def _move(passes: Sequence[tuple[float, float]]) -> float:
    """Along the slow mode to the balance, from each pass's level and error.

    An error is only a part of the way, since a resistor's middle follows the level.
    """
    level, error = passes[-1]
    if len(passes) == 1:
        return _FIRST_STRIDE * error
    beyond = [each for each in passes if each[1] * error < 0]
    other, its_error = min(beyond, key=lambda p: abs(p[0] - level)) if beyond else passes[-2]
    # Far from the balance a resistor saturates, and the error has no slope to follow.
    slope = (its_error - error) / (level - other) if level != other else 1.0
    return error / min(max(slope, 1 / _LONGEST_STRIDE), 2.0)


def steady_state(
    dut: Dut,
    deck: Deck,
    *,
    amplitude: float,
    period: float,
    cycles: tuple[int, ...],
    band: tuple[float, float],
) -> SteadyState:
    """The response to tones of one peak `amplitude` that make `cycles` in a `period`."""
    fastest = max(cycles)
    tones = PeriodicInput(amplitude, period, cycles, _lead_in(dut, fastest / period, band))
    floating = sorted(dut.floating.nodes) if dut.floating else []

    def instants(count: int) -> Reals:
        return tones.lead_in + period * np.arange(count) / count

    passes: list[tuple[float, float]] = []
    capacitors = (each for each in dut.netlist.instances if each.model == MIM_MODEL)
    plates = {origin(net).lower() for each in capacitors for net in each.nets}
    mode, steps = None, STEPS_PER_CYCLE
    for _ in range(_PASSES):
        first, course = _transient(dut, deck, tones, steps)
        output = course.pop(stimulus.OUTPUT)
        slow = [node for node in floating if node in course]
        tones = replace(tones, start={node: first[node] for node in slow})
        samples = output(instants(fastest * STEPS_PER_CYCLE))
        drift = float(output(tones.lead_in + period) - samples[0])
        swing = float(np.ptp(samples)) / 2
        moments = instants(fastest * _COPIES_PER_CYCLE + 1)
        ripple = {node: each(moments) - first[node] for node, each in course.items()}
        balanced = _balanced(dut, deck, ripple) if slow else first
        # A resistor's middle finds its own level within a transient, and so tells nothing.
        telling = [node for node in course if node not in slow or origin(node) in plates]
        levels = np.array([first[node] for node in telling])
        errors = np.array([balanced[node] for node in telling]) - levels
        at_rest, further = np.abs(errors).max() < _STILL * swing, np.zeros(len(telling))
        if not at_rest:
            mode = _slow_mode(dut, deck, telling) if mode is None else mode
            weights = mode / max(float(mode @ mode), 1.0)
            passes.append((float(weights @ levels), float(weights @ errors)))
            move = min(max(_move(passes), -_MOST_MOVE * swing), _MOST_MOVE * swing)
            further = (move - passes[-1][1]) * mode
        distance = np.abs(errors + further).max() / swing
        if steps == STEPS_PER_CYCLE and (at_rest or (distance < _BALANCED and len(passes) > 1)):
            if abs(drift) < _STILL * swing:
                return SteadyState(tones, samples - drift * np.arange(len(samples)) / len(samples))
            if at_rest:  # it rings for longer than its band says
                if tones.lead_in * fastest > _LONGEST_WAIT / 2 * period:
                    break
                tones = replace(tones, lead_in=2 * tones.lead_in)
        steps = STEPS_PER_CYCLE if distance < 4 * _BALANCED else _ROUGH_STEPS
        start = balanced | dict(zip(telling, (levels + errors + further).tolist(), strict=True))
        dut = dut.near(start)
        tones = replace(tones, start={node: start[node] for node in slow})
    raise UnmeasurableError(
        f"the output reaches no steady state at {2 * amplitude:g} V peak to peak"
    )
