"""The tile on the demo board, which pulls each analog pin down."""

import math
import re
import shutil
from dataclasses import replace

import pytest

from cells.circuit import Circuit, Resistor
from cells.electrode import ELECTRODES
from flow.build import build
from flow.export.tinytapeout import export_tinytapeout
from flow.results import Metric, Results, Yield
from flow.spec import Target, load_spec
from tests.flow.simulation.testbenches import circuits

MAINS, DIES = 60.0, 6


@pytest.fixture(scope="module")
def sturdy(as_built):
    """With its own bias current, and an output stage that can feed a pull-down."""
    gates = {"inp": "gp", "inn": "gn"}
    core = [
        replace(each, g=gates[each.g]) if getattr(each, "g", "") in gates else each
        for each in circuits.miller(24)
    ]
    strips = {"width": 350, "length": 40_000, "segments": 4}
    devices = (
        *core,
        Resistor(name="rb", model="res_xhigh_po", a="ibias", b="vss", bulk="vss", **strips),
        *(circuits.capacitor(f"c1{side}", f"g{side}", f"in{side}", 10) for side in "pn"),
        circuits.capacitor("c2p", "gp", "vref", 1),
        circuits.capacitor("c2n", "gn", "out", 1),
        *circuits.mos_bipolar("rp", "gp", "vref"),
        *circuits.mos_bipolar("rn", "gn", "out"),
    )
    ports = ("inp", "inn", "out", "vref", "vdd", "vss")
    _, bench = circuits.amplifier(rejection_frequency=MAINS, noise_band=(1, 150))
    bench = replace(bench, currents={}, load=20e-12, electrode=ELECTRODES["wet"])
    targets = {"gain": Target(min=18), "cmrr": Target(min=35)}
    circuit = Circuit(
        name="amp",
        ports=ports,
        devices=devices,
        matched=(("m1", "m2"), ("c1p", "c1n", "c2p", "c2n")),
        mirrored_nets=(("inp", "inn"), ("gp", "gn")),
    )
    return as_built(circuit, bench, targets)


def changed(folder, tmp_path, change):
    folder = shutil.copytree(folder, tmp_path / "cell")
    results = Results.read(folder)
    change(results)
    results.write(folder)
    return folder


def check(tile, name):
    return next(each for each in tile.checks if each.name == name)


def page(folder):
    return (folder / "docs" / "info.md").read_text()


def test_a_cell_that_the_board_ruins_is_told_which_keys_mend_it(amplifier, tmp_path):
    tile = export_tinytapeout(amplifier, tmp_path, jobs=1)
    # No target would have caught it, and no corner or die is spent on it.
    assert tile.failures() == ["Simulations", "Demo board", "yield"]
    bias, output = check(tile, "Demo board").detail.split("With 1 MΩ to ground on ")[1:]
    assert bias.startswith("ibias: Power") and "`bias: internal`" in bias
    assert (
        output.startswith("out: Gain") and "`buffer: true` and `load_resistance: 1MOhm`" in output
    )
    assert "Passed" not in page(tmp_path) and "`bias: internal`" in page(tmp_path)


def test_the_page_gives_the_yield_the_cost_in_cmrr_and_what_to_expect(sturdy, tmp_path):
    def on_dies(cell):
        cell.spec = replace(cell.spec, targets={"gain": Target(min=18), "yield": Target(min=30)})
        cell.metrics["cmrr"].min = None
        cell.metrics["yield"] = Metric(unit="%", min=30, post_layout=100, dies=DIES, at_least=60)
        cell.monte_carlo_yield = Yield(runs=DIES, passes=DIES, failed_runs=0, low=0, high=1, seed=7)

    tile = export_tinytapeout(changed(sturdy, tmp_path, on_dies), tmp_path / "out", jobs=1)
    assert tile.passed, tile.failures()
    text, alone = page(tmp_path / "out"), Results.read(sturdy)
    assert "on the demo board" in text and f"judged on {DIES} dies of this tile" in text
    assert len({die.metrics["gain"] for die in tile.monte_carlo}) == DIES
    assert "Hold the body at 600 mV" in text and "| 20 kΩ | 1.8 V | The tap |" in text
    assert "inputs at 140 mV to 740 mV" in check(tile, "Pad switches").detail
    assert "not a medical device" in text and "battery" in text

    # Each input is a divider of its electrode and 1 MΩ, and only one has the contact's impedance.
    contact = 51e3 / (1 + 2j * math.pi * MAINS * 51e3 * 47e-9)
    whole, short = 1e6 / (1e6 + 1e3 + contact), 1e6 / (1e6 + 1e3)
    by_hand = 20 * math.log10(abs((whole + short) / 2 / (short - whole)))
    [cmrr] = re.findall(r"\| CMRR \| [^|]+ \| ([\d.]+) dB \|\n", text)
    own = 10 ** (-tile.metrics["cmrr"].post_layout / 20)  # which adds, at some phase
    assert 10 ** (-float(cmrr) / 20) == pytest.approx(10 ** (-by_hand / 20), abs=own)
    assert f"CMRR of {cmrr} dB" in check(tile, "Electrodes").detail

    extra = tile.metrics["power"].post_layout - alone.metrics["power"].post_layout
    assert abs(extra) < 1.8 * circuits.MIDDLE / 1e6  # a class A stage, and vref is not charged
    assert "come to about 700 mV" in text and "10:1 oscilloscope probe" in text
    drive, swing = re.findall(r"([\d.]+) mV peak to peak", text)
    gain = 10 ** (alone.metrics["gain"].post_layout / 20)
    assert float(swing) / float(drive) == pytest.approx(gain, rel=0.05)


