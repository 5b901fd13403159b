"""A DAC's linearity, against hand calculations and plain ngspice."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from cells.capacitor_array import binary_units
from cells.circuit import Capacitor, Circuit
from cells.netlist import Parasitic
from flow.simulation.measure import measure
from flow.simulation.stock_decks import stock_decks
from flow.spec.bench import Bench, Corner
from pdk_sky130.devices import mim_capacitance

SIDE = 3010


def dac(bits, **strays):
    """With `strays` from bits to the top plate, in units."""
    units = binary_units(bits)
    plates = tuple(
        Capacitor(name=k, top="top", bottom=f"{k}_bottom", width=SIDE, length=SIDE, units=count)
        for k, count in units.items()
    )
    ports = ("top", *(each.bottom for each in plates), "vss")
    unit = mim_capacitance(SIDE, SIDE)
    added = tuple(Parasitic("top", f"{k}_bottom", share * unit) for k, share in strays.items())
    netlist = Circuit(name="dac", ports=ports, devices=plates).netlist()
    voltages = {"vdd": 1.8, "vss": 0.0}
    bench = Bench(kind="capacitor_dac", voltages=voltages, ratios=units, shared_top=True)
    return replace(netlist, capacitors=added), bench


def test_a_heavy_top_bit_shows_at_the_middle_code():
    """Weights of 1, 2 and 4.7 make an LSB of 1.1."""
    found = measure(*dac(3, bit2=0.7), curves=("inl", "dnl"))
    levels = np.array([0, 1, 2, 3, 4.7, 5.7, 6.7, 7.7]) / 1.1
    assert found.curves["inl"].x == tuple(range(8))
    assert found.curves["inl"].y == pytest.approx(levels - range(8), abs=1e-3)
    assert found.curves["dnl"].x == tuple(range(1, 8))
    assert found.curves["dnl"].y == pytest.approx(np.diff(levels) - 1, abs=1e-3)
    assert found.metrics["inl"] == pytest.approx(3 - 3 / 1.1, abs=1e-3)
    assert found.metrics["dnl"] == pytest.approx(1.7 / 1.1 - 1, abs=1e-3)


def test_an_error_of_gain_is_no_error_of_linearity():
    found = measure(*dac(3, term=0.5, bit0=0.1, bit1=0.2, bit2=0.4)).metrics
    assert max(found["inl"], found["dnl"]) < 1e-6
    assert found["ratio_error"] == pytest.approx(100 * (1.5 / 1.1 - 1), abs=0.1)


def test_dies_spread_as_the_mismatch_of_their_units_says():
    """The middle step switches all 1023 units, and the middle code's INL is half of its DNL."""
    netlist, bench = dac(10)
    dies = [measure(netlist, bench, Corner(seed=s), curves=("inl", "dnl")) for s in range(200)]
    step = 0.0047 / (SIDE / 1000 + 0.15) * 1023**0.5
    dnl, inl = (np.std([die.curves[name].y[511] for die in dies]) for name in ("dnl", "inl"))
    print(f"by hand {step:.4f}; on dies DNL {dnl:.4f}, INL {inl:.4f}")
    assert (dnl, inl) == pytest.approx((step, step / 2), rel=0.15)


@pytest.mark.slow
def test_plain_ngspice_prints_the_same_figures(ngspice_program, tmp_path):
    netlist, bench = dac(10, bit0=0.02, bit3=0.1, bit8=0.05)
    ours = measure(netlist, bench)
    files = stock_decks(netlist, bench, ours, "dac.spice") | {"dac.spice": netlist.spice()}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    command = [ngspice_program, "-b", "small_signal.spice"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    printed = dict(re.findall(r"(?m)^(\w+) = (\S+)$", said))
    for name in ("inl", "dnl", "ratio_error"):
        assert float(printed[name]) == pytest.approx(ours.metrics[name], rel=1e-3)
