import random

import pytest
from klayout import db

from pdk_sky130 import layers as L
from tests.flow.physical.lvs.drawing import Drawing


def two_wires(first, second):
    drawing = Drawing().wire(["vss"])
    for y, text in ((5000, first), (7000, second)):
        drawing.box(L.MET2, 0, y - 200, 3000, y + 200)
        drawing.label(text, 500, y)
    return drawing


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ("a", "a", {"a", "a_2"}),
        ("A", "a", {"A", "a_2"}),
        ("0", "a b;c", {"_0", "a_b_c"}),
    ],
)
def test_labels_never_join_nets_and_names_are_safe_in_spice(first, second, names):
    assert set(two_wires(first, second).traced().ports) == {"vss", *names}


def test_metals_join_only_through_a_via():
    drawing = two_wires("a", "b")
    drawing.box(L.MET3, 2000, 4800, 2400, 7200)
    drawing.box(L.VIA2, 2100, 4900, 2300, 5100)
    assert drawing.traced().ports == ("a", "b", "vss")
    drawing.box(L.VIA2, 2100, 6900, 2300, 7100)
    joined = drawing.traced()
    assert joined.ports == ("a", "vss")
    shapes = joined.nets["a"].shapes
    assert {layer.name: len(each) for layer, each in shapes.items()} == {
        "met2": 2,
        "met3": 1,
        "via2": 2,
    }


def test_a_subcells_labels_name_nothing():
    drawing = two_wires("a", "b")
    inner = drawing.layout.create_cell("inner")
    inner.shapes(drawing.layout.layer(L.MET2.number, 5)).insert(db.Text("A0", 900, 5000))
    drawing.cell.insert(db.CellInstArray(inner.cell_index(), db.Trans()))
    assert [label.text for label in drawing.traced().nets["a"].labels] == ["a"]


@pytest.mark.parametrize(("gap", "bulk"), [(0, "tub"), (500, "vss")])
def test_a_pwell_is_isolated_only_inside_a_closed_ring(gap, bulk):
    drawing = Drawing()
    drawing.box(L.DNWELL, -2000, -3000, 5000, 3000)
    for x in (-2400, 4000):
        drawing.box(L.NWELL, x, -3400, x + 1400, 3400)
    drawing.box(L.NWELL, -2400, -3400, 5400, -2000)
    drawing.box(L.NWELL, -2400, 2000, 4000 - gap, 3400)
    drawing.tap("tub", L.PSDM, x=2500)
    drawing.tap("deep", L.NSDM, x=4300)
    drawing.fet("nfet_01v8", "a", "b", "c", "")
    layout = drawing.wire(["vss", "deep"] + ["tub"] * (not gap)).traced()
    assert layout.devices[0].terminals[3].net == bulk
    junctions = {(well.kind, well.anode, well.cathode) for well in layout.wells}
    assert junctions == {("dnwell", "vss", "deep"), *[("pwell", "tub", "deep")] * (not gap)}


def test_a_well_is_measured():
    drawing = Drawing()
    drawing.well("w", 1000, 500)
    (well,) = drawing.wire(["vss", "w"]).traced().wells
    assert (well.kind, well.anode, well.cathode) == ("nwell", "vss", "w")
    assert (well.area, well.perimeter) == (12, 14)


@pytest.mark.parametrize("seed", range(10))
def test_each_polygon_of_a_maze_full_of_holes_is_one_net(seed):
    rng = random.Random(seed)
    drawing = Drawing().wire(["vss"])
    for _ in range(250):
        x, y = (rng.randrange(10, 110) * 1000 for _ in "xy")
        width, height = rng.sample([500, rng.randrange(30) * 1000 + 500], 2)
        drawing.box(L.MET4, x, y, x + width, y + height)
    assert len(drawing.traced().nets) == 1 + drawing.loaded().region(L.MET4).count()
