from dataclasses import replace

import pytest

from flow.characterize import corner_grid
from flow.errors import InputError
from flow.evaluation import plan
from flow.results import Results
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
    grid = corner_grid(spec)
    assert len(grid) == len(set(grid)) == 45
    assert grid[0] == spec.nominal
    assert axis(grid, "supply_scale") == [0.9, 1.0, 1.1]
    assert len(axis(grid, "process")) == 5


def test_no_supply_passes_the_devices_limit():
    assert axis(corner_grid(replace(SPEC, supply=1.9)), "supply_scale")[-1] * 1.9 < 1.9801


def test_the_specs_own_range_is_used():
    corners = Corners(process=("ss",), supply_scale=(0.95, 1.0, 1.05), temperature=(-10, 27, 50))
    grid = corner_grid(replace(SPEC, corners=corners))
    assert (len(grid), axis(grid, "temperature")) == (45, [-10, 27, 50])
    hot = replace(SPEC, corners=Corners(process=("ff",), supply_scale=(1.0,), temperature=(125,)))
    assert set(corner_grid(hot)) == set(corner_grid(SPEC))


def test_passive_corners_come_on_request():
    grid = corner_grid(SPEC, passives=True)
    assert len(set(grid)) == 5 * 45
    assert len({(corner.resistors, corner.capacitors) for corner in grid}) == 5


def test_neighbouring_seeds_share_no_die():
    assert plan.draws(SPEC, 50, 1)[:10] == plan.draws(SPEC, 10, 1)
    assert not set(plan.draws(SPEC, 50, 1)) & set(plan.draws(SPEC, 50, 2))


def test_a_spec_that_names_no_corners_gets_the_default_ones_and_a_yield():
    grid = SPEC.corner_list()
    assert (len(grid), len(axis(grid, "process")), len(axis(grid, "resistors"))) == (225, 5, 3)
    assert (axis(grid, "supply_scale"), axis(grid, "temperature")) == ([0.95, 1, 1.05], [0, 27, 50])
    for celsius, expected in ((37, [0, 37, 50]), (85, [0, 27, 85]), (-20, [-20, 27, 50])):
        assert axis(replace(SPEC, temperature=celsius).corner_list(), "temperature") == expected
    assert SPEC.targets_by_setting[""] == {"yield": Target(min=95)}
    draft = replace(SPEC, draft=True, targets={"yield": Target(min=99)})
    assert (draft.corner_list(), draft.targets_by_setting[""]) == ([SPEC.nominal], {})


def test_a_die_has_every_settings_targets_its_slow_ones_and_its_start_up():
    limit, die = Target(max=1), plan.die_at(SPEC, 1)
    spec = replace(SPEC, targets={"thd": limit, "area": limit}, settings={"low": {"gain": limit}})
    main, low, *slow = plan.die_cases(spec, die)
    assert "cmrr" in main.metrics and low.metrics == ("gain", "power", "phase_margin")
    starts = [plan.Case(setting, die, starts=0) for setting in ("", "low")]
    assert slow == [plan.Case("", die, ("thd",)), *starts]
    assert plan.die_cases(spec, die, ["thd"]) == [main, low, *starts]
    assert plan.die_cases(replace(spec, draft=True), die) == [main, low]
    with pytest.raises(InputError, match="setting low"):
        Results(name="cell", spec=spec, bench=BENCH).benches()
