"""What is recognised in a netlist, and how hints overrule it. Nothing is drawn."""

import random
import re

import pytest

from flow.errors import InputError
from flow.physical.constraints.circuit import describe
from flow.physical.constraints.devices import devices_of
from flow.physical.constraints.hints import Hints, read_hints
from flow.spice import read_netlist

N = "sky130_fd_pr__nfet_01v8"


@pytest.fixture
def example(repository):
    return lambda name: (repository / "docs" / "examples" / f"{name}.spice").read_text()


@pytest.fixture
def intent(tmp_path):
    def of(text, hints=None):
        (tmp_path / "c.spice").write_text(text)
        netlist = read_netlist(tmp_path / "c.spice")
        drawn_as, wishes = devices_of(netlist), Hints()
        if hints is not None:
            (tmp_path / "h.yaml").write_text(hints)
            wishes = read_hints(tmp_path / "h.yaml", netlist.ports, drawn_as)
        devices = list(dict.fromkeys(each for own in drawn_as.values() for each in own))
        return describe(netlist, devices, wishes)

    return of


def words(groups):
    return {" ".join(sorted(group)) for group in groups}


def scrambled(text, seed):
    """The same circuit, with its lines shuffled and some drains and sources exchanged."""
    rng = random.Random(seed)
    head, body, tail = re.fullmatch(r"(.*?\.subckt.*?\n)(.*?)(\.ends.*)", text, re.S).groups()
    lines = [line.split() for line in body.splitlines()]
    for line in lines:
        if "fet_" in " ".join(line) and rng.random() < 0.5:
            line[1], line[3] = line[3], line[1]
    rng.shuffle(lines)
    return head + "".join(" ".join(line) + "\n" for line in lines) + tail


@pytest.mark.parametrize("seed", range(8))
def test_pairs_and_mirrors_are_found_however_the_netlist_is_written(example, intent, seed):
    ota, _ = intent(scrambled(example("ota"), seed))
    assert words(ota.matched) == {"M1 M2", "M3 M4", "M5 M6"}
    assert words(ota.mirrored_nets) == {"inn inp"}
    comparator, _ = intent(scrambled(example("comparator"), seed))
    pairs = {"M1 M2", "M3 M4", "M5 M6", "S1 S2", "S3 S4", "C1 C2", "XBN.N XBP.N", "XBN.P XBP.P"}
    assert {name.replace(".X", ".") for name in words(comparator.matched)} == pairs
    assert words(comparator.mirrored_nets) == {"inn inp", "p q", "x y", "outn outp"}


def test_logic_is_not_matched(intent):
    lines = ("XA z a n", "XB n b vss", "XC y a vss", "XD y b vss")
    body = "".join(f"{line} vss {N} W=1 L=0.15\n" for line in lines)
    circuit, _ = intent(f".subckt gates a b y z vss\n{body}.ends")
    assert (circuit.matched, circuit.mirrored_nets) == ((), ())


def test_fingers_written_one_by_one_are_one_device(intent):
    lines = ("X0 i i vss", "X1 vss i i", "X2 o i vss", "X3 o i vss", "X4 vss i o")
    body = "".join(f"{line} vss {N} W=1 L=1\n" for line in lines)
    circuit, _ = intent(f".subckt mirror i o vss\n{body}.ends")
    assert [each.fingers for each in circuit.devices] == [2, 3]
    assert circuit.matched == (("0", "2"),)


def test_a_mirror_of_unequal_fingers_is_reported(example, intent):
    circuit, matching = intent(example("ota").replace("W=4  nf=2 m=2", "W=8 nf=2"))
    assert "M5 M6" not in words(circuit.matched)
    assert "M5, M6 form a mirror" in matching.notes[0]


def test_rails_are_found_by_name_or_by_their_bulks(example, intent):
    for supply, ground in (("VPWR", "VGND"), ("avdd", "GND"), ("top", "bottom")):
        circuit, _ = intent(example("ota").replace("vdd", supply).replace("vss", ground))
        assert (circuit.supply, circuit.ground) == (supply, ground)


