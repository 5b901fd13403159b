"""Builds with corners, a yield or a time limit, and failed checks that go back to the sizer."""

import re
import shutil
from dataclasses import replace

import pytest

from flow import InputError, build_cell, load_spec, open_cell, parse_spec
from flow.characterize import characterize
from flow.evaluation.advice import with_advice
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.sampling import YieldTest
from flow.measure import measure
from flow.report.verdict import headline
from flow.results import Check
from flow.spec import Corners, Target

SMALL_OTA = """
name: small
cell: ota
ota: two_stage_miller
load: 2pF
targets:
  open_loop_gain: {min: 60dB}
  unity_gain_frequency: {min: 1MHz}
  phase_margin: {min: 60}
"""
WITH_YIELD = SMALL_OTA + "  offset: {max: 8mV}\n  yield: {min: 90%}\n"
WITH_YIELD += "corners: {process: [tt, ss, ff], supply: 5%}\n"


@pytest.fixture(scope="module")
def centred(tmp_path_factory):
    lines, folder = [], tmp_path_factory.mktemp("centred")
    return build_cell(parse_spec(WITH_YIELD), folder, progress=lines.append), lines


def test_a_yield_is_designed_for_shown_and_explained(centred):
    cell, lines = centred
    results = cell.results
    assert results.failures() == []
    share, offset = results.metrics["yield"], results.metrics["offset"]
    assert 90 <= share.at_least < share.post_layout
    assert share.dies == offset.dies == len(results.monte_carlo)
    assert offset.matched < offset.post_layout / 3
    assert f"at 9 corners and on {share.dies} mismatched dies" in headline(results)
    assert results.explanations.spreads["offset"][0].kind == "mismatch"
    assert "What spreads each figure" in (cell.folder / "report.html").read_text()
    assert any(re.search(r"worst margin so far: .+ [-+]\d", line) for line in lines)
    assert open_cell(cell.folder).results.passed


def test_measure_and_characterize_give_the_builds_verdict(centred, tmp_path):
    cell, _ = centred
    folder = shutil.copytree(cell.folder, tmp_path / "cell")
    for results in (characterize(folder, grid=Corners(process=("tt",))), measure(folder)):
        assert headline(results) == headline(cell.results)
        assert results.checks == cell.results.checks
        for name, metric in cell.results.metrics.items():
            assert results.metrics[name].post_layout == pytest.approx(metric.post_layout, rel=1e-3)


@pytest.mark.slow
def test_a_loop_of_thirty_degrees_fails_a_build_as_it_fails_the_others(centred, tmp_path):
    sized = load_spec(centred[0].folder / "small.sized.yaml")
    built = build_cell(replace(sized, load=16e-12, targets={}), tmp_path).results
    assert built.metrics["phase_margin"].post_layout == pytest.approx(30, abs=8)
    for each in (built, measure(tmp_path), characterize(tmp_path, monte_carlo=2, corners=False)):
        assert each.failures() == ["Loops", "yield"]


def test_a_figure_that_is_only_off_centre_is_not_blamed_on_spread(centred):
    results = centred[0].results.model_copy(deep=True)
    metric = results.metrics["unity_gain_frequency"]
    values = sorted(run.metrics["unity_gain_frequency"] for run in results.corners)
    metric.min = values[len(values) // 2]
    for most, advice in ((10 * values[-1], "only off centre"), (1.001 * metric.min, "widen the")):
        metric.max = most
        assert advice in with_advice(results).message


@pytest.mark.slow
def test_further_dies_agree_with_the_yield_that_was_reported(centred):
    cell, _ = centred
    reported = cell.results.monte_carlo_yield
    further = characterize(cell.folder, monte_carlo=500, corners=False).monte_carlo_yield
    assert reported.low <= further.fraction <= reported.high


@pytest.mark.slow
def test_a_miss_that_comes_from_spread_names_it_and_its_cure(tmp_path):
    spec = parse_spec(
        "name: r\ncell: pseudo_resistor\npseudo_resistor: tunable\n"
        "corners: {process: [tt, ss, ff], temperature: [0, 27, 50]}\n"
        "targets: {resistance: {min: 10GOhm, max: 11GOhm}}\n"
    )
    message = build_cell(spec, tmp_path).results.conflict.message
    assert re.search(r"resistance spreads by a factor of .+ `pseudo_resistor: ratioed`", message)


def test_a_time_limit_ends_with_a_verified_layout_and_says_so(tmp_path):
    spec = parse_spec(SMALL_OTA + "draft: true")
    results = build_cell(spec, tmp_path, time_limit=0.01).results
    assert "cut short by the time limit of 0.01 s" in headline(results)
    assert (results.drc.violations, results.lvs.match) == (0, True)
    assert all(results.metrics[name].post_layout for name in spec.targets)
    with pytest.raises(InputError, match="time limit"):
        build_cell(spec, tmp_path, time_limit=0)


@pytest.mark.slow
def test_a_yield_that_too_few_dies_have_judged_is_no_pass(tmp_path):
    spec = parse_spec(WITH_YIELD)
    spec = replace(spec, targets={**spec.targets, "power": Target(max=1e-9)})
    results = build_cell(spec, tmp_path, time_limit=0.01).results
    assert "yield" in results.failures()
    assert len(results.monte_carlo) < YieldTest(0.9).enough()
    assert "Allow more time" in results.conflict.message
    assert "widen" not in results.conflict.message


def test_a_failed_start_up_is_sized_for_again(tmp_path, monkeypatch):
    """The first layout is told that it failed, and the second is judged as it is."""
    judgement, first = Evaluation.judgement, []

    def seeded(self, area):
        found = judgement(self, area)
        first[:] = first or [self]
        found.checks.extend([Check(name="Start-up", passed=False, detail="")] * (self is first[0]))
        return found

    monkeypatch.setattr(Evaluation, "judgement", seeded)
    lines = []
    results = build_cell(
        parse_spec(SMALL_OTA + "draft: true"), tmp_path, progress=lines.append
    ).results
    assert any(line.startswith("Sizing again for Start-up") for line in lines)
    assert results.failures() == []
    first = next(each for each in results.rounds if each.label == "Layout 1")
    assert results.metrics["phase_margin"].post_layout > first.metrics["phase_margin"] + 3
