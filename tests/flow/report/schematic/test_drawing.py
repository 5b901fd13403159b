"""Every schematic is sound, and the familiar ones look as a textbook has them."""

import random
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from cells.netlist import Instance, Netlist
from flow.report.schematic.drawing import WireSegment
from flow.report.schematic.elements import Rails
from flow.report.schematic.schematic import draw_schematic
from flow.report.schematic.svg import page_svg
from flow.spice import read_netlist
from tests.cells.layout.random_cells import REQUESTS, TWO_STAGE, random_cell
from tests.flow.report.schematic.geometry import assert_sound, overlaps, traced_nets

RAILS = Rails(("vdd",), ("vss",))


def built(name, **given):
    circuit = random_cell(name, 0, **given)
    return draw_schematic(circuit.netlist(), RAILS, circuit.subcircuits), circuit.netlist()


def places(sheet):
    return {each.element.name: each for each in sheet.placed}


def random_netlist(seed):
    """No one's circuit: any device between any nets."""
    rng = random.Random(seed)
    ports = ("in", "out", "bias")[: rng.randint(0, 3)]
    nets = [*ports, *(f"n{'et_' * rng.randint(0, 3)}{i}" for i in range(rng.randint(1, 9)))]
    instances = []
    for i in range(rng.randint(1, 22)):
        a, b, c, d = (rng.choice([*nets, "vdd", "vss", "vdd", "vss"]) for _ in range(4))
        size = {"w": rng.choice((1, 2)), "l": 1}
        model, pins, params = rng.choice(
            [
                *[("nfet_01v8", (a, b, c, rng.choice(("vss", "vss", c, d))), size)] * 3,
                *[("pfet_01v8_lvt", (a, b, c, rng.choice(("vdd", "vdd", c, d))), size)] * 3,
                ("cap_mim_m3_1", (a, b), size),
                ("res_xhigh_po", (a, b, rng.choice(("vss", d))), size),
                ("pnp_05v5_W3p40L3p40", ("vss", a, b), {}),
                ("diode_pw2nd_05v5", ("vss", a), {"area": 1e12, "perim": 4e6}),
            ]
        )
        instances.append(Instance(f"x{i}", model, pins, params))
    return Netlist(name="random", ports=(*ports, "vdd", "vss"), instances=tuple(instances))


@pytest.mark.parametrize(
    "name",
    [
        name if name.endswith(("alone", "single")) else pytest.param(name, marks=pytest.mark.slow)
        for name in (*REQUESTS, *TWO_STAGE)
    ],
)
def test_every_topology_is_drawn_soundly_with_real_wires(name):
    schematic, netlist = built(name)
    assert_sound(schematic, netlist)
    assert not any("joined by labels" in sheet.title for sheet in schematic.sheets)


@pytest.mark.parametrize(
    "seeds", [range(30), pytest.param(range(30, 600), marks=pytest.mark.slow)], ids=str
)
def test_any_netlist_is_drawn_soundly(seeds):
    for seed in seeds:
        netlist = random_netlist(seed)
        assert_sound(draw_schematic(netlist, RAILS), netlist)


def test_the_judge_sees_a_wire_through_a_device_a_short_and_an_open(repository):
    netlist = read_netlist(repository / "docs/examples/ota.spice")
    (sheet,) = draw_schematic(netlist, RAILS).sheets
    m1, m2 = (places(sheet)[name].terminals["gate"].pin for name in ("M1", "M2"))
    crossed = replace(sheet, wires=[*sheet.wires, WireSegment("inp", m1, m2)])
    assert ("wire inp", "M1") in overlaps(crossed)
    assert {"inp", "inn"} in traced_nets([crossed])
    cut = replace(sheet, wires=[each for each in sheet.wires if each.net != "tail"])
    assert traced_nets([cut]).count({"tail"}) >= 3


