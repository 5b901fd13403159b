"""Every device that is drawn, from xschem's netlist to ngspice with the stock models."""

import re
import subprocess
from pathlib import Path

import pytest

from flow.errors import InputError
from flow.own_circuit import lay_out
from flow.physical.constraints.devices import devices_of
from flow.physical.lvs.cautions import SPLIT_BY_MAGIC
from flow.simulation.model_store import find_models
from flow.simulation.ngspice import SETTINGS
from flow.spice import read_netlist
from pdk_sky130.devices import DIODE_TYPES, FLAVOURS, PNP_EMITTERS
from pdk_sky130.resistors import RESISTOR_TYPES, resistance

GIVEN = Path(__file__).with_name("every_device.spice")
PDK = "sky130_fd_pr__"
RAILS = {"vdda": 5.0, "vdd": 1.8, "vssa": 0.2, "vss": 0.0}
DRIVE, SERIES = 1.5, 1e6  # volts beyond each rail, through this many ohms
RESISTORS = {
    "xhigh": ("res_xhigh_po", 690, 120_000),
    "po": ("res_generic_po", 500, 200_000),
    "nd": ("res_generic_nd", 500, 120_000),
    "pd": ("res_generic_pd", 500, 120_000),
}


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("every_device")
    return lay_out(GIVEN, folder), folder


def drops(netlists, folder):
    """For each netlist, the voltage from each port to its device's rail."""
    given = read_netlist(GIVEN)
    signals = [port for port in given.ports if port not in (*RAILS, "ndhv", "pdhv")]
    rail = {
        p: i.nets[-1] if i.nets[-1] != p else i.nets[0] for i in given.instances for p in i.nets
    }
    below = ("p1", "p5", "nat", "pw2nd")
    library = find_models().folder / "continuous" / "sky130.lib.spice"
    lines = ["* one bench for each view", f'.lib "{library}" tt']
    lines += [f'.include "{library.parents[1]}/rescap/{PDK}model__res.model.spice"']
    lines += (f"v{name} {name} 0 {volts}" for name, volts in RAILS.items())
    for view, text in enumerate(netlists):
        text = re.sub(r"^\*\*(?=\.)|^\*(?=\+)|^\.end$", "", text, flags=re.M)
        text = re.sub(r"^XR[np]dhv.*", "", text, flags=re.M)  # their stock models do not load
        tied = {"ndhv": "vss", "pdhv": "vss"} | {name: name for name in RAILS}
        nodes = (tied.get(port, f"{port}_{view}") for port in given.ports)
        lines += [text.replace(given.name, f"view{view}"), f"x{view} {' '.join(nodes)} view{view}"]
        for port in signals:
            node, sign = f"{port}_{view}", -1 if port == "pd" or port.startswith(below) else 1
            series = SERIES / 100 if port.startswith("pd2nw") else SERIES
            lines += [f"r{node} {node} {rail[port]} {series}"]
            lines += [f"i{node} {rail[port]} {node} {sign * DRIVE / series}"]
    # The stock diodes have a series resistance of nano-ohms, whose rounding swamps small currents.
    lines += [
        ".option abstol=1e-6 reltol=1e-4",
        ".control",
        "set numdgt=9",
        "op",
        "print all",
        ".endc",
        ".end",
        "",
    ]
    (folder / "deck.sp").write_text("\n".join(lines))
    (folder / ".spiceinit").write_text("".join(f"set {each}\n" for each in SETTINGS))
    done = subprocess.run(["ngspice", "-b", "deck.sp"], cwd=folder, capture_output=True, text=True)
    volts = dict(re.findall(r"^(\w+) = (\S+)$", done.stdout, re.M))
    assert volts, done.stderr[-500:]
    assert "Transient op" not in done.stdout + done.stderr  # which stops before it has settled
    return [
        {port: abs(float(volts[f"{port}_{view}"]) - RAILS[rail[port]]) for port in signals}
        for view in range(len(netlists))
    ]


def test_the_netlist_holds_every_new_model():
    models = {own[0].model for own in devices_of(read_netlist(GIVEN)).values()}
    thick = {name for name, each in FLAVOURS.items() if each.thick_oxide}
    assert models >= {*thick, *RESISTOR_TYPES, *DIODE_TYPES, *PNP_EMITTERS} - {*SPLIT_BY_MAGIC}


def test_every_device_is_clean_beside_the_others_on_two_supplies(drawn):
    results, folder = drawn
    assert results.passed
    uses = dict(
        re.findall(r"PIN (\w+)\n.*\n +USE (\w+)", (folder / "every_device.lef").read_text())
    )
    assert [uses[port] for port in (*RAILS, "n1")] == [*["POWER"] * 2, *["GROUND"] * 2, "SIGNAL"]
    report = (folder / "report.md").read_text()
    assert "XRxhigh is folded into" in report
    assert not any("Magic" in each for each in (*results.changes, *results.lvs.warnings))


