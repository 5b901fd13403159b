"""The whole job on a real amplifier."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from statistics import stdev

import pytest

import flow
from flow.characterize import characterize
from flow.errors import InputError
from flow.evaluation.journal import JOURNAL_FILE
from flow.results import Results
from flow.simulation.measure import measure
from flow.spec import Target
from flow.spec.bench import Corner
from flow.spice import read_netlist

DIES = {"monte_carlo": 8, "seed": 5, "corners": False}
FIGURES = {"offset", "cmrr", "psrr", "open_loop_gain", "noise", "model_noise"}


def test_corners_and_monte_carlo_reach_the_results_and_reports(built):
    results = characterize(built, monte_carlo=8, seed=5, jobs=2)
    written = json.loads((built / "results.json").read_text())
    assert (len(written["corners"]), len(written["monte_carlo"])) == (45, 8)
    assert written["passed"] and written["draft"]
    for run in (*written["corners"], *written["monte_carlo"]):
        assert set(run["metrics"]) >= FIGURES
    assert not any("slew_rate" in run["metrics"] for run in written["monte_carlo"])
    assert len({run["metrics"]["noise"] for run in written["corners"]}) == 45

    (run,) = (each for each in results.corners if each.label == "ss, 1.62 V, 70 °C")
    corner = Corner(process="ss", supply_scale=0.9, temperature=70)
    alone = measure(read_netlist(built / "cell.pex.spice", "cell"), results.bench, corner).metrics
    assert {name: run.metrics[name] for name in alone} == pytest.approx(alone, rel=1e-3)

    dies = [each.metrics for each in results.monte_carlo]
    assert 1e-4 < stdev(die["signed_offset"] for die in dies) < 1e-2
    share = results.monte_carlo_yield
    assert share.judged == ["offset", "unity_gain_frequency", "power"]  # one of them is typical
    assert 0 < share.passes == sum(die["offset"] <= 4e-4 for die in dies) < 8
    assert max(share.low, share.at_least) < share.fraction < share.high
    assert all("Monte Carlo" in (built / f"report.{kind}").read_text() for kind in ("html", "md"))
    assert not (built / JOURNAL_FILE).exists()

    again = characterize(built, jobs=1, **DIES)
    assert (again.corners, again.monte_carlo) == (results.corners, results.monte_carlo)
    assert again.checks == results.checks


def test_a_killed_job_leaves_the_outputs_whole_and_resumes(built):
    before = (built / "results.json").read_bytes()
    script = (
        "import os, sys; from flow.characterize import characterize\n"
        f"characterize(sys.argv[1], jobs=1, **{DIES}, progress=lambda n, _: n == 5 and os._exit(9))"
    )
    root = Path(flow.__file__).parents[1]
    assert subprocess.run([sys.executable, "-c", script, built], cwd=root).returncode == 9
    assert (built / "results.json").read_bytes() == before

    seen = []
    resumed = characterize(built, jobs=1, progress=lambda done, _: seen.append(done), **DIES)
    assert seen == [5, 6, 7, 8]
    netlist = read_netlist(built / "cell.pex.spice", "cell")
    for run in resumed.monte_carlo:
        alone = measure(netlist, resumed.bench, Corner(seed=run.seed))
        assert run.metrics["offset"] == pytest.approx(alone.metrics["offset"], rel=1e-3)


def test_runs_that_do_not_converge_are_counted_and_shown(built, tmp_path, monkeypatch):
    """In the workers, a die's testbench gets a source that contradicts itself."""
    (tmp_path / "sitecustomize.py").write_text(
        "from flow.simulation.testbenches import stimulus\n"
        "bias, flip = stimulus.bias, ['bflip x 0 v=v(x)>0?-1:1']\n"
        "stimulus.bias = lambda b, corner, *more: bias(b, corner, *more) + flip * corner.is_die\n"
    )
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{Path(flow.__file__).parents[1]}")
    results = characterize(built, monte_carlo=2, corners=False, jobs=1)
    assert [bool(run.error) and not run.metrics for run in results.monte_carlo] == [True, True]
    assert (results.monte_carlo_yield.failed_runs, results.monte_carlo_yield.passes) == (2, 0)
    assert results.monte_carlo[0].error in (built / "report.md").read_text()


def test_a_drafts_slow_targets_are_shown_on_dies_on_request(built):
    results = Results.read(built)
    results.spec = replace(results.spec, targets={"slew_rate": Target(min=1e11)})
    results.write(built)
    results = characterize(built, monte_carlo=1, corners=False, transient=True, force=True)
    assert results.monte_carlo[0].metrics["slew_rate"] > 0
    assert results.monte_carlo_yield.misses == {"slew_rate": 1}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"monte_carlo": -1}, "Monte Carlo runs"),
        ({"monte_carlo": 10**9}, "Monte Carlo runs"),
        ({"seed": -1}, "seed"),
        ({"jobs": 0}, "jobs"),
        ({"corners": False}, "nothing to run"),
        ({"corners": False, "monte_carlo": 1, "passives": True}, "passives"),
        ({"scheduler": " "}, "address"),
    ],
)
def test_bad_options_are_refused(options, words, built):
    with pytest.raises(InputError, match=words):
        characterize(built, **options)


def test_a_folder_with_no_built_cell_is_refused(built):
    with pytest.raises(InputError, match=r"results\.json"):
        characterize(built / "absent")
    assert not (built / "absent").exists()
    Results(name="checked").write(built)
    with pytest.raises(InputError, match="no built cell"):
        characterize(built)
