"""The reference's array, and the parts of a cell that biases itself, in ngspice."""

import math
from statistics import stdev

import pytest

from flow.simulation.start_up import start_up_fault
from flow.spec.bench import Corner
from tests.cells.described import Described

AMPLIFIER = """
cell: amplifier
ota: filtered_reuse
pseudo_resistor: ratioed
supply: 1.2V
targets: {gain: {min: 30}}
"""
SIZES = {"bias_current": 1e-8, "reference_voltage": 0.55, "resistor_series": "1"}


def _tail_current(cell, **corner):
    return cell.measure("power", corner=Corner(**corner)).fets["mp0"].current


def test_an_array_keeps_the_current_and_cuts_its_spread():
    unit, array = (Described.of(AMPLIFIER, **SIZES, reference_array=side) for side in "16")
    meant = next(m.current for m in array.design.contents.transistors if m.fet.name == "mp0")
    assert _tail_current(array) == pytest.approx(meant, rel=0.2)
    wide, narrow = (
        stdev(math.log(_tail_current(cell, seed=seed)) for seed in range(1, 13))
        for cell in (unit, array)
    )
    assert narrow < wide / 2


def _internal(resistance):
    return Described.of(AMPLIFIER + "bias: internal", **SIZES, reference_resistance=resistance)


def test_a_channel_moves_the_current_less_than_half_as_far_as_poly():
    def span(cell):
        corners = (("ss", "high"), ("ff", "low"))
        slow, fast = (_tail_current(cell, process=p, resistors=r) for p, r in corners)
        return abs(math.log(fast / slow))

    assert span(_internal("channel")) < span(_internal("poly")) / 2


@pytest.mark.slow
@pytest.mark.parametrize(("process", "celsius"), [("ss", 0.0), ("ff", 50.0)])
def test_a_reference_on_a_channel_starts(process, celsius):
    cell, corner = _internal("channel"), Corner(process=process, temperature=celsius)
    assert start_up_fault(cell.design.netlist(), cell.bench, corner, starts=3) is None


def test_a_pfet_clamp_leaks_against_the_resistors_junction():
    def droop(clamp):
        sizes = {**SIZES, "replica_pairs": 30, "shift_pairs": 20, "clamp": clamp}
        cell = Described.of(AMPLIFIER + "bias: internal", **sizes)
        nodes = cell.measure("power", corner=Corner(temperature=40.0)).nodes
        return nodes["outp"] - nodes["sumn"]

    assert 0 < droop("pfet") < droop("nfet") / 2