@pytest.mark.parametrize("model", SPLIT_BY_MAGIC)
def test_a_diode_that_magic_splits_is_refused(model, tmp_path):
    line = f"XD1 a vdd {PDK}{model} area=1e12 perim=4e6"
    (tmp_path / "c.spice").write_text(f".subckt c a vdd vss\n{line}\n.ends\n")
    with pytest.raises(InputError, match=f"XD1: a {model} fails .* Use diode_pd2nw_05v5"):
        lay_out(tmp_path / "c.spice", tmp_path / "out")


@pytest.mark.slow
def test_the_extracted_devices_behave_as_the_given_ones(drawn, ngspice_program, tmp_path):
    views = GIVEN, drawn[1] / "every_device.spice", drawn[1] / "every_device.pex.spice"
    given, written, extracted = drops([path.read_text() for path in views], tmp_path)
    for port, volts in given.items():
        if port in ("po", "nd", "pd"):  # only the extraction has their contacts
            assert 0.97 * volts < written[port] <= 1.001 * volts < extracted[port] < 1.03 * volts
        else:
            assert [written[port], extracted[port]] == pytest.approx([volts] * 2, rel=0.003), port
    for port, size in RESISTORS.items():
        ohms = SERIES * given[port] / (DRIVE - given[port])
        assert ohms == pytest.approx(resistance(*size), rel=0.005), port
    # Eight times the emitter lowers the base-emitter voltage by kT/q ln 8, and a little more.
    assert extracted["q1"] - extracted["q8"] == pytest.approx(0.0538, rel=0.08)


@pytest.mark.slow
def test_the_signoff_tools_agree(signoff_tools, tmp_path):
    results = lay_out(GIVEN, tmp_path, signoff=True)
    assert [tool.findings for tool in results.signoff] == [{}, {}, {}]


@pytest.mark.parametrize(
    ("line", "size"),
    [
        (f"D1 vss a {PDK}diode_pw2nd_05v5 area=1e12 pj=4e6", (1000, 1000)),
        (f"D1 vss a {PDK}diode_pw2nd_05v5 area=1e12", (1000, 1000)),
        (f"XD1 vss a {PDK}diode_pw2nd_05v5 area=3.6e11 perim=4e6", (600, 600)),
        (f"R1 a vss {PDK}res_generic_po W=1 L=4 m=1", (1000, 4000)),
        (f"XR1 a vss vss {PDK}res_high_po_0p35 W=0.35 L=4 mult=1 m=1", (350, 4000)),
        (f"XQ1 vss vss a {PDK}pnp_05v5_W3p40L3p40", (3400, 3400)),
        (f"XQ1 vss vss a {PDK}rf_pnp_05v5_W3p40L3p40 m=1", (3400, 3400)),
    ],
)
def test_the_lines_of_older_symbols_are_taken(line, size, tmp_path):
    (tmp_path / "c.spice").write_text(f".subckt c a vss\n{line}\n.ends\n")
    [[device]] = devices_of(read_netlist(tmp_path / "c.spice")).values()
    assert (device.width, device.length) == size


def test_one_refusal_names_every_device_and_what_to_change(tmp_path):
    lines = {
        f"XC1 a b {PDK}cap_mim_m3_2 W=5 L=5": "XC1, XC2: .* Use cap_mim_m3_1",
        f"XC2 a vss {PDK}cap_mim_m3_2 W=5 L=5": "",
        f"XC3 a b vss {PDK}cap_var_lvt W=5 L=5": "XC3: .* source and drain joined",
        f"XM1 a b vss vss {PDK}nfet_g5v0d10v5 W=1 L=0.15": "XM1: .* Raise L",
        f"XM2 a b vss vss {PDK}nfet_g5v0d16v0 W=5 L=0.7": "XM2 is .*nearest .*nfet_g5v0d10v5",
        "x3 a vss vss b b z sky130_fd_sc_hd__inv_1": "inv_1 is a standard cell .* --library",
        f"XQ1 a b b {PDK}pnp_05v5_W3p40L3p40": "XQ1: .* from a to vss",
        f"XQ2 a b vss vss {PDK}npn_05v5_W1p00L1p00": "XQ2: .* Redesign",
        f"R1 a b {PDK}res_generic_m1 W=1 L=1": "R1: .* Make its two nets one",
        "C9 a b 1p": "between a and b is ideal",
    }
    (tmp_path / "c.spice").write_text("\n".join((".subckt c a b vss", *lines, ".ends")))
    with pytest.raises(InputError) as refusal:
        lay_out(tmp_path / "c.spice", tmp_path / "out")
    assert [each for each in lines.values() if not re.search(each, str(refusal.value))] == []
