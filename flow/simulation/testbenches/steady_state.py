"""An amplifier's periodic steady state, without waiting minutes for its summing nodes.

A pseudo-resistor rectifies the signal, and so moves the output's mean over thousands of periods.
Here a short transient gives each node's ripple. A DC solution, in which each idle transistor is
split into copies that see that ripple at equal steps of a period, then finds the level at which
their mean currents balance. The next transient starts there, until every level stays put.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from cells.netlist import origin
from cells.noise import Reals
from flow.simulation.library import Deck, DeckElement
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.conditioning import with_terminals
from flow.simulation.testbenches.operating_point import solve_dc
from flow.simulation.testbenches.readings import UnmeasurableError
from flow.simulation.testbenches.response import LOWEST_FREQUENCY
from flow.simulation.testbenches.settling import unless_lost
from flow.simulation.testbenches.simulation import Dut, Simulation
from flow.spec.bench import PeriodicInput
from pdk_sky130.devices import FLAVOURS, MIM_MODEL

STEPS_PER_CYCLE = 64

_COPIES_PER_CYCLE = 16
_TIME_CONSTANTS = 10.0  # leave 5e-5 of a transient
_BRIEF_WAIT, _LONGEST_WAIT = 8, 200  # cycles
_ROUGH_STEPS = 20  # for a pass that only looks for the level
_PASSES, _FEW_PASSES = 20, 8
_MOST_MOVE = 0.35  # of the output's amplitude, in one pass
_LAST_MOVE = 0.25  # of the same: after a shorter one, the next pass may be the last
_SHORTEST_STRIDE, _FIRST_STRIDE, _LONGEST_STRIDE = 0.5, 4.0, 40.0  # errors
_STILL = 1e-3  # of the output's amplitude, its drift in a period
_BALANCED = 3e-2  # of the same, how far its level may be from where the currents balance
_NO_RIPPLE, _LINEAR = 1e-7, 5e-4  # volts: under the second, a device rectifies nothing that counts
_GENTLE, _FEWER = 0.05, 4  # under these volts a current has few harmonics, and needs fewer copies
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
    no_slow_pole = band[0] <= LOWEST_FREQUENCY
    wait = fast if no_slow_pole or (floats and slow * frequency > _BRIEF_WAIT) else slow
    if wait * frequency > _LONGEST_WAIT:
        raise UnmeasurableError(f"a tone of {frequency:g} Hz takes too many cycles to settle")
    return wait + (1.75 if floats else 0.75) / frequency  # a resistor's middle needs one full peak


def _idle(dut: Dut, deck: Deck) -> list[DeckElement]:
    devices = dut.floating.terminals if dut.floating else {}
    return [each for each in deck.elements if each.model in FLAVOURS and each.device in devices]


def _shared(parameters: str, copies: int) -> str:
    return _MULTIPLIER.sub(lambda m: f" m={float(m[1]) / copies:.12g}", parameters)


def _balanced(dut: Dut, deck: Deck, ripple: Mapping[str, Reals]) -> dict[str, float]:
    """The operating point at which the idle transistors' mean currents balance."""
    idle = {each.name: each for each in _idle(dut, deck)}
    shifts: dict[str, tuple[str, float]] = {}  # by a copy's node: its net, and the volts above that

    def node(net: str, moment: str, shift: float) -> str:
        if np.abs(ripple[net]).max() <= _NO_RIPPLE:
            return net
        shifts[f"{net}#{moment}"] = net, shift
        return f"{net}#{moment}"

    kept, lines = [], []
    for line in deck.lines:
        name, *words = line.split(maxsplit=5)
        if name not in idle:
            kept.append(line)
            continue
        nets = [net.lower() for net in idle[name].nets]
        if (swing := max(np.ptp(ripple[net]) for net in nets)) < _LINEAR:
            copies = [[node(net, "mean", ripple[net].mean()) for net in nets]]
        else:
            moments = range(0, len(ripple[nets[0]]), _FEWER if swing < _GENTLE else 1)
            copies = [[node(net, str(i), ripple[net][i]) for net in nets] for i in moments]
        share = _shared(words[-1], len(copies))
        for index, nodes in enumerate(copies):
            lines.append(with_terminals(f"{name}_{index} {' '.join(nodes)} {share}", 0.0))
    lines += (
        f"vtb_{name.replace('#', '_')} {name} {net} dc {shift:.12g}"
        for name, (net, shift) in shifts.items()
    )
    lines += stimulus.amplifier(dut.ports, dut.bench)
    sim = Simulation(dut, replace(deck, lines=tuple(kept)), lines, by_nodes=True)
    return solve_dc(sim)[0]


