"""Regions and Loops, from readings that are set by hand about each floor."""

from dataclasses import replace

import pytest

from flow.evaluation.plan import corner_cases
from flow.evaluation.rules import rule_faults
from flow.sizing.problem import Problem
from flow.spec import Corners, Spec, Target
from flow.spec.bench import FetPoint, LoopMargins, Measurement

AMPLIFIER = Spec(
    name="cell",
    cell="amplifier",
    ota="current_reuse",
    pseudo_resistor="tunable",
    output="differential",
    corners=Corners(process=("tt",), supply_scale=(1.0,), temperature=(27, 85)),
)
OTA = Spec(name="cell", cell="ota", ota="two_stage_miller", draft=True)
WEAK = FetPoint(current=1e-8, gm=2.5e-7, gds=1e-9, vgs=0.4, vds=0.2, vdsat=0.045)
SOUND = LoopMargins(phase=80, modulus=0.9, gain=60)


def faults(spec, *, fet=WEAK, loops=None, **changes):
    """The failed checks' details. `fet` is one transistor's reading, and `loops` some loops'."""
    problem = Problem(spec)
    design = problem.describe(problem.start())[""]
    first, *others = (each.fet.name for each in design.contents.transistors if each.saturated)
    every_loop = {loop.name: SOUND for loop in design.circuit.loops} | (loops or {})
    run = Measurement(
        metrics={"phase_margin": 80},
        nodes={"vdd": 1.8},
        fets=dict.fromkeys(others, WEAK) | ({first: fet} if fet else {}),
        loops={name: each for name, each in every_loop.items() if each},
    )
    bench, found = problem.bench(design), {}
    for case in corner_cases(spec):
        for check, own in rule_faults(spec, case, bench, replace(run, **changes)).items():
            for fault in own:
                found[check] = found.get(check, "") + f"{fault} at {case.corner.temperature} °C"
    return found


def test_sound_readings_pass():
    assert faults(AMPLIFIER) == faults(OTA) == {}


def test_weak_inversion_needs_four_thermal_voltages_at_the_corners_own_temperature():
    assert faults(AMPLIFIER, fet=replace(WEAK, vds=0.125)) == {}
    hot_only = faults(AMPLIFIER, fet=replace(WEAK, vds=0.11))["Regions"]
    assert hot_only.endswith("is not saturated, with 110 mV at 85 °C")
    assert hot_only.count("not saturated") == 1
    assert "with 100 mV" in faults(OTA, fet=replace(WEAK, vds=0.1))["Regions"]


def test_strong_inversion_needs_vdsat_and_no_reading_is_no_pass():
    assert "not saturated" in faults(OTA, fet=replace(WEAK, vdsat=0.21))["Regions"]
    assert "has no reading" in faults(OTA, fet=None)["Regions"]


@pytest.mark.parametrize(
    ("loop", "reading", "words"),
    [
        ("signal", replace(SOUND, phase=46), None),
        ("signal", replace(SOUND, phase=44), "signal has a phase margin of only 44.0°"),
        ("signal", replace(SOUND, modulus=0.45), "signal has a modulus margin of only 0.45"),
        ("common_mode", replace(SOUND, phase=-5, modulus=-0.1), "common_mode is unstable"),
        ("common_mode", replace(SOUND, phase=None, gain=-20), "has a gain of only -20.0 dB"),
        ("common_mode", None, "common_mode has no reading"),
        ("input_common_mode", replace(SOUND, phase=None, gain=-20), None),
        ("input_common_mode", LoopMargins(phase=None, modulus=0.1, gain=-1), "modulus margin"),
    ],
)
def test_a_loop_is_held_to_each_floor_with_no_target(loop, reading, words):
    found = faults(AMPLIFIER, loops={loop: reading})
    assert words in found["Loops"] if words else not found


def test_an_otas_own_phase_margin_is_held_to_the_floor():
    assert "only 30.0°" in faults(OTA, metrics={"phase_margin": 30})["Loops"]


def test_a_target_takes_the_place_of_an_otas_floor_only_where_it_holds():
    corners = Corners(process=("ss",))
    loose = replace(OTA, draft=False, corners=corners, targets={"phase_margin": Target(min=25)})
    assert faults(loose, metrics={"phase_margin": 30}) == {}
    typical = replace(loose, targets={"phase_margin": Target(min=25, typical=True)})
    assert faults(typical, metrics={"phase_margin": 30})["Loops"].count("only 30.0°") == 1
