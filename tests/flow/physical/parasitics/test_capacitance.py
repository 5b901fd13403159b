"""Against hand calculation with the PDK's coefficients, in aF and microns."""

import math
import random

import pytest
from klayout import db

from pdk_sky130.layers import LI1, MET1, MET2, MET3, MET4, METALS, NSDM, NWELL, PSDM
from tests.flow.physical.geometry.sketch import Sketch

AF = 1e-18


def attofarads(value, rel=1e-3):
    return pytest.approx(value * AF, rel=rel, abs=0)


def test_a_plate_has_its_area_and_its_fringe():
    found = Sketch().box(MET1, 0, 0, 200, 10, "a").capacitances()
    assert found.between("a", "0") == attofarads(2000 * 25.78 + 420 * 40.57)


def test_parallel_wires_couple_and_hide_each_others_fringe():
    sketch = Sketch().box(MET1, 0, 0, 100, 0.5, "a").box(MET1, 0, 1, 100, 1.5, "b")
    found = sketch.capacitances()
    assert found.between("a", "b") == attofarads(100 * 44 / (0.5 + 0.25))
    in_the_gap = 2 / math.pi * math.atan(0.02 * 25.78 * 0.5)
    assert found.between("a", "0") == attofarads(50 * 25.78 + (101 + 100 * in_the_gap) * 40.57)


def test_a_wire_between_two_others_shields_them():
    sketch = Sketch().box(MET2, 0, 0, 20, 0.2, "a").box(MET2, 0, 2, 20, 2.2, "b")
    assert sketch.capacitances().between("a", "b") == attofarads(20 * 50 / 2.1)
    assert sketch.box(MET2, 0, 1, 20, 1.2, "shield").capacitances().between("a", "b") == 0


def test_a_plate_between_two_others_shields_them():
    sketch = Sketch().box(MET1, 0, 0, 20, 20, "a").box(MET3, 0, 0, 20, 20, "b")
    assert sketch.capacitances().between("a", "b") == attofarads(400 * 34.54)
    found = sketch.box(MET2, 0, 0, 10, 20, "shield").capacitances()
    assert found.between("a", "b") == attofarads(200 * 34.54)
    assert found.between("b", "0") == attofarads(80 * 40.99)


def test_a_wire_over_a_well_couples_to_the_well():
    sketch = Sketch().box(NWELL, -20, -20, 30, 30, "vdd").box(LI1, 0, 0, 10, 10, "a")
    found = sketch.capacitances()
    assert found.between("a", "vdd") == attofarads(100 * 36.99 + 40 * 40.7, rel=0.04)
    assert found.total["a"] == attofarads(100 * 36.99 + 40 * 40.7)


def test_a_slanted_wire_is_as_long_as_it_is():
    sketch = Sketch().label(MET1, 20, 20, "a")
    sketch.shapes(MET1).insert(db.DPath([db.DPoint(0, 0), db.DPoint(40, 40)], 0.5))
    length = 40 * math.sqrt(2)
    expected = length * 0.5 * 25.78 + 2 * (length + 0.5) * 40.57
    assert sketch.capacitances().total["a"] == attofarads(expected, rel=0.02)


