"""Measures a cell. Judging the figures against targets is not done here."""

from collections.abc import Collection
from dataclasses import replace

from cells.netlist import Netlist
from flow.errors import InputError
from flow.simulation.testbenches.amplifier import measure_amplifier
from flow.simulation.testbenches.capacitor_array import measure_capacitor_array
from flow.simulation.testbenches.ota import measure_ota
from flow.simulation.testbenches.pseudo_resistor import measure_pseudo_resistor
from flow.simulation.testbenches.readings import Readings
from flow.simulation.testbenches.settling import COARSE, with_fall_back
from flow.simulation.testbenches.simulation import Dut
from flow.simulation.testbenches.stimulus import check_ports
from flow.spec.bench import Bench, Corner, Kind, Measurement
from flow.spec.metrics import METRICS

_TESTBENCHES = {
    "amplifier": measure_amplifier,
    "ota": measure_ota,
    "pseudo_resistor": measure_pseudo_resistor,
    "capacitor_array": measure_capacitor_array,
}
_TYPICAL = Corner()


def _wanted(kind: Kind, metrics: Collection[str] | None, detail: bool) -> list[str]:
    """The metrics to measure, in their usual order. Area and yield are not for it to give."""
    offered = [each for each in METRICS.values() if kind in each.kinds]
    if metrics is None:
        metrics = [each.name for each in offered if not (each.costly or each.detail)]
    if unknown := sorted(set(metrics) - {each.name for each in offered}):
        raise InputError(f"The {kind} testbench does not measure {', '.join(unknown)}.")
    return [
        each.name
        for each in offered
        if each.simulated and (each.name in metrics or (detail and each.detail))
    ]


def measure(
    netlist: Netlist,
    bench: Bench,
    corner: Corner = _TYPICAL,
    metrics: Collection[str] | None = None,
    detail: bool = False,
) -> Measurement:
    """Run only the analyses that `metrics` need; by default, all that are not costly.

    Each metric comes back as a figure or with the reason why the circuit has none. `detail` adds
    curves, noise shares and the physical noise floor. Raises SimulationError if there is no
    operating point.
    """
    check_ports(netlist.ports, bench)

    def run(dut: Dut) -> Measurement:
        found = Readings(_wanted(bench.kind, metrics, detail), detail, bench.conditions)
        _TESTBENCHES[bench.kind](dut, found)
        return replace(found.measurement(), fall_backs=(COARSE,) if dut.coarse else ())

    return with_fall_back(run, Dut(netlist, bench, corner, bench.node_guess))