@pytest.mark.parametrize("swapped", [False, True])
def test_a_comparator_is_mirrored_about_its_tail_from_its_netlist_alone(repository, swapped):
    netlist = read_netlist(repository / "docs/examples/comparator.spice", "comparator")
    if swapped:  # a netlist may give a drain and a source either way round
        turned = [
            replace(each, nets=(*each.nets[2::-1], each.nets[3])) if len(each.nets) == 4 else each
            for each in netlist.instances
        ]
        netlist = replace(netlist, instances=tuple(turned))
    schematic = draw_schematic(netlist, RAILS)
    assert_sound(schematic, netlist)
    at = places(*schematic.sheets)
    for a, b in (("M1", "M2"), ("M3", "M4"), ("M5", "M6"), ("S3", "S4"), ("XBP.N", "XBN.N")):
        assert (at[a].x + at[b].x, at[a].y) == (2 * at["MT"].x, at[b].y)
        assert at[a].mirrored != at[b].mirrored
    assert at["M5"].x == at["M3"].x == at["M1"].x
    assert at["M5"].y < at["M3"].y < at["M1"].y < at["MT"].y


def test_an_op_amp_runs_from_its_bias_through_its_pair_to_its_output(outside):
    netlist = read_netlist(outside / "tt06_wowa/schematic.spice", "p3_opamp")
    schematic = draw_schematic(netlist, Rails(("VDD",), ("VSS",)))
    assert_sound(schematic, netlist)
    x = {name: each.x for name, each in places(*schematic.sheets).items()}
    assert x["R1"] == x["M6"] < x["M2"] < x["M3"] < x["M1"] < x["M8"] == x["M7"]
    labelled = {each.net for each in schematic.sheets[0].labels if each.kind != "inner"}
    assert labelled == set(netlist.ports)


def test_an_amplifier_has_a_top_sheet_and_one_for_each_block():
    schematic, _ = built("two_stage_amp")
    top = places(schematic.sheets[0])
    first, second = (each for name, each in top.items() if name.startswith("OTA"))
    assert top["s1_c1p"].x < first.x < top["s2_c1p"].x < second.x < top["s2_cout"].x
    assert (top["s1_c2p"].x, top["s1_c2p"].y) == (top["s1_c2n"].x, -top["s1_c2n"].y)
    assert not any(each.element.pieces and each.element.gate for each in top.values())
    blocks = {name for name, each in top.items() if each.element.members}
    titles = {each.title for each in schematic.sheets}
    assert len(blocks) == 6
    assert all(titles & {name, name.partition(" (")[0]} for name in blocks)


def test_the_picture_is_the_same_each_time_and_names_stay_text():
    netlist = random_netlist(3)
    odd = replace(netlist.instances[0], name='<b>&"')
    netlist = replace(netlist, instances=(odd, *netlist.instances[1:]))
    first, *others = (page_svg(draw_schematic(netlist, RAILS).sheets) for _ in range(3))
    assert others == [first, first]
    assert odd.name in ElementTree.fromstring(first).itertext()


def test_a_stack_with_a_dummy_on_its_joint_is_one_symbol():
    size = {"w": 1, "l": 1}
    instances = (
        Instance("m1__0", "nfet_01v8", ("out", "in", "m1_s1", "vss"), size),
        Instance("m1__1", "nfet_01v8", ("m1_s1", "in", "vss", "vss"), size),
        Instance("dummy0", "nfet_01v8", ("m1_s1", "vss", "m1_s1", "vss"), size),
    )
    netlist = Netlist(name="cell", ports=("in", "out", "vdd", "vss"), instances=instances)
    top, dummies = draw_schematic(netlist, RAILS, ()).sheets
    assert [each.element.joints for each in top.placed] == [["m1_s1"]]
    assert list(places(dummies)) == ["dummy0"]


@pytest.mark.parametrize("name", ["folded_cascode", "nested_mirror"])
def test_load_capacitors_stand_outside_the_transistors(name):
    plain = {"own_load": "plain", "tail": "plain"}
    at = places(built(f"{name}_differential", **plain)[0].sheets[0])
    first, *_, last = sorted(at, key=lambda name: at[name].x)
    assert {first, last} == {"coutp", "coutn"}


def test_a_mirrors_diode_faces_the_copy_in_its_own_half():
    at = places(built("multi_tanh_differential")[0].sheets[0])
    for diode, copy in (("m3p", "m6p"), ("m3n", "m6n")):
        assert at[diode].terminals["gate"].direction[0] * (at[copy].x - at[diode].x) > 0


def test_the_names_on_a_top_sheet_keep_out_of_the_feedback_and_off_the_dots():
    top = built("two_stage_amp")[0].sheets[0]
    at, labels = places(top), {each.net: each for each in top.labels}
    for side in "pn":
        assert labels[f"s2_sum{side}"].box.right < at[f"s2_c2{side}"].body.left
        assert labels[f"mid{side}"].point not in top.junctions
