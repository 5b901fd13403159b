"""Shapes on which a plain distance check gives the wrong verdict."""

import pytest
from klayout import db

from flow.physical.drc import checker, run_drc
from pdk_sky130 import layers as ly
from pdk_sky130.layers import Layer
from tests.flow.physical.drc.device_cases import PATCH, far_tie, on_poly
from tests.flow.physical.drc.wiring_cases import antenna
from tests.flow.physical.shapes import (
    around,
    box,
    capacitor,
    diffusion,
    layout_of,
    moved,
    pfet,
    polygon,
    tap,
    thick,
    well,
    without,
)


def rules(shapes):
    return set(run_drc(layout_of(shapes), strict=False).by_rule)


@pytest.mark.parametrize(("gap", "expected"), [(100, set()), (95, {"m1.2"})])
def test_corners_are_spaced_along_the_diagonal(gap, expected):
    square = box(ly.MET1, 0, 0, 500, 500)
    assert rules(square + moved(square, 500 + gap, 500 + gap)) == expected


@pytest.mark.parametrize(("gap", "expected"), [(155, set()), (150, {"via.2"})])
def test_vias_are_spaced_with_their_pads(gap, expected):
    cuts = box(ly.VIA, 0, 0, 150, 150) + box(ly.VIA, 150 + gap, 150 + gap, 150, 150)
    assert rules(cuts + around(ly.MET1, cuts, 100) + around(ly.MET2, cuts, 100)) == expected


def test_a_jog_is_no_notch():
    jog = box(ly.POLY, 0, 0, 150, 1000) + box(ly.POLY, 0, 850, 420, 150)
    assert rules(jog + box(ly.POLY, 270, 850, 150, 1000)) == set()


def test_a_contact_needs_its_margin_at_each_corner_only():
    pad = without(on_poly(), ly.POLY) + box(ly.POLY, -80, -80, 300, 300)
    assert rules(pad) == {"licon.8a"}
    assert rules(pad + box(ly.POLY, 40, -400, 150, 1000)) == set()


def test_one_bad_cut_in_an_array():
    cuts = [
        s for i in range(20) for j in range(20) for s in box(ly.VIA, 320 * i, 320 * j, 150, 150)
    ]
    shapes = cuts + around(ly.MET2, cuts, 100) + box(ly.MET1, -100, -100, 6430, 6380)
    shapes += box(ly.MET1, -100, 6280, 6150, 50)
    found = run_drc(layout_of(shapes)).violations
    assert ("via.4a", 0.05) in {(each.rule, each.measured) for each in found}
    assert all(each.box[0] > 6000 and each.box[1] > 6000 for each in found)


@pytest.mark.parametrize(("height", "expected"), [(200, set()), (195, {"m1.1"})])
def test_a_wire_at_45_degrees(height, expected):
    ends = box(ly.MET1, -500, -500, 500, 1500) + box(ly.MET1, 2000, 1000, 500, 1500)
    band = polygon(ly.MET1, (0, 0), (0, height), (2000, 2000 + height), (2000, 2000))
    assert rules(ends + band) - {"m1.2"} == expected


def test_a_notch_in_a_capacitors_own_metal():
    arm = box(ly.MET3, 4000, 0, 1500, 400) + box(ly.MET3, 5100, 0, 400, 3000)
    assert rules(capacitor() + arm) == {"capm.11"}


def test_a_well_stands_between_a_diffusion_and_its_tap():
    shapes = diffusion(ly.NSDM, 0, 0) + far_tie(ly.PSDM, 9000)
    assert rules(shapes) == set()
    assert rules(shapes + well(3000, -20_000, 3000, 40_000)) == {"LU.2"}


def test_a_diode_needs_no_tap():
    assert rules(diffusion(ly.NSDM, 0, 0) + box(ly.DIODE_ID, 0, 0, 1000, 1000)) == set()


def test_a_pin_shape_counts_as_metal():
    assert rules(box(ly.MET1, 0, 0, 500, 500) + box(ly.MET1.pin, 600, 0, 500, 500)) == {
        "m1.2",
        "x.5",
    }


def test_a_wire_joined_higher_up_is_no_antenna():
    def via(x):
        return box(ly.VIA, x, 1200, 150, 150)

    bridged = antenna(ly.MET1, 2000) + box(ly.MET1, 3000, 400, 90_000, 1400)
    bridged += via(1000) + via(3500) + box(ly.MET2, 800, 1000, 3200, 500)
    assert "ar_met1.1" not in rules(bridged)
    assert "ar_met1.1" in rules(bridged + box(ly.MET1, 1000, 400, 3000, 1400))


def test_a_top_plate_is_not_its_bottom_plate():
    shapes = antenna(ly.MET4, 6000) + box(ly.VIA3, 5000, 1000, 200, 200)
    shapes += box(ly.MET3, 4000, 0, 3000, 3000) + box(ly.VIA3, 4100, 2700, 200, 200)
    shapes += box(ly.MET4, 4000, 2500, 500, 90_000)
    assert "ar_met4.1" in rules(shapes)
    assert "ar_met4.1" not in rules(shapes + box(ly.CAPM, 4700, 500, 1200, 1200))


def test_layers_without_a_check_are_named():
    extra = box(Layer("", 200, 7), 0, 0, 9, 9) + box(Layer("", 81, 2), 0, 0, 9, 9)
    result = run_drc(layout_of(PATCH + extra + box(ly.BOUNDARY, 0, 0, 9, 9)))
    assert result.unchecked_layers == ("areaid.core (81/2)", "200/7")


def test_a_repeated_fault_is_listed_up_to_a_limit(monkeypatch):
    monkeypatch.setattr(checker, "MAX_PER_RULE", 10)
    wires = [s for i in range(30) for s in box(ly.MET1, 1000 * i, 0, 135, 2000)]
    assert run_drc(layout_of(wires)).by_rule == {"m1.1": 10}


@pytest.mark.parametrize(("own_hvi", "expected"), [(True, set()), (False, {"hvdifftap.21"})])
def test_a_5_volt_tap_needs_hvi_in_its_own_cell(own_hvi, expected):
    loaded = layout_of(thick(pfet()))
    tie = tap(ly.NSDM, 3000, 3000)
    child = loaded.layout.create_cell("tie")
    for layer, shape in (thick(tie) if own_hvi else tie) + around(ly.NWELL, tie, 200):
        child.shapes(loaded.layout.layer(layer.number, layer.datatype)).insert(shape)
    loaded.top.insert(db.CellInstArray(child, db.Trans()))
    assert set(run_drc(loaded, strict=False).by_rule) == expected
