"""Brings a cell to its operating point, so that every later analysis starts on it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TypeVar

from cells.netlist import origin
from flow.errors import SimulationError
from flow.simulation.library import Deck
from flow.simulation.ngspice import simulator_is_lost
from flow.simulation.recall import recalled
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.conditioning import find_floating
from flow.simulation.testbenches.operating_point import node_voltages, saturation, solve_dc
from flow.simulation.testbenches.simulation import Dut, Simulation
from flow.spec.bench import Corner
from pdk_sky130.recognition import POLARITIES

Result = TypeVar("Result")

COARSE = "ngspice's own, coarser tolerances"

_SLOW_RAMP = 1e4  # seconds: slow enough for a pseudo-resistor to follow


@recalled
def _settled(dut: Dut) -> Dut:
    return settle(dut, dut.deck())


def settle_nearby(dut: Dut) -> Dut:
    """As the typical die of its corner, with typical passives and no wiring capacitance.

    That one solution serves many runs, and spares each of them a circuit.
    """
    own = dut.corner
    corner = Corner(process=own.process, supply_scale=own.supply_scale, temperature=own.temperature)
    found = _settled(replace(dut, netlist=replace(dut.netlist, capacitors=()), corner=corner))
    return replace(found, netlist=dut.netlist, corner=own)


def _after_slow_ramp(dut: Dut, deck: Deck, extra: Sequence[str]) -> dict[str, float]:
    lines = [*dut.following(), *extra, stimulus.SETTLING_OPTIONS]
    sim = Simulation(dut.near({}), deck, lines, ramp=_SLOW_RAMP)
    plot = sim.transient(_SLOW_RAMP / 20, _SLOW_RAMP * 3, cold=True)
    return node_voltages(sim, plot)


def _solved(dut: Dut, deck: Deck, extra: Sequence[str]) -> Dut:
    sim = Simulation(dut, deck, [*dut.signals(), *extra])
    voltages, current = solve_dc(sim)
    slopes = {
        each: (
            abs(sim.spice.value(f"@{each.name}[gm]")),
            abs(sim.spice.value(f"@{each.name}[gds]")),
        )
        for each in deck.elements
        if each.model in POLARITIES
    }
    floating = find_floating(deck, slopes, stimulus.driven_ports(dut.bench))
    return replace(dut, guess=voltages, floating=floating, current=current)


def settle(dut: Dut, deck: Deck, extra: Sequence[str] = ()) -> Dut:
    """The dut with every node's voltage and what floats. `extra` are lines that `deck` needs.

    Newton's method goes first, from the guess. If it fails even at coarse tolerances, or with no
    guess to say where the cell belongs ends on a rail, the supplies are ramped up instead.
    """
    conditioned, dut = dut, replace(dut, floating=None)
    try:
        solved = _solved(dut, deck, extra)
    except SimulationError as error:
        if conditioned.floating:  # a second try knows what floats, and so rounds otherwise
            with suppress(SimulationError):
                return _solved(conditioned, deck, extra)
        if dut.coarse:
            with suppress(SimulationError):
                return _solved(dut.near(_after_slow_ramp(dut, deck, extra)), deck, extra)
        raise error from None
    if dut.guess or not saturation(solved, solved.guess):
        return solved
    try:
        return _solved(dut.near(_after_slow_ramp(dut, deck, extra)), deck, extra)
    except SimulationError:
        return solved


def _near_lumped(dut: Dut) -> Dut:
    """Setting out from the solution with one node a net: wires make Newton's method stray."""
    netlist = dut.netlist.renamed(origin) if dut.netlist.resistors else dut.netlist
    if len(netlist.resistors) < len(dut.netlist.resistors):
        with unless_lost():
            lumped = replace(dut, netlist=netlist)
            return dut.near(with_fall_back(lambda each: settle(each, each.deck()), lumped).guess)
    return dut


def with_fall_back(run: Callable[[Dut], Result], dut: Dut) -> Result:
    """Run at close tolerances: from the guess, or else from a solution found at coarse ones.

    Only where rounding denies the last digits is `run` given a coarse dut, and it must then say
    so with `COARSE`. The last tries set out with no guess, which at a far corner can do better.
    """
    if dut.is_first_try:
        with unless_lost():
            return run(dut)
    dut = _near_lumped(replace(dut, is_first_try=False))
    with unless_lost():
        return run(dut)
    coarse = replace(dut, coarse=True)
    solutions = []
    for start in (coarse, coarse.near({})) if dut.guess else (coarse,):
        with unless_lost():
            solutions.append(settle(start, start.deck()))
            return run(replace(solutions[-1], coarse=False))
    for each in solutions:
        with unless_lost():
            return run(each)
    return run(coarse)


@contextmanager
def unless_lost() -> Iterator[None]:
    """Go on after a failed simulation, as long as the simulator can."""
    try:
        yield
    except SimulationError:
        if simulator_is_lost():
            raise
