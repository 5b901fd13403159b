"""Leaving out the wires changes no figure, and a wire that counts stays."""

from dataclasses import replace
from functools import partial

import pytest

from cells.netlist import Parasitic, origin
from flow.simulation.measure import measure
from flow.simulation.pool import Pool
from flow.simulation.testbenches import lumping
from flow.simulation.testbenches.catalog import under_test
from flow.simulation.testbenches.settling import settle
from flow.spec.bench import Corner
from tests.flow.simulation.testbenches import circuits

FIGURES = ["phase_margin", "open_loop_gain", "thd", "noise", "cmrr"]


def wired(ohms, **own):
    """An amplifier with a wire at each transistor's terminals. `own` ohms are by net."""
    netlist, bench = circuits.amplifier("pfet_01v8_lvt", thd_frequency=1e3)
    instances, wires = [], []
    for each in netlist.instances:
        ends = [f"{net}__{len(wires) + k}" for k, net in enumerate(each.nets)]
        wires += (Parasitic(origin(end), end, own.get(origin(end), ohms)) for end in ends)
        instances.append(replace(each, nets=tuple(ends)))
    return replace(netlist, instances=tuple(instances), resistors=tuple(wires)), bench


def nets_left(netlist, bench):
    dut = under_test(netlist, bench, Corner())
    dut = settle(dut, dut.deck())
    current = measure(netlist, bench, metrics=["power"]).metrics["power"] / circuits.SUPPLY
    return {origin(each.a) for each in lumping.lumped(dut, dut.guess, current).netlist.resistors}


@pytest.mark.parametrize("own", [{}, {"tail": 1e5}])
def test_the_figures_are_those_of_the_whole_circuit(own, monkeypatch):
    cell = wired(50.0, **own)
    assert nets_left(*cell) == own.keys()
    small = measure(*cell, Corner(seed=1), FIGURES).metrics
    monkeypatch.setattr(lumping, "_AT_WORST", 0.0)
    assert len(nets_left(*cell)) > 8
    whole = measure(*cell, Corner(seed=1), FIGURES).metrics
    assert small.pop("thd") == pytest.approx(whole.pop("thd"), rel=0.01)  # as near as it searches
    assert small == pytest.approx(whole, rel=1e-3)


def test_a_run_is_the_same_in_a_fresh_process_and_after_other_runs():
    job = partial(measure, *wired(50.0), metrics=FIGURES)
    for seed in (1, 3):
        measure(*wired(60.0), Corner(seed=seed, temperature=60), FIGURES[:2])
        job(Corner(seed=seed))
    with Pool(1) as pool:
        assert pool.map(job, [Corner(seed=2)]) == [job(Corner(seed=2))]
