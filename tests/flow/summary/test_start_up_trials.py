from dataclasses import replace

from flow.errors import SimulationError
from flow.spec import Corners, Spec
from flow.summary.start_up import start_up_check, trials

PLAIN = Spec(name="cell", cell="amplifier")
GRID = Corners(
    process=("tt", "ss", "ff", "sf", "fs"), supply_scale=(0.9, 1.0, 1.1), temperature=(0, 27, 70)
)


def _places(spec, settings):
    return {
        (each.setting, each.corner.process, each.corner.supply_scale, each.corner.temperature)
        for each in trials(spec, settings)
    }


def test_every_setting_is_tried_at_the_nominal_corner():
    assert _places(PLAIN, ["", "fast"]) == {("", "tt", 1.0, 27), ("fast", "tt", 1.0, 27)}


def test_each_skewed_process_is_tried_cold_and_low_and_hot_and_high():
    found = _places(replace(PLAIN, corners=GRID), ["", "fast"])
    ends = {("", name, *end) for name in GRID.process[1:] for end in ((0.9, 0), (1.1, 70))}
    others = {("fast", "tt", 1.0, 27), ("fast", "ss", 0.9, 0), ("fast", "ff", 1.1, 70)}
    assert found == {("", "tt", 1.0, 27), *ends, *others}


def test_a_fault_or_a_crash_in_any_trial_fails_and_says_where():
    spec = replace(PLAIN, corners=GRID)
    faults = dict.fromkeys(trials(spec, ["", "fast"]))
    assert start_up_check(spec, faults).passed
    for fault in ("it oscillates", SimulationError("ngspice crashed")):
        check = start_up_check(spec, faults | {[*faults][-1]: fault})
        assert not check.passed
        assert check.detail == f"{fault} in the setting fast at ff, 1.98 V, 70 °C"
