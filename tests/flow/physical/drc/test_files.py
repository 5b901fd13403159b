"""Faults of a file and of its hierarchy, which the flat, merged shapes do not show."""

import pytest
from klayout import db

from flow.physical.drc import run_drc
from flow.physical.geometry.tracing import trace
from flow.physical.lvs.cautions import foreign_markers
from flow.physical.signoff import magic, precheck
from pdk_sky130 import layers as ly
from tests.flow.physical.shapes import (
    around,
    box,
    capacitor,
    contact,
    fet,
    layout_of,
    moved,
    nfet,
    resistor,
    substrate_tie,
    tap,
    thick,
    varactor,
    well,
    without,
)


def rules(loaded):
    return set(run_drc(loaded, strict=False).by_rule)


def nested(parent, child, name="child"):
    loaded = layout_of(parent)
    cell = loaded.layout.create_cell(name)
    for layer, shape in moved(child, -5000):
        cell.shapes(loaded.layout.layer(layer.number, layer.datatype)).insert(shape)
    loaded.top.insert(db.CellInstArray(cell, db.Trans(5000, 0)))
    return loaded


def lifted(shapes, *layers, beside=()):
    """The device in a child cell, but for these layers."""
    above = [shape for shape in shapes if shape[0] in layers]
    return nested([*above, *beside], without(shapes, *layers))


def vias(count, rows=1):
    cuts = [
        s
        for i in range(count)
        for j in range(rows)
        for s in box(ly.VIA, 320 * i, 320 * j, 150, 150)
    ]
    return cuts + around(ly.MET1, cuts, 100) + around(ly.MET2, cuts, 100)


TIE = substrate_tie()
NFET = fet(ly.NSDM) + contact(-500, 400)
PFET = fet(ly.PSDM) + box(ly.NWELL, -1000, -1000, 3000, 3000)
BESIDE_PFET = well(1500, -1000, 3000, 3000)
MIM = capacitor() + box(ly.VIA3, 1000, 1000, 200, 200) + box(ly.MET4, 800, 800, 600, 600)
HIERARCHIES = [
    (lambda: lifted(NFET, beside=TIE), None),
    (lambda: lifted(NFET, ly.POLY, beside=TIE), "cell.split"),
    (lambda: lifted(NFET, ly.DIFF, ly.NSDM, beside=TIE), "cell.split"),
    (lambda: lifted(NFET, ly.NSDM, beside=TIE), "cell.split"),
    (lambda: lifted(NFET, ly.LICON, ly.LI1, beside=TIE), None),
    (lambda: lifted(thick(NFET), ly.LICON, beside=TIE), "cell.split"),
    (lambda: nested(TIE + box(ly.POLY, 0, 500, 500, 2000), NFET), None),
    (lambda: lifted(PFET, ly.PSDM, beside=BESIDE_PFET), None),
    (lambda: lifted(PFET, ly.NWELL, beside=BESIDE_PFET), "cell.split"),
    (lambda: lifted(PFET, ly.DIFF, ly.PSDM, ly.POLY, beside=BESIDE_PFET), None),
    (lambda: lifted(TIE, ly.PSDM, beside=NFET), "cell.split"),
    (lambda: lifted(TIE, ly.LI1, beside=NFET), "cell.split"),
    (lambda: lifted(TIE, ly.LICON, ly.LI1, beside=NFET), None),
    (
        lambda: lifted(tap(ly.NSDM, 0, 0) + box(ly.NWELL, -900, -900, 2000, 2000), ly.NWELL),
        "cell.split",
    ),
    (lambda: lifted(varactor() + well(), ly.POLY), "cell.split"),
    (lambda: lifted(resistor(), ly.POLY), "cell.split"),
    (lambda: nested(box(ly.LI1, -2000, 900, 4000, 200), resistor(width=1410)), None),
    (lambda: lifted(MIM, ly.VIA3), "cell.split"),
    (lambda: lifted(MIM, ly.MET3), "cell.split"),
    (lambda: lifted(MIM, ly.MET4), None),
    (lambda: nested(vias(3), vias(3)), None),
    (lambda: nested(vias(2), vias(3)), None),
    (lambda: nested(vias(2, 2), vias(2, 3)), "cell.overlap"),
    (lambda: nested(vias(1, 2), vias(1, 3)), None),
    (lambda: nested(vias(2), vias(3, 2)), "cell.overlap"),
    (lambda: nested(moved(vias(1), 960), vias(3)), None),
]