def test_hints_overrule(example, intent):
    hints = "unmatched: [xm3]\nsensitive_nets: X\ncurrents: {out: 2mA}\nmatched: [m6, M5]"
    circuit, matching = intent(example("ota"), hints)
    assert words(circuit.matched) == {"M1 M2", "M5 M6"}
    assert matching.groups[0] == ("hint", ("M6", "M5"))
    assert (circuit.sensitive_nets, circuit.currents) == (("x",), {"out": 2e-3})
    circuit, _ = intent(example("ota"), "recognise: no\nmirrored_nets: [[x, out]]")
    assert (circuit.matched, circuit.mirrored_nets) == ((), (("x", "out"),))
    assert intent(example("ota"), "# nothing yet\n")[0] == intent(example("ota"))[0]


@pytest.mark.parametrize(
    ("hints", "reason"),
    [
        ("mached: [M1, M2]", "h.yaml:1: mached: .* Did you mean 'matched'"),
        ("\nmatched: [[M1, M9]]", r"h.yaml:2: matched\[1\]\[2\]: 'M9' is no device"),
        ("matched: [M1, M3]", "M1 and M3 cannot be matched"),
        ("matched: [[M1]]", "two devices or more"),
        ("matched: [M1, M2]\nunmatched: M2", "M2 is named twice"),
        ("mirrored_nets: [[inp, inn], [inp, out]]", "neither may be in another pair"),
        ("mirrored_nets: [vdd, out]", "vdd is a rail"),
        ("sensitive_nets: [tale]", "Did you mean 'tail'"),
        ("currents: {out: 2V}", "currents.out"),
        ("max_width: 30", "Add its prefix and unit"),
        ("supply: vss\nground: vss", "is the ground too"),
    ],
)
def test_bad_hints_are_refused(example, intent, hints, reason):
    with pytest.raises(InputError, match=reason):
        intent(example("ota"), hints)


def test_a_signal_that_holds_a_rails_name_is_no_rail(intent):
    isolated = f"XM1 a pwrdn b b {N} W=1 L=1"
    circuit, _ = intent(f".subckt c a b pwrdn gnd_sense vdd vss\n{isolated}\n.ends")
    assert (circuit.supply, circuit.ground) == ("vdd", "vss")
    circuit, _ = intent(f".subckt c a pwrdn vss\nXM1 a pwrdn vss vss {N} W=1 L=1\n.ends")
    assert circuit.supply == ""


def test_a_guessed_ground_and_a_pair_in_two_wells_are_told_of(example, intent):
    _, found = intent(example("ota").replace("vss", "low"))
    assert found.notes[0].startswith("low is taken for the substrate")
    _, found = intent(re.sub(r"(in[pn]) +tail vss", r"\1 tail well_\1", example("ota")))
    assert found.notes[0].startswith("M1, M2 differ in their bulks")
    assert intent(example("ota"))[1].notes == []


def test_inputs_go_left_and_outputs_right_whatever_their_names(example, intent):
    text = example("comparator")
    circuit, _ = intent(text)
    assert (circuit.left_pins, circuit.right_pins) == (("inp", "inn"), ("outp", "outn"))
    circuit, _ = intent(re.sub(r"\bout([pn])", r"z\1", re.sub(r"\bin([pn])\b", r"g\1", text)))
    assert (circuit.left_pins, circuit.right_pins) == (("gp", "gn"), ("zp", "zn"))


def test_a_hint_places_a_pin(example, intent):
    circuit, _ = intent(example("comparator"), "pins: {clk: left, inp: right}")
    assert circuit.left_pins == ("clk",)
    assert set(circuit.right_pins) == {"inp", "outp", "outn"}


@pytest.mark.parametrize(
    ("pins", "reason"),
    [("{vdd: left}", "vdd is a rail"), ("{clk: top}", "left"), ("{tail: left}", "tail")],
)
def test_a_pin_that_cannot_be_placed_is_refused(example, intent, pins, reason):
    with pytest.raises(InputError, match=reason):
        intent(example("comparator"), f"pins: {pins}")
