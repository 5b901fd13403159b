from dataclasses import replace

import pytest

from flow.errors import InputError
from flow.evaluation import plan
from flow.results import Results, Setting
from flow.spec import Spec, Target
from flow.spec.bench import Bench
from flow.spec.model import Corners

SPEC = Spec(name="cell", cell="amplifier")
BENCH = Bench(kind="amplifier", voltages={"vdd": 1.8, "vss": 0})


def axis(grid, name):
    return sorted({getattr(corner, name) for corner in grid})


@pytest.mark.parametrize("temperature", [27, 37, 0, 85])
def test_five_processes_three_supplies_and_three_temperatures(temperature):
    spec = replace(SPEC, temperature=temperature)
    grid = plan.corner_grid(spec)
    assert len(grid) == len(set(grid)) == 45
    assert grid[0] == spec.nominal
    assert axis(grid, "supply_scale") == [0.9, 1.0, 1.1]
    assert len(axis(grid, "process")) == 5


def test_no_supply_passes_the_devices_limit():
    assert axis(plan.corner_grid(replace(SPEC, supply=1.9)), "supply_scale")[-1] * 1.9 < 1.9801


def test_the_specs_own_range_is_used_and_all_of_its_corners_are_run():
    corners = Corners(process=("ss",), supply_scale=(0.95, 1.0, 1.05), temperature=(-10, 27, 50))
    grid = plan.corner_grid(replace(SPEC, corners=corners))
    assert (len(grid), axis(grid, "temperature")) == (45, [-10, 27, 50])
    hot = replace(SPEC, corners=Corners(process=("ff",), supply_scale=(1.0,), temperature=(125,)))
    assert set(plan.corner_grid(hot)) == {*plan.corner_grid(SPEC), *hot.corner_list()}


def test_passive_corners_come_on_request():
    grid = plan.corner_grid(SPEC, passives=True)
    assert len(set(grid)) == 5 * 45
    assert len({(corner.resistors, corner.capacitors) for corner in grid}) == 5


def test_neighbouring_seeds_share_no_die():
    assert plan.draws(SPEC, 50, 1)[:10] == plan.draws(SPEC, 10, 1)
    assert not set(plan.draws(SPEC, 50, 1)) & set(plan.draws(SPEC, 50, 2))


def test_transient_metrics_are_opt_in_and_settings_are_measured_in_their_own_state():
    limit = Target(max=1)
    spec = replace(SPEC, targets={"thd": limit, "area": limit}, settings={"low": {"gain": limit}})
    other = replace(BENCH, voltages={"vdd": 1.8, "vss": 0, "gain0": 1.8})
    results = Results(name="cell", settings={"low": Setting(bias={}, metrics={}, bench=other)})
    quick, whole = (
        plan.states(spec, plan.benches_of(results, spec, BENCH), transient=each)
        for each in (False, True)
    )
    assert [name for name, _ in plan.measured_targets(spec, quick)] == ["low.gain"]
    assert [name for name, _ in plan.measured_targets(spec, whole)] == ["thd", "low.gain"]
    assert [state.bench for state in quick] == [BENCH, other]
    with pytest.raises(InputError, match="setting low"):
        plan.benches_of(Results(name="cell"), spec, BENCH)
