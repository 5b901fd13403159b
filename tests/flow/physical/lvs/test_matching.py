import random
from collections import Counter
from dataclasses import replace

import pytest

from cells.circuit import Fet
from cells.netlist import Parasitic
from tests.flow.physical.lvs.circuits import (
    compare,
    fet,
    in_fingers,
    mim,
    netlist,
    random_schematic,
    resistor,
)


def check_names(drawn, schematic):
    """Each piece, renamed, has its schematic device's nets, and the pieces add up to its width."""
    result = compare(drawn, schematic)
    assert result.mismatches == ()
    wanted = {each.name: each for each in schematic.instances}
    widths = Counter()
    for piece in drawn.instances:
        name, swapped = result.device_names[piece.name]
        nets = [result.net_names[net] for net in piece.nets]
        if swapped:
            other = 2 if "fet" in piece.model else 1
            nets[0], nets[other] = nets[other], nets[0]
        assert (piece.model, piece.params["l"]) == (wanted[name].model, wanted[name].params["l"])
        assert tuple(nets) == wanted[name].nets
        widths[name] += piece.params["w"]
    for name, each in wanted.items():
        assert widths[name] == pytest.approx(each.params["w"] * each.params.get("m", 1))
    assert len(set(result.net_names.values())) == len(result.net_names)


@pytest.mark.parametrize("seed", range(40))
def test_symmetric_circuits_match_and_name_every_piece(seed):
    schematic = random_schematic(seed)
    check_names(in_fingers(schematic, random.Random(seed)), schematic)


def test_stacks_and_dummies_that_only_size_tells_apart_get_their_own_names():
    size = {"model": "nfet_01v8", "g": "a", "s": "vss", "b": "vss", "finger_width": 1000}
    devices = [
        Fet(name="m1", d="b", length=2000, fingers=4, stack=3, **size),
        Fet(name="m2", d="b", length=2000, fingers=4, stack=3, **size),
        Fet(name="m3", d="b", length=2000, fingers=2, stack=3, **size),
        Fet(name="dummy1", d="vss", length=2000, fingers=3, **size),
        Fet(name="dummy2", d="vss", length=2000, fingers=1, **size | {"finger_width": 2000}),
        Fet(name="dummy3", d="vss", length=150, fingers=2, **size),
    ]
    schematic = netlist("a b vss", *(each for device in devices for each in device.instances()))
    check_names(in_fingers(schematic, random.Random(1)), schematic)


@pytest.mark.parametrize("seed", range(40))
def test_any_one_fault_fails(seed):
    rng = random.Random(seed)
    schematic = random_schematic(seed)
    drawn = in_fingers(schematic, rng)
    victim = next(d for d in drawn.instances if "fet" in d.model and d.nets[1] in drawn.ports)
    rest = tuple(each for each in drawn.instances if each is not victim)
    opened = (victim.nets[0], "loose", *victim.nets[2:])
    for changed in (
        (),
        (victim, replace(victim, name="twin")),
        (replace(victim, nets=opened),),
        (replace(victim, model=victim.model + "_lvt"),),
        (replace(victim, params={**victim.params, "l": victim.params["l"] * 1.02}),),
    ):
        assert not compare(replace(drawn, instances=rest + changed), schematic).match


def ring(name, count):
    return [fet(f"{name}{i}", f"{name}{i} vss {name}{(i + 1) % count}") for i in range(count)]


def test_circuits_that_look_alike_from_every_net_are_still_told_apart():
    rings = netlist("vss", *ring("a", 3), *ring("b", 6), *ring("c", 3))
    assert compare(netlist("vss", *ring("x", 6), *ring("y", 3), *ring("z", 3)), rings).match
    assert not compare(netlist("vss", *ring("x", 6), *ring("y", 6)), rings).match


@pytest.mark.parametrize(
    ("drawn", "match"),
    [
        ([fet("1", "a b vss", 4.03)], True),
        ([fet("1", "a b vss", 4.05)], False),
        ([fet("1", "a b vss", 3), fet("2", "vss b a", 1)], True),
        ([fet("1", "a b vss", 2), fet("2", "a b vss", 2, 0.6)], False),
        ([fet("1", "a b vss", 8, 1.0)], False),
        ([fet("1", "a b x", 4, 0.25), fet("2", "x b vss", 4, 0.25)], False),
        ([fet("1", "b a vss", 4)], False),
    ],
)
def test_w_is_the_total_of_nf_fingers_and_m_multiplies_it(drawn, match):
    schematic = netlist("a b vss", fet("M1", "a b vss", 2, nf=4, m=2, mult=2))
    assert compare(netlist("a b vss", *drawn), schematic).match is match


