"""The testbench of a binary array: its linearity at every code, from each bit's capacitance.

The array is linear, so the charge that a code puts on the top plate is the sum of its bits'. One
LSB is the mean step from the first code to the last, which leaves out the error of gain.
"""

from dataclasses import replace

import numpy as np

from cells.capacitor_array import TERMINATOR
from flow.simulation.testbenches import capacitor_array, scripts
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.simulation import Dut
from flow.spec.bench import Bench, Corner, Measurement

_DECIMALS = 9  # of an LSB: beyond them is the solver's rounding


def _bits(bench: Bench) -> list[str]:
    """From the least significant."""
    return sorted(bench.ratios.keys() - {TERMINATOR}, key=bench.ratios.__getitem__)


def _measure(dut: Dut, found: Readings) -> None:
    capacitor_array.TESTBENCH.measure(dut, found)
    levels = np.zeros(1)
    for name in _bits(dut.bench):
        levels = np.concatenate([levels, levels + found.capacitances[name]])
    with found.attempt("inl", "dnl"):
        if levels[-1] <= 0:
            raise UnmeasurableError("nothing couples the bottom plates to the top plate")
        codes = np.arange(len(levels), dtype=float)
        inl = np.round(levels * codes[-1] / levels[-1] - codes, _DECIMALS)
        for name, errors in (("inl", inl), ("dnl", np.diff(inl))):
            found[name] = np.abs(errors).max()
            if found.draws(name):
                found.plot(name, codes[-len(errors) :], errors)  # a step has the code it ends on


def _script(bench: Bench, corner: Corner, measured: Measurement) -> scripts.Script:
    """The worst code has all the bits that err one way, and the worst step is a carry."""
    yield from capacitor_array.TESTBENCH.script(bench, corner, measured)
    bits = _bits(bench)
    yield from (f"let {name} = vector({len(bits)}) * 0" for name in ("weight", "excess", "carry"))
    yield from (f"let weight[{i}] = {capacitor_array.vector(name)}" for i, name in enumerate(bits))
    yield f"let lsb = mean(weight) * {len(bits)} / {2 ** len(bits) - 1}"
    for index in range(len(bits)):
        yield f"let own = weight[{index}] / lsb - {2**index}"
        yield f"let carry[{index}] = own - mean(excess) * {len(bits)}"
        yield f"let excess[{index}] = own"
    yield from scripts.show("inl", f"mean(abs(excess)) * {len(bits)} / 2")
    yield from scripts.show("dnl", "vecmax(abs(carry))")


TESTBENCH = replace(capacitor_array.TESTBENCH, measure=_measure, script=_script)
