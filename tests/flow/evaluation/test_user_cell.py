"""The user's netlist on our testbenches: its pins, its drives, its supply and its matching."""

import re
from dataclasses import replace

import pytest

from cells.circuit import Loop
from flow.errors import InputError
from flow.evaluation.plan import Case
from flow.evaluation.rules import rule_faults
from flow.evaluation.user_cell import read_schematic, user_cell
from flow.simulation.measure import measure
from flow.simulation.start_up import start_up_fault
from flow.spec import Target, load_spec
from flow.spec.bench import Corner
from pdk_sky130.devices import mim_capacitance
from tests.flow.simulation.testbenches import circuits

OTA = """\
.subckt amp VP VN VOUT IBIAS EN VPWR VGND spare
XM1 x     VP    tail VGND sky130_fd_pr__nfet_01v8_lvt L=1 W=20 nf=4
XM2 VOUT  VN    tail VGND sky130_fd_pr__nfet_01v8_lvt L=1 W=20 nf=4
XM3 x     x     VPWR VPWR sky130_fd_pr__pfet_01v8     L=2 W=10 nf=3
XM4 VOUT  x     VPWR VPWR sky130_fd_pr__pfet_01v8     L=2 W=10 nf=3
XM5 tail  IBIAS foot VGND sky130_fd_pr__nfet_01v8     L=2 W=4
XM6 IBIAS IBIAS foot VGND sky130_fd_pr__nfet_01v8     L=2 W=4
Vmeter foot switch 0
XEN switch EN   VGND VGND sky130_fd_pr__nfet_01v8     L=0.5 W=10
.ends
"""
SPEC = """\
name: amp
cell: ota
netlist: amp.spice
pins:
  inp: VP
  inn: vn
  out: VOUT
  vdd: VPWR
  vss: VGND
drive: {IBIAS: 5uA, EN: vdd}
"""
THICK = re.sub(r"fet_01v8(_lvt)?", "fet_g5v0d10v5", OTA)


@pytest.fixture
def cell_of(tmp_path):
    def read(spec=SPEC, netlist=OTA):
        (tmp_path / "amp.spice").write_text(netlist)
        (tmp_path / "amp.yaml").write_text(spec)
        checked = load_spec(tmp_path / "amp.yaml")
        return user_cell(checked, read_schematic(checked))

    return read


def figures(cell, *metrics, **corner):
    return measure(cell.schematic, cell.bench, Corner(**corner), metrics or None)


def test_a_map_of_pins_is_all_that_an_ota_needs(cell_of):
    cell = cell_of()
    found = figures(cell)
    assert found.metrics["power"] == pytest.approx(2 * 5e-6 * 1.8, rel=0.05)
    assert found.metrics["transconductance"] == pytest.approx(found.fets["M1"].gm, rel=0.05)
    assert found.nodes["VOUT"] == pytest.approx(0.9, abs=0.01)
    assert figures(cell, "power", supply_scale=1.05).nodes["EN"] == pytest.approx(1.89)
    assert [check.passed for check in cell.checks] == [True]
    assert {("M1", "M2"), ("M3", "M4"), ("M5", "M6")} == {g.devices for g in cell.matching.groups}


@pytest.mark.parametrize(
    "names",
    [
        {"tail": "out", "x": "vdd", "foot": "GND"},
        {"tail": "1", "x": "a[0]", "foot": "a<0>", "switch": "time"},
        {"tail": "tb_out", "x": "a_10_n20#", "IBIAS": "common", "EN": "plus"},
        {"VP": "inn", "VN": "inp", "vn": "inp", "VPWR": "VDD!", "IBIAS": "vref"},
    ],
    ids=lambda names: " ".join(names.values()),
)
def test_the_names_of_nets_change_no_figure(cell_of, names):
    def renamed(text):
        return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), text)

    plain, odd = figures(cell_of()), figures(cell_of(renamed(SPEC), renamed(OTA)))
    assert odd.metrics == pytest.approx(plain.metrics, rel=1e-3)
    assert odd.nodes[names.get("tail", "tail")] == pytest.approx(plain.nodes["tail"], rel=1e-4)


def test_node_zero_is_ground(cell_of):
    cell = cell_of(SPEC, OTA.replace("tail VGND sky", "tail 0 sky"))
    assert figures(cell).metrics == pytest.approx(figures(cell_of()).metrics, rel=1e-3)
    assert start_up_fault(cell.schematic, cell.bench, starts=0) is None


