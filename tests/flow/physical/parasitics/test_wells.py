"""Well diodes, against the figures of the PDK's cards worked by hand."""

import math
from types import SimpleNamespace

import pytest

from cells.netlist import WellDiode, diode_lines
from flow.physical.parasitics.wells import supplies
from flow.simulation.ngspice import simulator
from pdk_sky130.layers import DNWELL, NSDM, NWELL, PSDM
from tests.flow.physical.geometry.sketch import Sketch

# js, jsw in A per um^2 and um; xti; then farads, volts and grading of the floor and of the wall.
CARDS = {
    "well_ps2nw": (4.21e-18, 4.94e-18, 5.2, (9.0e-17, 0.5348, 0.4509), (5.76e-16, 0.5348, 0.2433)),
    "well_ps2dn": (6.105e-17, 8.11e-16, 1.0, (7.74e-17, 0.5348, 0.49), (8.17e-16, 0.5348, 0.2002)),
    "well_pw2dn": (
        1.469e-17,
        7.41e-18,
        3.0,
        (3.82e-16, 0.5876, 0.3398),
        (3.74e-16, 0.5348, 0.2336),
    ),
}
AREA, PERIMETER, VOLTS = 200.0, 60.0, 0.9


def reverse_biased(model, celsius):
    """Amperes and farads. The stock library sets this scale, which must not touch the sizes."""
    spice = simulator()
    diode = WellDiode("well", model, "0", "n", AREA, PERIMETER)
    options = f".option scale=1u gmin=1e-24 abstol=1e-22 temp={celsius}"
    spice.load([options, f"v1 n 0 dc {VOLTS} ac 1", *diode_lines([diode])])
    spice.run("op")  # a second analysis must find the sizes as the first did
    amperes = -spice.run("op")["v1#branch"][0]
    farads = -spice.run("ac lin 1 1k 1k")["v1#branch"][0].imag / (2e3 * math.pi)
    return amperes, farads


@pytest.mark.parametrize("model", CARDS)
def test_leakage_and_capacitance_at_the_cards_temperature(model):
    js, jsw, _, *junctions = CARDS[model]
    amperes, farads = reverse_biased(model, 30)
    assert amperes == pytest.approx(js * AREA + jsw * PERIMETER, rel=0.01, abs=0)
    expected = sum(
        size * zero_bias / (1 + VOLTS / built_in) ** grading
        for size, (zero_bias, built_in, grading) in zip((AREA, PERIMETER), junctions, strict=True)
    )
    assert farads == pytest.approx(expected, rel=0.01, abs=0)


@pytest.mark.parametrize("model", CARDS)
def test_leakage_grows_with_temperature(model):
    js, jsw, xti, *_ = CARDS[model]
    cold, hot, emission = 303.15, 358.15, 1.0791
    growth = (hot / cold) ** xti * math.exp(1.17 / 8.617e-5 * (1 / cold - 1 / hot))
    expected = (js * AREA + jsw * PERIMETER) * growth ** (1 / emission)
    assert reverse_biased(model, 85)[0] == pytest.approx(expected, rel=0.02, abs=0)


def nwell(name):
    return Sketch().box(NWELL, 0, 0, 3, 5).tap(NSDM, 1, 1, name).tap(PSDM, -2, 0, "vss")


def test_a_well_off_the_supplies_gets_the_plain_diode_and_no_second_capacitance():
    (diode,) = nwell("x").extract().diodes
    assert diode == WellDiode("well_x", "well_ps2nw", "vss", "x", 15, 16)
    on_supply = nwell("vdd").capacitances().total["vdd"]
    assert on_supply - nwell("x").capacitances().total["x"] == pytest.approx(
        15 * 120e-18, abs=1e-20
    )
    assert not nwell("vdd").extract().diodes


def test_an_unlabelled_well_gets_one_too():
    (diode,) = nwell("").extract().diodes
    assert (diode.anode, diode.area) == ("vss", 15)


def test_a_deep_well_has_a_junction_on_each_side():
    sketch = Sketch().box(DNWELL, 1, 1, 9, 9).tap(NSDM, 1, 5, "deep").tap(PSDM, 5, 5, "body")
    for wall in ((0, 0, 10, 2), (0, 8, 10, 10), (0, 0, 2, 10), (8, 0, 10, 10)):
        sketch.box(NWELL, *wall)
    found = {(d.model, d.anode, d.cathode, d.area, d.perimeter) for d in sketch.extract().diodes}
    assert found == {("well_ps2dn", "0", "deep", 100, 40), ("well_pw2dn", "body", "deep", 36, 24)}


def test_supplies_are_known_by_their_usual_names():
    usual = {"vdd", "AVDD", "vdda1", "vccd2", "VPWR", "VDPWR", "VAPWR", "VPB", "vdd_1v8", "VDD!"}
    assert supplies([*usual, "vref", "vdd_sense", "out", "vb"], "sub") == {*usual, "sub"}


def test_a_longer_name_is_a_supplys_if_it_ties_a_well():
    wells = [SimpleNamespace(anode="sub", cathode=net) for net in ("vdd_core", "out_p")]
    assert supplies(["vdd_core", "vdd_sense", "out_p"], "sub", wells) == {"vdd_core", "sub"}