def test_mult_alone_counts_no_devices_and_the_message_says_so():
    drawn = netlist("a b vss", fet("1", "a b vss"), fet("2", "a b vss"))
    (message,) = compare(drawn, netlist("a b vss", fet("M1", "a b vss", mult=2))).mismatches
    assert "Only m sets the number of devices" in message


def test_one_finger_of_hundreds_is_missed():
    drawn = netlist("a b vss", *(fet(str(i), "a b vss") for i in range(299)))
    (message,) = compare(drawn, netlist("a b vss", fet("M1", "a b vss", 300, nf=300))).mismatches
    assert "W = 299 um in the layout, but 300 um" in message


def test_resistors_reduce_in_series_and_in_parallel():
    schematic = netlist("a b vss", resistor("R1", "a", "b", 10, m=2))
    chains = [("a", "x"), ("b", "x"), ("y", "a"), ("y", "b")]
    ladder = [("a", "x"), ("a", "x"), ("x", "b"), ("b", "x")]
    for ends in (chains, ladder):
        pieces = [resistor(str(i), *pair) for i, pair in enumerate(ends)]
        result = compare(netlist("a b vss", *pieces), schematic)
        assert {each.name for each in result.device_names.values()} == {"R1"}
        assert not compare(netlist("a b vss", *pieces[1:]), schematic).match


def test_a_size_that_the_schematic_leaves_out_fails_as_not_compared():
    drawn = resistor("R1", "a", "b")
    result = compare(netlist("a b vss", drawn), netlist("a b vss", replace(drawn, params={})))
    assert [each[:27] for each in result.mismatches] == ["The schematic gives R1 no L"]


def test_segments_take_the_names_of_the_resistors_that_they_lie_in():
    schematic = netlist("a b vss", resistor("R1", "a", "tap", 10), resistor("R2", "b", "tap", 5))
    pieces = resistor("1", "b", "x"), resistor("2", "x", "y"), resistor("3", "a", "y")
    result = compare(netlist("a b vss", *pieces), schematic)
    assert result.device_names == {"1": ("R2", False), "2": ("R1", True), "3": ("R1", False)}
    assert result.net_names["x"] == "tap"
    assert "y" not in result.net_names


def test_a_pin_along_a_resistor_must_be_in_its_place():
    def divider(first, second):
        return netlist("a t b vss", resistor("1", "a", "t", first), resistor("2", "t", "b", second))

    assert len(compare(divider(4, 6), divider(7, 3)).mismatches) == 2


def test_plates_may_be_turned_but_not_merged():
    schematic = netlist("a b", mim("C1", "a", "b", m=2))
    assert compare(netlist("a b", mim("1", "a", "b"), mim("2", "a", "b", 4, 3)), schematic).match
    assert not compare(netlist("a b", mim("1", "a", "b", 6, 4)), schematic).match


def test_pin_names_ignore_case_and_the_kind_of_bus_bracket():
    drawn = netlist("D<0> OUT vss", fet("1", "OUT D<0> vss"))
    result = compare(drawn, netlist("d[0] out vss", fet("M1", "out d[0] vss")))
    assert result.net_names == {"D<0>": "d[0]", "OUT": "out", "vss": "vss"}


def test_an_unused_pin_may_be_extra_in_the_layout_but_not_absent_from_it():
    device = fet("1", "a b vss")
    assert compare(netlist("a b vss nc", device), netlist("a b vss", device)).match
    assert not compare(netlist("a b vss", device), netlist("a b vss nc", device)).match


def test_an_ammeter_is_a_wire_and_other_ideal_elements_fail():
    drawn = netlist("a b vss", fet("1", "a b vss"))
    schematic = netlist("a b vss", fet("M1", "x b vss"))
    wired = replace(schematic, resistors=(Parasitic("x", "a", 0),))
    assert compare(drawn, wired).match
    (message,) = compare(drawn, replace(wired, capacitors=(Parasitic("a", "b", 1e-12),))).mismatches
    assert "an ideal capacitor (a to b)" in message
    assert not compare(drawn, replace(schematic, resistors=(Parasitic("x", "a", 10),))).match


def test_a_long_list_of_differences_is_cut_short():
    schematic = netlist("vss", *ring("a", 200))
    mismatches = compare(netlist("vss"), schematic).mismatches
    assert mismatches[-1] == "There are 150 more differences."
