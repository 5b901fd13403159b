"""Whether silicon would find the operating point that was measured, and stay on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from cells.netlist import DUMMY, Netlist, origin
from cells.noise import Reals
from flow.errors import SimulationError
from flow.simulation.library import Deck
from flow.simulation.ngspice import Vectors, simulator_is_lost
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.catalog import under_test
from flow.simulation.testbenches.lumping import lumped
from flow.simulation.testbenches.operating_point import (
    drawn_current,
    node_voltages,
    saturation,
    solve_dc,
)
from flow.simulation.testbenches.settling import COARSE, settle, unless_lost, with_fall_back
from flow.simulation.testbenches.simulation import Dut, Simulation
from flow.simulation.testbenches.slow_transient import growing_steps
from flow.spec.bench import Bench, Corner
from pdk_sky130.recognition import POLARITIES

_State = dict[str, float]  # volts by node
_TYPICAL = Corner()
_RAMP = 1e-3  # seconds, for the supplies to rise
_BIAS_TIME = 1.0  # for the cell to draw its current
_DURATIONS = (_BIAS_TIME, 1e2, 1e4, 1e6, 1e8)  # a cold pseudo-resistor is slow
_STEPS = 10  # in each, at least
_FIRST_MOMENT = 1e-5  # seconds
# While the cell wakes, the voltages decide convergence, and few transistors move in an iteration.
_WAKING_OPTIONS = ".option abstol=1e-8 bypass=1"
_FIRST_STEPS = (1.0, 0.13, 0.0071, 0.00037)  # of a step
_APART = 0.05  # volts between two states that are not the same
_KICK = 1e-3  # volts
_KICK_STEPS = 210
_KICK_TIME_STEPS = np.logspace(-9, -1, 9)  # seconds; the slowest loops are the pseudo-resistors'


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


def _without_dummies(dut: Dut) -> Dut:
    """But for those on a floating node, they add only a little capacitance, and many steps."""
    floating = dut.floating.nodes if dut.floating else frozenset()
    kept = (
        each
        for each in dut.netlist.instances
        if not (each.model in POLARITIES and each.name.startswith(DUMMY))
        or each.nets[0] != each.nets[2]
        or each.nets[0].lower() in floating
    )
    return replace(dut, netlist=replace(dut.netlist, instances=tuple(kept)))


def _at_rest(dut: Dut) -> _Cell:
    dut = settle(dut, dut.deck())
    dut = _without_dummies(lumped(dut, dut.guess, dut.current))
    deck, rest, current = dut.deck(), dict(dut.guess), dut.current
    if not dut.bare:  # as it was when it settled
        rest, current = solve_dc(Simulation(dut, deck, dut.signals()))
    if fault := saturation(dut, rest):
        raise _FailedError(fault)
    floating = dut.floating.nodes if dut.floating else frozenset()
    firm = [node for node in deck.nodes if node not in floating]
    return _Cell(dut, deck, rest, firm, current)


def _transient(sim: Simulation, duration: float, *, cold: bool) -> Vectors:
    """A time point that falls in a jump of the models' charges stalls, so move them all."""
    step = duration / _STEPS
    *firsts, last = (share * (_FIRST_MOMENT if cold else step) for share in _FIRST_STEPS)
    for first in firsts:
        with unless_lost():
            return sim.transient(step, duration, cold=cold, first_step=first)
    return sim.transient(step, duration, cold=cold, first_step=last)


