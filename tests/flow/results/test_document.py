import json
import math
from dataclasses import replace

import pytest

from flow.errors import InputError
from flow.report.verdict import check_verdicts, headline
from flow.results import Check, Conflict, Drc, Lvs, Results, Run, Signoff, metric_table
from flow.spec import Corners, Target
from tests.flow.report.samples import built, characterized


def test_the_file_has_the_documented_keys(tmp_path):
    built().write(tmp_path)
    data = json.loads((tmp_path / "results.json").read_text())
    assert list(data.items())[:3] == [("format", 2), ("name", "amp"), ("passed", True)]
    assert data["bias"]["vss"] == {"voltage": 0}
    assert data["bias"]["ibias"] == {"current": 2e-8}
    assert (data["drc"], data["lvs"]) == ({"violations": 0, "by_rule": {}}, {"match": True})
    assert data["signoff"] is None
    assert data["metrics"]["gain"] == {
        "unit": "dB",
        "min": 40,
        "max": 41,
        "analytic": 40.5,
        "schematic": 40.4,
        "post_layout": 40.3,
        "published": 39,
        "passed": True,
    }


def test_what_is_written_is_read_back(tmp_path):
    results = characterized()
    results.write(tmp_path)
    assert Results.read(tmp_path) == results


@pytest.mark.parametrize("noise", [5.0001e-6, math.nan, math.inf])
def test_a_miss_or_a_missing_figure_fails(noise):
    assert built(noise=noise).failures() == ["noise"]


@pytest.mark.parametrize(
    ("change", "failures"),
    [
        ({"drc": None}, ["DRC"]),
        ({"drc": Drc(violations=1)}, ["DRC"]),
        ({"lvs": None}, ["LVS"]),
        ({"lvs": Lvs(match=False)}, ["LVS"]),
        ({"signoff": [Signoff(tool="Magic", version="8", passed=False)]}, ["Magic"]),
        ({"checks": [Check(name="start-up", passed=False, detail="")]}, ["start-up"]),
        ({"conflict": Conflict(targets=[], message="")}, ["conflicting targets"]),
        ({"settings": {}}, ["quiet.gain"]),
        ({"metrics": {}}, ["gain", "noise", "power", "low_cutoff", "high_cutoff"]),
    ],
)
def test_whatever_failed_or_did_not_run_stands_against_a_pass(change, failures):
    results = built().model_copy(update=change)
    assert (results.passed, results.failures()) == (False, failures)


def test_targets_that_were_loosened_or_not_tried_at_the_corners_fail():
    results = built()
    results.metrics["noise"].max = 1
    assert results.failures() == ["noise"]
    results = built()
    results.spec = replace(
        results.spec,
        draft=False,
        corners=Corners(process=("ss",), supply_scale=(1,), temperature=(27,)),
    )
    assert results.failures() == [
        "gain",
        "noise",
        "power",
        "yield",
        "low_cutoff",
        "high_cutoff",
        "quiet.gain",
    ]


def test_the_corner_with_least_margin_decides_unless_the_target_is_typical():
    at = {"supply": 1.8, "temperature": 27}
    runs = [
        Run(process="ss", metrics={"gain": 40.1, "noise": 9.0}, **at),
        Run(process="ff", metrics={"gain": 41.2, "noise": 1.0, "power": 1.0}, **at),
    ]
    targets = {"gain": Target(min=40, max=41), "noise": Target(max=5, typical=True)}
    nominal = {"gain": 40.5, "noise": 4.0, "power": 1.0}
    table = metric_table(targets | {"power": Target(max=2)}, post_layout=nominal, corners=runs)
    assert (table["gain"].passed, table["gain"].worst.value) == (False, 41.2)
    assert table["noise"].passed
    assert (table["power"].passed, table["power"].worst.corner) == (False, "ss, 1.8 V, 27 °C")


def test_a_verdict_in_the_file_is_not_trusted(tmp_path):
    built(gain=30).write(tmp_path)
    path = tmp_path / "results.json"
    path.write_text(path.read_text().replace('"passed": false', '"passed": true'))
    assert not Results.read(tmp_path).passed


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "holds no results.json"),
        ('{"format": 1, "na', "not valid JSON"),
        ("[]", "not a results file"),
        ('{"format": 3}', "Upgrade"),
        ('{"format": 1, "name": "a", "load": "big"}', "load: "),
    ],
)
def test_a_damaged_file_is_refused(text, words, tmp_path):
    if text:
        (tmp_path / "results.json").write_text(text)
    with pytest.raises(InputError, match=words):
        Results.read(tmp_path)


def test_a_tool_that_ran_in_part_is_not_shown_as_a_pass():
    results = built()
    results.signoff = [Signoff(tool="Precheck", version="", passed=True, skipped=["Verilog"])]
    (row,) = (each for each in check_verdicts(results) if each.name == "Precheck")
    assert (row.passed, "Verilog did not run" in row.summary) == (None, True)
    assert "as far as they could run" in headline(results)
