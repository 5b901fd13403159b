"""The yield's statistics, and the whole procedure with every retry, on dies that are made up."""

import math
from functools import cache

import numpy as np
import pytest
from scipy.stats import binomtest, norm

from flow.evaluation.sampling import LOOKS, YieldTest, lower_bound, wilson_interval
from flow.spec import Target

LAYOUTS = 6  # that a build tries
FURTHER_SEEDS = (69,) * 10 + (500,) * 4  # what a user then adds with `characterize`


@pytest.mark.parametrize(("passes", "runs"), [(0, 1), (1, 1), (0, 30), (7, 9), (97, 100), (50, 50)])
def test_the_interval_is_scipys(passes, runs):
    expected = binomtest(passes, runs).proportion_ci(0.95, method="wilson")
    assert wilson_interval(passes, runs) == pytest.approx(tuple(expected), abs=1e-12)


@pytest.mark.parametrize(("passes", "runs"), [(0, 5), (7, 9), (97, 100), (59, 59), (1950, 2000)])
def test_the_bound_never_claims_more_than_the_exact_one_of_a_single_sample(passes, runs):
    exact = binomtest(passes, runs, alternative="greater").proportion_ci(0.95).low
    assert exact - 2 / math.sqrt(runs) < lower_bound(passes, runs, 0.05) <= exact


def test_the_risks_of_all_layouts_add_up_to_one_in_twenty():
    assert sum(YieldTest(0.95, layout).risk for layout in range(1, 5000)) < 0.05


@cache
def due(test, passes, runs, give_up):
    return test.due(passes, runs, give_up=give_up)


@cache
def shown(test, passes, runs):
    return test.at_least(passes, runs) >= test.wanted


def trial(test, share, random, passes=0, runs=0, give_up=False):
    while (count := due(test, passes, runs, give_up)) > runs:
        passes, runs = passes + random.binomial(count - runs, share), count
    return passes, runs


def ever_passes(wanted, share, random, further):
    """Each layout in turn, the best one finished, further seeds, and two edits of the layout."""
    tried = []
    for layout in range(1, LAYOUTS + 3):
        test = YieldTest(wanted, layout)
        tried.append((test, *trial(test, share, random, give_up=layout <= LAYOUTS)))
        if shown(*tried[-1]):
            return True
    test, passes, runs = max(tried[:LAYOUTS], key=lambda each: each[1] / each[2])
    for count in (0, *further):
        passes, runs = passes + random.binomial(count, share), runs + count
        passes, runs = trial(test, share, random, passes, runs)
        if shown(test, passes, runs):
            return True
    return False


@pytest.mark.parametrize(
    ("percent", "trials", "further"),
    [
        (95, 600, FURTHER_SEEDS[:2]),
        *(pytest.param(each, 5000, FURTHER_SEEDS, marks=pytest.mark.slow) for each in (80, 90, 95)),
    ],
)
def test_a_yield_just_under_its_target_passes_at_most_once_in_twenty(percent, trials, further):
    random, wanted = np.random.default_rng(percent), percent / 100
    passed = sum(ever_passes(wanted, wanted - 1e-4, random, further) for _ in range(trials))
    print(f"{passed} of {trials} pass")
    assert 0 < passed <= 0.05 * trials


def test_a_good_design_passes_on_its_first_layout():
    random, test = np.random.default_rng(1), YieldTest(0.95)
    ends = [trial(test, 0.995, random, give_up=True) for _ in range(400)]
    assert np.mean([shown(test, *end) for end in ends]) > 0.98
    assert min(runs for _, runs in ends) == test.enough() < 90


def test_a_bad_layout_is_given_up_early_and_reported_on_more():
    test = YieldTest(0.95)
    assert test.due(6, 12, give_up=True) == 12
    assert trial(test, 0.5, np.random.default_rng(1))[1] == test.enough()


def test_a_slow_figure_that_fails_too_often_is_hardly_ever_spared():
    """One whose true share of misses is all that the yield allows for it."""
    test, random = YieldTest(0.95, slow_limits=1), np.random.default_rng(3)
    limit = Target(max=math.exp(norm.isf(0.04 * 0.05)))
    samples = np.exp(random.standard_normal((2000, LOOKS[-1])))
    assert sum(test.bounded("thd", limit, list(each)) for each in samples) <= 2000 * 0.1 * test.risk
    assert test.bounded("thd", limit, list(samples[0, :12] ** 0.1))
    assert not test.bounded("thd", limit, [*samples[0, :11] ** 0.1, None])


def test_a_proof_that_looks_dearer_than_another_layout_is_left_only_by_a_build():
    test = YieldTest(0.95)
    assert test.due(194, 200, give_up=True) == 200 < test.due(194, 200)
    assert test.due(198, 200, give_up=True) == 200 > test.enough(2)
    assert test.due(138, 140, give_up=True) > 140
