"""The search, on problems whose best point is known."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from cells.variables import Variable
from flow.sizing.keys import figure
from flow.sizing.margins import Margin, drift_margin, target_margins
from flow.sizing.outcome import Outcome
from flow.sizing.search import Search
from flow.sizing.space import Candidate, Space
from flow.sizing.step import best_step
from flow.spec import Target
from flow.spec.metrics import MAIN


class Fence:
    """The shortest fence of three sides about a field of this area: x = 2 y."""

    def __init__(self, area):
        self.area = area

    def evaluate(self, candidate):
        x, y = candidate.values["x"], candidate.values["y"]
        margin = Margin(math.log(x * y / self.area), 0.01, 20.0)
        return Outcome(candidate, math.log(x + 2 * y), {figure("area"): margin}, {})

    def probe(self, candidates):
        return [self.evaluate(each) for each in candidates]


class GatedFence(Fence):
    """Past x = 2 a second limit appears, as when a stack grows by a transistor: x is at most 16."""

    def evaluate(self, candidate):
        plain, x = super().evaluate(candidate), candidate.values["x"]
        gate = {figure("width"): Margin(math.log(16 / x), 0.01, 20.0)} if x > 2 else {}
        return replace(plain, margins=plain.margins | gate)


def _solved(model, high=1e3):
    space = Space([(MAIN, Variable(name, "", 1e-2, high, 1, "")) for name in "xy"])
    return Search(space).run(model, model.evaluate(Candidate({"x": 0.5, "y": 9.0})), 30, 1e-5)


def test_it_finds_the_optimum_on_a_constraint():
    best = _solved(Fence(200))
    assert (best.candidate.values["x"], best.candidate.values["y"]) == pytest.approx(
        (20, 10), rel=0.05
    )
    assert not best.misses


def test_it_heeds_a_margin_that_appears_on_the_way():
    best = _solved(GatedFence(200))
    assert best.candidate.values == pytest.approx({"x": 16, "y": 12.5}, rel=0.05)
    assert not best.misses


def test_it_keeps_its_bounds_and_tells_of_the_miss():
    best = _solved(Fence(200), high=10)
    assert best.misses == [figure("area")]
    assert best.candidate.values == pytest.approx({"x": 10, "y": 10})


@pytest.mark.parametrize("seed", range(5))
def test_a_step_is_as_good_as_a_general_solvers(seed):
    random = np.random.default_rng(seed)
    gradient, jacobian, margins = (random.normal(size=size) for size in (4, (6, 4), 6))
    weights, bound = random.uniform(0.5, 5, 6), np.full(4, 0.7)

    def merit(step):
        shortfalls = np.maximum(-(margins + jacobian @ step), 0)
        return gradient @ step + step @ step / 2 + weights @ shortfalls

    priced = [
        Margin(value, math.inf, weight) for value, weight in zip(margins, weights, strict=True)
    ]
    step, _ = best_step(gradient, np.eye(4), priced, jacobian, -bound, bound)
    other = minimize(merit, np.zeros(4), method="Powell", bounds=[(-0.7, 0.7)] * 4)
    assert merit(step) <= other.fun + 5e-3


@pytest.mark.parametrize(
    ("value", "missed"), [(39.99, ["gain.min"]), (40.01, []), (41.01, ["gain.max"])]
)
def test_a_margin_is_missed_exactly_at_the_limit(value, missed):
    margins = target_margins("gain", Target(min=40, max=41), value)
    assert [str(name) for name, each in margins.items() if each.missed] == missed


def test_a_figure_that_was_not_measured_misses():
    assert all(each.missed for each in target_margins("noise", Target(max=1e-6), None).values())


def test_a_drifting_summing_node_is_mended_but_not_judged():
    assert drift_margin(0.03).value > 0
    assert drift_margin(-0.35).value < -1
    assert not drift_margin(1.0).missed
