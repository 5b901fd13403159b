"""The extracted netlist as a whole: its names, and what ngspice makes of it."""

import math
import os
import re
import subprocess
import sys
from dataclasses import replace

import pytest

from cells.netlist import Instance, Netlist, Parasitic, origin
from flow.errors import InputError
from flow.extract import extract
from flow.physical.parasitics import net_capacitances
from flow.simulation.measure import measure
from flow.simulation.model_store import find_models
from pdk_sky130.layers import BOUNDARY, LI1, MET1, NSDM, PSDM
from tests.flow.physical.geometry.sketch import Sketch, resistance
from tests.flow.physical.parasitics.amplifier import BENCH, drawn_amplifier
from tests.flow.physical.small_cells import transistor

MODES = pytest.mark.parametrize("mode", ["c", "rc"])
METRICS = ("gain", "low_cutoff", "high_cutoff", "power")


@pytest.fixture(scope="module")
def amplifier(tmp_path_factory):
    path = tmp_path_factory.mktemp("amplifier") / "amplifier.gds"
    schematic = drawn_amplifier(path)
    modes = {mode: extract(path, mode=mode, schematic=schematic) for mode in ("c", "rc")}
    return path, schematic, modes


def test_a_schematic_gives_its_names_and_ports(amplifier):
    _, schematic, modes = amplifier
    for netlist in modes.values():
        assert (netlist.name, netlist.ports) == (schematic.name, schematic.ports)
        fingers = [each for each in netlist.instances if origin(each.name) == "m2"]
        assert len(fingers) == 10
        assert {tuple(map(origin, each.nets)) for each in fingers} == {("out", "gn", "tail", "vdd")}
        assert {diode.cathode for diode in netlist.diodes} == {"gp", "gn", "out", "vref"}


def test_both_modes_give_the_same_capacitances(amplifier):
    lumped, distributed = map(net_capacitances, amplifier[2].values())
    assert distributed.pairs == pytest.approx(lumped.pairs, rel=1e-6, abs=0)
    assert lumped.between("gn", "out") == lumped.between("out", "gn") > 0


def test_the_network_is_small_and_keeps_ohms_off_the_summing_nodes(amplifier):
    wires = amplifier[2]["rc"].resistors
    assert 10 < len(wires) < 100
    assert not [each for each in wires if origin(each.a) in ("gp", "gn") and each.value < 1e3]


def test_wires_do_not_disturb_the_tera_ohm_nodes(amplifier):
    lumped, distributed = (measure(each, BENCH, metrics=METRICS) for each in amplifier[2].values())
    assert lumped.metrics["low_cutoff"] < 0.05
    assert distributed.metrics == pytest.approx(lumped.metrics, rel=2e-3)
    assert distributed.nodes["gn"] == pytest.approx(lumped.nodes["gn"], abs=1e-4)


def test_a_wells_leakage_moves_the_summing_node(amplifier):
    netlist = amplifier[2]["c"]
    with_wells, without = (
        measure(each, BENCH, metrics=["gain"]).nodes["gp"]
        for each in (netlist, replace(netlist, diodes=()))
    )
    assert 1e-3 < without - with_wells < 1e-2


def test_the_text_is_the_same_in_any_process(amplifier):
    script = (
        "import sys, flow.extract as e; print(e.extract(sys.argv[1], mode='rc').spice(), end='')"
    )
    again = subprocess.check_output(
        [sys.executable, "-c", script, amplifier[0]],
        env={**os.environ, "PYTHONHASHSEED": "12345"},
        text=True,
    )
    assert again == extract(amplifier[0], mode="rc").spice()


@pytest.mark.slow
def test_plain_ngspice_runs_it_with_the_stock_library(amplifier, ngspice_program, tmp_path):
    netlist = extract(amplifier[0], mode="rc")
    (tmp_path / ".spiceinit").write_text("set ngbehavior=hsa\nset ng_nomodcheck\n")
    deck = f"""* stock
.lib "{find_models().stock_library}" tt
{netlist.spice()}
x1 {" ".join(netlist.ports)} amplifier
vdd vdd 0 1.8
vss vss 0 0
vref vref 0 0.7
ibias ibias 0 100n
vinp inp 0 dc 0 ac 0.5
vinn inn 0 dc 0 ac -0.5
.option gmin=1e-18 abstol=1e-18
.control
ac dec 20 0.01 10k
let peak = vecmax(db(v(out)))
print peak
quit
.endc
.end
"""
    (tmp_path / "deck.cir").write_text(deck)
    log = subprocess.check_output(
        [ngspice_program, "-b", "deck.cir"], cwd=tmp_path, text=True, stderr=subprocess.DEVNULL
    )
    gain = float(re.search(r"peak = (\S+)", log)[1])
    expected = measure(amplifier[2]["rc"], BENCH, metrics=["gain"]).metrics["gain"]
    assert gain == pytest.approx(expected, abs=0.01)


@MODES
def test_two_pins_on_one_wire_are_both_ports(mode):
    sketch = Sketch().box(MET1, 0, 0, 80, 1).label(MET1, 0, 0.5, "a").label(MET1, 80, 0.5, "b")
    netlist = sketch.extract(mode)
    assert netlist.ports == ("a", "b")
    assert resistance(netlist, "a", "b") == pytest.approx(10 if mode == "rc" else 0, abs=0.01)


