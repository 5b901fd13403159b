"""Whether silicon would find the operating point that was measured, and stay on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cells.netlist import Netlist, origin
from flow.bench import Bench, Corner
from flow.errors import SimulationError
from flow.simulate.benches import stimulus
from flow.simulate.benches.operating_point import drawn_current, node_voltages, saturated_output
from flow.simulate.benches.settling import settle, with_fall_back
from flow.simulate.benches.simulation import Dut, Reals, Simulation
from flow.simulate.library import Deck
from pdk_sky130.devices import FLAVOURS

_TYPICAL = Corner()
_RAMP, _QUICK_RAMP = 1e-3, 1e-5  # seconds, for the supplies to rise
_BIAS_TIME = 1.0  # for the cell to draw its current
_WAITS = (1e2, 1e4, 1e6)  # for a pseudo-resistor to recover
_APART = 0.05  # volts between two states that are not the same
_RANDOM_STARTS = 4
_KICK = 1e-3  # volts
_KICK_STEPS = 210
_KICK_TIME_STEPS = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3)


@dataclass(frozen=True)
class StartUp:
    passed: bool
    reason: str  # a clause that says what was found, either way
    settling_time: float | None = None  # from power-up until the outputs stay within 50 mV


class _FailedError(Exception):
    pass


@dataclass(frozen=True)
class _Cell:
    dut: Dut
    deck: Deck
    rest: dict[str, float]  # the operating point
    firm: list[str]  # the nodes that conducting devices hold
    current: float

    def difference(self, state: Mapping[str, float]) -> str | None:
        node = max(self.firm, key=lambda each: abs(state[each] - self.rest[each]))
        if abs(state[node] - self.rest[node]) < _APART:
            return None
        return f"{origin(node)} at {state[node]:.2f} V instead of {self.rest[node]:.2f} V"


def _at_rest(dut: Dut) -> _Cell:
    deck = dut.deck()
    dut = settle(dut, deck)
    sim = Simulation(dut, deck, stimulus.signals(dut.ports, dut.bench))
    plot = sim.run("op")
    rest = node_voltages(sim, plot)
    if net := saturated_output(dut, rest):
        raise _FailedError(f"the output is saturated: {net} rests at {rest[net]:.3f} V")
    floating = dut.floating.nodes if dut.floating else frozenset()
    firm = [node for node in sim.nodes if node not in floating]
    return _Cell(dut, deck, rest, firm, drawn_current(dut.bench, plot))


def _power_up(cell: _Cell, ramp: float) -> float:
    """The settling time after a ramp, in a chain of transients with ever longer steps."""
    dut = cell.dut
    lines = [*stimulus.following(dut.ports, dut.bench), stimulus.SETTLING_OPTIONS]
    watched = [net for net in ("out", "outp", "outn") if net in dut.ports]
    state: dict[str, float] = {}
    elapsed = settled = 0.0
    for duration in (10 * ramp, _BIAS_TIME, *_WAITS):
        if state:
            sim = Simulation(dut.near(state), cell.deck, lines, start=state)
        else:
            sim = Simulation(dut.near({}), cell.deck, lines, ramp=ramp)
        plot = sim.transient(duration / 50, duration, cold=not state)
        state = node_voltages(sim, plot)
        for net in watched:
            away = plot["time"][np.abs(plot[net] - cell.rest[net]) > _APART]
            settled = max(settled, elapsed + away[-1] if away.size else 0.0)
        elapsed += duration
        current = drawn_current(dut.bench, plot)
        if duration == _BIAS_TIME and current < cell.current / 10 - 1e-12:
            raise _FailedError(
                f"{_BIAS_TIME:g} s after power-up it draws {current:.2g} A instead of "
                f"{cell.current:.2g} A: its bias does not start"
            )
    if difference := cell.difference(state):
        raise _FailedError(f"after power-up it stays with {difference}")
    return float(settled)


def _starts(cell: _Cell) -> Iterator[dict[str, float]]:
    """Every transistor off, every net on a rail, the floating ones alone, and each at random."""
    nets = sorted({origin(node) for node in cell.rest})
    rails = (0.0, cell.dut.supply)
    fets = [each for each in cell.deck.elements if each.model in FLAVOURS]
    yield cell.rest | {e.nets[1].lower(): rails[FLAVOURS[e.model].polarity < 0] for e in fets}
    for rail in rails:
        yield dict.fromkeys(nets, rail)
        yield dict.fromkeys(cell.rest, rail) | {node: cell.rest[node] for node in cell.firm}
    random = np.random.default_rng(0)
    for _ in range(_RANDOM_STARTS):
        yield dict(zip(nets, random.uniform(*rails, len(nets)).tolist(), strict=True))


def _search(cell: _Cell) -> int:
    """How many of the starts led to a solution; each must be the same one."""
    dut = cell.dut
    solutions = 0
    for start in _starts(cell):
        sim = Simulation(dut.near(start), cell.deck, stimulus.signals(dut.ports, dut.bench))
        try:
            state = node_voltages(sim, sim.run("op"))
        except SimulationError:
            continue
        # The models have solutions volts beyond the rails, where no real source could take them.
        if all(-1 < state[node] < dut.supply + 1 for node in sim.nodes):
            solutions += 1
            if difference := cell.difference(state):
                raise _FailedError(f"it has a second operating point, with {difference}")
    return solutions


def _keeps_ringing(course: Reals) -> bool:
    """Whether the last third swings as widely as the middle one, their drift aside."""
    x = np.linspace(-1, 1, len(course) // 3)
    middle, last = (
        part - np.polyval(np.polyfit(x, part, 2), x)
        for part in (course[-2 * len(x) : -len(x)], course[-len(x) :])
    )
    turns = np.count_nonzero(np.diff(np.sign(np.diff(course[-2 * len(x) :]))))
    return bool(turns >= 4 and last.std() > max(0.95 * middle.std(), _KICK / 10))


def _kick(cell: _Cell) -> None:
    """Disturb every net and watch on each time scale. This sees loops that nobody declared."""
    dut = cell.dut
    nets = {origin(node): node for node in cell.firm}
    signs = dict(zip(nets, np.random.default_rng(0).uniform(-1, 1, len(nets)), strict=True))
    start = cell.rest | {node: cell.rest[node] + _KICK * signs[origin(node)] for node in cell.firm}
    lines = [*stimulus.signals(dut.ports, dut.bench), stimulus.DAMPED_OPTIONS]
    for step in _KICK_TIME_STEPS:
        sim = Simulation(dut, cell.deck, lines, start=start)
        plot = sim.transient(step, step * _KICK_STEPS, list(nets.values()))
        for net, node in nets.items():
            course = plot[node][-_KICK_STEPS:]
            if np.ptp(course) > _KICK / 10 and _keeps_ringing(course):
                raise _FailedError(f"it oscillates at {net} once disturbed")


def check_start_up(netlist: Netlist, bench: Bench, corner: Corner = _TYPICAL) -> StartUp:
    """The operating point must be stable, be reached from a supply ramp, and have no rival."""
    stimulus.check_ports(netlist.ports, bench)
    try:
        cell = with_fall_back(_at_rest, Dut(netlist, bench, corner, bench.node_guess))
        _kick(cell)
        try:
            settling_time = _power_up(cell, _RAMP)
        except SimulationError:  # the solver can stall while the supply is still millivolts
            settling_time = _power_up(cell, _QUICK_RAMP)
        solutions = _search(cell)
    except _FailedError as failure:
        return StartUp(False, str(failure))
    except SimulationError as error:
        return StartUp(False, f"start-up could not be simulated: {error}")
    reason = f"a supply ramp and {solutions} other starts all reach one stable operating point"
    return StartUp(True, reason, settling_time)