def test_a_voltage_on_an_input_moves_the_common_mode(cell_of):
    found = figures(cell_of(SPEC.replace("EN: vdd", "EN: vdd, VP: 1.05V")), "power")
    assert found.nodes["VN"] == pytest.approx(1.05, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("amp.spice", "absent.spice", r":3: netlist: \S+absent.spice does not exist"),
        ("name: amp", "name: ampl", r":1: name: .*no subcircuit is named ampl; did you mean amp"),
        ("out: VOUT", "out: VOUTT", r":7: pins.out: amp has no pin VOUTT. Did you mean 'VOUT'"),
        ("out: VOUT", "out: spare", r":7: pins.out: spare reaches no device"),
        ("inn: vn", "inn: VP", r":6: pins.inn: VP is inp already"),
        ("  out: VOUT\n", "", r":4: pins: the ota testbench needs out\. .* left: VOUT, IBIAS"),
        ("VP\n  inn: vn", "VN\n  inn: VP", r":5: pins.inp: VN is the inverting input"),
        ("VPWR\n  vss: VGND", "VGND\n  vss: VPWR", r":8: pins.vdd: VGND is the bulk of NFETs"),
        (", EN: vdd", "", r":10: drive: nothing drives EN\."),
        ("EN: vdd", "ENA: vdd", r":10: drive.ENA: amp has no pin ENA"),
        ("EN: vdd", "EN: vdd, VOUT: 1V", r":10: drive.VOUT: VOUT is out, which the testbench"),
        ("EN: vdd", "EN: vdd, VP: 1uA", r":10: drive.VP: VP is inp, and so takes only a voltage"),
        ("drive", "supply: 3.3V\ndrive", r":10: supply: 3.3 V is over the 1.98 V that M3"),
        ("drive", "corners: {supply: [1.8V, 2.5V]}\ndrive", r":10: corners: 2.5 V is over the"),
    ],
)
def test_a_bad_map_is_refused_with_the_name_and_the_line(cell_of, old, new, message):
    with pytest.raises(InputError, match=r"amp\.yaml" + message):
        cell_of(SPEC.replace(old, new))


def test_five_volt_devices_take_a_higher_supply(cell_of):
    cell = cell_of(SPEC + "supply: 3.3V", THICK)
    found = figures(cell)
    assert cell.spec.max_supply == 5.5 and cell.checks[0].passed
    assert found.metrics["power"] == pytest.approx(2 * 5e-6 * 3.3, rel=0.05)
    assert found.metrics["open_loop_gain"] > 35


def test_a_thin_oxide_among_them_is_held_to_its_own_rating(cell_of):
    mixed = THICK.replace("nfet_g5v0d10v5     L=0.5", "nfet_01v8 L=0.5")
    (check,) = cell_of(SPEC + "supply: 3.3V", mixed).checks
    assert not check.passed and re.match(r"EN has 3\.\d+ V across it.* 1.98 V", check.detail)
    assert cell_of(SPEC.replace("EN: vdd", "EN: 1.8V") + "supply: 3.3V", mixed).checks[0].passed


def test_the_power_of_a_higher_supply_counts_at_its_own_voltage(cell_of):
    bleeder = "Rbleed HIGH VGND 100k\n.ends"
    netlist = OTA.replace("spare", "HIGH").replace(".ends", bleeder)
    alone = figures(cell_of(), "power").metrics["power"]
    for volts in (3.3, -1.0):
        cell = cell_of(SPEC.replace("EN: vdd", f"EN: vdd, HIGH: {volts}V"), netlist)
        assert figures(cell, "power").metrics["power"] == pytest.approx(alone + volts**2 / 1e5)


def test_a_current_of_the_wrong_sign_fails(cell_of):
    (check,) = cell_of(SPEC.replace("5uA", "-5uA")).checks
    assert not check.passed and re.search(r"takes IBIAS to -0\.\d+ V, beyond", check.detail)


def test_an_amplifier_gives_the_figures_that_it_gives_with_its_loops_declared(cell_of):
    netlist, bench = circuits.amplifier("pfet_01v8_lvt", differential_output=True)
    spec = "{name: cell, cell: amplifier, netlist: amp.spice, load: 5pF, "
    cell = cell_of(spec + "drive: {ibias: -100nA, vref: 0.7V}}", netlist.spice())
    ours, theirs = measure(netlist, bench).metrics, figures(cell).metrics
    for name in ("gain", "low_cutoff", "high_cutoff", "noise", "open_loop_gain", "power"):
        assert theirs[name] == pytest.approx(ours[name], rel=0.01)
    assert cell.checks[0].passed


