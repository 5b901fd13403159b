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
from flow.evaluation import verdict
from flow.evaluation.journal import JOURNAL_FILE
from flow.results import Results
from flow.results.output_folder import staged_folder
from flow.simulation.measure import measure
from flow.spec import Target
from flow.spec.bench import Corner
from flow.spice import read_netlist

DIES = {"monte_carlo": 8, "seed": 5, "corners": False}
FIGURES = {"offset", "cmrr", "psrr", "gain", "low_cutoff", "high_cutoff", "noise"}


def test_corners_and_monte_carlo_reach_the_results_and_reports(built):
    results = characterize(built, monte_carlo=8, seed=5, jobs=2)
    written = json.loads((built / "results.json").read_text())
    assert (len(written["corners"]), len(written["monte_carlo"])) == (45, 8)
    assert written["passed"]
    for run in (*written["corners"], *written["monte_carlo"]):
        assert set(run["metrics"]) >= FIGURES and "thd" not in run["metrics"]
    assert len({run["metrics"]["noise"] for run in written["corners"]}) == 45

    (run,) = (each for each in results.corners if each.label == "ss, 1.62 V, 70 °C")
    corner = Corner(process="ss", supply_scale=0.9, temperature=70)
    guess = {net: 0.9 * volts for net, volts in results.bench.node_guess.items()}
    bench = replace(results.bench, node_guess=guess)  # the same start, for the same last digits
    alone = measure(read_netlist(built / "cell.pex.spice", "cell"), bench, corner).metrics
    assert {name: run.metrics[name] for name in alone} == alone

    dies = [each.metrics for each in results.monte_carlo]
    assert 1e-6 < stdev(die["signed_offset"] for die in dies) < 1e-3
    share = results.monte_carlo_yield
    assert share.judged == ["gain", "low_cutoff", "power"]  # the cutoff's target is typical
    gain, cutoff = results.metrics["gain"].min, results.metrics["low_cutoff"].max
    good = [die for die in dies if die["gain"] >= gain and die["low_cutoff"] <= cutoff]
    assert 0 < share.passes == len(good) < 8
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
        assert run.metrics["gain"] == alone.metrics["gain"]


def test_runs_that_do_not_converge_are_counted_and_shown(built):
    results = Results.read(built)
    # A current into a pin that only a capacitor holds has no operating point.
    results.bench = replace(results.bench, currents={**results.bench.currents, "stray": 1e-6})
    results.write(built)
    path = built / "cell.pex.spice"
    text = path.read_text().replace(".subckt cell ", ".subckt cell stray ")
    path.write_text(text.replace(".ends", "Cstray stray vss 1p\n.ends"))
    results = characterize(built, monte_carlo=2, corners=False, jobs=1)
    assert [bool(run.error) and not run.metrics for run in results.monte_carlo] == [True, True]
    assert (results.monte_carlo_yield.failed_runs, results.monte_carlo_yield.passes) == (2, 0)
    assert results.failures() == [verdict.MONTE_CARLO_RUNS]
    assert results.monte_carlo[0].error in (built / "report.md").read_text()


def test_a_netlist_that_no_longer_meets_the_spec_does_not_pass(built, monkeypatch):
    monkeypatch.setattr("flow.evaluation.plan.corner_grid", lambda spec, *_, **__: [spec.nominal])
    path = built / "cell.pex.spice"
    path.write_text(path.read_text().replace(".ends", "Cmore gn out 100f\n.ends"))
    assert characterize(built, jobs=1).failures() == [verdict.AGREEMENT]


def test_transient_metrics_join_the_yield_on_request(built):
    results = Results.read(built)
    results.spec = replace(results.spec, targets={"thd": Target(max=1e-9)})
    results.write(built)
    results = characterize(built, monte_carlo=1, corners=False, transient=True)
    assert results.monte_carlo[0].metrics["thd"] > 0
    assert (results.monte_carlo_yield.judged, results.monte_carlo_yield.passes) == (["thd"], 0)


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
    (built / "cell.pex.spice").unlink()
    with pytest.raises(InputError, match=r"cell\.pex\.spice"):
        characterize(built)
    Results(name="checked").write(built)
    with pytest.raises(InputError, match="no built cell"):
        characterize(built)


@pytest.mark.parametrize("name", ["cell.gds", "cell.pex.spice"])
def test_a_file_edited_after_the_build_ends_the_pass(built, name):
    original = (built / name).read_bytes()
    with staged_folder(built, update=True) as staging:
        (staging / name).write_bytes(original)
    for content, checks in ((original + b"\0\0", [name]), (original, [])):
        (built / name).write_bytes(content)
        results = characterize(built, monte_carlo=1, corners=False)
        assert [each.detail.split()[0] for each in results.checks if not each.passed] == checks
