"""Layouts and netlists that are right in themselves, but that the sign-off tools read otherwise."""

import pytest
from klayout import db

from flow.physical.drc import run_drc
from flow.physical.geometry.layout_file import load_layout
from flow.physical.signoff import magic, netgen
from flow.physical.verification import verify
from pdk_sky130.layers import HVTP, LVTN
from tests.flow.physical.small_cells import (
    diode,
    metal_resistor,
    mim,
    p_diode,
    transistor,
    two_wires,
)

PREFIX = "sky130_fd_pr__"
DIODE, MIM = f"vss k {PREFIX}diode_pw2nd_05v5", f"XC1 top bot {PREFIX}cap_mim_m3_1"
FET, METAL = f"d g s b {PREFIX}nfet_01v8", f"a b {PREFIX}res_generic_m1"
P_DIODE = f"XD1 k vss {PREFIX}diode_pd2nw_05v5{{}} area=6e12 perim=1e7"
SCHEMATICS = [
    (diode(), f"XD1 {DIODE} area=6e12 perim=1e7", None),
    (diode(), f"XD1 {DIODE} area=6 perim=10", "um^2 times 1e12, so area=6e+12"),
    (diode(), f"XD1 {DIODE} area=6p perim=10u", "area=6e-12, but"),
    (diode(), f"XD1 {DIODE} area=6e12 pj=1e7", "calls perim="),
    (diode(), f"D1 {DIODE} area=6e12 perim=1e7", "must start with X"),
    (p_diode(), P_DIODE.format(""), None),
    (p_diode(LVTN), P_DIODE.format("_lvt"), "as two diodes"),
    (p_diode(HVTP), P_DIODE.format("_hvt"), "as two diodes"),
    (transistor(), f"X1 {FET} w=2 l=0.5", None),
    (transistor(), f"X1 {FET} w=2u l=0.5u", "takes microns, so w=2"),
    (transistor(), f"X1 {FET} w=200 l=50\n.option scale=10m", "takes microns, so w=2"),
    (transistor(), f"M1 {FET} w=2 l=0.5", "must start with X"),
    (transistor(), "X1 d g s b nfet_01v8 w=2 l=0.5", "in full"),
    (metal_resistor(), f"R1 {METAL} w=1 l=5", None),
    (metal_resistor(), f"X1 {METAL} w=1 l=5", "must start with R"),
    (metal_resistor(pin_across=True), f"R1 {METAL} w=1 l=5", "Netgen sees a short"),
    (mim(10, 5), f"{MIM} w=10 l=5", None),
    (mim(10, 5), f"{MIM} w=5 l=10", "W and L the other way round"),
    (mim(5, 10), f"{MIM} w=10 l=5", "W and L the other way round"),
    (mim(10, 5, turns=1), f"{MIM} w=10 l=5", None),
    (mim(10, 5, turns=1), f"{MIM} w=5 l=10", "W and L the other way round"),
    (mim(10, 5, turns=2), f"{MIM} w=10 l=5", None),
]
MARKER_EDGES = {875: True, 880: False, 1000: False, 1120: False, 1125: True}


def written(layout, folder, body=""):
    layout.write(str(folder / "t.gds"))
    texts = db.Texts()
    for index in layout.layer_indexes():
        texts += db.Texts(layout.cell("t").shapes(index))
    pins = " ".join(text.string for text in texts.each())
    (folder / "t.spice").write_text(f"* t\n.subckt t {pins}\n{body}\n.ends\n")
    return folder / "t.gds", folder / "t.spice"


@pytest.mark.parametrize(("layout", "body", "words"), SCHEMATICS)
def test_a_match_that_netgen_would_fail_has_a_warning(layout, body, words, tmp_path):
    lvs = verify(*written(layout, tmp_path, body)).lvs
    assert lvs.match
    assert [words in each for each in lvs.warnings] == ([True] if words else [])


@pytest.mark.slow
@pytest.mark.parametrize(("layout", "body", "words"), SCHEMATICS)
def test_netgen_fails_just_those_with_a_warning(layout, body, words, signoff_tools, tmp_path):
    gds, spice = written(layout, tmp_path, body)
    assert netgen.compare(load_layout(gds), [spice], "t", tmp_path).passed == (not words)