def _transient(
    dut: Dut, deck: Deck, tones: PeriodicInput, steps: int, nodes: Sequence[str]
) -> tuple[dict[str, float], dict[str, CubicSpline]]:
    """Where the output and the idle transistors' nodes begin, and their course in time."""
    lines = [
        *stimulus.amplifier(dut.ports, dut.bench, stimulus.waveform(tones)),
        stimulus.PERIODIC_OPTIONS,
    ]
    sim = Simulation(dut, deck, lines, start=tones.start)
    watched = [stimulus.OUTPUT, *nodes]
    step = tones.period / max(tones.cycles) / steps
    plot = sim.transient(step, tones.lead_in + tones.period + 2 * step, watched)
    time = plot["time"]
    return (
        {node: float(plot[node][0]) for node in watched},
        {node: CubicSpline(time, plot[node]) for node in watched},
    )


class _Search:
    """Broyden's method for the levels at which the errors vanish.

    An error is only a part of the way, since a transient itself goes some of it. That part differs
    between the stages, and between their common and differential modes.
    """

    def __init__(self, driven: Sequence[bool]) -> None:
        self.has_secant = False
        self.passes: list[tuple[Reals, Reals]] = []
        self.drifts, self._slopes = np.array(driven), np.eye(len(driven))

    def move(self, levels: Reals, errors: Reals) -> Reals:
        if not (self.passes or self.has_secant):
            # The balance nearly finds a summing node's level, and a differential output's.
            self.drifts &= np.abs(errors) > np.abs(errors).max() / 2
            self._slopes = np.diag(np.where(self.drifts, 1 / _FIRST_STRIDE, 1.0))
        elif self.passes:
            self.has_secant = True
            other, its_errors = self._partner(levels, errors)
            if (step := levels - other).any():
                miss = its_errors - errors - self._slopes @ step
                self._slopes += np.outer(miss, step) / (step @ step)
        self.passes.append((levels, errors))
        slopes, modes = np.linalg.eig(self._slopes)
        strides = 1 / np.clip(slopes.real, 1 / _LONGEST_STRIDE, 1 / _SHORTEST_STRIDE)
        return np.asarray((modes @ (strides * np.linalg.lstsq(modes, errors)[0])).real)

    def _partner(self, levels: Reals, errors: Reals) -> tuple[Reals, Reals]:
        """The pass to take a secant from.

        Far from the balance a resistor saturates, and the last pass shows no slope to follow. The
        nearest one beyond the balance then does.
        """
        other, its_errors = last = self.passes[-1]
        step = levels - other
        if (its_errors - errors) @ step > step @ step / _LONGEST_STRIDE:
            return last
        beyond = (each for each in self.passes if each[1] @ errors < 0)
        return min(beyond, key=lambda each: np.abs(each[0] - levels).max(), default=last)


def _charged(dut: Dut, deck: Deck) -> list[str]:
    """The outputs, and a node of each other free net that has a capacitor's plate."""
    driven = {port.lower() for port in stimulus.driven_ports(dut.bench)}
    plates = (net.lower() for each in deck.elements if each.model == MIM_MODEL for net in each.nets)
    nodes = (*plates, *stimulus.outputs(dut.ports))
    return [*{origin(node): node for node in nodes if origin(node) not in driven}.values()]


def _beside_floating(deck: Deck, floating: Sequence[str]) -> set[str]:
    """The nets of each capacitor that has a plate on a floating net. The others follow these."""
    plates = ({origin(n.lower()) for n in e.nets} for e in deck.elements if e.model == MIM_MODEL)
    return {net for own in plates if not own.isdisjoint(map(origin, floating)) for net in own}


def _instants(tones: PeriodicInput, count: int) -> Reals:
    return tones.lead_in + tones.period * np.arange(count) / count


def _last_period(tones: PeriodicInput, output: CubicSpline) -> tuple[SteadyState, float, float]:
    """With its drift taken out; that drift; and its amplitude."""
    samples = output(_instants(tones, max(tones.cycles) * STEPS_PER_CYCLE))
    drift = float(output(tones.lead_in + tones.period) - samples[0])
    state = SteadyState(tones, samples - drift * np.arange(len(samples)) / len(samples))
    return state, drift, float(np.ptp(samples)) / 2


