"""Distortion in steady state, against one plain transient that is long enough to settle."""

import math

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from flow.simulation.measure import measure
from flow.simulation.testbenches import small_signal, steady_state, stimulus
from flow.simulation.testbenches.catalog import under_test
from flow.simulation.testbenches.simulation import Simulation
from flow.spec.bench import Corner, PeriodicInput
from tests.cells.described import Described
from tests.flow.simulation.testbenches import circuits

BUFFERED = """
cell: amplifier
ota: recycling_folded_cascode
pseudo_resistor: ratioed
buffer: true
electrode: wet
load: 5pF
measure: {thd_input: 2mV, thd_frequency: 100Hz}
targets: {gain: {min: 39dB}}
"""
# Its 96 dB of open-loop gain put a millivolt at the output for 16 nV at the summing nodes.
SIZES = {
    "feedback_capacitor": 150e-15,
    "capacitor_ratio": 85,
    "load_capacitor": 10e-12,
    "reference_voltage": 0.57,
    "bias_current": 5.1e-9,
    "input_copies": 9,
    "input_flavour": "pfet_01v8_hvt",
    "input_inversion": 0.0012,
    "input_length": 0.77e-6,
    "sink_inversion": 5.8,
    "sink_length": 110e-6,
    "resistor_length": 11e-6,
    "replica_pairs": 3,
    "shift_pairs": 3,
    "divider_units": 11,
}


@pytest.fixture
def no_waiting(monkeypatch):
    """The search alone must find the state, as it must where waiting would take hours."""
    monkeypatch.setattr(steady_state, "_BRIEF_WAIT", 0)
    monkeypatch.setattr(steady_state, "_awaited", lambda *_: None)


def plain_thd(netlist, bench, corner, cycles):
    dut = small_signal.load(under_test(netlist, bench, corner))[0].dut
    period = 1 / bench.conditions.thd_frequency
    tones = PeriodicInput(bench.conditions.thd_input / 2, period, (1,), 0.0)
    wave = stimulus.amplifier(netlist.ports, bench, stimulus.waveform(tones))
    sim = Simulation(dut, dut.deck(), [*wave, stimulus.PERIODIC_OPTIONS])
    plot = sim.transient(period / 64, cycles * period, [stimulus.OUTPUT])
    last = CubicSpline(plot["time"], plot[stimulus.OUTPUT])(
        (cycles - 1 + np.arange(64) / 64) * period
    )
    tone, *harmonics = np.abs(np.fft.rfft(last))[1:10]
    return 100 * math.hypot(*harmonics) / tone


def assert_as_plain(netlist, bench, corner, cycles):
    found = measure(netlist, bench, corner, ["thd"])
    assert not found.unmeasured
    assert found.metrics["thd"] == pytest.approx(plain_thd(netlist, bench, corner, cycles), 0.02)


@pytest.mark.usefixtures("no_waiting")
def test_a_buffered_amplifier_of_high_gain():
    cell = Described.of(BUFFERED, **SIZES)
    assert_as_plain(cell.design.netlist(), cell.bench, Corner(seed=1), cycles=16)


@pytest.mark.usefixtures("no_waiting")
@pytest.mark.parametrize("seed", [3, 7])
def test_mismatch_moves_two_outputs_together_and_apart(seed):
    cell = circuits.amplifier(
        "pfet_01v8_lvt", differential_output=True, thd_frequency=1e3, thd_input=4e-3
    )
    assert_as_plain(*cell, Corner(seed=seed), cycles=60)


def test_a_clipped_output_has_a_figure():
    cell = circuits.tunable_amplifier(0.45, thd_input=50e-3, thd_frequency=2e3)
    assert_as_plain(*cell, Corner(), cycles=150)
