"""The ratioed pseudo-resistor in ngspice, alone and in a loop."""

import math
from statistics import stdev

import numpy as np
import pytest

from flow.spec.bench import Corner
from tests.cells.described import EXTREMES, Described

ALONE = "cell: pseudo_resistor\npseudo_resistor: ratioed"
AMPLIFIER = """
cell: amplifier
ota: folded_cascode
pseudo_resistor: ratioed
measure: {thd_input: 5mV, thd_frequency: 10Hz}
targets: {gain: {min: 30}}
"""
HOT = Corner(temperature=40.0)
CORE = {
    "cascode_bias": "diode",
    "reference_voltage": 0.9,
    "input_flavour": "nfet_01v8_lvt",
    "bias_current": 2e-8,
    "feedback_capacitor": 150e-15,
    "load_capacitor": 1e-13,
}


def _counts(replica, shift, divider):
    return {"replica_pairs": replica, "shift_pairs": shift, "divider_units": divider}


@pytest.mark.parametrize("flavour", ["nfet_01v8", "nfet_01v8_lvt"])
@pytest.mark.parametrize("counts", [(2, 2, 4), (8, 8, 16), (30, 30, 30)])
def test_the_analytic_resistance_is_the_simulated_one(flavour, counts):
    cell = Described.of(ALONE, resistor_flavour=flavour, **_counts(*counts))
    assert cell.design.figures["resistance"] == pytest.approx(cell.figure("resistance"), rel=0.2)


def test_the_resistance_is_a_ratio_of_counts():
    one, four = (
        Described.of(ALONE, **_counts(*counts)).figure("resistance")
        for counts in ((8, 8, 16), (16, 8, 32))
    )
    assert four / one == pytest.approx(4, rel=0.08)


def test_it_saturates_alike_in_both_directions():
    curve = Described.of(ALONE).measure("resistance", detail=True).curves["resistance:voltage"]
    below, above = np.interp((-0.06, 0.06), curve.x, curve.y)
    assert below == pytest.approx(above, rel=0.05)
    assert above > np.interp(0, curve.x, curve.y)


@pytest.mark.parametrize(
    ("counts", "near", "spread"),
    [
        ((2, 2, 3), 500, 1.3),
        ((12, 14, 24), 1, 1.3),
        ((20, 21, 40), 0.2, 1.3),
        ((36, 30, 48), 0.05, 2.1),
    ],
)
def test_an_amplifiers_low_cutoff_and_rest_hold_at_the_corners(counts, near, spread):
    cell = Described.of(AMPLIFIER, **CORE, **_counts(*counts))
    runs = [cell.measure("low_cutoff", corner=corner) for corner in EXTREMES]
    cutoffs = [each.metrics["low_cutoff"] for each in runs]
    assert near / 2 < max(cutoffs) < 2 * near
    assert max(cutoffs) / min(cutoffs) < spread
    assert all(abs(each.nodes["out"] - 0.9) < 0.005 for each in runs)


def test_the_low_cutoff_spreads_from_die_to_die_as_the_manual_says():
    cell = Described.of(AMPLIFIER, **CORE)
    logs = [math.log(cell.figure("low_cutoff", Corner(seed=seed))) for seed in range(16)]
    assert stdev(logs) == pytest.approx(0.25, rel=0.36)  # two standard errors


def test_it_follows_two_outputs_that_rest_away_from_vref():
    """A weak common-mode loop lets them move by tens of millivolts, which is e-fold for each UT."""
    cell = Described.of(AMPLIFIER + "output: differential", **CORE, trim_ratio=4)
    runs = [cell.measure("low_cutoff", corner=Corner(seed=seed)) for seed in range(8)]
    rests = [each.nodes["outp"] for each in runs]
    cutoffs = [each.metrics["low_cutoff"] for each in runs]
    assert max(cutoffs) / min(cutoffs) < 2 < math.exp((max(rests) - min(rests)) / 0.026)


def test_its_units_are_matched_as_one_array():
    circuit = Described.of(AMPLIFIER, **CORE).design.circuit
    (group,) = (set(names) for names in circuit.matched if "rp_m" in names)
    assert {"rn_m", "r_mreplica", "r_mshift", "r_mtopa", "r_mfootb"} <= group


def test_one_unit_in_place_of_two_leaks_less_into_the_summing_node():
    def droop(series, length, divider):
        """Gives it with the resistance, on which it depends as well."""
        sizes = {"resistor_series": series, "resistor_length": length, **_counts(30, 30, divider)}
        cell = Described.of(AMPLIFIER, **CORE, **sizes)
        nodes = cell.measure("power", corner=HOT).nodes
        return nodes["out"] - nodes["sumn"], cell.design.outline.pseudo_resistor.resistance

    (one, ohms), (two, alike) = droop("1", 15e-6, 27), droop("2", 7.5e-6, 60)
    assert ohms == pytest.approx(alike, rel=0.25)
    assert 0 < one < 0.85 * two
