from dataclasses import replace

import pytest

from cells.netlist import Parasitic
from flow.errors import SimulationError
from flow.simulation.measure import measure
from flow.simulation.testbenches import operating_point, settling, stimulus
from flow.simulation.testbenches.catalog import under_test
from flow.spec.bench import Corner
from tests.flow.simulation.testbenches import circuits


def test_a_figure_at_coarse_tolerances_says_so(monkeypatch):
    close = measure(*circuits.ota(), metrics=["power"])
    bias, rounding = stimulus.bias, "bflip tb_x 0 v=v(tb_x)>1?0.9999:1.0001"
    monkeypatch.setattr(stimulus, "bias", lambda *given: [*bias(*given), rounding])
    coarse = measure(*circuits.ota(), metrics=["power"])
    assert (close.fall_backs, coarse.fall_backs) == ((), (settling.COARSE,))
    assert coarse.metrics == pytest.approx(close.metrics, rel=1e-3)


def test_a_coarse_solution_serves_first_as_the_start_for_a_close_one():
    def needs_a_start(dut):
        if not dut.guess:
            raise SimulationError("the operating point did not converge")
        return dut

    dut = settling.with_fall_back(needs_a_start, under_test(*circuits.ota(), Corner()))
    assert not dut.coarse
    assert dut.guess["out"] == pytest.approx(circuits.MIDDLE, abs=0.05)


def test_a_root_that_no_chip_could_have_is_no_operating_point(monkeypatch):
    dut = under_test(*circuits.ota(), Corner())
    astray = ("iastray 0 astray 1", "rastray astray 0 1e14")
    read = operating_point.node_voltages
    monkeypatch.setattr(
        operating_point,
        "node_voltages",
        lambda sim, plot: read(sim, plot) | {"astray": float(plot["astray"][-1])},
    )
    with pytest.raises(SimulationError, match="no operating point: astray went to 1e"):
        settling.settle(dut, dut.deck(), astray)


@pytest.mark.parametrize("process", ["tt", "ss", "ff", "sf", "fs"])
def test_rounding_on_the_summing_nodes_of_two_outputs_needs_no_fall_back(process):
    """At 10 C the feedback conducts about 1e-15 S, beside a wire's 1e-3."""
    cell, bench = circuits.amplifier(differential_output=True)
    instances = tuple(
        replace(each, nets=(each.nets[0], f"{each.nets[1]}__1", *each.nets[2:]))
        if each.name in ("m1", "m2")
        else each
        for each in cell.instances
    )
    wires = (Parasitic("gp", "gp__1", 1130), Parasitic("gn", "gn__1", 1070))
    wired = replace(cell, instances=instances, resistors=wires)
    corner, names = Corner(process=process, temperature=10), ["gain", "low_cutoff", "phase_margin"]
    plain, found = (measure(each, bench, corner, names) for each in (cell, wired))
    assert not found.fall_backs
    assert found.metrics == pytest.approx(plain.metrics, rel=0.01)


@pytest.mark.parametrize("process", ["tt", "ss", "ff", "sf", "fs"])
def test_a_resistor_with_one_half_conducting_needs_no_fall_back(process):
    """The idle half alone sets the resistance, however hard the other half is driven."""
    feedback = [
        circuits.fet("onp", circuits.N, "gp vtune endp", 3.4, 0.5),
        circuits.fet("onn", circuits.N, "gn vtune endn", 3.4, 0.5),
        *circuits.mos_bipolar("rp", "endp", "vref"),
        *circuits.mos_bipolar("rn", "endn", "out"),
    ]
    corner, names = Corner(process=process, temperature=10), ["gain", "low_cutoff"]
    idle, conducting = (
        measure(*circuits.gated_amplifier(feedback, gate), corner, names) for gate in (0.685, 0.9)
    )
    assert idle.fets["onp"].gds < 1e-8 < conducting.fets["onp"].gds
    assert not idle.fall_backs + conducting.fall_backs
    assert conducting.metrics == pytest.approx(idle.metrics, rel=1e-3)
