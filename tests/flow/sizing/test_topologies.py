"""A spec that names no topology."""

from dataclasses import replace

import pytest

from cells import catalog
from flow import InputError, build_cell, load_spec, parse_spec
from flow.spec import vary
from flow.spec.starter import starter_spec
from flow.spec.topology import forms

AMPLIFIER = "cell: amplifier\ntargets: {gain: {min: 30dB}}\n"


def _otas(text):
    spec = parse_spec(AMPLIFIER + text)
    return {each.ota for each in forms(spec.cell, spec.parts[0], spec.output)}


def test_the_choice_is_among_those_that_take_what_the_spec_says():
    assert _otas("") == set(catalog.OTAS)
    assert _otas("output: single") == {k for k, v in catalog.OTAS.items() if "single" in v.outputs}
    assert _otas("fixed: {recycling_factor: 3}") == {"recycling_folded_cascode"}
    with pytest.raises(InputError, match="3: fixed: no one topology takes all"):
        _otas("fixed: {recycling_factor: 3, compensation: 1pF}")


def test_a_new_spec_states_requirements_alone():
    spec = parse_spec(starter_spec(None, "mine"))
    assert (spec.ota, spec.pseudo_resistor, spec.draft) == (None, None, False)


def test_a_sweep_takes_topologies_and_an_output_that_each_has():
    spec = load_spec("implant_amp")
    assert vary(spec, "pseudo_resistor", "tunable") == replace(spec, pseudo_resistor="tunable")
    assert vary(spec, "ota", "folded_cascode").output == "differential"
    assert vary(spec, "ota", "two_stage_miller").output == "single"
    with pytest.raises(InputError, match="does not take all that is under `fixed`"):
        vary(load_spec("recycling_ota"), "ota", "folded_cascode")


def test_a_resistor_is_chosen_and_the_others_are_reported(tmp_path):
    spec = "cell: pseudo_resistor\ndraft: true\ntargets: {resistance: {min: 9GOhm, max: 11GOhm}}"
    results = build_cell(parse_spec(spec), tmp_path).results
    chosen, *others = results.alternatives
    assert results.passed and (chosen.topology, chosen.basis) == (
        results.spec.pseudo_resistor,
        "layout",
    )
    assert {each.topology for each in others} == catalog.PSEUDO_RESISTORS.keys() - {chosen.topology}
    assert load_spec(tmp_path / "spec.sized.yaml").pseudo_resistor == chosen.topology
    assert others[0].topology in (tmp_path / "report.html").read_text()


@pytest.mark.slow
def test_a_noise_target_on_little_power_chooses_the_ota_that_reuses_its_current(tmp_path):
    spec = replace(load_spec("spike_amp"), output=None)
    results = build_cell(spec, tmp_path).results
    assert (results.spec.ota, results.spec.output) == ("filtered_reuse", "differential")
    assert len(results.alternatives) == len(catalog.OTAS)
