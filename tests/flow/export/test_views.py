import re

import pytest
from klayout import db

from flow.physical.geometry.layout_file import load_layout
from flow.report.views import write_views
from flow.report.views.ports import Port
from flow.report.views.symbol import symbol
from flow.report.views.verilog import black_box, instance
from flow.results import Results
from pdk_sky130.layers import MET1, MET2, MET3, MET4


@pytest.fixture(scope="module")
def views(amplifier, tmp_path_factory):
    folder = tmp_path_factory.mktemp("views")
    write_views(Results.read(amplifier), amplifier / "amp.gds", folder)
    return folder


def test_klayout_reads_a_lef_that_covers_the_metal_but_for_the_pins(amplifier, views):
    options = db.LoadLayoutOptions()
    options.lefdef_config.dbu = 0.001
    abstract = db.Layout()
    abstract.read(str(views / "amp.lef"), options)
    drawn = load_layout(amplifier / "amp.gds")
    assert abstract.cell("amp").bbox() == drawn.top.bbox()
    shapes = {
        abstract.get_info(index).name: db.Region(abstract.cell("amp").begin_shapes_rec(index))
        for index in abstract.layer_indexes()
    }
    for metal in (MET1, MET2, MET3, MET4):
        pins, blocked = shapes.get(f"{metal.name}.PIN", db.Region()), shapes[f"{metal.name}.OBS"]
        assert (pins ^ drawn.region(metal.pin)).is_empty()
        assert blocked.interacting(pins).is_empty()
        assert (drawn.region(metal).not_interacting(pins) - blocked).is_empty()
    uses = dict(
        re.findall(r"PIN (\S+)\s+DIRECTION \w+ ;\s+USE (\w+)", (views / "amp.lef").read_text())
    )
    assert (uses["vdd"], uses["vss"], uses["out"]) == ("POWER", "GROUND", "SIGNAL")


def test_the_symbol_and_black_box_list_the_ports_as_the_subcircuit_does(amplifier, views):
    ports = re.search(r"\.subckt amp (.*)", (amplifier / "amp.spice").read_text())[1].split()
    pins = re.findall(
        r"^B 5 (\S+) (\S+) .*name=(\S+) dir=(\w+)", (views / "amp.sym").read_text(), re.M
    )
    assert [name for _, _, name, _ in pins] == ports
    centres = {(float(x) + 2.5, float(y) + 2.5) for x, y, _, _ in pins}
    assert len(centres) == len(ports) and all(x % 20 == y % 20 == 0 for x, y in centres)
    declared = re.findall(r"(\w+) wire (\w+)", (views / "amp.v").read_text())
    assert [name for _, name in declared] == ports
    assert {("input", "reset"), ("output", "out"), ("inout", "ibias")} <= set(declared)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_each_supply_and_ground_has_a_place_of_its_own_on_the_symbol(count):
    ports = [Port(f"{use}_{i}", use=use) for use in ("power", "ground") for i in range(count)]
    text = symbol("cell", ports)
    half_width = -int(re.search(r"^B 4 (\S+)", text, re.M)[1])
    pins = {(float(x) + 2.5, float(y) + 2.5) for x, y in re.findall(r"B 5 (\S+) (\S+)", text)}
    assert len(pins) == len(ports)
    assert all(x % 20 == 0 and abs(x) < half_width for x, _ in pins)


def test_verilog_takes_buses_keywords_and_odd_names():
    ports = [Port(name) for name in ("b[0]", "b[1]", "gap[0]", "gap[2]", "output", "v+")]
    text = black_box("5t-ota", ports)
    assert "module \\5t-ota  (" in text
    declared = re.findall(r"inout wire ([^,\n]*)", text)
    assert declared == ["[1:0] b", "\\gap[0] ", "\\gap[2] ", "\\output ", "\\v+ "]
    nets = {port.name: f"n{index}" for index, port in enumerate(ports)}
    assert "    .b({n1, n0})," in instance("x", ports, nets)
