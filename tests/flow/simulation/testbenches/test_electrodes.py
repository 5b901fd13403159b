"""Electrodes and a load resistance, against hand figures."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cells.electrode import ELECTRODES, Electrode
from cells.netlist import Parasitic
from flow.simulation.measure import measure
from tests.flow.simulation.testbenches import circuits

FIGURES = ["gain", "noise", "cmrr", "psrr", "power", "input_impedance"]


def measured(**changes):
    netlist, bench = circuits.amplifier(noise_band=(300, 3000), rejection_frequency=1e3)
    return measure(netlist, replace(bench, **changes), metrics=FIGURES, detail=True)


@pytest.fixture(scope="module")
def bare():
    return measured()


def test_the_electrodes_add_their_thermal_noise(bare):
    found = measured(electrode=Electrode(series=2e5))
    thermal = 2 * 4 * 1.380649e-23 * 300.15 * 2e5 * 2700
    added = found.metrics["noise"] ** 2 - bare.metrics["noise"] ** 2
    assert added == pytest.approx(thermal, rel=0.15)  # the gain sags towards 3 kHz
    assert found.noise_shares["electrodes"] == pytest.approx(
        added / found.metrics["noise"] ** 2, rel=0.02
    )


def test_a_capacitive_electrode_divides_the_gain_with_the_input(bare):
    found = measured(electrode=Electrode(resistance=1e12, capacitance=20e-12))
    each_input = 1 / (math.pi * 1e3 * bare.metrics["input_impedance"])
    loss = 20 * math.log10(1 + each_input / 20e-12)
    assert bare.metrics["gain"] - found.metrics["gain"] == pytest.approx(loss, rel=0.1)


def test_cmrr_is_what_one_electrode_lets_through_into_a_resistance_to_ground():
    netlist, bench = circuits.amplifier(rejection_frequency=60)
    pulled_down = replace(
        netlist, resistors=tuple(Parasitic(net, "vss", 1e6) for net in ("inp", "inn"))
    )
    wet = ELECTRODES["wet"]
    found = measure(pulled_down, replace(bench, electrode=wet), metrics=["cmrr", "psrr"]).metrics
    whole = wet.impedance(np.array([2j * math.pi * 60]))[0]
    shares = 1e6 / (1e6 + wet.series), 1e6 / (1e6 + whole)
    expected = 20 * math.log10(abs(shares[1] / (shares[0] - shares[1])))
    assert found["cmrr"] == pytest.approx(expected, abs=0.3)


def test_a_load_resistance_draws_its_current_from_the_supply():
    netlist, bench = circuits.ota(circuits.miller())
    free, loaded = (
        measure(netlist, replace(bench, load_resistance=ohms), metrics=["open_loop_gain"])
        for ohms in (None, 1e6)
    )
    taken = free.fets["m5"].current - loaded.fets["m5"].current
    assert taken == pytest.approx(circuits.MIDDLE / 1e6, rel=0.01)
    assert loaded.metrics["open_loop_gain"] < free.metrics["open_loop_gain"] - 3
