"""Against hand calculation with the PDK's ohms per square and per cut."""

import math
from itertools import combinations, product

import pytest
from klayout import db

from cells.netlist import origin
from flow.physical.parasitics.reduction import MOST_TERMINALS
from pdk_sky130.layers import CUTS, LI1, MET1, MET2, MET4, METALS, NSDM, POLY, VIA
from tests.flow.physical.geometry.sketch import Sketch, resistance

CORNER = 0.56  # squares


def assert_ohms(sketch, expected, a="a", b="b"):
    assert resistance(sketch.extract("rc"), a, b) == pytest.approx(expected, rel=0.05)


def wire(layer, length, width):
    sketch = Sketch().box(layer, 0, 0, length, width)
    return sketch.label(layer, 0, width / 2, "a").label(layer, length, width / 2, "b")


@pytest.mark.parametrize(("length", "width"), [(3, 0.2), (20, 4), (500, 0.3)])
def test_straight_wires(length, width):
    for layer, sheet in {POLY: 48.2, LI1: 12.8, MET1: 0.125, MET4: 0.047}.items():
        assert_ohms(wire(layer, length, width), sheet * length / width)


def test_a_serpentine():
    sketch = Sketch().label(LI1, 0, 0.5, "a").label(LI1, 0, 10.5, "b")
    for row in range(6):
        sketch.box(LI1, 0, 2 * row, 6, 2 * row + 1)
    for row, x in enumerate((5, 0, 5, 0, 5)):
        sketch.box(LI1, x, 2 * row, x + 1, 2 * row + 3)
    assert_ohms(sketch, 12.8 * (2 * 5 + 4 * 4 + 5 + 10 * CORNER))


@pytest.mark.parametrize(("run", "width"), [(10, 0.2), (30, 1)])
def test_a_slanted_wire(run, width):
    sketch = Sketch().label(MET1, 0, 0, "a").label(MET1, run, run, "b")
    sketch.shapes(MET1).insert(db.DPath([db.DPoint(0, 0), db.DPoint(run, run)], width, 0.1, 0.1))
    assert_ohms(sketch, 0.125 * run * math.sqrt(2) / width)


def test_a_stack_of_vias():
    sketch = Sketch().label(LI1, 0, 0, "a").label(MET4, 0, 0, "b")
    for metal, cut in zip(METALS, CUTS[:4], strict=False):
        sketch.box(metal, -0.25, -0.25, 0.25, 0.25).cut(cut, 0, 0)
    assert_ohms(sketch.box(MET4, -0.25, -0.25, 0.25, 0.25), 9.3 + 4.5 + 3.41 + 3.41)


def test_vias_in_parallel():
    sketch = Sketch().box(MET1, 0, 0, 11, 1).box(MET2, 10, 0, 21, 1)
    for x, y in product((10.25, 10.75), (0.25, 0.75)):
        sketch.cut(VIA, x, y)
    assert_ohms(sketch.label(MET1, 0, 0.5, "a").label(MET2, 21, 0.5, "b"), 21 * 0.125 + 4.5 / 4)


def test_a_tee():
    sketch = wire(LI1, 20, 0.5).box(LI1, 7, 0, 7.5, 10).label(LI1, 7.25, 10, "c")
    assert_ohms(sketch, 12.8 * 40)
    assert_ohms(sketch, 12.8 * (14 + 19 + CORNER), "a", "c")
    assert_ohms(sketch, 12.8 * (25 + 19 + CORNER), "b", "c")


def test_four_pins_on_a_ring():
    sketch = Sketch()
    for box in ((0, 0, 20, 1), (0, 19, 20, 20), (0, 0, 1, 20), (19, 0, 20, 20)):
        sketch.box(LI1, *box)
    for name, place in zip("abcd", ((0.5, 10), (10, 0.5), (19.5, 10), (10, 19.5)), strict=True):
        sketch.label(LI1, *place, name)
    quarter = 12.8 * (18 + CORNER)
    for (i, a), (j, b) in combinations(enumerate("abcd"), 2):
        assert_ohms(sketch, quarter * (j - i) * (4 - j + i) / 4, a, b)


def test_a_transistor_hangs_on_its_wire_and_its_contact():
    sketch = Sketch().fet(NSDM, 0, 0).box(LI1, 1, -0.25, 21, 0.25).label(LI1, 21, 0, "out")
    netlist = sketch.label(LI1, -1, 0, "s").label(LI1, 0, 1, "g").extract("rc")
    (drain,) = (net for net in netlist.instances[0].nets if net.startswith("out"))
    assert resistance(netlist, "out", drain) == pytest.approx(12.8 * 40 + 185, rel=0.05)


def test_a_long_wire_has_the_delay_of_a_distributed_line():
    netlist = wire(LI1, 1000, 0.2).extract("rc")
    elmore = sum(c.value * resistance(netlist, "a", max(c.a, c.b)) for c in netlist.capacitors)
    ohms, farads = 12.8 * 5000, (200 * 36.99 + 2000 * 40.7) * 1e-18
    assert elmore == pytest.approx(ohms * farads / 2, rel=0.02)
    assert 4 <= len(netlist.capacitors) <= 8


def test_a_net_with_hundreds_of_unlike_terminals_stays_small_and_right():
    sketch = Sketch().box(LI1, -1.25, -0.25, -0.75, 900).label(LI1, -1, -0.25, "rail")
    for row in range(300):
        sketch.fet(NSDM, 0, 3 * row).label(LI1, 1, 3 * row, f"out{row}")
    netlist = sketch.extract("rc")
    rail = [each for each in netlist.resistors if each.a.startswith("rail")]
    last = next(each for each in netlist.instances if any("out299" in net for net in each.nets))
    (source,) = (net for net in last.nets if net.startswith("rail"))
    assert len(rail) < 150
    expected = 12.8 * 897.25 / 0.5 + 185
    assert resistance(netlist, "rail", source) == pytest.approx(expected, rel=0.05)


def test_two_wires_from_a_star_point_stay_apart_among_many_terminals():
    rows, lead = MOST_TERMINALS // 2 + 6, 1000
    wires = {"left": (-1, 0.5), "right": (1, 0.25)}  # the side, and the width
    sketch = Sketch().box(LI1, -2, -lead - 1, 2, -lead, "star")
    for name, (side, width) in wires.items():
        sketch.box(LI1, 1.5 * side - width / 2, -lead, 1.5 * side + width / 2, 3 * rows)
        for row in range(rows):
            sketch.fet(NSDM, 2.5 * side, 3 * row).label(LI1, 3.5 * side, 3 * row, f"{name}{row}")
    netlist = sketch.extract("rc")
    ends = (sorted((each.nets[0], each.nets[2])) for each in netlist.instances)
    source = {origin(drain): node for drain, node in ends}
    left, right = ({source[f"{name}{row}"] for row in range(rows)} for name in wires)
    assert left.isdisjoint(right)
    assert len(left | right) <= MOST_TERMINALS // 2
    for row in (0, rows // 2, rows - 1):
        nodes = [source[f"{name}{row}"] for name in wires]
        ohms = [resistance(netlist, "star", node) for node in nodes]
        expected = [12.8 * (lead + 3 * row) / width + 185 for _, width in wires.values()]
        assert ohms == pytest.approx(expected, rel=0.05)
        assert resistance(netlist, *nodes) == pytest.approx(sum(ohms), rel=0.01)