@pytest.mark.parametrize(("edge", "clean"), MARKER_EDGES.items())
def test_a_diode_marker_may_not_end_at_a_contact(edge, clean, tmp_path):
    found = run_drc(load_layout(written(diode(edge), tmp_path)[0]), strict=False)
    assert set(found.by_rule) == (set() if clean else {"licon.5a"})


@pytest.mark.slow
@pytest.mark.parametrize(("edge", "clean"), MARKER_EDGES.items())
def test_magic_faults_the_same_markers(edge, clean, signoff_tools, tmp_path):
    loaded = load_layout(written(diode(edge), tmp_path)[0])
    assert magic.run_magic_drc(loaded, tmp_path).passed == clean


def test_a_match_of_pins_alone_says_so(tmp_path):
    (warning,) = verify(*written(two_wires(), tmp_path)).lvs.warnings
    assert "only the pins were compared" in warning


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("X2 d g buffer\n.ends\n.subckt buffer a y", "Subcircuit buffer is empty"),
        ("X2 b sky130_fd_sc_hd__inv_1\n.ends\n.subckt sky130_fd_sc_hd__inv_1 a", "is empty"),
        ("X2 b sky130_fd_sc_hd__fill_1\n.ends\n.subckt sky130_fd_sc_hd__fill_1 a", None),
        (".ends\n.subckt unused a y", None),
        (".lib parts.lib dummies", "includes section dummies of parts.lib, which was not found"),
        (".lib parts.lib none", None),
        (".include dummies.spice", "includes dummies.spice, which was not found"),
        ("X2 b esd\n.ends\n.subckt esd a\n.inc esd.spice", "esd includes esd.spice"),
        (".lib /elsewhere/models.lib tt_mm", None),
        (".include /elsewhere/libs.ref/sky130_fd_sc_hd/spice/sky130_fd_sc_hd.spice", None),
        (".ends\n.include elsewhere.spice\n.subckt unused a", None),
        ("X2 logo\n.ends\n.subckt logo", None),
    ],
)
def test_a_part_of_the_schematic_that_gave_no_device_fails(body, words, tmp_path):
    (tmp_path / "parts.lib").write_text(".lib none\n.endl\n")
    lvs = verify(*written(transistor(), tmp_path, f"X1 {FET} w=2 l=0.5\n{body}")).lvs
    assert [words in each for each in lvs.mismatches] == ([True] if words else [])
    assert (lvs.match, lvs.warnings) == (not words, [])


def test_a_netlist_without_a_subcircuit_names_its_missing_file_too(tmp_path):
    gds, spice = written(transistor(), tmp_path)
    spice.write_text(f"* t\n.global d g s b\nX1 {FET} w=2 l=0.5\n.include dummies.spice\n")
    (mismatch,) = verify(gds, spice).lvs.mismatches
    assert "includes dummies.spice, which was not found" in mismatch


def test_a_gate_that_only_the_substrate_grounds_matches_with_a_warning(tmp_path):
    layout = transistor()
    cell, at = layout.cell("t"), db.Vector(4000, 1500)
    for key, side in (((65, 44), 500), ((94, 20), 760), ((66, 44), 170)):
        cell.shapes(layout.layer(*key)).insert(db.Box(side).moved(at))
    cell.shapes(layout.layer(67, 20)).insert(db.Box(2500, 1300, 4200, 1700))
    for key in ((67, 5), (67, 16)):
        for shape in list(
            cell.shapes(layout.layer(*key)).each_touching(db.Box(2700, 0, 2700, 1500))
        ):
            shape.delete()
    lvs = verify(*written(layout, tmp_path, f"X1 d b s b {PREFIX}nfet_01v8 w=2 l=0.5")).lvs
    assert lvs.match
    assert lvs.warnings[0].startswith("Net b is in 2 pieces that only the substrate joins")


def test_a_diode_without_a_perimeter_fails(tmp_path):
    (mismatch,) = verify(*written(diode(), tmp_path, f"XD1 {DIODE} area=6e12")).lvs.mismatches
    assert "gives D1 no perimeter" in mismatch


