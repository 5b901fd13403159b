"""The loops' reading, against transients that are kicked from the operating point."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cells.circuit import Fet, Loop
from cells.netlist import Parasitic
from flow.simulation.measure import measure
from flow.simulation.testbenches import small_signal, stimulus
from flow.simulation.testbenches.catalog import under_test
from flow.simulation.testbenches.simulation import Simulation
from flow.spec.bench import Bench, Corner
from flow.spice import read_netlist
from tests.flow.simulation.testbenches import circuits

LVT = "pfet_01v8_lvt"
NOMINAL = Corner()


def left_of_a_kick(cell, node, spans, corner=NOMINAL):
    """The outputs' largest distance from rest in the last fifth of any span, over the kick."""
    netlist, bench = cell
    dut = small_signal.load(under_test(netlist, bench, corner))[0].dut
    lines = [*dut.signals(), stimulus.PERIODIC_OPTIONS]
    start = {**dut.guess, node: dut.guess[node] + 1e-3}
    sim, left = Simulation(dut, dut.deck(), lines, start=start), []
    for span in spans:
        plot = sim.transient(span / 1000, span)
        late = plot["time"] > 0.8 * span
        for net in stimulus.outputs(dut.ports):
            left.append(np.abs(plot[net][late] - dut.guess[net]).max() / 1e-3)
    return max(left)


def spike_amp():
    netlist = read_netlist(Path(__file__).with_name("spike_amp.spice"), "spike_amp")
    loops = (
        Loop("signal", ("mn2", "mp2"), ("mn1", "mp1")),
        Loop("common_mode", ("cm_moutp", "cm_moutn"), without=("input_common_mode",)),
        Loop("input_common_mode", ("mn1", "mp1", "mn2", "mp2")),
    )
    voltages = {"vdd": 1.2, "vss": 0.0, "vref": 0.4933}
    return netlist, Bench(
        kind="amplifier", voltages=voltages, currents={"ibias": 26.97e-9}, load=1e-12, loops=loops
    )


def with_gates_on(netlist, net, *devices):
    moved = (
        replace(each, nets=(each.nets[0], net, *each.nets[2:])) if each.name in devices else each
        for each in netlist.instances
    )
    return replace(netlist, instances=tuple(moved))


def delayed_common_mode(farads):
    """Two RC sections lie between the common-mode amplifier and the sinks that it steers."""
    netlist, bench = circuits.amplifier(LVT, differential_output=True)
    resistors = Parasitic("cm", "mid", 1e6), Parasitic("mid", "late", 1e7)
    capacitors = Parasitic("mid", "vss", 10 * farads), Parasitic("late", "vss", farads)
    netlist = with_gates_on(netlist, "late", "m3", "m4")
    return replace(netlist, resistors=resistors, capacitors=capacitors), bench


@pytest.mark.parametrize("dies", [8, pytest.param(100, marks=pytest.mark.slow)])
def test_mismatch_does_not_make_a_stable_amplifier_read_as_unstable(dies):
    """On die 0, the common-mode loop's own plot encircles -1."""
    cell = spike_amp()
    nominal = measure(*cell, metrics=["phase_margin"]).metrics["phase_margin"]
    for seed in range(dies):
        found = measure(*cell, Corner(seed=seed), ["phase_margin"])
        assert found.metrics["phase_margin"] == pytest.approx(nominal, abs=5)
    assert left_of_a_kick(cell, "sump", (10.0,), Corner(seed=0)) < 0.05


@pytest.mark.parametrize("corner", [NOMINAL, Corner(seed=1)], ids=["nominal", "die"])
@pytest.mark.parametrize(("farads", "stable"), [(0.3e-12, True), (0.8e-12, False)])
def test_the_margins_are_negative_just_where_a_kick_grows(farads, stable, corner):
    cell = delayed_common_mode(farads)
    found = measure(*cell, corner, ["phase_margin"])
    assert abs(found.metrics["phase_margin"]) < 15
    assert (found.metrics["phase_margin"] > 0) == stable
    assert (found.loops["common_mode"].modulus > 0) == stable
    assert found.loops["signal"].phase > 90
    left = left_of_a_kick(cell, "outp", (5e-3,), corner)
    assert left < 0.05 if stable else left > 5


def test_the_margins_pass_smoothly_through_zero():
    loops = [
        measure(*delayed_common_mode(farads), metrics=["phase_margin"]).loops["common_mode"]
        for farads in np.linspace(0.44e-12, 0.54e-12, 6)
    ]
    assert loops[0].phase > 0 > loops[-1].phase
    for values in ([each.phase for each in loops], [each.modulus for each in loops]):
        steps = np.diff(values)
        assert steps == pytest.approx(steps.mean(), rel=0.3)


def test_a_pairs_common_mode_gain_is_not_taken_for_a_latch():
    """A leaky tail gives two stages a common-mode gain that turns the return ratio's sign."""
    netlist, bench = circuits.amplifier(LVT)
    gates = {"inp": "gp", "inn": "gn"}
    core = [
        replace(d, g=gates.get(d.g, d.g)) if isinstance(d, Fet) else d for d in circuits.miller()
    ]
    network = tuple(each for each in netlist.instances if each.name[0] in "cr")
    instances = circuits.netlist("inp inn out vref ibias vdd vss", core).instances + network
    cell = replace(netlist, instances=instances, resistors=(Parasitic("tail", "vdd", 1e6),)), bench
    found = measure(*cell, metrics=["phase_margin", "open_loop_gain"])
    assert 60 < found.metrics["phase_margin"] < 100
    assert left_of_a_kick(cell, "gn", (10.0,)) < 0.05
    fets = found.fets
    gain = fets["m1"].gm / (fets["m1"].gds + fets["m4"].gds)
    gain *= fets["m5"].gm / (fets["m5"].gds + fets["m6"].gds)
    assert found.metrics["open_loop_gain"] == pytest.approx(20 * np.log10(gain), abs=1)


def test_a_latch_that_is_balanced_on_its_edge_is_unstable():
    netlist, bench = circuits.amplifier(LVT, swapped=True)
    edge = measure(*circuits.amplifier(LVT), metrics=["power"]).nodes
    cell = netlist, replace(bench, node_guess=edge)
    assert measure(*cell, metrics=["phase_margin"]).metrics["phase_margin"] == -180
    assert left_of_a_kick(cell, "out", (1e-2,)) > 100


def test_a_loop_with_no_gain_has_no_phase_margin():
    netlist, bench = circuits.amplifier(LVT)
    bench = replace(bench, loops=(*bench.loops, Loop("idle", ("mt",))))
    found = measure(netlist, bench, metrics=["phase_margin"])
    assert found.loops["idle"].gain < 0
    assert found.unmeasured == {"phase_margin": "the loop idle has no gain"}