@pytest.mark.parametrize("mode", ["c", pytest.param("rc", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("lower", "upper", "width", "gap"),
    [
        (MET1, MET1, 0.14, 0.14),
        (MET1, MET1, 0.5, 7),
        (MET3, MET3, 0.3, 0.3),
        (MET1, MET2, 0.3, 0.5),
    ],
)
def test_turning_two_wires_by_45_degrees_keeps_their_capacitances(lower, upper, width, gap, mode):
    def wires(angle):
        sketch = Sketch().box(lower, 0, 0, 200, width, "a")
        sketch.box(upper, 0.03, width + gap, 200, 2 * width + gap, "b")
        sketch.cell.transform(db.DCplxTrans(1, angle, False, 0, 0))
        return sketch.capacitances(mode).pairs

    assert wires(45) == pytest.approx(wires(0), rel=0.04, abs=0)


def mim():
    return Sketch().mim(0, 0, 10).label(MET3, -0.1, -0.1, "bottom").label(MET4, 5, 5, "top")


def test_a_mim_has_its_parasitic_on_the_bottom_plate_and_its_plates_once():
    (device,) = mim().extract().instances
    assert (device.nets, device.params) == (("top", "bottom"), {"w": 10, "l": 10})
    found = mim().capacitances()
    assert found.between("bottom", "0") == attofarads(10.4**2 * 12.37 + 41.6 * 40.99)
    assert found.between("top", "0") < 0.05 * found.between("bottom", "0")
    assert found.between("top", "bottom") < 0.002 * 200e-15


def test_a_wire_over_a_mim_sees_the_top_plate():
    found = mim().box(MET4, 1, 1, 2, 9, "wire").capacitances()
    assert found.between("wire", "top") > 8 * 84.03 * AF
    assert found.between("wire", "bottom") < 0.05 * found.between("wire", "top")


def test_a_gate_is_left_to_the_transistors_model():
    def gate_total(implant):
        return Sketch().fet(implant, 0, 0).label(LI1, 0, 1, "g").capacitances().total["g"]

    oxide = 8.3e-15
    assert 0.1e-15 < gate_total(NSDM) < 0.1 * oxide
    pfet = Sketch().fet(PSDM, 0, 0).box(NWELL, -3, -3, 3, 3).label(LI1, 0, 1, "g")
    assert pfet.capacitances().total["g"] == pytest.approx(gate_total(NSDM), rel=1e-6, abs=0)


def tangle(seed, transform=None):
    """Wires on tracks, long enough to cross the bands in which the work is done."""
    draw, sketch = random.Random(seed), Sketch()
    for level, layer in enumerate(METALS[:5]):
        for track in draw.sample(range(60), 15):
            start, length = draw.randrange(60), draw.randrange(2, 70)
            x0, y0, x1, y1 = start, track, start + length, track + draw.choice((0.3, 0.7))
            box = (x0, y0, x1, y1) if level % 2 else (y0, x0, y1, x1)
            sketch.box(layer, *box, f"{layer.name}_{track}")
    if transform:
        sketch.cell.transform(transform)
    return sketch


@pytest.mark.parametrize("seed", range(3))
def test_turning_moving_and_the_mode_change_nothing(seed):
    expected = pytest.approx(tangle(seed).capacitances().pairs, rel=1e-6, abs=1e-24)
    for transform in (db.Trans(db.Trans.R90, -777_000, 12_345), db.Trans(db.Trans.M0, 5, 0)):
        assert tangle(seed, transform).capacitances().pairs == expected
    assert tangle(seed).capacitances("rc").pairs == expected


@pytest.mark.parametrize("mode", ["c", "rc"])
def test_a_threshold_drops_capacitors_but_no_nets_total(mode):
    full, folded = (tangle(0).capacitances(mode, threshold) for threshold in (0, 2e-16))
    assert len(folded.pairs) < len(full.pairs) / 2
    for net in full.total.keys() - {"0"}:
        assert folded.total[net] == pytest.approx(full.total[net], rel=1e-9, abs=0)
    for (a, b), value in full.pairs.items():
        if a != "0":
            kept = value if value >= 2e-16 else 0
            assert folded.between(a, b) == pytest.approx(kept, rel=1e-9, abs=0)


def test_floating_metal_is_two_capacitors_in_series():
    def wires(middle):
        sketch = Sketch().box(MET2, 0, 0, 20, 0.2, "a").box(MET2, 0, 1, 20, 1.2, "b")
        return sketch.box(MET2, 0, 0.5, 20, 0.7, middle).capacitances()

    held, floating = wires("fill"), wires("")
    series = held.between("a", "fill") * held.between("b", "fill") / held.total["fill"]
    assert floating.between("a", "b") == pytest.approx(series, rel=1e-9, abs=0)
    assert floating.total.keys() == {"a", "b", "0"}
