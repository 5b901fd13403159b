import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import trapezoid

from flow.simulation.measure import measure
from flow.simulation.testbenches.noise import _integrator
from flow.simulation.testbenches.response import Grid
from flow.spec.bench import Corner
from pdk_sky130.physics import ELECTRON_CHARGE
from tests.flow.simulation.testbenches import circuits


def test_zeros_in_a_faint_spectrum_do_not_make_it_loud():
    grid = Grid(10, 1e4, 6)
    flat = np.ones(len(grid.frequencies()))
    gapped = 1e-20 * flat * (np.arange(len(flat)) % 4 < 2)
    loud, faint = _integrator(grid, (100, 1100), np.ones_like)(np.array([flat, gapped]))
    assert loud == pytest.approx(1000)
    assert faint < 1e-12


def test_the_physical_floor_has_the_shot_noise_of_a_leaking_junction():
    low, high = 1000, 2000
    netlist, bench = circuits.amplifier("pfet_01v8_lvt", noise_band=(low, high))
    junction = circuits.fet("leak", circuits.N, "gp vss gp", 10, 0.5).instances()
    netlist = replace(netlist, instances=(*netlist.instances, *junction))
    found = measure(
        netlist, bench, Corner(temperature=70), ["gain", "noise", "model_noise"], detail=True
    )
    leakage = found.fets["rpa"].current  # it has no other way to the summing node
    assert leakage > 1e-13
    curve, frequencies = found.curves["gain"], np.geomspace(low, high, 50)
    under_peak = 10 ** ((np.interp(frequencies, curve.x, curve.y) - found.metrics["gain"]) / 20)
    reactance = 1 / (2 * math.pi * frequencies * circuits.GAIN_UNITS * circuits.FEEDBACK)
    by_hand = trapezoid(2 * ELECTRON_CHARGE * leakage * (reactance * under_peak) ** 2, frequencies)
    power = found.noise_shares["leak"] * found.metrics["noise"] ** 2
    assert power / by_hand == pytest.approx(1, abs=0.05)
    assert found.metrics["noise"] ** 2 - found.metrics["model_noise"] ** 2 > 0.99 * power
