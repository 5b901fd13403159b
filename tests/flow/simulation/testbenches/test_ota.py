import math

import pytest

from flow.simulation.measure import measure
from tests.flow.simulation.testbenches import circuits

LARGE = ["slew_rate", "linear_range", "input_range", "output_swing"]


@pytest.fixture(scope="module")
def plain():
    netlist, bench = circuits.ota()
    small = ["transconductance", "unity_gain_frequency", "open_loop_gain", "phase_margin"]
    return bench, measure(netlist, bench, metrics=[*small, *LARGE])


def test_small_signal_figures_are_the_hand_ones(plain):
    bench, found = plain
    pair, load, figures = found.fets["m2"], found.fets["m4"], found.metrics
    assert figures["transconductance"] == pytest.approx(pair.gm, rel=0.03)
    gain = pair.gm / (pair.gds + load.gds)
    assert figures["open_loop_gain"] == pytest.approx(20 * math.log10(gain), abs=0.5)
    unity = pair.gm / (2 * math.pi * bench.load)
    assert figures["unity_gain_frequency"] == pytest.approx(unity, rel=0.15)
    assert 70 < figures["phase_margin"] < 91


def test_large_signal_figures_are_the_hand_ones(plain):
    bench, found = plain
    pair, figures = found.fets["m2"], found.metrics
    # The tail is squeezed as the follower rises, and so gives no more than at rest.
    assert 0.4 < figures["slew_rate"] * bench.load / found.fets["mt"].current < 1.1
    # A tanh's HD3 is x^2 / 12, with x = v gm / 2 I.
    peak = math.sqrt(12 * 0.01) * 2 * pair.current / pair.gm
    assert figures["linear_range"] == pytest.approx(peak, rel=0.15)
    assert 0.3 < figures["input_range"] < circuits.SUPPLY - pair.vgs + 0.1
    assert 0.3 < figures["output_swing"] < circuits.SUPPLY


def test_less_compensation_gives_less_margin():
    ample, scant = (
        measure(*circuits.ota(circuits.miller(units)), metrics=["phase_margin"]).metrics
        for units in (100, 2)
    )
    assert ample["phase_margin"] > scant["phase_margin"] + 15


def test_two_outputs_rest_at_vref_and_their_loop_is_measured():
    found = measure(*circuits.differential_ota(), metrics=["phase_margin", "transconductance"])
    assert found.nodes["outp"] == pytest.approx(circuits.MIDDLE, abs=0.05)
    assert 0 < found.loops["common_mode"].phase < 120
    assert found.metrics["transconductance"] == pytest.approx(found.fets["m1"].gm, rel=0.05)