@MODES
def test_ports_that_the_schematic_joins_stay_joined(mode, tmp_path):
    sketch = Sketch().fet(NSDM, 0, 0).tap(PSDM, 0, -3, "b")
    for x, y, name in ((-1, 0, "s"), (0, 1, "g"), (1, 0, "d"), (1.1, 0, "sense")):
        sketch.label(LI1, x, y, name)
    sketch.layout.write(str(tmp_path / "cell.gds"))
    schematic = Netlist(
        name="cell",
        ports=("SENSE", "d", "g", "s", "b"),
        instances=(Instance("m1", "nfet_01v8", ("d", "g", "s", "b"), {"w": 1, "l": 1}),),
        resistors=(Parasitic("d", "SENSE", 0.0),),
    )
    netlist = extract(tmp_path / "cell.gds", mode=mode, schematic=schematic)
    assert netlist.ports == schematic.ports
    assert 0 < resistance(netlist, "d", "SENSE") < 10


@MODES
def test_a_labelled_substrate_that_is_no_pin_keeps_its_name_and_does_not_float(mode):
    sketch = Sketch().box(MET1, 0, 0, 5, 5, "a").box(MET1.pin, 0, 0, 5, 5).tap(PSDM, 9, 0, "sub")
    netlist = sketch.extract(mode)
    assert netlist.ports == ("a",)
    assert net_capacitances(netlist).between("a", "sub") > 1e-15
    assert resistance(netlist, "sub", "0") < 0.01


@MODES
def test_a_label_that_looks_like_a_wire_node_stays_a_net_of_its_own(mode):
    sketch = Sketch().box(LI1, 0, 0, 900, 0.2).label(LI1, 0, 0.1, "a")
    found = sketch.box(LI1, 0, 1, 900, 1.2, "a__1").capacitances(mode)
    assert found.between("a", "a__1") == pytest.approx(900 * 25.5e-18 / 0.94, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"mode": "r"}, "c or rc"), ({"threshold": -1}, "zero or"), ({"threshold": math.nan}, "nan")],
)
def test_bad_options_are_refused(amplifier, options, message):
    with pytest.raises(InputError, match=message):
        extract(amplifier[0], **options)


def test_a_wrong_schematic_is_refused(amplifier):
    path, schematic, _ = amplifier
    with pytest.raises(InputError, match="does not match its schematic"):
        extract(path, schematic=replace(schematic, instances=schematic.instances[1:]))


def test_a_cell_with_no_conductor_is_refused():
    with pytest.raises(InputError, match="no wire, well or device"):
        Sketch().box(BOUNDARY, 0, 0, 5, 5).extract()


def test_shapes_that_are_left_out_are_named(caplog, tmp_path):
    sketch, path = Sketch().box(MET1, 0, 0, 5, 5, "a"), tmp_path / "t.gds"
    sketch.layout.write(str(path))
    extract(path)
    assert not caplog.text
    sketch.box(MET1._replace(datatype=32), 6, 0, 9, 5).layout.write(str(path))
    extract(path)
    assert "left out of the netlist: 68/32" in caplog.text


def test_fill_is_extracted_as_metal():
    def wires(layer):
        sketch = Sketch().box(MET1, 0, 0, 20, 1, "a").box(MET1, 0, 4, 20, 5, "b")
        return sketch.box(layer, 0, 1.5, 20, 3.5).capacitances().pairs

    assert wires(MET1._replace(datatype=99)) == wires(MET1) != wires(BOUNDARY)


FET = "X1 d g s b sky130_fd_pr__nfet_01v8 l=0.5 w="


@pytest.mark.parametrize(
    ("text", "header", "warned"),
    [
        (f".subckt amp s G d b\n{FET}2\n.ends", ".subckt amp s G d b", False),
        (f".subckt amp s G d b\n{FET}3\nV1 d s 1\n.ends", ".subckt amp s G d b", True),
        (".subckt amp g s b d\n.ends", ".subckt amp g s b d", False),
        (f".global b\n.subckt t s g d\n{FET}2\n.ends", ".global b\n.subckt t s g d", False),
    ],
)
def test_a_netlist_file_gives_the_order_of_the_ports(text, header, warned, caplog, tmp_path):
    transistor().write(str(tmp_path / "t.gds"))
    (tmp_path / "t.spice").write_text(text)
    found = extract(tmp_path / "t.gds", netlist=tmp_path / "t.spice")
    assert f"\n{header}\n" in found.spice()
    assert [net.lower() for net in found.instances[0].nets[1::2]] == ["g", "b"]
    assert set(found.instances[0].nets) == set(found.ports)
    assert ("does not match" in caplog.text) == warned


@pytest.mark.parametrize(("pins", "words"), [("d g s b en", "named en"), ("d g s", "a pin b")])
def test_a_netlist_file_with_other_pins_is_refused(pins, words, tmp_path):
    transistor().write(str(tmp_path / "t.gds"))
    (tmp_path / "t.spice").write_text(f".subckt t {pins}\n{FET}2\n.ends")
    with pytest.raises(InputError, match=words):
        extract(tmp_path / "t.gds", netlist=tmp_path / "t.spice")


def test_a_net_that_only_the_substrate_joins_is_named(caplog, tmp_path):
    sketch, path = Sketch(), tmp_path / "t.gds"
    for x, name in ((0, "vss"), (20, "far")):
        sketch.tap(PSDM, x, 0, name).box(LI1.pin, x - 1, -1, x + 1, 1)
    sketch.layout.write(str(path))
    extract(path, mode="rc")
    assert "2 pieces that only the substrate joins" in caplog.text
    assert "no resistance between them" in caplog.text


def test_a_label_that_names_nothing_or_two_nets_is_named(caplog, tmp_path):
    sketch = Sketch().box(MET1, 0, 0, 5, 5, "a").box(MET1, 9, 0, 14, 5, "a").label(MET1, 7, 2, "b")
    sketch.layout.write(str(tmp_path / "t.gds"))
    assert extract(tmp_path / "t.gds").ports == ("a", "a_2")
    assert "Label a is on nets that no wire joins: a and a_2" in caplog.text
    assert "lie on no conductor of their layer, and name nothing: b" in caplog.text