def _follow(cell: _Cell, start: Mapping[str, float]) -> Iterator[tuple[float, Vectors, _State]]:
    """The cell from `start`, or with none from a supply ramp, until it is at rest.

    It is followed in a chain of transients, each with longer steps than the last.
    """
    dut, state = cell.dut, dict(start)
    lines = [*dut.following(), stimulus.SETTLING_OPTIONS, stimulus.FROM_COLD]
    for duration in _DURATIONS:
        cold, ramp = duration == _BIAS_TIME, None if state else _RAMP
        first = [growing_steps(duration, ramp or _FIRST_MOMENT, ramp=not state), _WAKING_OPTIONS]
        sim = Simulation(dut.near(state), cell.deck, lines + first * cold, ramp=ramp, start=state)
        plot = _transient(sim, duration, cold=cold)
        state = node_voltages(sim, plot)
        yield duration, plot, state
        if all(abs(state[node] - cell.rest[node]) < _APART for node in cell.deck.nodes):
            return


def _power_up(cell: _Cell) -> None:
    for duration, plot, state in _follow(cell, {}):
        current, difference = drawn_current(cell.dut, plot), cell.difference(state)
        if duration == _BIAS_TIME and current < cell.current / 10 - 1e-12:
            raise _FailedError(
                f"{_BIAS_TIME:g} s after power-up it draws {current:.2g} A instead of "
                f"{cell.current:.2g} A: its bias does not start"
            )
    if difference:
        raise _FailedError(f"after power-up it stays with {difference}")


def _starts(cell: _Cell) -> Iterator[_State]:
    """Every transistor off; the floating nets on each rail; every net on each; and at random."""
    nets = sorted({origin(node) for node in cell.rest})
    rails = (0.0, cell.dut.supply)
    fets = [each for each in cell.deck.elements if each.model in POLARITIES]
    yield cell.rest | {e.nets[1].lower(): rails[POLARITIES[e.model] < 0] for e in fets}
    firm = {node: cell.rest[node] for node in cell.firm}
    for held in (firm, {}):
        yield from (dict.fromkeys(cell.rest, rail) | held for rail in rails)
    random = np.random.default_rng(0)
    while True:
        yield dict(zip(nets, random.uniform(*rails, len(nets)).tolist(), strict=True))


def _search(cell: _Cell, count: int) -> None:
    """Every start must be followed to its end, and each must end on the operating point.

    A DC analysis would not do. From so far away Newton's method fails, and ngspice then steps
    gmin from zero volts, so that the start plays no part.
    """
    unsolved = count
    for start in islice(_starts(cell), count):
        with unless_lost():
            *_, (_, _, end) = _follow(cell, start)
            if difference := cell.difference(end):
                raise _FailedError(f"it has a second operating point, with {difference}")
            unsolved -= 1
    if unsolved:
        raise _FailedError(f"{unsolved} of its {count} other starts did not converge")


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

    def ringing(*options: str) -> str | None:
        sim = Simulation(
            dut, cell.deck, [*dut.signals(), stimulus.DAMPED_OPTIONS, *options], start=start
        )
        for step in _KICK_TIME_STEPS:
            plot = sim.transient(step, step * _KICK_STEPS, list(nets.values()))
            for net, node in nets.items():
                course = plot[node][-_KICK_STEPS:]
                if np.ptp(course) > _KICK / 10 and _keeps_ringing(course):
                    return net
        return None

    # To bypass the transistors that have hardly moved is quicker, but a high gain then wanders.
    if ringing(".option bypass=1") and (net := ringing()):
        raise _FailedError(f"it oscillates at {net} once disturbed")


def start_up_fault(
    netlist: Netlist, bench: Bench, corner: Corner = _TYPICAL, starts: int = 6
) -> str | None:
    """The operating point must be stable, be reached from a supply ramp, and have no rival.

    Gives a clause that says what stands against that, or that it could not be shown.
    """
    dut = under_test(netlist, bench, corner)
    try:
        cell = with_fall_back(_at_rest, dut)
        if not corner.is_die:  # each of a die's loops is measured, and a kick takes longest
            _kick(cell)
        _power_up(cell)
        _search(cell, starts)
    except _FailedError as failure:
        return str(failure)
    except SimulationError as error:
        if simulator_is_lost():
            raise
        return f"it could not be simulated: {error}"
    return f"it fell back to {COARSE}" if cell.dut.coarse else None
