"""Folders as `build` leaves them, about small circuits that are sized by hand."""

from dataclasses import replace

from cells.circuit import Circuit
from flow.measure import measure
from flow.physical.drawing import draw_to
from flow.results import Results
from flow.spec import Spec
from tests.flow.simulation.testbenches import circuits


def store(folder, circuit, bench, **keys):
    """Draws the circuit, and has it judged against a spec with these keys."""
    draw_to(circuit, folder)
    spec = Spec(name=circuit.name, cell=bench.kind, measure=bench.conditions, **keys)
    Results(name=circuit.name, spec=spec, bench=bench).write(folder)
    return measure(folder, jobs=1)


def small_ota(devices=None, **changes):
    """A circuit and its bench."""
    devices = tuple(devices or circuits.five_transistor())
    ports = ("inp", "inn", "out", "ibias", "vdd", "vss")
    circuit = Circuit(name="cell", ports=ports, devices=devices, matched=(("m1", "m2"),))
    bench = replace(circuits.ota()[1], voltages={"vdd": 1.8, "vss": 0.0}, saturated=("m1", "m2"))
    return circuit, replace(bench, **changes)
