"""The small-signal measurements that amplifiers and OTAs have in common."""

import math

from cells.circuit import Loop
from cells.noise import Reals
from cells.response import Phasors
from flow.simulation.library import Deck, fast_deck
from flow.simulation.recall import recalled
from flow.simulation.testbenches import electrodes, noise, stimulus
from flow.simulation.testbenches.probes import Probe, cut_loops
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.response import Grid, Response, sweep
from flow.simulation.testbenches.settling import settle, settle_nearby
from flow.simulation.testbenches.simulation import Dut, Simulation

AT_ONE_FREQUENCY = ("cmrr", "psrr", "input_impedance")
INTERFERERS = {"cmrr": stimulus.COMMON, "psrr": stimulus.SUPPLY}
# Beyond this, what a symmetric circuit lets through is the solver's rounding.
MAX_REJECTION = 200.0

_cut_loops = recalled(cut_loops)


def _probed(dut: Dut, loops: tuple[Loop, ...]) -> tuple[Deck, list[Probe], list[str]]:
    netlist, probes = _cut_loops(dut.netlist, loops)
    joins = [line for probe in probes for line in probe.lines()]
    return fast_deck(netlist, dut.corner), probes, joins


def load(dut: Dut, *, loops: bool = False, tracers: bool = False) -> tuple[Simulation, list[Probe]]:
    """One circuit for the operating point and every small-signal analysis."""
    deck, probes, joins = _probed(dut, dut.bench.loops if loops else ())
    lines = [*dut.signals(), *joins]
    dut = settle_nearby(dut) if dut.is_first_try else settle(dut, deck, joins)
    if tracers:
        lines += noise.tracers(deck, dut.floating)
    return Simulation(dut, deck, lines), probes


def load_loops(settled: Dut) -> tuple[Simulation, list[Probe]]:
    """A circuit for the loops alone."""
    deck, probes, joins = _probed(settled, settled.bench.loops)
    return Simulation(settled, deck, [*settled.signals(), *joins]), probes


def differential_gain(sim: Simulation, grid: Grid) -> tuple[Response, Response]:
    """The gain, and the admittance between the inputs."""
    admittances: list[Phasors] = []

    def simulate(each: Grid) -> Phasors:
        vectors = stimulus.OUTPUT, *stimulus.INPUT_CURRENTS
        output, plus, minus = sim.ac(stimulus.DIFFERENTIAL, str(each), *vectors)
        admittances.append((minus - plus) / 2)
        return output

    def floor(magnitudes: Reals) -> float:
        return 0.3 if sim.dut.bench.traits.open_loop else float(magnitudes.max()) / 10

    return Response(*sweep(grid, simulate, floor)), Response(grid.frequencies(), admittances[0])


def leaks(sim: Simulation, source: str, sweep: str) -> list[Phasors]:
    """What reaches the output. A common mode meets unequal electrodes, each way round."""
    electrode = sim.dut.bench.electrode
    if source != stimulus.COMMON or not electrode:
        return sim.ac(source, sweep, stimulus.OUTPUT)
    found = []
    for unbalance, restore in electrodes.imbalances(electrode):
        sim.spice.command(unbalance)
        try:
            found += sim.ac(source, sweep, stimulus.OUTPUT)
        finally:
            sim.spice.command(restore)
    return found


def rejection(leak: float) -> float:
    """In decibels, of what leaks to the output over the gain."""
    return min(-20 * math.log10(leak + 1e-30), MAX_REJECTION)


def measure_at(
    sim: Simulation, gain: Response, admittance: Response, frequency: float, found: Readings
) -> None:
    """Both rejection ratios and the differential input impedance."""
    if not gain.frequencies[0] <= frequency <= gain.frequencies[-1]:
        raise UnmeasurableError(f"{frequency:g} Hz lies outside the range that is simulated")
    if found.wants("input_impedance"):
        found["input_impedance"] = 10 ** (-admittance.level(frequency) / 20)
    for metric, source in INTERFERERS.items():
        if found.wants(metric):
            point, level = f"lin 1 {frequency:.12g} {frequency:.12g}", gain.level(frequency)
            leaked = [complex(each[0]) for each in leaks(sim, source, point)]
            found.phasors[metric] = leaked[0] / 10 ** (level / 20)
            found[metric] = rejection(max(map(abs, leaked)) / 10 ** (level / 20))
