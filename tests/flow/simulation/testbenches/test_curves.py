"""A curve must agree with the figure that is printed beside it."""

from dataclasses import replace

import numpy as np
import pytest

from cells.electrode import Electrode
from flow.simulation.measure import measure
from flow.spec.bench import Conditions
from tests.flow.simulation.testbenches import circuits

BAND = (10.0, 3e3)


def at(curve, x):
    return np.interp(np.log(x), np.log(curve.x), curve.y)


def _ota():
    netlist, bench = circuits.ota()
    return netlist, replace(bench, conditions=Conditions(noise_band=BAND))


def _through_electrodes():
    netlist, bench = circuits.amplifier(noise_band=BAND, rejection_frequency=50)
    electrode = Electrode(series=1e3, resistance=1e6, capacitance=1e-8)
    return netlist, replace(bench, electrode=electrode)


@pytest.mark.parametrize("cell", [_ota, _through_electrodes])
def test_each_small_signal_curve_gives_its_figure(cell):
    found = measure(*cell(), detail=True)
    frequency, curves, figures = found.conditions.rejection_frequency, found.curves, found.metrics
    for name in ("cmrr", "psrr"):
        assert at(curves[name], frequency) == pytest.approx(figures[name], abs=0.2)
    impedance = at(curves["input_impedance"], frequency)
    assert impedance == pytest.approx(figures["input_impedance"], rel=0.03)
    band = np.geomspace(*BAND, 500)
    for curve, figure in (("input_noise", "noise"), ("model_noise", "model_noise")):
        total = np.sqrt(np.trapezoid(at(curves[curve], band) ** 2, band))
        assert total == pytest.approx(figures[figure], rel=0.005)
    assert figures["noise"] > 1.01 * figures["model_noise"]


def test_a_run_that_asks_for_no_curve_draws_none():
    assert not measure(*circuits.amplifier()).curves
    assert set(measure(*circuits.amplifier(), curves=["gain"]).curves) == {"gain", "phase"}


def test_a_pulse_rises_as_the_gain_and_the_high_cutoff_say():
    found = measure(*circuits.amplifier(), curves=["step"])
    ((name, pulse),) = found.curves.items()
    height = float(name.partition(":")[2]) * 10 ** (found.metrics["gain"] / 20)
    rising = slice(np.argmax(pulse.y))
    assert max(pulse.y) == pytest.approx(height, rel=0.02)
    low, high = np.interp([0.1 * height, 0.9 * height], pulse.y[rising], pulse.x[rising])
    assert high - low == pytest.approx(0.35 / found.metrics["high_cutoff"], rel=0.1)
    assert found.metrics["output_level"] == pytest.approx(circuits.MIDDLE, abs=0.01)


def test_the_recovery_curves_come_to_rest_at_the_recovery_time():
    cell = circuits.amplifier(circuits.P + "_lvt")
    found = measure(*cell, metrics=["recovery_time", "gain"], curves=["recovery"])
    assert set(found.curves) == {"recovery:0.3", "recovery:-0.3"}
    outside = [
        t for c in found.curves.values() for t, v in zip(c.x, c.y, strict=True) if abs(v) > 0.05
    ]
    assert max(outside) == pytest.approx(found.metrics["recovery_time"], rel=0.2)


def test_thd_against_amplitude_passes_through_the_figure_and_ends_in_clipping():
    cell = circuits.amplifier(circuits.P + "_lvt", thd_input=2e-3)
    found = measure(*cell, metrics=["thd"], curves=["thd"])
    curve = found.curves[f"thd:{found.conditions.thd_frequency:.6g}"]
    assert curve.y[curve.x.index(2e-3)] == pytest.approx(found.metrics["thd"], rel=0.01)
    assert curve.y[0] < found.metrics["thd"] < 5 < curve.y[-1]
