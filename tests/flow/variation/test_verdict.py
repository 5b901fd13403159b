import pytest
from scipy.stats import binomtest

from flow.bench import Corner
from flow.results import Run
from flow.spec import Target
from flow.variation import verdict


@pytest.mark.parametrize(("passes", "runs"), [(0, 1), (1, 1), (0, 30), (7, 9), (97, 100), (50, 50)])
def test_the_interval_is_scipys(passes, runs):
    expected = binomtest(passes, runs).proportion_ci(0.95, method="wilson")
    assert verdict.wilson_interval(passes, runs) == pytest.approx(tuple(expected), abs=1e-12)


def test_a_failed_run_and_a_missing_figure_count_against_the_yield():
    runs = [
        Run.at(Corner(seed=1), 1.8, {"gain": 40, "low_cutoff": 9}),
        Run.at(Corner(seed=2), 1.8, {"gain": 38}),
        Run.at(Corner(seed=3), 1.8, unmeasured={"gain": "the output is saturated"}),
        Run.at(Corner(seed=4), 1.8, error="the operating point did not converge"),
    ]
    targets = {"gain": Target(min=39), "low_cutoff": Target(max=1, typical=True)}
    found = verdict.yield_of(runs, targets, seed=0)
    assert (found.runs, found.passes, found.failed_runs, found.judged) == (4, 1, 1, ["gain"])
    assert verdict.yield_of(runs, {}, seed=0).passes == 3
