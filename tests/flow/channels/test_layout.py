import gdstk
import pytest

from cells.hierarchy import hierarchy_of
from cells.layout.groups import terminals
from flow.own_circuit import lay_out
from flow.physical.verification import verify
from flow.sizing.problem import Problem
from flow.spec import parse_spec
from flow.spice.netlist import read_calls
from tests.flow.channels.small_array import SPEC


def placed(gds):
    (top,) = gdstk.read_gds(gds).top_level()
    return sorted(each.cell.name for each in top.references)


def test_a_channel_is_drawn_once_and_the_whole_is_clean(recorder):
    drawn = recorder.drawn
    cells = ["few_channel"] * 3 + ["few_common"]
    assert placed(drawn.gds) == cells
    assert sorted(each.cell.name for each in read_calls(drawn.spice, "few")) == cells
    found = verify(drawn.gds, drawn.spice)
    assert found.drc.violations == 0 and found.lvs.match and not found.wiring_checks
    pins = {pin.name: pin.box for pin in drawn.layout.pins}
    assert {pins[name].left for name in ("inp1", "inp2", "inp3", "inn")} == {0}
    assert pins["out"].right == drawn.layout.width


def test_the_output_shares_no_array_with_the_reference():
    """Its steps would reach every channel through the wires beside it."""
    problem = Problem(
        parse_spec(SPEC + "channels: 4\nmultiplexer: true\nbuffer: true\nbias: internal")
    )
    common = hierarchy_of(problem.describe(problem.start(), drawn=True)[""].circuit).common
    nets = {each.name: set(terminals(each)) for each in common.devices}
    arrays = [set().union(*(nets[name] for name in group)) for group in common.matched]
    assert any("out" in each for each in arrays) and common.screened_nets == ("bias_n",)
    assert not any({"out", "bias_n"} <= each for each in arrays)


@pytest.fixture
def bank(repository, tmp_path):
    """Three OTAs on one inverting input, and whatever else a test adds."""

    def write(*more, bias="b{k}", ports="b1 b2 b3"):
        calls = [f"X{k} in{k} ref out{k} {bias.format(k=k)} vdd vss ota" for k in (1, 2, 3)]
        head = f".subckt bank in1 in2 in3 ref out1 out2 out3 {ports} vdd vss"
        text = (repository / "docs/examples/ota.spice").read_text()
        (path := tmp_path / "bank.spice").write_text(
            "\n".join((text, head, *calls, *more, ".ends"))
        )
        return path

    return write


def test_a_subcircuit_that_a_netlist_repeats_is_drawn_once(bank, tmp_path):
    results = lay_out(bank(), tmp_path / "out")
    assert results.passed and placed(tmp_path / "out/bank.gds") == ["ota"] * 3
    assert [each.name for each in read_calls(tmp_path / "out/bank.spice", "bank")] == [
        "X1",
        "X2",
        "X3",
    ]
    assert (tmp_path / "out/bank.sch").read_text().count("C {ota.sym}") == 3
    assert "name=M1" in (tmp_path / "out/ota.sch").read_text()
    edges = {pin.name: pin.box[0] == 0 for pin in results.layout.pins}
    assert all(edges[name] for name in ("in1", "in3", "ref")) and not edges["out2"]


def test_what_the_copies_share_is_a_cell_beneath_them(bank, tmp_path):
    feeds = (f"XF{k} b{k} feed vdd vdd sky130_fd_pr__pfet_01v8 L=2 W=4 nf=2" for k in (1, 2, 3))
    results = lay_out(bank(*feeds, ports="feed"), tmp_path / "out")
    assert results.passed and placed(tmp_path / "out/bank.gds") == ["bank_common", *["ota"] * 3]
    assert ["F1", "F2", "F3"] in [sorted(each["devices"]) for each in results.matching["groups"]]


@pytest.mark.parametrize("hint", ["hierarchy: false", "matched: [[X1.M6, X2.M6]]"])
def test_hints_can_ask_for_one_flat_cell(hint, bank, tmp_path):
    (tmp_path / "hints.yaml").write_text(hint)
    assert lay_out(bank(), tmp_path / "out", hints=tmp_path / "hints.yaml").passed
    assert "ota" not in placed(tmp_path / "out/bank.gds")


@pytest.mark.slow
def test_the_outside_tools_find_both_kinds_of_hierarchy_clean(
    recorder, bank, signoff_tools, tmp_path
):
    found = verify(recorder.drawn.gds, recorder.drawn.spice, signoff=True)
    assert all(each.passed for each in found.signoff)
    assert lay_out(bank(), tmp_path / "out", signoff=True).passed
