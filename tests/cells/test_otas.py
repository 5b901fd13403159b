"""What each addition to a textbook OTA is for, shown in ngspice."""

import math

import pytest

from cells.layout import estimate_area
from flow.spec.bench import Corner
from tests.cells.described import Described

FILTERED = """
cell: amplifier
ota: filtered_reuse
pseudo_resistor: ratioed
supply: 1.2V
load: 1pF
measure: {noise_band: [200Hz, 1MHz]}
targets: {gain: {min: 30}, high_cutoff: {min: 5kHz}}
"""
REUSE = {"bias_current": 1e-8, "tail_copies": 150, "capacitor_ratio": 100, "load_capacitor": 1e-13}


def test_a_filter_gives_root_two_more_band_for_the_noise():
    plain, filtered = (Described.of(FILTERED, **REUSE, filter_resistor=ohms) for ohms in (1e4, 1e7))
    before, after = (each.measure("noise", "high_cutoff").metrics for each in (plain, filtered))
    narrow, wide = (each["high_cutoff"] / each["noise"] ** 2 for each in (before, after))
    assert wide / narrow == pytest.approx(math.sqrt(2), rel=0.08)
    assert filtered.design.figures["high_cutoff"] == pytest.approx(after["high_cutoff"], rel=0.15)


def test_outputs_that_follow_the_threshold_keep_the_tail_its_voltage():
    cell = Described.of(FILTERED, **REUSE, ntail_flavour="nfet_01v8_lvt")
    slow, fast = (cell.measure("power", corner=Corner(process=p)).nodes for p in ("fs", "sf"))
    moved = abs(slow["outp"] - fast["outp"])
    assert moved > 0.04
    assert abs(slow["ntail"] - fast["ntail"]) < moved / 3


def test_large_plates_give_the_same_gain_in_less_area():
    unit, large = (Described.of(FILTERED, **REUSE, input_plates=p) for p in ("unit", "large"))
    assert large.figure("gain") == pytest.approx(unit.figure("gain"), abs=0.05)
    assert estimate_area(large.design.circuit) < 0.9 * estimate_area(unit.design.circuit)


def test_a_cascoded_tail_rejects_more_on_dies():
    spec = "cell: ota\nota: folded_cascode\nload: 10pF\ntargets: {cmrr: {min: 90dB}}"
    sizes = {"cascode_bias": "diode", "input_flavour": "nfet_01v8_lvt", "input_length": 4e-6}

    plain, cascoded = (Described.of(spec, **sizes, tail=tail) for tail in ("plain", "cascoded"))

    def leak(cell):
        ratios = [cell.figure("cmrr", Corner(seed=seed)) for seed in range(1, 13)]
        return math.sqrt(sum(10 ** (-each / 10) for each in ratios) / len(ratios))

    estimate = 10 ** (-90 / 20) / 3 / math.exp(plain.design.contents.rules["rejection"])
    assert estimate / 2 < (found := leak(plain)) < 2 * estimate
    assert leak(cascoded) < found / 10


def test_a_resistor_in_the_own_load_gives_the_lead_of_its_zero():
    spec = "cell: ota\nota: recycling_folded_cascode\nload: 1pF\ntargets: {power: {max: 1mW}}"
    plain, lead = (
        Described.of(spec, load_factor=16, own_load=load, lead_gain=0.2).figure("phase_margin")
        for load in ("plain", "lead")
    )
    zero, pole = (math.degrees(math.atan(0.2 * share / 16)) for share in (15, 1))
    assert lead - plain == pytest.approx(zero - pole, abs=2.5)