@pytest.mark.parametrize(("draw", "rule"), HIERARCHIES)
def test_a_device_that_is_split_between_cells(draw, rule):
    assert rules(draw()) == ({rule} if rule else set())


@pytest.mark.slow
@pytest.mark.parametrize(("draw", "rule"), HIERARCHIES)
def test_magic_faults_the_same_splits(draw, rule, signoff_tools, tmp_path):
    assert magic.run_magic_drc(draw(), tmp_path).passed == (rule is None)


@pytest.mark.parametrize("layers", [(), (ly.LVTN,)])
def test_a_threshold_implant_from_another_cell_has_a_warning(layers):
    loaded = lifted(NFET + box(ly.LVTN, -180, -180, 860, 1360), *layers, beside=TIE)
    warnings = foreign_markers(loaded, trace(loaded))
    assert ["its lvtn from another cell" in each for each in warnings] == [True] * len(layers)


def with_shape(shape, key=(68, 20)):
    loaded = nested(nfet(), box(ly.MET1, 0, 3000, 900, 900))
    loaded.layout.cell("child").shapes(loaded.layout.layer(*key)).insert(shape)
    return loaded


POINT = db.Point(1000, 9000)
SCRIPTS = [
    (lambda: with_shape(db.Box(POINT, POINT + db.Vector(900, 900))), None),
    (lambda: with_shape(db.Box(POINT, POINT + db.Vector(900, 0))), "TT.area"),
    (lambda: with_shape(db.Box(POINT, POINT + db.Vector(0, 900)), (235, 4)), "TT.area"),
    (lambda: with_shape(db.Path([POINT, POINT], 900, 450, 450)), "TT.area"),
    (lambda: with_shape(db.Box(-5000, 3000, -4000, 3900), (68, 16)), "x.5"),
    (lambda: nested(box(ly.MET1, 0, 0, 900, 900), box(ly.MET1.pin, 0, 0, 900, 900)), None),
    (lambda: layout_of(well(0, 0, 2000, 2000) + box(ly.URPM, 2695, 0, 1500, 2000)), "nwell.urpm"),
    (lambda: layout_of(well(0, 0, 2000, 2000) + box(ly.URPM, 2700, 0, 1500, 2000)), None),
]


@pytest.mark.parametrize(("draw", "rule"), SCRIPTS)
def test_what_the_prechecks_scripts_reject(draw, rule):
    assert rules(draw()) == ({rule} if rule else set())


@pytest.mark.slow
@pytest.mark.parametrize(("draw", "rule"), SCRIPTS)
def test_the_scripts_reject_the_same(draw, rule, precheck_tools, tmp_path):
    draw().layout.write(str(tmp_path / "cell.gds"))
    assert precheck.run_precheck(tmp_path / "cell.gds", "cell", tmp_path).passed == (rule is None)


def test_a_shape_without_area_is_shown_where_its_cell_is_placed():
    (found,) = run_drc(with_shape(db.Box(0, 9000, 900, 9000))).violations
    assert found.box == (5000, 9000, 5900, 9000)


OUTLINE = box(ly.BOUNDARY, -9000, -9000, 20_000, 20_000)


@pytest.mark.parametrize(
    ("shapes", "child", "rule"),
    [
        (OUTLINE, "child", None),
        ([], "child", "TT.tile"),
        (OUTLINE + box(ly.MET1, 10_500, 0, 900, 900), "child", "TT.tile"),
        (OUTLINE + box(ly.MET5, 0, 0, 3000, 3000), "child", "TT.layer"),
        (OUTLINE + box(ly.MET1._replace(datatype=99), 0, 0, 900, 900), "child", "TT.layer"),
        (OUTLINE, "child#0", "TT.name"),
    ],
)
def test_some_rules_hold_only_for_a_tile(shapes, child, rule):
    loaded = nested(shapes, nfet(), child)
    assert rules(loaded) == set()
    loaded.top.name = "tt_um_amp"
    assert rules(loaded) == ({rule} if rule else set())


def test_a_tile_is_the_only_top_cell_of_its_file():
    loaded = layout_of(OUTLINE + nfet(), "tt_um_amp")
    loaded.layout.create_cell("spare")
    assert rules(loaded) == {"TT.tile"}
