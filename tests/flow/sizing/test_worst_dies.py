import math

import pytest

from flow.evaluation.sensitivity import STEP, Source
from flow.simulation.testbenches.distortion import SECOND_HARMONIC
from flow.sizing.margins import on_die, target_margins
from flow.sizing.worst_dies import _loss_by_second_harmonic
from flow.spec import Target
from flow.spec.bench import Measurement


@pytest.mark.parametrize(("noise", "missed"), [(0.995, False), (1.001, False), (1.005, True)])
def test_a_worst_case_die_may_pass_its_limit_by_its_leeway_alone(noise, missed):
    (margin,) = target_margins("noise", Target(max=1.0), noise).values()
    assert on_die(margin, leeway=0.002).missed == missed


def test_the_worst_die_for_a_balanced_circuits_thd_parts_a_pair():
    def with_harmonic(size):
        return Measurement(
            metrics={"thd": math.hypot(0.2, abs(size))}, phasors={SECOND_HARMONIC: size}
        )

    left, right = (Source("mismatch", name) for name in ("m1", "m2"))
    probed = {left: with_harmonic(0.1 * STEP), right: with_harmonic(-0.1 * STEP)}
    _, deviates, change = _loss_by_second_harmonic(with_harmonic(0j), probed, risk=0.0027)
    assert deviates[left] == pytest.approx(-deviates[right]) == pytest.approx(3 / 2**0.5, rel=0.01)
    assert 0.2 * math.exp(-change) == pytest.approx(math.hypot(0.2, 0.3 * 2**0.5), rel=0.01)
