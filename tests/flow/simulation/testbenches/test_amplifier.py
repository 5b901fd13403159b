"""The amplifier's testbench against hand figures, and against plain long transients."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.interpolate import CubicSpline

from flow.simulation.measure import measure
from flow.simulation.testbenches import small_signal, stimulus
from flow.simulation.testbenches.catalog import under_test
from flow.simulation.testbenches.distortion import third_order_products, tone_cycles
from flow.simulation.testbenches.simulation import Simulation
from flow.spec.bench import Corner, PeriodicInput
from tests.flow.simulation.testbenches import circuits

LVT = "pfet_01v8_lvt"


@pytest.fixture(scope="module")
def plain():
    netlist, bench = circuits.amplifier(noise_band=(300, 3000))
    return bench, measure(netlist, bench, detail=True)


def test_gain_band_and_input_impedance_are_the_hand_figures(plain):
    bench, found = plain
    pair, load = found.fets["m2"], found.fets["m4"]
    open_loop = pair.gm / (pair.gds + load.gds)
    assert 10 ** (found.metrics["open_loop_gain"] / 20) == pytest.approx(open_loop, rel=0.1)
    gain = 10 ** (found.metrics["gain"] / 20)
    assert 0.6 * circuits.GAIN_UNITS < gain < circuits.GAIN_UNITS
    # The gain-bandwidth product is that of the pair into its load, less the input's divider.
    product = pair.gm / (2 * math.pi * bench.load)
    assert 0.6 * product < gain * found.metrics["high_cutoff"] < product
    plates = circuits.GAIN_UNITS * circuits.FEEDBACK
    reactance = 1 / (math.pi * found.conditions.rejection_frequency * plates)
    assert reactance < found.metrics["input_impedance"] < 2 * reactance


def test_power_counts_the_reference_and_the_noise_shares_add_up(plain):
    _, found = plain
    current = found.fets["mt"].current + circuits.REFERENCE
    assert found.metrics["power"] == pytest.approx(circuits.SUPPLY * current, rel=1e-3)
    assert sum(found.noise_shares.values()) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("band", [None, (1e-3, 1e7), (100, 300)])
def test_nef_counts_the_noise_that_is_passed_whatever_the_noise_band(band):
    netlist, bench = circuits.amplifier(LVT, noise_band=band)
    found = measure(netlist, bench).metrics
    start, high = max(found["low_cutoff"], band[0] if band else 0), found["high_cutoff"]
    sim, _ = small_signal.load(under_test(netlist, bench, Corner()))
    sim.ac_at(stimulus.DIFFERENTIAL, 1.0, stimulus.OUTPUT)
    plot = sim.run(f"noise v(out) {stimulus.DIFFERENTIAL} dec 200 {start} {10 * high}")
    output = math.sqrt(trapezoid(plot["onoise_spectrum"] ** 2, plot["frequency"].real))
    current, thermal = found["power"] / circuits.SUPPLY, math.pi * 0.025865 * 1.6576e-20
    nef = output / 10 ** (found["gain"] / 20) * math.sqrt(2 * current / thermal / (high - start))
    assert found["model_nef"] == pytest.approx(nef, rel=0.01) and found["nef"] > nef
    assert found["pef"] == pytest.approx(found["nef"] ** 2 * circuits.SUPPLY)


def test_a_noise_band_above_the_pass_band_has_no_nef():
    found = measure(*circuits.amplifier(LVT, noise_band=(1e6, 2e6)), metrics=["noise", "nef"])
    assert "noise" in found.metrics
    assert "above the high cutoff" in found.unmeasured["nef"]


def test_positive_feedback_is_never_a_margin():
    netlist, bench = circuits.amplifier(LVT, swapped=True)
    found = measure(netlist, bench, metrics=["phase_margin"])
    assert found.metrics.get("phase_margin", -1) < 0


def test_a_differential_amplifier_is_judged_on_its_worst_loop():
    found = measure(*circuits.amplifier(LVT, differential_output=True), metrics=["phase_margin"])
    assert set(found.loops) == {"signal", "common_mode"}
    assert found.metrics["phase_margin"] == min(each.phase for each in found.loops.values())


def test_a_saturated_output_gives_a_reason_and_no_figure():
    netlist, bench = circuits.amplifier(LVT)
    found = measure(netlist, replace(bench, voltages={**bench.voltages, "vref": 0.0}))
    assert "gain" not in found.metrics
    assert "saturated" in found.unmeasured["gain"] or "no gain" in found.unmeasured["gain"]


def _spectrum(netlist, bench, tones, periods):
    """Of the last period of one plain transient."""
    dut = small_signal.load(under_test(netlist, bench, Corner()))[0].dut
    wave = stimulus.amplifier(netlist.ports, bench, stimulus.waveform(tones))
    steps = 64 * max(tones.cycles)
    sim = Simulation(dut, dut.deck(), [*wave, stimulus.PERIODIC_OPTIONS])
    plot = sim.transient(tones.period / steps, periods * tones.period)
    instants = (periods - 1 + np.arange(steps) / steps) * tones.period
    return np.abs(np.fft.rfft(CubicSpline(plot["time"], plot[stimulus.OUTPUT])(instants)))


def test_distortion_by_a_rectifying_resistor_is_that_of_a_long_transient():
    netlist, bench = circuits.tunable_amplifier(
        0.45, thd_input=4e-3, thd_frequency=2e3, im3_tones=(2e3, 2.5e3)
    )
    found = measure(netlist, bench, metrics=["thd", "im3", "iip3", "low_cutoff"]).metrics
    cycles = math.ceil(2e3 / found["low_cutoff"]) + 20
    assert 25 < cycles < 400
    tone, *harmonics = _spectrum(netlist, bench, PeriodicInput(2e-3, 1 / 2e3, (1,), 0.0), cycles)[
        1:10
    ]
    assert found["thd"] == pytest.approx(100 * math.hypot(*harmonics) / tone, rel=0.1)
    levels = _spectrum(netlist, bench, PeriodicInput(2e-3, 1 / 500, (4, 5), 0.0), cycles // 4)
    ratio = min(levels[[4, 5]]) / max(levels[[3, 6]])
    assert found["im3"] == pytest.approx(20 * math.log10(ratio), abs=1)
    assert found["iip3"] == pytest.approx(2e-3 * math.sqrt(ratio), rel=0.06)


def test_tones_get_a_short_common_period_and_products_of_their_own():
    assert tone_cycles(50, 60) == (5, 6)
    assert third_order_products(5, 6) == [4, 7]
    assert third_order_products(1, 2) == []


@pytest.mark.slow
def test_output_swing_is_where_thd_reaches_one_per_cent():
    netlist, bench = circuits.amplifier(thd_frequency=1e3)
    found = measure(netlist, bench, metrics=["output_swing", "gain"]).metrics
    level = found["output_swing"] / 10 ** (found["gain"] / 20)
    # The gain sags at that swing, so the input that gives it is somewhat larger.
    below, above = (
        measure(*circuits.amplifier(thd_frequency=1e3, thd_input=each), metrics=["thd"]).metrics
        for each in (level, 1.3 * level)
    )
    assert below["thd"] < 1 < above["thd"]
