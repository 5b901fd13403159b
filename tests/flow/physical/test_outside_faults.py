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


def test_what_was_not_compared_is_said(tmp_path):
    (warning,) = verify(*written(two_wires(), tmp_path)).lvs.warnings
    assert "only the pins were compared" in warning
    body = f"X1 {FET} w=2 l=0.5\n.include dummies.spice"
    (warning,) = verify(*written(transistor(), tmp_path, body)).lvs.warnings
    assert "includes dummies.spice, which was not found" in warning


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("X2 d g buffer\n.ends\n.subckt buffer a y", "Subcircuit buffer is empty"),
        ("X2 b sky130_fd_sc_hd__inv_1\n.ends\n.subckt sky130_fd_sc_hd__inv_1 a", "is empty"),
        ("X2 b sky130_fd_sc_hd__fill_1\n.ends\n.subckt sky130_fd_sc_hd__fill_1 a", None),
        (".ends\n.subckt unused a y", None),
        (".lib parts.lib dummies", "includes section dummies of parts.lib, which was not found"),
        (".lib parts.lib none", None),
    ],
)
def test_a_part_of_the_schematic_that_gave_no_device_is_named(body, words, tmp_path):
    (tmp_path / "parts.lib").write_text(".lib none\n.endl\n")
    lvs = verify(*written(transistor(), tmp_path, f"X1 {FET} w=2 l=0.5\n{body}")).lvs
    assert [words in each for each in lvs.warnings] == ([True] if words else [])


def test_a_netlist_without_a_subcircuit_names_its_missing_file_too(tmp_path):
    gds, spice = written(transistor(), tmp_path)
    spice.write_text(f"* t\n.global d g s b\nX1 {FET} w=2 l=0.5\n.include dummies.spice\n")
    (warning,) = verify(gds, spice).lvs.warnings
    assert "includes dummies.spice, which was not found" in warning


@pytest.mark.parametrize("joined", [True, False])
def test_pins_that_the_schematic_ties_need_a_wire_though_no_device_is_on_it(joined, tmp_path):
    layout = two_wires()
    if joined:
        layout.cell("t").shapes(layout.layer(68, 20)).insert(db.Box(0, 0, 5000, 1000))
    lvs = verify(*written(layout, tmp_path, "R1 a b 0")).lvs
    assert ["is open" in each for each in lvs.mismatches] == ([] if joined else [True])


@pytest.mark.parametrize(("size", "ohms"), [("w=1 l=1", []), ("", []), ("w=1 l=800 m=2", ["50"])])
def test_a_metal_resistor_far_from_its_value_has_a_warning(size, ohms, tmp_path):
    lvs = verify(*written(metal_resistor(), tmp_path, f"R1 {METAL} {size}")).lvs
    sentence = "Metal resistor R1 has 0.625 Ohm in the layout, but {} Ohm in the schematic."
    assert lvs.match and lvs.warnings == [sentence.format(each) for each in ohms]


@pytest.mark.parametrize(("right", "rules"), [(10_000, set()), (10_004, {"x.1b"})])
def test_a_corner_between_two_nanometres_is_off_the_grid(right, rules, tmp_path):
    layout = db.Layout()
    layout.dbu = 0.0001
    layout.create_cell("t").shapes(layout.layer(68, 20)).insert(db.Box(0, 0, right, 10_000))
    assert set(run_drc(load_layout(written(layout, tmp_path)[0])).by_rule) == rules
