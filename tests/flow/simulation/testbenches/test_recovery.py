"""The recovery and power-up times, against a hand figure and against plain ngspice."""

import math
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from cells.electrode import ELECTRODES
from cells.netlist import Parasitic
from flow.results import Run, metric_table
from flow.simulation.measure import measure
from flow.simulation.stock_decks import stock_decks
from flow.simulation.testbenches.recovery import METRICS, time_to_rest
from flow.spec import parse_spec
from flow.spec.bench import Corner
from tests.flow.simulation.testbenches import circuits


def with_feedback(ohms, **conditions):
    """With plain resistors for feedback, a small step decays as one exponential."""
    netlist, bench = circuits.amplifier(**conditions)
    kept = tuple(each for each in netlist.instances if not each.name.startswith(("rp", "rn")))
    resistors = Parasitic("gp", "vref", ohms), Parasitic("gn", "out", ohms)
    return replace(netlist, instances=kept, resistors=resistors), bench


@pytest.mark.parametrize("ohms", [1e11, 1e13, 3e14])
def test_a_small_step_decays_with_the_low_cutoff(ohms):
    netlist, bench = with_feedback(ohms, electrode_offset=4e-3)
    found = measure(netlist, bench, metrics=["recovery_time", "gain", "low_cutoff"]).metrics
    jump = 4e-3 * 10 ** (found["gain"] / 20)
    expected = math.log(jump / 0.05) / (2 * math.pi * found["low_cutoff"])
    assert found["recovery_time"] == pytest.approx(expected, rel=0.06)


def test_an_output_that_does_not_come_back_has_no_time():
    found = measure(*with_feedback(1e16), metrics=["recovery_time"])
    assert not found.metrics
    assert "has not come to rest 2000 s after a step" in found.unmeasured["recovery_time"]


def test_the_last_return_counts_and_not_the_first():
    time = np.arange(6.0)
    assert time_to_rest(time, np.array([1, 0, -0.1, 0, 0, 0])) == 2.5
    assert time_to_rest(time, np.array([1, 0, 0, 0, 0, 0.06])) == math.inf
    assert time_to_rest(time, np.zeros(6)) == 0


def test_a_cell_with_no_bias_pin_is_judged_against_its_own_reference():
    netlist, bench = with_feedback(1e11)
    made_inside = [("ibias", "vss", 8e6), ("vdd", "vref", 11e5), ("vref", "vss", 7e5)]
    netlist = replace(
        netlist,
        ports=("inp", "inn", "out", "vdd", "vss"),
        resistors=(*netlist.resistors, *(Parasitic(*each) for each in made_inside)),
    )
    bench = replace(bench, voltages={"vdd": 1.8, "vss": 0.0}, currents={})
    found = measure(netlist, bench, Corner(supply_scale=0.9), ["offset", "gain", *METRICS])
    assert found.nodes["vref"] == pytest.approx(0.9 * circuits.MIDDLE, rel=1e-3)
    assert found.metrics["offset"] * 10 ** (found.metrics["gain"] / 20) < 5e-3
    assert 5e-4 < found.metrics["power_up_time"] < found.metrics["recovery_time"] < 1


def test_of_the_passive_corners_the_times_are_judged_at_the_slowest():
    spec = parse_spec(
        "cell: amplifier\nota: folded_cascode\nbias: internal\ntargets: {gain: {min: 30}}\n"
        "corners: {process: [tt, ss], supply: 5%, temperature: [0, 27, 50]}"
    )
    _, *others = spec.corners_for("power_up_time")
    assert len(spec.corner_list()) == 5 * 18 and len(others) == 8
    assert {(each.resistors, each.capacitors) for each in others} == {("high", "high")}


def test_the_times_are_judged_at_the_extremes_of_supply_and_temperature():
    spec = parse_spec(
        "cell: amplifier\nota: folded_cascode\ntargets: {recovery_time: {max: 500ms}}\n"
        "corners: {process: [tt, ss, ff, sf, fs], supply: 5%, temperature: [0, 27, 50]}"
    )
    nominal, *others = corners = spec.corners_for("recovery_time")
    assert nominal == spec.nominal and len(others) == 20
    places = {(each.supply_scale, each.temperature) for each in others}
    assert places == {(0.95, 0), (0.95, 50), (1.05, 0), (1.05, 50)}
    assert spec.corners_for("gain") == spec.corner_list()

    def passed(measured_at):
        figures = {"recovery_time": 0.4}
        runs = [
            Run.at(c, 1.8, metrics=figures if c in measured_at else {}) for c in spec.corner_list()
        ]
        return metric_table(spec.targets, post_layout=figures, corners=runs)["recovery_time"].passed

    assert passed(corners) and not passed(corners[:-1])


@pytest.mark.slow
def test_the_stock_decks_give_the_same_figures(ngspice_program, tmp_path):
    netlist, bench = circuits.amplifier("pfet_01v8_lvt", rejection_frequency=1e3)
    bench = replace(bench, electrode=ELECTRODES["micro"], load_resistance=1e9)
    found = measure(netlist, bench, metrics=["cmrr", "gain", *METRICS])
    (tmp_path / "cell.spice").write_text(netlist.spice())
    for name, text in stock_decks(netlist, bench, found, "cell.spice").items():
        (tmp_path / name).write_text(text)
    for deck, metric in (("small_signal", "cmrr"), *zip(METRICS, METRICS, strict=True)):
        command = [ngspice_program, "-b", f"{deck}.spice"]
        printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
        theirs = float(re.search(rf"^{metric} = (\S+)", printed, re.M)[1])
        assert theirs == pytest.approx(found.metrics[metric], rel=0.03)
