import pytest

from cells.netlist import origin
from flow.errors import InputError
from flow.export.tinytapeout import export_tinytapeout
from flow.own_circuit import lay_out
from flow.physical.geometry.layout_file import load_layout
from flow.physical.verification import verify
from pdk_sky130.resistors import resistance
from tests.cells.layout.judge import centroids

PDK = "sky130_fd_pr__"
FET = f"XM1 a b vss vss {PDK}nfet_01v8"


def subcircuit(folder, *lines, head="cell a b vss"):
    path = folder / "my netlist.spice"
    path.write_text("\n".join((f".subckt {head}", *lines, ".ends")))
    return path


def test_passives_buses_and_wires_are_drawn(tmp_path):
    netlist = subcircuit(
        tmp_path,
        f"XR1 in[0] n GND {PDK}res_high_po_1p41 L=5 m=2 mult=2",
        "Vmeter n m 0",
        f"XR2 m in[1] GND {PDK}res_xhigh_po W=1 L=10",
        f"XC1 in[1] m {PDK}cap_mim_m3_1 W=4 L=6 MF=3 m=3",
        head="5t-filter in[0] in[1] unused GND",
    )
    (tmp_path / "hints.yaml").write_text("max_width: 25um")
    results = lay_out(netlist, tmp_path / "out", hints=tmp_path / "hints.yaml")
    assert results.passed, results.lvs
    assert results.layout.box[2] <= 25
    assert "USE GROUND" in (tmp_path / "out" / "5t-filter.lef").read_text()


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([f"{FET} W=10 L=1 nf=3"], "W=10 um in 3 fingers is off the 5 nm grid.* 9.99 and 10.005"),
        ([f"{FET} W=1 L=0.1502"], "L=0.1502 um is off"),
        ([f"{FET} W=1 L=0.1"], "M1: a length of 0.1 um is outside"),
        ([f"{FET} W=1 L=1 nf=4"], "finger width of 0.25 um"),
        ([f"{FET} W=1 L=1 mult=4"], "unclear how many"),
        ([f"{FET} W=1 L=1 m=1000000"], "the limit is"),
        ([f"XC1 a b {PDK}cap_mim_m3_2 W=5 L=5"], "XC1: a cap_mim_m3_2 is not drawn. Use"),
        ([f"{FET} W=1 L=1", "C1 a b 1p"], "capacitor between a and b is ideal"),
        ([f"{FET} W=1 L=1", "R1 a b 0"], "are one net"),
        ([f"XM1 a b 0 0 {PDK}nfet_01v8 W=1 L=1"], "node 0"),
        ([f"XM1 a b b b {PDK}nfet_01v8 W=1 L=1"], "deep n-well"),
        ([f"XR1 a b vss {PDK}res_high_po_0p35 W=1 L=5"], "fixed width"),
        ([f"XR1 a b vss {PDK}res_high_po W=0.695 L=5"], "0.695 um as 0.69 um"),
    ],
)
def test_what_cannot_be_drawn_as_given_is_refused(tmp_path, lines, reason):
    with pytest.raises(InputError, match=f"my netlist.spice: cell: .*{reason}"):
        lay_out(subcircuit(tmp_path, *lines), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_unsafe_names_a_missing_ground_and_the_users_own_file_are_refused(tmp_path):
    with pytest.raises(InputError, match="rename the subcircuit"):
        lay_out(subcircuit(tmp_path, f"{FET} W=1 L=1", head="../up a b vss"), tmp_path / "out")
    pfet = f"XM1 a b vdd vdd {PDK}pfet_01v8 W=1 L=1"
    with pytest.raises(InputError, match="no port looks like ground"):
        lay_out(subcircuit(tmp_path, pfet, head="cell a b vdd"), tmp_path / "out")
    own = subcircuit(tmp_path, f"{FET} W=1 L=1").rename(tmp_path / "cell.spice")
    with pytest.raises(InputError, match="would be written over"):
        lay_out(own, tmp_path)


def test_p3_opamp_is_no_larger_than_its_authors_layout(outside, tmp_path):
    results = lay_out(outside / "tt06_wowa" / "schematic.spice", tmp_path)
    theirs = load_layout(outside / "tt06_wowa" / "tt_um_psychogenic_wowa.gds", "p3_opamp")
    ours = load_layout(tmp_path / "p3_opamp.gds")
    assert results.passed
    assert ours.top.dbbox().area() <= theirs.top.dbbox().area()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ota", "comparator", "p3_opamp"])
def test_the_signoff_tools_agree(name, request, repository, signoff_tools, tmp_path):
    netlist = repository / "docs" / "examples" / f"{name}.spice"
    if name == "p3_opamp":
        netlist = request.getfixturevalue("outside") / "tt06_wowa" / "schematic.spice"
    results = lay_out(netlist, tmp_path, signoff=True)
    assert [tool.findings for tool in results.signoff] == [{}] * max(len(results.signoff), 3)
    assert results.passed


def test_five_volt_transistors_are_drawn(tmp_path):
    netlist = subcircuit(
        tmp_path,
        f"XN z a vss vss {PDK}nfet_g5v0d10v5 L=0.5 W=1",
        f"XP z a vdd vdd {PDK}pfet_g5v0d10v5 L=0.5 W=2",
        head="inverter a z vdd vss",
    )
    assert lay_out(netlist, tmp_path / "out").passed


@pytest.mark.parametrize("signoff", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_two_long_matched_resistors_are_folded_and_interleaved(signoff, request, tmp_path):
    if signoff:
        request.getfixturevalue("signoff_tools")
    model = f"{PDK}res_high_po_0p35"
    netlist = subcircuit(tmp_path, f"XR1 a b vss {model} L=400", f"XR2 b vss vss {model} L=400")
    results = lay_out(netlist, tmp_path, signoff=signoff)
    assert results.passed
    assert max(results.layout.box) <= 80
    found = verify(tmp_path / "cell.gds", tmp_path / "cell.spice")
    centres = centroids(found)
    assert abs(centres["R1"] - centres["R2"]) <= 5
    assert sum(name.startswith("dummy") for name in centres) >= 2
    strips = [each for each in found.schematic.instances if origin(each.name) == "R1"]
    ohms = sum(resistance("res_high_po", 350, 1000 * each.params["l"]) for each in strips)
    assert ohms == pytest.approx(resistance("res_high_po", 350, 400_000), rel=0.001)


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([".include blocks/tail.spice"], "includes blocks/tail.spice, which was not found"),
        (["XT a b tail", ".subckt tail d g", ".ends"], "tail is empty"),
        (["XT a b tail", ".subckt tail d g", ".inc gone.cir", ".ends"], "tail includes gone.cir"),
        (
            ["*  M5 -  my_fet  IS MISSING !!!!"],
            "lacks M5, as xschem did not find its symbol my_fet",
        ),
        (["Itail a vss 1u"], "Itail is an ideal element"),
    ],
)
def test_a_circuit_with_a_part_missing_is_refused(tmp_path, lines, reason):
    with pytest.raises(InputError, match=reason):
        lay_out(subcircuit(tmp_path, f"{FET} W=1 L=1", *lines), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_what_is_missing_from_the_testbench_round_it_does_not_stop_a_circuit(tmp_path):
    netlist = subcircuit(tmp_path, f"{FET} W=1 L=1")
    bench = "* bench\n.include stimuli.cir\n*  V1 -  source  IS MISSING !!!!\n"
    netlist.write_text(bench + netlist.read_text())
    results = lay_out(netlist, tmp_path / "out")
    assert results.passed
    assert "stimuli.cir is included outside cell, but was not found" in results.changes[0]


def test_a_standard_cell_that_cannot_be_drawn_is_named(tmp_path):
    library = tmp_path / "library.spice"
    library.write_text(
        ".subckt sky130_fd_sc_hd__keeper_1 A VGND Y\n"
        f"X0 Y A VGND VGND {PDK}special_nfet_01v8 w=0.36 l=0.15\n"
        f"X1 A Y VGND VGND {PDK}special_nfet_01v8 w=0.36 l=0.15\n.ends\n"
    )
    netlist = subcircuit(tmp_path, "XK a vss b sky130_fd_sc_hd__keeper_1", f"{FET} W=0.3 L=1")
    with pytest.raises(InputError) as error:
        lay_out(netlist, tmp_path / "out", libraries=[library])
    _, cell, own = str(error.value).splitlines()
    assert cell.startswith("  XK: the standard cell sky130_fd_sc_hd__keeper_1 has")
    assert "Raise W" in own
    assert "Raise W" not in cell


def test_a_tile_refuses_two_supplies_by_name(tmp_path):
    lines = (f"XP{rail} a b {rail} {rail} {PDK}pfet_01v8 W=1 L=1" for rail in ("vdd", "vdda"))
    lay_out(subcircuit(tmp_path, *lines, head="duo a b vdd vdda vss"), tmp_path / "out")
    with pytest.raises(InputError, match="duo has the supplies vdd and vdda"):
        export_tinytapeout(tmp_path / "out", tmp_path / "tile")
