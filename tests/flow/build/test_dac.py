"""A capacitor DAC, through the commands that make and judge it."""

import json
from functools import partial

import pytest
import yaml
from jsonschema import Draft7Validator

from flow import build_cell, load_spec, parse_spec
from flow.characterize import characterize
from flow.cli.app import run
from flow.measure import measure
from flow.spec.schema import schema_text

as_stored = partial(pytest.approx, rel=1e-5)  # a curve keeps six digits
ARRAY = "name: dac\ncell: capacitor_array\nunit: 20fF\n"
DAC = ARRAY + "bits: 4\ncorners: {process: [tt], passives: true}\n"


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    spec = parse_spec(DAC + "targets: {inl: {max: 0.1}, dnl: {max: 0.1LSB}}")
    return build_cell(spec, tmp_path_factory.mktemp("dac"), jobs=1)


def test_the_figures_are_those_of_dies_and_are_plotted_by_code(cell):
    results = cell.results
    assert results.passed
    assert results.ports == ["top", "term_bottom", *(f"bit{k}_bottom" for k in range(4)), "vss"]
    for name in ("inl", "dnl"):
        metric, curves = results.metrics[name], results.curves["dies"]
        values = [die.metrics[name] for die in results.monte_carlo]
        assert 0.95 <= sum(v <= metric.post_layout for v in values) / len(values) < 1
        assert max(map(abs, curves[name].y)) == as_stored(metric.post_layout)
        assert max(map(abs, results.curves["post_layout"][name].y)) == as_stored(metric.matched)
        ends = (*curves[f"{name}:least"].y, *curves[f"{name}:most"].y)
        assert max(map(abs, ends)) == as_stored(max(values))
    page = (cell.folder / "report.html").read_text()
    assert all(words in page for words in ("INL by code", "DNL by code", "Span of 81 dies"))


@pytest.mark.slow
def test_its_folder_can_be_measured_and_characterized(cell):
    assert load_spec(cell.folder / "dac.sized.yaml").capacitors == cell.results.spec.capacitors
    assert measure(cell.folder, jobs=1).passed
    more = characterize(cell.folder, monte_carlo=5, corners=False, jobs=1)
    assert more.passed and more.metrics["dnl"].dies == 86
    assert "Span of 86 dies" in (cell.folder / "report.html").read_text()


def test_the_users_own_netlist_of_it_has_the_same_figures(cell, tmp_path):
    files = f"netlist: {cell.folder / 'dac.spice'}\nlayout: {cell.gds_file}\ndraft: true\n"
    (path := tmp_path / "own.yaml").write_text(DAC.replace("unit: 20fF\n", files))
    own = build_cell(path, tmp_path / "out", jobs=1).results
    assert own.metrics["dnl"].post_layout == as_stored(cell.results.metrics["dnl"].matched)


def test_a_target_that_only_matched_plates_meet_is_missed(tmp_path):
    results = build_cell(parse_spec(DAC + "targets: {dnl: {max: 0.005}}"), tmp_path, jobs=1).results
    assert results.metrics["dnl"].matched < 0.005
    assert results.failures() == ["dnl", "yield"]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("bits: 13", "bits: 13 is outside the limits of 2 to 12"),
        ("bits: 1", "outside the limits of 2 to 12"),
        ("bits: 4.5", "whole number"),
        ("bits: 4\ncapacitors: {a: 1}", "Remove one of them"),
        ("capacitors: {a: 1}\ntargets: {inl: {max: 1}}", "inl: is a figure of a DAC. Give `bits`"),
        ("capacitors: {a: 1}\ntargets: {dnl: {max: 1}}", "dnl: is a figure of a DAC. Give `bits`"),
        ("", "or `bits` for a DAC"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(lines, cause, tmp_path, capsys):
    (path := tmp_path / "dac.yaml").write_text(ARRAY + lines)
    with pytest.raises(SystemExit, match="2"):
        run(["build", str(path), "-o", str(tmp_path / "out")])
    assert cause in " ".join(capsys.readouterr().err.split())
    assert not Draft7Validator(json.loads(schema_text())).is_valid(yaml.safe_load(ARRAY + lines))
