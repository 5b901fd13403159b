"""The short cuts against the whole extracted netlist, and faults that are seeded in one channel."""

import math
import os
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from cells.electrode import ELECTRODES
from cells.netlist import Parasitic, origin
from flow.evaluation import plan
from flow.simulation.channels.views import Array
from flow.simulation.channels.wires import reduced
from flow.simulation.measure import measure
from flow.simulation.measure_array import array_under_test, measure_array
from flow.simulation.testbenches.settling import settle
from flow.simulation.testbenches.simulation import Simulation
from flow.spec.bench import Corner


def judged(evaluation):
    evaluation.run(plan.corner_cases(evaluation.spec))
    found = evaluation.judgement(None)
    return found.metrics[""], evaluation.run_at(evaluation.spec.nominal).faults["Channels"]


def test_a_bridge_keeps_its_resistance():
    ohms = {"ab": 1, "ac": 2, "bc": 5, "bd": 3, "cd": 4, "de": 7}
    wires, nearest = reduced([Parasitic(*ends, r) for ends, r in ohms.items()], "a", {"d"})
    assert [(each.a, each.b, each.value) for each in wires] == [("a", "d", pytest.approx(170 / 71))]
    assert nearest["e"] == "d"


def test_each_channel_alone_reads_as_it_does_in_the_whole_netlist_on_a_mismatched_die(array):
    array = array._replace(bench=replace(array.bench, electrode=ELECTRODES["micro"]))
    die, frequency = Corner(seed=3), array.spec.measure.rejection_frequency
    dut = array_under_test(array.extracted, array.bench, die)
    lines = dut.signals()
    dut = settle(dut, deck := dut.deck())
    sim, outputs = Simulation(dut, deck, lines), ("out1", "out2", "out3")
    gains = [sim.ac_at(f"vtb_inp{k}", frequency, f"out{k}")[0] for k in (1, 2, 3)]
    ripples = sim.ac_at("vtb_vdd", frequency, *outputs)
    hums = []
    for ports in (("inp1", "inp2", "inp3"), ("inn",)):
        sim = Simulation(dut, deck, lines)
        for port in ports:
            sim.spice.command(f"alter rtb_contact_{port}=1")
        hums.append(np.abs(sim.ac_at("vtb_common", frequency, *outputs)))
    evaluation = array.evaluation()
    evaluation.run(plan.die_cases(array.spec, die))
    (found,) = (run.metrics for run in evaluation.dies)
    worst = {"cmrr": np.max(hums, axis=0), "psrr": np.abs(ripples)}
    for name, leaks in worst.items():
        assert found[name] == pytest.approx(20 * np.log10(np.abs(gains) / leaks).min(), abs=0.3)
    peaks = [
        measure_array(array.extracted, array.bench, die, ["crosstalk"], [k]).metrics["gain"]
        for k in (1, 2, 3)
    ]
    ratios = 10 ** (np.array(peaks) / 20)
    assert found["gain_mismatch"] == pytest.approx(100 * np.ptp(ratios) / ratios.mean(), rel=0.05)
    assert found["power"] == pytest.approx(dut.supply * dut.current, rel=0.002)


def test_another_process_cuts_out_the_same_channel_and_so_can_resume_its_journal(recorder):
    script = (
        "import pickle, sys; from flow.simulation.channels.views import Array;"
        "print(repr(Array(*pickle.load(sys.stdin.buffer)).one_channel(2)))"
    )
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", script],
            input=pickle.dumps((recorder.extracted, recorder.bench)),
            env={**os.environ, "PYTHONHASHSEED": seed},
        )
        for seed in "123"
    }
    assert len(printed) == 1


def test_the_shared_electrode_carries_every_channel_and_so_costs_cmrr(array):
    one = Array(array.extracted, array.bench).one_channel(1)
    none, own, shared = (
        measure(one, replace(array.bench, **keys), metrics=["cmrr"]).phasors["cmrr"]
        for keys in ({"electrode": None}, {"shared_reference": False}, {})
    )
    assert abs(shared - none) == pytest.approx(3 * abs(own - none), rel=0.3)


def test_next_to_nothing_passes_between_channels_by_their_shared_bias(array):
    found = measure_array(
        array.extracted, replace(array.bench, electrode=None), Corner(), ["crosstalk"]
    )
    assert found.metrics["crosstalk"] < -90


def test_crosstalk_is_the_same_with_fewer_nodes_and_is_what_the_reference_lets_through(array):
    merged = Array(array.extracted, array.bench).merged()
    whole, cut = (
        measure_array(e, array.bench, Corner(), ["crosstalk"]) for e in (array.extracted, merged)
    )
    assert len(merged.resistors) < len(array.extracted.resistors) / 2
    assert cut.metrics["crosstalk"] == pytest.approx(whole.metrics["crosstalk"], abs=0.05)
    s = np.array([2j * math.pi * whole.frequencies["crosstalk"]])
    by_hand = abs(array.spec.electrode.impedance(s) * s * 1e-12)[0]  # C1 against the electrode
    assert whole.metrics["crosstalk"] == pytest.approx(20 * math.log10(by_hand) - 3, abs=1)


def test_a_sound_array_passes_and_a_fault_in_its_last_channel_alone_does_not(array):
    metrics, faults = judged(array.evaluation())
    assert all(each.passed is not False for each in metrics.values()) and not faults
    assert metrics["gain_mismatch"].post_layout < 0.05
    stray = Parasitic("Xch3.sumn", "out3", 25e-15)  # beside 100 fF
    metrics, _ = judged(array.evaluation(capacitors=(*array.extracted.capacitors, stray)))
    assert not metrics["gain"].passed
    assert metrics["gain_mismatch"].post_layout == pytest.approx(21, abs=2)


def test_a_capacitor_between_two_channels_is_crosstalk(array):
    stray = Parasitic("out1", "Xch3.sumn", 1e-15)  # against 100 fF
    metrics, _ = judged(array.evaluation(capacitors=(*array.extracted.capacitors, stray)))
    assert metrics["crosstalk"].post_layout == pytest.approx(-40, abs=1)
    assert not metrics["crosstalk"].passed


def test_a_multiplexer_settles_and_a_heavier_load_takes_longer(recorder):
    metrics, faults = judged(recorder.evaluation())
    assert not faults and metrics["settling_time"].passed
    merged, heavy = (
        Array(recorder.extracted, recorder.bench).merged(),
        replace(recorder.bench, load=5e-12),
    )
    slower = measure_array(merged, heavy, Corner(), ["settling_time"]).metrics["settling_time"]
    assert slower > 2 * metrics["settling_time"].post_layout


def test_a_channel_at_the_wrong_address_fails(recorder):
    def rewired(each):
        if not each.name.startswith("Xch2."):
            return each
        return replace(
            each, nets=tuple("sel1" if origin(n) == "sel1_off" else n for n in each.nets)
        )

    evaluation = recorder.evaluation(instances=tuple(map(rewired, recorder.extracted.instances)))
    evaluation.run([plan.costly_case("", recorder.spec.nominal, "crosstalk")])
    (faults,) = (
        own for name, own in evaluation.run_at(Corner()).faults.items() if name == "Channels"
    )
    assert any("channel 2" in each for each in faults)
