"""The testbench of a capacitor array: the charge that each bottom plate puts on its top plate."""

import math

from flow.errors import InputError
from flow.simulation.testbenches import scripts, small_signal, stimulus
from flow.simulation.testbenches.operating_point import measure_operating_point
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.simulation import Dut, Testbench
from flow.spec.bench import ARRAY_FREQUENCY, Bench, Corner, Measurement


def _signals(_ports: tuple[str, ...], bench: Bench) -> list[str]:
    if min(bench.ratios.values(), default=0) < 1:
        raise InputError("The testbench needs each capacitor's count of units, at least one.")
    return [
        f"{stimulus.source(port)} {port} 0 dc {bench.common_mode:.12g} ac 0"
        for port in bench.inputs
    ]


def _measure(dut: Dut, found: Readings) -> None:
    """Every other port is held still, as a summing node is, so strays to ground do not count."""
    sim, _ = small_signal.load(dut)
    measure_operating_point(sim, found)
    units = dut.bench.ratios
    for name in units:
        bottom, top = map(stimulus.source, (f"{name}_bottom", dut.bench.top_plate(name)))
        (current,) = sim.ac_at(bottom, ARRAY_FREQUENCY, f"{top}#branch")
        found.capacitances[name] = current.imag / (2 * math.pi * ARRAY_FREQUENCY)
    per_unit = {name: found.capacitances[name] / count for name, count in units.items()}
    least = min(per_unit, key=per_unit.__getitem__)
    with found.attempt("ratio_error"):
        if per_unit[least] <= 0:
            raise UnmeasurableError(f"nothing couples the plates of {least}")
        found["ratio_error"] = 100 * (max(per_unit.values()) / per_unit[least] - 1)


def vector(capacitor: str) -> str:
    """Where the script keeps a capacitance in full. A variable has only six digits."""
    return f"const.farads_{capacitor.lower()}"


def _script(bench: Bench, corner: Corner, measured: Measurement) -> scripts.Script:
    # Only what is made before the first analysis outlives it.
    yield from (f"let {vector(name).removeprefix('const.')} = 0" for name in bench.ratios)
    for name in bench.ratios:
        yield from scripts.ac(stimulus.source(f"{name}_bottom"), ARRAY_FREQUENCY)
        current = f"imag(i({stimulus.source(bench.top_plate(name))}))"
        yield f"let {vector(name)} = {current} / (2 * pi * {ARRAY_FREQUENCY:g})"
        yield from scripts.show(f"capacitance_{name.lower()}", vector(name))
    yield f"let each = vector({len(bench.ratios) + 1})"
    units = [*bench.ratios.items()]
    for index, (name, count) in enumerate([*units, units[0]]):  # one value would be no vector
        yield f"let each[{index}] = {vector(name)} / {count}"
    yield from scripts.show("ratio_error", "100 * (vecmax(each) / vecmin(each) - 1)")


TESTBENCH = Testbench(signals=_signals, measure=_measure, script=_script)
