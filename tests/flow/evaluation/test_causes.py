"""The causes of a spread, and the curves of corners and dies, on small real circuits."""

from dataclasses import replace

import numpy as np
import pytest

from flow.evaluation import curves, plan
from flow.evaluation.causes import spread_causes
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.runner import Runner
from flow.results import Results, reached_value
from flow.simulation.measure import measure
from flow.spec import Spec
from flow.spec.bench import Corner, Curve
from tests.flow.evaluation.in_process import InProcess
from tests.flow.simulation.testbenches import circuits


def evaluated(cell, *, seed=1, dies=0, corners=(), runs=()):
    netlist, bench = cell
    spec = Spec(name="cell", cell=bench.kind, draft=True)
    evaluation = Evaluation(spec, netlist, {"": bench}, Runner(InProcess()), runs)
    places = (*corners, *plan.draws(spec, dies, seed))
    evaluation.run(case for place in places for case in plan.survey_cases(spec, place))
    return evaluation


@pytest.fixture(scope="module")
def on_dies():
    return evaluated(circuits.ota(), dies=40)


def test_two_seeds_blame_the_same_things_by_the_same_shares(on_dies):
    other = evaluated(circuits.ota(), seed=2, dies=40)
    assert not {die.seed for die in other.dies} & {die.seed for die in on_dies.dies}
    causes = spread_causes(on_dies)
    assert {"offset", "cmrr", "power", "unity_gain_frequency"} <= causes.keys()
    assert causes == spread_causes(other)
    assert {each.source for each in causes["offset"]} == {"m1", "m2", "m3", "m4"}


def _with_small_load(name):
    small = {"name": name, "finger_width": 500, "length": 1250}  # a 64th of the area
    devices = circuits.five_transistor()
    return circuits.ota([replace(d, **small) if d.name == "m3" else d for d in devices])


@pytest.fixture(scope="module")
def blamed():
    return spread_causes(evaluated(_with_small_load("m3"), dies=20))["offset"][0]


def test_a_device_that_is_made_small_takes_the_blame(blamed):
    assert (blamed.source, blamed.kind) == ("m3", "mismatch")
    assert blamed.share > 0.6


@pytest.mark.slow
def test_its_share_is_the_one_that_drawn_dies_give_it(blamed):
    """Under another name it alone draws anew, which gives Sobol's index."""
    one, other = (
        [measure(*cell, Corner(seed=seed), ["offset"]).signed_offset for seed in range(200)]
        for cell in map(_with_small_load, ("m3", "m3_again"))
    )
    assert blamed.share == pytest.approx(1 - np.corrcoef(one, other)[0, 1], abs=0.12)


def test_causes_that_are_known_cost_no_run(on_dies):
    known = spread_causes(on_dies)
    runs = on_dies.runner.workers.runs
    assert spread_causes(on_dies, known) == known
    assert on_dies.runner.workers.runs == runs


def test_a_dies_curve_passes_through_the_figure_that_is_judged(on_dies):
    drawn, matched = curves.on_dies(on_dies), measure(*circuits.ota()).metrics
    for name in ("cmrr", "psrr"):
        curve = drawn[name]
        shown = np.interp(1, np.log10(curve.x), curve.y)  # at 10 Hz
        assert shown == pytest.approx(reached_value(name, on_dies.dies), abs=0.05)
        assert shown < matched[name]


def _holds(span, corner):
    own = measure(*circuits.ota(), corner, ["open_loop_gain"], curves=["gain"]).curves["gain"]
    x = np.log(span["gain:least"].x)
    least, most, y = (
        np.interp(x, np.log(each.x), each.y)
        for each in (span["gain:least"], span["gain:most"], own)
    )
    return bool(np.all((least - 0.2 < y) & (y < most + 0.2)))


def test_the_span_of_the_corners_costs_no_run_and_grows_with_later_ones():
    near, hot = Corner(process="ss"), Corner(temperature=120)
    first = evaluated(circuits.ota(), corners=[near])
    runs = first.runner.workers.runs
    span = curves.over_corners(first).curves
    assert first.runner.workers.runs == runs
    assert [_holds(span, each) for each in (Corner(), near, hot)] == [True, True, False]
    earlier = Results(name="cell", corners=[*first.runs.values()], curves={"corners": span})
    later = evaluated(circuits.ota(), corners=[hot], runs=earlier.corners)
    for known in (earlier, None):
        wider = curves.over_corners(later, known).curves
        assert all(_holds(wider, each) for each in (Corner(), near, hot))


def test_thinning_keeps_a_narrow_peak():
    x = np.linspace(0, 1, 1000)
    y = np.minimum(x, 0.5) + (np.arange(1000) == 700)
    thin = curves.thinned({"step": Curve(x=tuple(x), y=tuple(y))})["step"]
    assert len(thin.x) < 10
    assert np.interp(x, thin.x, thin.y) == pytest.approx(y, abs=2e-3)