def _searched(
    dut: Dut, deck: Deck, tones: PeriodicInput, low_cutoff: float, passes: int
) -> SteadyState | None:
    period, fastest = tones.period, max(tones.cycles)
    floating = sorted(dut.floating.nodes) if dut.floating else []
    ends = list(dict.fromkeys(net.lower() for each in _idle(dut, deck) for net in each.nets))
    # Set at the summing nodes alone, the output would hang on their last nanovolts.
    charged = _charged(dut, deck)
    slow = [node for node in floating if node in ends]
    held = list(dict.fromkeys((*slow, *charged))) if slow else []
    coupled = _beside_floating(deck, slow)
    sought = [node for node in charged if origin(node) in coupled] or charged
    search = _Search([node not in floating for node in sought])
    waited = 2 * math.pi * low_cutoff * tones.lead_in > _TIME_CONSTANTS
    steps = _ROUGH_STEPS if slow and not waited else STEPS_PER_CYCLE
    for _ in range(passes):
        first, course = _transient(dut, deck, tones, steps, [*dict.fromkeys((*ends, *charged))])
        tones = replace(tones, start={node: first[node] for node in held})
        state, drift, swing = _last_period(tones, course[stimulus.OUTPUT])
        moments = _instants(tones, fastest * _COPIES_PER_CYCLE + _FEWER)
        ripple = {node: course[node](moments) - first[node] for node in ends}
        balanced = _balanced(dut, deck, ripple) if slow else first
        # A resistor's middle finds its own level within a transient, and so tells nothing.
        levels = np.array([first[node] for node in sought])
        errors = np.array([balanced[node] for node in sought]) - levels
        at_rest = np.abs(errors).max() < _STILL * swing
        move = errors if at_rest else search.move(levels, errors)
        distance = np.abs(move).max() / swing
        furthest = max(distance, _FIRST_STRIDE * np.abs(errors).max() / swing)
        near = at_rest or (furthest < _BALANCED and search.has_secant)
        if steps == STEPS_PER_CYCLE and near:
            if abs(drift) < _STILL * swing:
                return state
            # More drift than the level explains: it rings, or a resistor's middle is still moving.
            if abs(drift) > min(4 * math.pi * low_cutoff * period, 1.0) * distance * swing:
                if tones.lead_in * fastest > _LONGEST_WAIT / 2 * period:
                    break
                tones = replace(tones, lead_in=2 * tones.lead_in)
                search.passes.clear()
        trusted = at_rest or search.has_secant or not search.drifts.any()
        steps = STEPS_PER_CYCLE if trusted and distance < _LAST_MOVE else _ROUGH_STEPS
        move *= _MOST_MOVE / max(distance, _MOST_MOVE)
        start = balanced | dict(zip(sought, (levels + move).tolist(), strict=True))
        dut = dut.near(balanced)
        tones = replace(tones, start={node: start[node] for node in held})
    return None


def _awaited(dut: Dut, deck: Deck, tones: PeriodicInput) -> SteadyState | None:
    """From one plain transient, if its second half moves no level."""
    charged = _charged(dut, deck)
    cycles = math.ceil(_LONGEST_WAIT / 2 / max(tones.cycles))
    tones = replace(tones, lead_in=2 * cycles * tones.period)
    _, course = _transient(dut, deck, tones, STEPS_PER_CYCLE, charged)
    state, drift, swing = _last_period(tones, course[stimulus.OUTPUT])
    moved = max(abs(course[n](tones.lead_in) - course[n](tones.lead_in / 2)) for n in charged)
    return state if abs(drift) < _STILL * swing and moved < _BALANCED * swing else None


def steady_state(
    dut: Dut,
    deck: Deck,
    *,
    amplitude: float,
    period: float,
    cycles: tuple[int, ...],
    band: tuple[float, float],
    brief: bool = False,
) -> SteadyState:
    """The response to tones of one peak `amplitude` that make `cycles` in a `period`.

    A `brief` search gives up early, as one for the last point of a curve may.
    """
    frequency = max(cycles) / period
    tones = PeriodicInput(amplitude, period, cycles, _lead_in(dut, frequency, band))
    with unless_lost():
        if state := _searched(dut, deck, tones, band[0], _FEW_PASSES if brief else _PASSES):
            return state
    # A clipped output has no level that feedback sets, but it may be waited for.
    within_reach = 2 * math.pi * band[0] * _LONGEST_WAIT / frequency > _TIME_CONSTANTS / 2
    if within_reach and not brief and (state := _awaited(dut, deck, tones)):
        return state
    raise UnmeasurableError(
        f"the output reaches no steady state at {2 * amplitude:g} V peak to peak"
    )
