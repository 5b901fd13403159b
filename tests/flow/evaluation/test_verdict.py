import pytest
from scipy.stats import binomtest

from flow.evaluation import verdict
from flow.results import Results, Run
from flow.spec import Target
from flow.spec.bench import Corner


@pytest.mark.parametrize(("passes", "runs"), [(0, 1), (1, 1), (0, 30), (7, 9), (97, 100), (50, 50)])
def test_the_interval_is_scipys(passes, runs):
    expected = binomtest(passes, runs).proportion_ci(0.95, method="wilson")
    assert verdict.wilson_interval(passes, runs) == pytest.approx(tuple(expected), abs=1e-12)


@pytest.mark.parametrize(("passes", "runs"), [(0, 5), (7, 9), (97, 100), (59, 59)])
def test_the_lower_bound_is_the_exact_one_sided_one(passes, runs):
    expected = binomtest(passes, runs, alternative="greater").proportion_ci(0.95).low
    assert verdict.lower_bound(passes, runs) == pytest.approx(expected, abs=1e-9)


def test_a_die_counts_only_if_it_meets_every_target_with_stable_loops():
    good = {"gain": 40, "low_cutoff": 0.9, "phase_margin": 20}
    targets = {"gain": Target(min=39), "low_cutoff": Target(max=1, typical=True)}
    dies = [
        ([], {"metrics": good}),
        (["low_cutoff"], {"metrics": good | {"low_cutoff": 9}}),
        (["gain"], {"metrics": {"low_cutoff": 0.9}, "unmeasured": {"gain": "saturated"}}),
        ([verdict.UNSTABLE], {"metrics": good | {"fast.phase_margin": -3}}),
        ([verdict.UNSTABLE], {"metrics": good, "unmeasured": {"slow.phase_margin": "no gain"}}),
        ([verdict.NO_ANSWER], {"error": "the operating point did not converge"}),
        ([verdict.NO_ANSWER], {"metrics": good, "fall_backs": ["coarser tolerances"]}),
    ]
    runs = [Run.at(Corner(seed=seed), 1.8, **die) for seed, (_, die) in enumerate(dies)]
    assert [verdict.die_faults(run, targets) for run in runs] == [faults for faults, _ in dies]
    found = verdict.yield_of(runs, targets, seed=0)
    assert (found.runs, found.passes, found.failed_runs, found.judged) == (7, 1, 1, [*targets])
    assert found.at_least == pytest.approx(1 - 0.95 ** (1 / 7))


@pytest.mark.parametrize(
    ("run", "passed"),
    [
        ({"metrics": {"phase_margin": 46}}, True),
        ({"metrics": {"phase_margin": 44}}, False),
        ({"unmeasured": {"phase_margin": "the output is saturated"}}, False),
        ({"error": "the operating point did not converge"}, False),
    ],
)
def test_runs_are_held_to_the_phase_margins_floor(run, passed):
    assert verdict.stability([Run.at(Corner(), 1.8, **run)]).passed == passed


def test_an_unstable_loop_at_a_promised_corner_fails_with_no_target():
    runs = [Run.at(Corner(), 1.8, {"phase_margin": -5})]
    (check,) = verdict.disagreement(Results(name="cell"), runs, {})
    assert not check.passed


def test_a_run_that_fell_back_is_no_pass():
    run = Run.at(Corner(), 1.8, {"gain": 40}, fall_backs=["coarser tolerances"])
    check = verdict.convergence("Runs", [run])
    assert not check.passed
    assert "fell back to coarser tolerances" in check.detail
