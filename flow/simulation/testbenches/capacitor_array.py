"""The testbench of a capacitor array: the charge that each bottom plate puts on its top plate."""

import math

from flow.simulation.testbenches import small_signal, stimulus
from flow.simulation.testbenches.operating_point import measure_operating_point
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.simulation import Dut

FREQUENCY = 1e3


def measure_capacitor_array(dut: Dut, found: Readings) -> None:
    """Every other port is held still, as a summing node is, so strays to ground do not count."""
    sim, _ = small_signal.load(dut)
    measure_operating_point(sim, found)
    units = dut.bench.ratios
    for name in units:
        bottom, top = stimulus.source(f"{name}_bottom"), stimulus.source(f"{name}_top")
        (current,) = sim.ac_at(bottom, FREQUENCY, f"{top}#branch")
        found.capacitances[name] = current.imag / (2 * math.pi * FREQUENCY)
    per_unit = {name: found.capacitances[name] / count for name, count in units.items()}
    least = min(per_unit, key=per_unit.__getitem__)
    with found.attempt("ratio_error"):
        if per_unit[least] <= 0:
            raise UnmeasurableError(f"nothing couples the plates of {least}")
        found["ratio_error"] = 100 * (max(per_unit.values()) / per_unit[least] - 1)