def test_dry_electrodes_lose_half_the_signal_and_fail(sturdy, tmp_path):
    def dry(cell):
        cell.bench = replace(cell.bench, electrode=ELECTRODES["dry"])

    tile = export_tinytapeout(changed(sturdy, tmp_path, dry), tmp_path / "out", jobs=1)
    assert tile.failures() == ["Pad switches", "Electrodes"]
    # Three of 1 MΩ and the third electrode's resistors leave 0.14 V, and the offset is 0.3 V.
    assert "off the board, or it misses: CMRR" in check(tile, "Electrodes").detail
    assert "At -160 mV, Input impedance goes" in check(tile, "Pad switches").detail
    assert re.search(r"up to 6\.0\d dB.*`electrode: wet`", check(tile, "Electrodes").detail)


def test_a_users_circuit_is_simulated_and_wired_under_its_own_names(as_built, tmp_path):
    pins = {"VP": "inp", "VN": "inn", "BIAS": "ibias"} | {n: n for n in ("out", "vdd", "vss")}
    devices = tuple(
        replace(each, **{end: "BIAS" for end in "dg" if getattr(each, end) == "ibias"})
        for each in circuits.five_transistor("VP", "VN")
    )
    circuit, bench = Circuit(name="c", ports=tuple(pins), devices=devices), circuits.ota()[1]
    tile = export_tinytapeout(as_built(circuit, replace(bench, pins=pins), {}), tmp_path, jobs=1)
    assert "With 1 MΩ to ground on BIAS: " in check(tile, "Demo board").detail
    assert re.search(r"\| VN \|.*\| A signal source \|", page(tmp_path))
    assert re.search(r"Hold VP at .*, and join out to VN", page(tmp_path))


def test_a_users_testbench_is_run_with_the_pins_the_switches_and_the_pull_downs(tmp_path):
    (tmp_path / "r.spice").write_text(
        ".subckt r A B VSS\nXR1 A B VSS sky130_fd_pr__res_xhigh_po_0p35 L=40\n.ends\n"
    )
    (tmp_path / "tb.spice").write_text(
        "* What flows into A, with B open\n.include r.spice\nVa a 0 1\nX1 a b 0 r\n"
        ".dc Va 0.9 1.1 0.1\n.meas dc current find i(Va) at=1\n.end\n"
    )
    (tmp_path / "r.yaml").write_text(
        "{name: r, cell: custom, netlist: r.spice, testbenches: [tb.spice], draft: true,\n"
        " corners: {process: [tt]}, targets: {current: {min: -10nA}}}"
    )
    assert build(load_spec(tmp_path / "r.yaml"), tmp_path / "cell", jobs=1).passed
    tile = export_tinytapeout(tmp_path / "cell", tmp_path / "out", jobs=1)
    # One pull-down, beside the other in series with about 230 kΩ.
    assert tile.metrics["current"].post_layout == pytest.approx(-1e-6 - 1 / 1.23e6, rel=0.03)
    assert {"current", "Demo board"} <= set(tile.failures())
    # With no board, thirty switches of 27 pA each.
    leak = re.search(r"current goes from (\S+)", check(tile, "Power straps").detail)[1]
    assert float(leak) == pytest.approx(-30 * 27e-12, rel=0.05)
    assert tile.ports == ["A", "B", "VSS"]
