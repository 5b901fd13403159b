"""`build` on a netlist with `variables`, ideal elements and sizes that do not work."""

import shutil

import gdstk
import pytest

from flow import InputError, build_cell, load_spec
from flow.measure import measure
from flow.sizing.margins import deck_margins
from flow.sizing.user_netlist.template import Template
from flow.spec import Target
from flow.spec.user_circuit import Drive
from flow.spice import read_netlist
from pdk_sky130.devices import mim_capacitance
from pdk_sky130.layers import MET5
from pdk_sky130.resistors import resistance


@pytest.fixture
def unsized(repository, tmp_path):
    """Gives the manual's spec, after some edits to it and to its netlist."""
    for each in (repository / "docs" / "examples").glob("unsized_ota.*"):
        shutil.copy(each, tmp_path)

    def edited(spec=("", ""), netlist=("", "")):
        for suffix, (old, new) in (("yaml", spec), ("spice", netlist)):
            path = tmp_path / f"unsized_ota.{suffix}"
            assert old in path.read_text()
            path.write_text(path.read_text().replace(old, new))
        return load_spec(tmp_path / "unsized_ota.yaml")

    return edited


def _real(spec):
    template = Template(spec)
    return template.at(template.start, drawn=True)


def test_only_a_variable_that_sets_a_count_is_whole(unsized):
    assert [each.name for each in Template(unsized()).variables if each.integer] == ["copies"]


@pytest.mark.parametrize(
    ("line", "drive"),
    [
        ("IB vdd bias {i_bias}", Drive(current=1e-8)),
        ("IB bias vss dc {i_bias}", Drive(current=-1e-8)),
        ("VB bias vss {i_bias*6e7}", Drive(voltage=0.6)),
        ("VB vss bias {-i_bias*6e7}", Drive(voltage=0.6)),
    ],
)
def test_a_bias_source_becomes_a_pin_of_the_right_sign(unsized, line, drive):
    real = _real(unsized(netlist=("IB  vdd  bias {i_bias}", line)))
    assert real.netlist.ports[-1] == "bias"
    assert real.drives == {"bias": drive}


@pytest.mark.parametrize("farads", [2e-14, 1e-12, 1.9e-12, 4.7e-11])
def test_an_ideal_capacitor_keeps_its_value_with_its_bottom_plate_on_the_rail(unsized, farads):
    plate = _real(
        unsized(netlist=("CO  out  vss  0.1p", f"CO vss out {farads}"))
    ).netlist.instances[-1]
    side = round(1e3 * plate.params["w"])
    assert plate.nets == ("out", "vss")
    assert mim_capacitance(side, side) * plate.params["m"] == pytest.approx(farads, rel=0.005)


@pytest.mark.parametrize("ohms", [900, 3e3, 47e3, 2.2e6])
def test_an_ideal_resistor_keeps_its_value(unsized, ohms):
    strip = _real(unsized(netlist=("CO  out  vss  0.1p", f"RO out x {ohms}"))).netlist.instances[-1]
    model, _, width = strip.model.rpartition("_")
    width = round(1e3 * float(width.replace("p", ".")))
    assert resistance(model, width, 1e3 * strip.params["l"]) == pytest.approx(ohms, rel=0.005)


@pytest.mark.parametrize(
    ("spec", "netlist", "message"),
    [
        (("  w_in:", "  w_inn:"), ("", ""), r":6: variables.w_inn: changes nothing.*'w_in'"),
        (("{min: 1, max: 80}", "{min: 0, max: 80}"), ("", ""), ":6: variables.w_in: takes two"),
        (("max: 10u", "max: 1M"), ("", ""), "variables.i_bias: '1M' is ambiguous"),
        (("{min: 1, max: 80}", "{min: 0.5, max: 80}"), ("", ""), "(?s)at its min.*XM1, XM2"),
        (("", ""), ("IB  vdd  bias", "IB  tail bias"), "line 10.*IB is ideal"),
        (("", ""), ("0.1p", "1f"), "line 11.*CO has 1 fF"),
        (("load: 2pF", "layout: a.gds"), ("", ""), "variables: a given `layout` cannot be"),
    ],
)
def test_what_cannot_be_sized_is_refused_by_name(unsized, tmp_path, spec, netlist, message):
    with pytest.raises(InputError, match=message):
        build_cell(unsized(spec, netlist), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_decks_result_has_a_margin_on_either_side_of_zero():
    def missed(value):
        margins = deck_margins("shift", Target(min=-2.0, max=-1.0), value)
        return [key.side for key, each in margins.items() if each.missed]

    assert list(map(missed, (-2.1, -1.5, -0.9, None))) == [["min"], [], ["max"], ["min", "max"]]


def test_placeholder_sizes_become_a_layout_that_passes_at_corners_and_on_dies(unsized, tmp_path):
    spec, before = unsized(), (tmp_path / "unsized_ota.spice").read_bytes()
    results = build_cell(spec, tmp_path / "out").results
    assert results.passed and not results.is_draft
    assert len(results.corners) == 225 and results.metrics["offset"].dies >= 81
    assert results.bias["bias"].current == results.variables["i_bias"].value
    assert results.variables["copies"].value % 1 == 0
    drawn = read_netlist(tmp_path / "out" / "unsized_ota.spice")
    assert not (drawn.capacitors or drawn.resistors)
    assert (tmp_path / "unsized_ota.spice").read_bytes() == before


@pytest.mark.slow
def test_a_sized_folder_is_measured_again_with_its_pins_and_its_sizes(unsized, tmp_path):
    built = build_cell(unsized(("targets:", "draft: true\ntargets:")), tmp_path / "out").results
    again = measure(tmp_path / "out")
    assert again.passed and (again.variables, again.bias) == (built.variables, built.bias)
    library = gdstk.read_gds(gds := tmp_path / "out" / "unsized_ota.gds")
    library.top_level()[0].add(gdstk.rectangle((400, 0), (410, 10), MET5.number, MET5.datatype))
    library.write_gds(gds)
    assert measure(tmp_path / "out").layout.area > 4100 > built.layout.area


@pytest.mark.slow
def test_a_decks_result_is_sized_for(unsized, tmp_path, ngspice_program):
    (tmp_path / "rest.spice").write_text(
        "* a follower\n.include unsized_ota.spice\nX1 in out out vdd 0 bias unsized_ota\n"
        "VD vdd 0 1.8\nVI in 0 0.9\nIB vdd bias 1u\n.dc VI 0.8 1 0.1\n"
        ".meas dc gate find v(bias) at=0.9\n.end\n"
    )
    unsized(netlist=("IB  vdd  bias {i_bias}", ""))
    unsized(netlist=("vdd vss\n", "vdd vss bias\n"))
    (tmp_path / "unsized_ota.yaml").write_text(
        "name: unsized_ota\ncell: custom\nnetlist: unsized_ota.spice\ntestbenches: [rest.spice]\n"
        "draft: true\nvariables: {w_bias: {min: 0.5, max: 40}}\n"
        "targets: {gate: {min: 0.5V, max: 0.55V}}\n"
    )
    results = build_cell(tmp_path / "unsized_ota.yaml", tmp_path / "out").results
    assert results.passed and results.variables["w_bias"].value > 2
    assert measure(tmp_path / "out").passed
