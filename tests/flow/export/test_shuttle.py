"""The tile under the shuttle's power straps, and beside the other projects' pad switches."""

import gdstk
import pytest

from cells.circuit import Circuit
from cells.layout.sketch import Box
from cells.netlist import Netlist, origin
from flow import load_spec
from flow.build import build
from flow.export.tile import frame, pads
from flow.export.tile.netlists import tile_schematic
from flow.export.tile.pinout import assign_pins
from flow.export.tile.placement import mirror_axis, plan_tile, write_gds
from flow.export.tile.straps import extract_under_straps
from flow.export.tinytapeout import export_tinytapeout
from flow.physical.drawing import draw_to
from flow.physical.evidence import layout_figures
from flow.report.views.ports import Port
from flow.simulation.library import fast_deck
from flow.simulation.ngspice import simulator
from flow.spec.bench import Corner
from tests.cells.layout import samples
from tests.flow.export import on_shuttle

FRONT_END = """
name: tall
cell: amplifier
ota: folded_cascode
pseudo_resistor: ratioed
bias: internal
buffer: true
electrode: wet
supply: 1.8V
load: 30pF
load_resistance: 1MOhm
max_width: 190um
max_height: 320um
measure: {noise_band: [0.5Hz, 150Hz], rejection_frequency: 60Hz, electrode_offset: 300mV}
corners: {process: [tt, ss], temperature: [27], passives: false}
targets:
  gain: {min: 39dB, max: 41dB}
  low_cutoff: {min: 0.15Hz, max: 0.7Hz}
  high_cutoff: {min: 150Hz}
  noise: {max: 4.5uV}
  power: {max: 8uW}
  cmrr: {min: 60dB}
  psrr: {min: 55dB}
  yield: {min: 90%}
"""


def _conductance(volts, corner=Corner(), *, on=False):  # noqa: B008
    """Of one switch, seen from the pad."""
    gates = ("vss", pads.SWITCH_SUPPLY)[:: -1 if on else 1]
    switch = tuple(pads.switch("s", "pad", "project", gates, "vss"))
    lines = fast_deck(Netlist(name="s", ports=(), instances=switch), corner).lines
    sources = [f"vpad pad 0 dc {volts} ac 1", f"vproject project 0 {volts * on}", "vss vss 0 0"]
    supply = f"vsupply {pads.SWITCH_SUPPLY} 0 {pads.SWITCH_VOLTAGE}"
    simulator().load([*lines, *sources, supply, ".option gmin=1e-18"])
    return -complex(simulator().run("ac lin 1 60 60")["vpad#branch"][0])


@pytest.mark.parametrize(
    ("volts", "ohms"), [(0.6, 55e9), (0, 3.5e9), (-0.1, 267e6), (-0.3, 1.34e6)]
)
def test_a_switch_that_is_off_conducts_below_ground(volts, ohms):
    seen = _conductance(volts)
    assert 1 / seen.real == pytest.approx(ohms, rel=0.02)
    assert 1 < seen.imag / 377 / pads.SWITCH_CAPACITANCE < 1.25


def test_the_tiles_own_switch_is_a_small_part_of_the_pins_resistance():
    slow = Corner(process="ss", temperature=70)
    worst = max(1 / _conductance(volts, slow, on=True).real for volts in (0, 0.6, 1.2, 1.8))
    assert 30 < worst < frame.PIN_RESISTANCE / 4


def test_the_straps_are_in_the_extraction_and_not_in_the_gds(submission):
    [gds] = (submission / "gds").glob("*.gds")
    assert all(layer != 72 for layer, _ in gdstk.read_gds(gds).layers_and_datatypes())
    extracted = (submission / "spice" / f"{gds.stem}.pex.spice").read_text()
    assert "strap" not in extracted
    # Nothing of the tile's own supply comes near the capacitors' top plates.
    ends = (line.split()[1:] for line in extracted.splitlines() if line.startswith("C"))
    assert sum(float(c) for *nets, c in ends if {*map(origin, nets)} == {"gp", "VDPWR"}) > 5e-15


def test_each_strap_couples_alike_to_both_sides_of_a_turned_array(tmp_path):
    sides = [(s, net, count) for s in "pn" for net, count in (("in", 60), ("fed", 2))]
    devices = tuple(samples.mim(f"c{n}{s}", f"sum{s}", n + s, k, 8000) for s, n, k in sides)
    ports = [Port(f"{net}{s}") for s, net, _ in sides] + [Port("vss", use="ground")]
    circuit = Circuit(
        name="c",
        ports=tuple(port.name for port in ports),
        devices=devices,
        matched=(tuple(each.name for each in devices),),
        mirrored_nets=tuple((f"{net}p", f"{net}n") for net in ("in", "fed", "sum")),
    )
    drawn, pinout = draw_to(circuit, tmp_path), assign_pins("c", ports)
    box = Box(0, 0, drawn.layout.width, 230_000)  # as if it had more on top, and were too tall
    tile = plan_tile(
        "c", layout_figures(box, drawn.layout.pins), pinout, mirror_axis(drawn.gds, "c")
    )
    assert tile.turned
    write_gds(tile, "top", drawn.gds, "c", gds := tmp_path / "top.gds")
    schematic = tile_schematic("top", drawn.layout.circuit.netlist(), pinout)
    strapped = extract_under_straps(gds, schematic, tile.box.width)
    for kind in ("own", "lower", "ground", "upper"):
        straps = {net for net, its in strapped.kinds.items() if its == kind}
        ours, theirs = (
            sum(
                each.value
                for each in strapped.netlist.capacitors
                if net in (ends := {origin(each.a), origin(each.b)}) and ends & straps
            )
            for net in ("sump", "sumn")
        )
        # A femtofarad beside the 8 pF of input capacitance is 78 dB of PSRR.
        assert ours > 10e-15 and abs(ours - theirs) < 1e-15, kind


@pytest.mark.slow
def test_a_turned_front_end_meets_its_spec_in_magics_extraction(signoff_tools, tmp_path):
    (tmp_path / "tall.yaml").write_text(FRONT_END)
    assert build(load_spec(tmp_path / "tall.yaml"), tmp_path / "cell").passed
    tile = export_tinytapeout(tmp_path / "cell", submission := tmp_path / "tile", signoff=True)
    assert tile.passed, tile.failures()
    assert tile.model_extra["tinytapeout"]["turned"]
    extracted = on_shuttle.under_straps(submission, tmp_path)
    for slot in on_shuttle.SLOTS:
        judge = on_shuttle.judge_at_pads(submission, tmp_path, extracted, slot)
        [figures] = judge.small_signal([judge.nominal]).values()
        assert judge.misses(judge.nominal, figures) == []
        for name in ("psrr", "cmrr"):
            assert figures[name] == pytest.approx(tile.metrics[name].matched, abs=1.5)