def test_labels_without_any_pin_shape_have_a_warning(tmp_path):
    layout = transistor()
    layout.clear_layer(layout.layer(67, 16))
    lvs = verify(*written(layout, tmp_path, f"X1 {FET} w=2 l=0.5")).lvs
    assert lvs.match
    assert ["No pin shape" in each for each in lvs.warnings] == [True]
    layout.move_layer(layout.layer(67, 5), layout.layer(67, 16))  # Magic makes ports of these
    assert verify(*written(layout, tmp_path, f"X1 {FET} w=2 l=0.5")).lvs.warnings == []


@pytest.mark.parametrize("key", [(67, 99), (56, 28), (56, 0), (115, 43)])
def test_fill_and_mask_data_conduct(key, tmp_path):
    layout, body = transistor(), f"X1 {FET} w=2 l=0.5"
    fill = layout.cell("t").shapes(layout.layer(*key))
    fill.insert(db.Box(9000, 0, 10_000, 1000))
    found = verify(*written(layout, tmp_path, body), strict=False)
    assert (found.lvs.match, found.drc.unchecked_layers) == (True, [])
    fill.insert(db.Box(800, 300, 1200, 2700))
    short, *_, cause = verify(*written(layout, tmp_path, body)).lvs.mismatches
    assert "are shorted" in short and "one piece of wiring" in short
    assert f"({key[0]}/{key[1]}) at (1.00, 1.50) um becomes li1" in cause


@pytest.mark.parametrize(
    ("drawn", "body", "implant", "bulk"),
    [
        (transistor, f"X1 {FET} w=2 l=0.5", (94, 20), "the substrate"),
        (p_diode, P_DIODE.format(""), (93, 44), "an n-well"),
    ],
)
def test_a_short_through_silicon_is_not_called_wiring(drawn, body, implant, bulk, tmp_path):
    layout = drawn()
    cell, at = layout.cell("t"), db.Vector(-2300, 2000)
    for key, side in (((65, 44), 500), (implant, 760), ((66, 44), 170), ((67, 20), 400)):
        cell.shapes(layout.layer(*key)).insert(db.Box(side).moved(at))
    cell.shapes(layout.layer(67, 16)).insert(db.Box(100).moved(at))
    cell.shapes(layout.layer(67, 5)).insert(db.Text("other", at.x, at.y))
    short = verify(*written(layout, tmp_path, body)).lvs.mismatches[0]
    assert "are shorted" in short and f"joined through {bulk}, and not by a wire" in short


@pytest.mark.parametrize("joined", [True, False])
def test_pins_that_the_schematic_ties_need_a_wire_though_no_device_is_on_it(joined, tmp_path):
    layout = two_wires()
    if joined:
        layout.cell("t").shapes(layout.layer(68, 20)).insert(db.Box(0, 0, 5000, 1000))
    lvs = verify(*written(layout, tmp_path, "R1 a b 0")).lvs
    assert ["is open" in each for each in lvs.mismatches] == ([] if joined else [True])


@pytest.mark.parametrize(("size", "ohms"), [("w=1 l=1", []), ("", []), ("w=1 l=800 m=2", ["50"])])
def test_a_metal_resistor_far_from_its_value_fails(size, ohms, tmp_path):
    lvs = verify(*written(metal_resistor(), tmp_path, f"R1 {METAL} {size}")).lvs
    sentence = "Metal resistor R1 has 0.625 Ohm in the layout, but {} Ohm in the schematic."
    assert lvs.mismatches == [sentence.format(each) for each in ohms]


@pytest.mark.parametrize(("right", "rules"), [(10_000, set()), (10_004, {"x.1b"})])
def test_a_corner_between_two_nanometres_is_off_the_grid(right, rules, tmp_path):
    layout = db.Layout()
    layout.dbu = 0.0001
    layout.create_cell("t").shapes(layout.layer(68, 20)).insert(db.Box(0, 0, right, 10_000))
    assert set(run_drc(load_layout(written(layout, tmp_path)[0])).by_rule) == rules
