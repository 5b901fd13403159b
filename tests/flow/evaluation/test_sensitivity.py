"""Worst-case dies and causes of spread, on figures whose statistics are known."""

import numpy as np
import pytest

from flow.evaluation.sensitivity import STEP, Sensitivity, Source, sensitivities
from flow.results import Run, reached_value

SOURCES = [Source("process", "oxide"), Source("mismatch", "m1"), Source("mismatch", "m2")]
DRAWS = np.random.default_rng(1).standard_normal((200_000, 3))


def at(sensitivity, deviates):
    return sensitivity.nominal + sum(sensitivity.slopes[k] * z for k, z in deviates.items())


def dies(name, values):
    return [Run(process="tt", supply=1.8, temperature=27, metrics={name: v}) for v in values]


def test_slopes_are_for_one_standard_deviation_and_share_the_variance():
    probed = [(SOURCES[0], {"gain": 1 + 3 * STEP}), (SOURCES[1], {"gain": 1 - 4 * STEP})]
    found = sensitivities({"gain": 1.0}, [*probed, (SOURCES[2], {})])["gain"]
    assert found.sigma == pytest.approx(5)
    assert found.shares() == pytest.approx({SOURCES[1]: 0.64, SOURCES[0]: 0.36})


def test_the_worst_case_die_lies_at_the_quantile_of_drawn_dies():
    slopes = np.array([0.3, -0.1, 0.2])
    figure = Sensitivity(1.0, dict(zip(SOURCES, slopes, strict=True)))
    drawn = np.quantile(1 + DRAWS @ slopes, 0.01)
    assert at(figure, figure.lowest(0.01)) == pytest.approx(drawn, abs=0.01)


def test_a_leak_is_judged_by_its_size_whatever_its_phase():
    slopes = np.array([0.1j, 1 + 1j, -1 - 1.1j])
    figure = Sensitivity(0j, dict(zip(SOURCES, slopes, strict=True)))
    drawn = np.quantile(np.abs(DRAWS @ slopes), 0.99)
    assert abs(at(figure, figure.largest(0.01))) == pytest.approx(drawn, rel=0.02)


def test_rejection_and_offset_are_what_95_dies_in_100_reach():
    assert reached_value("cmrr", dies("cmrr", range(1, 101))) == 6
    assert reached_value("offset", dies("offset", range(1, 101))) == 95
    assert reached_value("cmrr", dies("cmrr", [80] * 9) + dies("gain", [40])) is None
