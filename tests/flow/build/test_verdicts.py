"""Passes that were once given and not earned, each through the commands that gave it."""

import json
from dataclasses import replace

import pytest

from flow import InputError, build_cell, load_spec, parse_spec
from flow.characterize import characterize
from flow.cli.app import run
from flow.measure import measure
from flow.report.verdict import headline
from flow.spec import Target, vary
from flow.sweep import sweep

ARRAY = "cell: capacitor_array\nunit: 10fF\ncapacitors: {a: 4, b: 4}\n"
RESISTOR = """
cell: pseudo_resistor
pseudo_resistor: conventional
corners: {process: [tt, ss, ff]}
fixed:
  {resistor_flavour: pfet_01v8_lvt, resistor_pairs: 1, resistor_width: 2um, resistor_length: 1um}
targets:
  resistance: {min: 100MOhm}
"""
NO_BAND = """
cell: amplifier
ota: recycling_folded_cascode
measure: {noise_band: [300Hz, 10kHz]}
targets: {gain: {min: 40dB, max: 41dB}, noise: {max: 5uV}, power: {max: 1uW}}
"""
SLEW = """
cell: ota
ota: two_stage_miller
load: 5pF
targets: {open_loop_gain: {min: 60dB}, slew_rate: {min: 2V/us}, power: {max: 300uW}}
"""


def built(text, folder, **options):
    return build_cell(parse_spec(text), folder, **options).results


def test_the_noise_band_is_the_target_of_a_cutoff_that_has_none():
    implied = parse_spec(NO_BAND).targets_by_setting[""]
    assert (implied["low_cutoff"], implied["high_cutoff"]) == (Target(max=300), Target(min=1e4))
    given = parse_spec(NO_BAND.replace("gain:", "high_cutoff: {min: 5kHz}, gain:"))
    assert given.targets_by_setting[""]["high_cutoff"] == Target(min=5e3)


@pytest.mark.slow
def test_noise_is_not_met_by_a_band_that_lets_nothing_through(tmp_path):
    results = built(NO_BAND + "draft: true", tmp_path)
    high = results.metrics["high_cutoff"]
    assert (high.min, high.implied) == (1e4, True)
    assert high.post_layout >= 1e4 or not results.passed
    assert "(implied)" in (tmp_path / "report.md").read_text()


def test_ratio_error_is_that_of_mismatched_dies(tmp_path):
    text = ARRAY + "targets: {ratio_error: {max: 0.1%}}\n"
    results = built(text, tmp_path / "full", jobs=1)
    assert results.failures() == ["ratio_error", "yield"]
    assert results.metrics["ratio_error"].matched < 0.1 < results.metrics["ratio_error"].post_layout
    draft = built(text + "draft: true", tmp_path / "draft", jobs=1)
    assert draft.passed and headline(draft).startswith("Draft: ")
    assert "perfectly matched devices" in (tmp_path / "draft/report.md").read_text()


def test_a_refused_spec_does_not_point_at_an_earlier_builds_report(tmp_path, capsys):
    built(ARRAY + "draft: true", tmp_path / "o", jobs=1)
    (tmp_path / "quiet.yaml").write_text(NO_BAND.replace("5uV", "0.05uV"))
    with pytest.raises(SystemExit, match="1"):
        run(["build", str(tmp_path / "quiet.yaml"), "-o", str(tmp_path / "o")])
    printed = capsys.readouterr().out
    assert "still holds the earlier build" in printed and "report.html" not in printed
    assert json.loads((tmp_path / "o/results.json").read_text())["passed"]


def test_no_corner_passes_the_devices_rating():
    text = "cell: pseudo_resistor\npseudo_resistor: tunable\nsupply: 1.98V\n"
    with pytest.raises(InputError, match=r":4: corners.supply: the corners reach 2\.376 V"):
        parse_spec(text + "corners: {supply: 20%}")
    with pytest.raises(InputError, match="the corners reach"):
        vary(load_spec("implant_amp"), "supply", "1.95V")
    assert max(each.supply_scale for each in parse_spec(text).corner_list()) == 1


def test_a_sweep_of_the_temperature_moves_the_corners_with_it(tmp_path):
    (swept,) = sweep(parse_spec(RESISTOR), "temperature", ["70"], tmp_path, jobs=1)
    assert swept.spec == parse_spec(RESISTOR + "temperature: 70")
    assert [run.label for run in swept.corners] == [
        f"{p}, 1.8 V, 70 °C" for p in ("tt", "ss", "ff")
    ]
    assert "resistance" in swept.failures()


def test_a_sweep_of_the_supply_keeps_the_voltages_that_the_corners_list():
    spec = parse_spec(RESISTOR.replace("process: [tt, ss, ff]", "supply: [1.7V, 1.9V]"))
    varied = vary(spec, "supply", "1.75V")
    volts = [varied.supply * each.supply_scale for each in varied.corner_list()]
    assert volts == pytest.approx([1.75, 1.7, 1.9])


def test_a_typical_target_is_not_said_to_hold_at_the_corners(tmp_path):
    text = RESISTOR.replace("100MOhm", "100MOhm, typical: true") + "temperature: 70"
    results = built(text, tmp_path, jobs=1)
    assert "(Resistance at the typical corner alone)" in headline(results)
    assert "3 runs; outside the target in some: Resistance" in (tmp_path / "report.md").read_text()


def test_dies_of_all_seeds_are_pooled_by_every_command(tmp_path):
    text = ARRAY + "targets: {ratio_error: {max: 0.33%}, yield: {min: 95%}}"
    seen = built(text, tmp_path, jobs=1).monte_carlo
    for seed in (2, 1):
        pooled = characterize(tmp_path, monte_carlo=69, corners=False, seed=seed, jobs=1)
        assert pooled.monte_carlo[: len(seen)] == seen
        assert pooled.metrics["yield"].dies == len(pooled.monte_carlo) >= len(seen) + 69
        seen = pooled.monte_carlo
    assert pooled.monte_carlo_yield.passes < len(seen)
    for again in (measure(tmp_path, jobs=1), built(text, tmp_path, jobs=1)):
        assert again.monte_carlo_yield == pooled.monte_carlo_yield
        assert headline(again) == headline(pooled)


@pytest.mark.slow
def test_slew_rate_counts_on_dies_and_measuring_less_clears_nothing(tmp_path):
    results = built(SLEW, tmp_path)
    assert results.passed and "slew_rate" in results.monte_carlo_yield.judged
    rates = sorted(die.metrics["slew_rate"] for die in results.monte_carlo[:12])
    targets = {**results.spec.targets, "slew_rate": Target(min=rates[6], typical=True)}
    results.spec = replace(results.spec, targets=targets)
    results.write(tmp_path)
    for options in ({"transient": True}, {}):
        again = characterize(tmp_path, monte_carlo=5, corners=False, force=True, **options)
        assert "yield" in again.failures() and again.monte_carlo_yield.misses["slew_rate"] > 5
