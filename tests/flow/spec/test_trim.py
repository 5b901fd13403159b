"""The `trim` key, and the pins that it gives a cell."""

import pytest

from flow.errors import InputError
from flow.sizing.problem import Problem
from flow.spec import parse_spec, vary
from flow.spec.metrics import MAIN
from flow.spec.writer import spec_text

BAND = "targets: {gain: {min: 30dB}, low_cutoff: {max: 2Hz}, high_cutoff: {min: 1kHz}}\n"
AMPLIFIER = f"cell: amplifier\nota: folded_cascode\n{BAND}"
OTA = "cell: ota\ntargets: {transconductance: {min: 1uS}, unity_gain_frequency: {min: 1kHz}}\n"


def _benches(text):
    problem = Problem(parse_spec(text))
    return problem.benches(problem.describe(problem.start()))


def _two_stages(first, second):
    stages = (
        f"{{ota: folded_cascode, pseudo_resistor: {first}}}",
        f"{{ota: two_stage_miller, pseudo_resistor: {second}}}",
    )
    return f"cell: two_stage_amplifier\nstages: [{', '.join(stages)}]\n{BAND}"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"{AMPLIFIER}trim: [gain]", "no pin tunes gain. Choose from: low_cutoff, high_cutoff"),
        (f"{AMPLIFIER}trim: [low_cutof]", "Did you mean 'low_cutoff'"),
        (f"{AMPLIFIER}trim: [low_cutoff, low_cutoff]", "listed twice"),
        (f"{AMPLIFIER}trim: []", "has 0 values"),
        (f"{AMPLIFIER}bias: internal\ntrim: [low_cutoff]", "leaves none"),
        (f"{AMPLIFIER}pseudo_resistor: conventional\ntrim: low_cutoff", "conventional has no pin"),
        (f"{OTA}ota: folded_cascode\ntrim: [linear_range]", "These have: multi_tanh"),
        (f"{OTA}trim: [transconductance, unity_gain_frequency]", "share the pin ibias"),
        (f"{OTA}trim: [linear_range]", "has no target"),
        ("cell: ota\nnetlist: own.spice\ntrim: [transconductance]", "netlist"),
    ],
)
def test_a_trim_that_cannot_be_made_is_refused_with_its_cause(text, said):
    with pytest.raises(InputError, match=said):
        parse_spec(text)


def test_a_figure_may_be_typed_with_capitals():
    assert parse_spec(f"{AMPLIFIER}trim: [Low_Cutoff]").trim == ("low_cutoff",)


def test_a_sweep_refuses_a_topology_with_no_pin_before_it_builds():
    spec = parse_spec(f"{AMPLIFIER}trim: [low_cutoff]")
    assert vary(spec, "pseudo_resistor", "tunable").trim == spec.trim
    with pytest.raises(InputError, match="conventional has no pin that tunes low_cutoff"):
        vary(spec, "pseudo_resistor", "conventional")


def test_a_trim_is_written_as_it_was_read():
    spec = parse_spec(f"{AMPLIFIER}trim: [high_cutoff, low_cutoff]")
    assert parse_spec(spec_text(spec)).trim == ("high_cutoff", "low_cutoff")


@pytest.mark.parametrize(
    ("first", "second", "pin"),
    [
        ("source_follower", "tunable", "itune"),
        ("conventional", "ratioed", "itune"),
        ("tunable, fixed: {tuning: pin}", "tunable, fixed: {tuning: pin}", "vtune"),
    ],
)
def test_two_stages_share_one_pin(first, second, pin):
    bench = _benches(f"{_two_stages(first, second)}trim: [low_cutoff, high_cutoff]")[MAIN]
    assert bench.trim.pins == {"low_cutoff": pin, "high_cutoff": "iband"}
    assert {*bench.currents, *bench.voltages} == {"vdd", "vss", "vref", "ibias", "iband", pin}


def test_a_setting_keeps_the_main_tuning_unless_it_aims_at_a_trimmed_figure():
    settings = "settings: {loud: {gain: {min: 40dB}}, high: {low_cutoff: {min: 50Hz}}}"
    benches = _benches(f"{AMPLIFIER}pseudo_resistor: tunable\ntrim: [low_cutoff]\n{settings}")
    assert benches["loud"].trim.levels == {"gain1": 0.0}
    assert benches["high"].trim.levels == {}