def test_two_outputs_that_miss_their_common_mode_fail(cell_of):
    weak = [replace(d, fingers=2) if d.name == "md1" else d for d in circuits.differential()]
    netlist = circuits.netlist("inp inn outp outn vref ibias vdd vss", weak).spice()
    spec = "{name: cell, cell: ota, netlist: amp.spice, drive: {ibias: -100nA, vref: 0.7V}}"
    assert "where vref asks for 0.70 V" in cell_of(spec, netlist).checks[0].detail


def test_a_pseudo_resistor_needs_no_supply(cell_of):
    netlist = circuits.netlist("L R", circuits.mos_bipolar("r", "L", "R", "pfet_01v8_lvt")).spice()
    spec = "{name: cell, cell: pseudo_resistor, netlist: amp.spice, pins: {a: L, b: R}}"
    found = figures(cell_of(spec, netlist))
    assert found.metrics["resistance"] == pytest.approx(2 / (found.fets["ra"].gds), rel=0.05)


def test_an_array_may_share_its_top_plate(cell_of):
    plates = [circuits.capacitor("a", "T", "B0", 2), circuits.capacitor("b", "T", "B1", 5)]
    spec = "{name: cell, cell: capacitor_array, netlist: amp.spice, capacitors: {c0: 1, c1: 2}, "
    pins = "pins: {top: T, c0_bottom: B0, c1_bottom: B1}}"
    found = figures(cell_of(spec + pins, circuits.netlist("T B0 B1", plates).spice()))
    assert found.capacitances["c0"] == pytest.approx(2 * mim_capacitance(7000, 7000), rel=0.01)
    assert found.metrics["ratio_error"] == pytest.approx(25)


def test_a_follower_is_held_to_the_margin_that_its_own_loop_has(cell_of):
    """Its large inputs load its output. The probe that cuts any other loop must agree."""
    spec = (
        "{name: cell, cell: ota, netlist: amp.spice, drive: {ibias: -100nA, inp: 0.7V}, load: 1pF}"
    )
    netlist = circuits.netlist("inp inn out ibias vdd vss", circuits.miller(5))
    cell = cell_of(spec, netlist.spice())
    found = figures(cell, "phase_margin")
    cut = replace(netlist.renamed(lambda net: "out" if net == "inn" else net), ports=netlist.ports)
    wired = replace(cell.bench, kind="amplifier", input_level=0.7, loops=(Loop("signal", ("m2",)),))
    by_probe = measure(cut, wired, metrics=["phase_margin"]).metrics["phase_margin"]
    assert found.follower_margin == pytest.approx(by_probe, abs=0.5)
    assert found.follower_margin < found.metrics["phase_margin"] - 3

    def faults(least):
        asked = replace(cell.spec, targets={"phase_margin": Target(min=least)})
        case = Case("", Corner(), ("phase_margin",))
        return rule_faults(asked, case, cell.bench, found)["Loops"]

    assert faults(by_probe - 1) == []
    assert faults(by_probe + 1)[0].startswith("follower has a phase margin of only")


def test_an_amplifier_may_pass_dc_through_a_subcircuit(cell_of, repository):
    resistors = (("A", "p", 20), ("p", "REF", 200), ("B", "n", 20), ("n", "Y", 200))
    netlist = [
        "**.subckt amp A B Y REF IB VDD VSS",
        "x1 p n Y IB VDD VSS opamp",
        *(f"XR{a} {a} {b} VSS sky130_fd_pr__res_xhigh_po_0p35 L={um}" for a, b, um in resistors),
        "**.ends",
        f".include {repository}/docs/examples/opamp/opamp.spice",
    ]
    spec = "{cell: amplifier, netlist: amp.spice, pins: {inp: A, inn: B, out: Y, vref: REF}, "
    cell = cell_of(spec + "drive: {IB: 5uA, A: 0.9V}}", "\n".join(netlist))
    assert cell.bench.loops == (Loop("signal", ("x1.M1",), ("x1.M2",)),)
    found = figures(cell)
    assert not found.unmeasured and found.nodes["A"] == pytest.approx(0.9)
    assert found.metrics["gain"] == pytest.approx(20, abs=0.2)
    assert found.metrics["low_cutoff"] == 1e-6
    assert 0 < figures(cell, "thd").metrics["thd"] < 0.1
