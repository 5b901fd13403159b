import pytest

from flow.physical.geometry.layout_file import load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.lvs import run_lvs
from flow.physical.signoff import netgen
from flow.spice import read_netlist
from pdk_sky130.layers import PSDM
from tests.flow.physical.lvs.drawing import OTA, OTA_PINS, ota
from tests.flow.physical.lvs.faults import FAULTS


@pytest.fixture(scope="module")
def schematic_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("lvs") / "cell.spice"
    path.write_text(OTA)
    return path


@pytest.fixture(scope="module")
def schematic(schematic_file):
    return read_netlist(schematic_file)


def test_the_layout_without_a_fault_matches(schematic):
    layout = ota().traced()
    result = run_lvs(layout, schematic)
    assert (result.mismatches, result.warnings) == ((), ())
    assert set(result.net_names.values()) == {*OTA_PINS, "x", "tail", "zero"}
    assert len(result.device_names) == len(layout.devices)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_seeded_fault_is_caught_and_explained(fault, schematic):
    draw, *words = FAULTS[fault]
    result = run_lvs(draw().traced(), schematic)
    assert not result.match
    assert not result.net_names
    assert len(result.mismatches) <= 2
    for each in words:
        assert each in " ".join(result.mismatches)


def test_a_label_on_a_stub_that_reaches_nothing_is_an_open(schematic):
    layout = ota({pin: pin for pin in OTA_PINS} | {"stub": "out"}).traced()
    assert run_lvs(layout, schematic).mismatches[0].startswith("Net out is open")


def test_a_label_beside_its_wire_is_pointed_out(schematic):
    drawing = ota(OTA_PINS[1:])
    drawing.label("inp", -9000, 5000)
    (message,) = run_lvs(drawing.traced(), schematic).mismatches
    assert "its label at (-9.00, 5.00) um has no met2 under it" in message


def test_a_source_that_only_the_substrate_grounds_is_open(schematic):
    layout = ota(m5=("fet", "nfet_g5v0d10v5", "tail", "bias", "far", ""), tap=("tap", "far", PSDM))
    (message,) = run_lvs(layout.traced(), schematic).mismatches
    assert message.startswith("Net vss is open") and "only through the substrate" in message


@pytest.mark.slow
@pytest.mark.parametrize("fault", [None, *FAULTS])
def test_netgen_gives_the_same_verdict(fault, schematic, schematic_file, tmp_path, signoff_tools):
    (FAULTS[fault][0]() if fault else ota()).layout.write(str(tmp_path / "cell.gds"))
    loaded = load_layout(tmp_path / "cell.gds")
    verdict = netgen.compare(loaded, [schematic_file], "cell", tmp_path)
    assert run_lvs(trace(loaded), schematic).match == verdict.passed == (fault is None)
