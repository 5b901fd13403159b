"""The testbench of a pseudo-resistor, with its ends driven about their common mode."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from flow.errors import SimulationError
from flow.simulation.testbenches import scripts, small_signal, stimulus
from flow.simulation.testbenches.operating_point import measure_operating_point
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.settling import with_fall_back
from flow.simulation.testbenches.simulation import Dut, Simulation, Testbench
from flow.spec.bench import Bench, Corner, Measurement

STILL = 1e-9  # Hz: far below the pole of any inner node
DEFAULT_SWING = 0.3

_SWING_STEPS = 30  # on each side of 0 V
_TEMPERATURES = (-20.0, 0.0, 15.0, 27.0, 37.0, 50.0, 65.0, 85.0)
_TUNING_CURRENTS = np.geomspace(0.1, 10, 9)  # times the bias
_TUNING_VOLTAGES = np.linspace(-0.2, 0.2, 9)  # about the bias


def _resistance(sim: Simulation) -> float:
    """dV/dI, of the mean of the current into one end and the current out of the other."""
    into_a, into_b = (-i for i in sim.ac_at(stimulus.DIFFERENTIAL, STILL, *stimulus.INPUT_CURRENTS))
    conductance = (into_a - into_b).real / 2
    if conductance < 10 * stimulus.GMIN:
        raise UnmeasurableError("it conducts too little to tell from the simulator's own leak")
    return 1 / conductance


def _plot(name: str, points: Iterable[tuple[float, float]], found: Readings) -> None:
    if known := sorted(points):
        found.plot(name, *np.array(known).T)


def _against_voltage(sim: Simulation, swing: float) -> Iterator[tuple[float, float]]:
    for voltage in np.linspace(-swing, swing, 2 * _SWING_STEPS + 1):
        sim.spice.command(f"alter @{stimulus.DIFFERENTIAL}[dc]={voltage:.12g}")
        with suppress(UnmeasurableError, SimulationError):  # a curve omits what has no value
            yield voltage, _resistance(sim)


def _each(variants: Iterable[tuple[float, Dut]]) -> Iterator[tuple[float, float]]:
    for x, dut in variants:
        with suppress(UnmeasurableError, SimulationError):
            yield x, with_fall_back(lambda at: _resistance(small_signal.load(at)[0]), dut)


def _tunings(bench: Bench) -> Iterator[tuple[str, list[tuple[float, Bench]]]]:
    """For each pin that may set the resistance, the bench at values about its own."""
    for port, current in bench.currents.items():
        values = current * _TUNING_CURRENTS
        yield port, [(abs(i), replace(bench, currents={**bench.currents, port: i})) for i in values]
    for port, voltage in bench.voltages.items():
        if port not in ("vdd", "vss", "vref", *bench.logic_ports):
            within = [v for v in voltage + _TUNING_VOLTAGES if 0 <= v <= bench.voltages["vdd"]]
            yield port, [(v, replace(bench, voltages={**bench.voltages, port: v})) for v in within]


def _plot_curves(sim: Simulation, found: Readings) -> None:
    dut = sim.dut
    swing = found.conditions.swing or DEFAULT_SWING
    found.record(swing=swing)
    _plot("resistance:voltage", _against_voltage(sim, swing), found)
    corners = ((t, replace(dut.corner, temperature=t)) for t in _TEMPERATURES)
    _plot("resistance:temperature", _each((t, replace(dut, corner=c)) for t, c in corners), found)
    for port, benches in _tunings(dut.bench):
        _plot(
            f"resistance:tuning:{port}",
            _each((x, replace(dut, bench=b)) for x, b in benches),
            found,
        )


def _signals(_ports: tuple[str, ...], bench: Bench) -> list[str]:
    across = f"{stimulus.DIFFERENTIAL} {stimulus.INPUT} 0 dc 0 ac 0"
    return [across, *stimulus.inputs("a", "b", bench.common_mode)]


def _measure(dut: Dut, found: Readings) -> None:
    sim, _ = small_signal.load(dut)
    measure_operating_point(sim, found)
    with found.attempt("resistance"):
        found["resistance"] = _resistance(sim)
    if found.detail:
        _plot_curves(sim, found)


def _script(bench: Bench, corner: Corner, _measured: Measurement) -> scripts.Script:
    plus, minus = stimulus.INPUT_CURRENTS
    yield from scripts.power(bench, corner)
    yield from scripts.ac(stimulus.DIFFERENTIAL, STILL)
    yield from scripts.show("resistance", f"2 / real({minus} - {plus})")


TESTBENCH = Testbench(signals=_signals, measure=_measure, script=_script)
