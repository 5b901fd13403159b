from dataclasses import replace

from flow.evaluation.plan import start_up_cases
from flow.spec import Corners, Spec

PLAIN = Spec(name="cell", cell="amplifier", settings={"fast": {}})
GRID = Corners(
    process=("tt", "ss", "ff", "sf", "fs"), supply_scale=(0.9, 1.0, 1.1), temperature=(0, 27, 70)
)


def _places(spec):
    return {
        (each.setting, each.corner.process, each.corner.supply_scale, each.corner.temperature)
        for each in start_up_cases(spec)
    }


def test_every_setting_is_tried_at_the_nominal_corner():
    assert _places(replace(PLAIN, draft=True)) == {("", "tt", 1.0, 27), ("fast", "tt", 1.0, 27)}


def test_each_skewed_process_is_tried_cold_and_low_and_hot_and_high():
    found = _places(replace(PLAIN, corners=GRID))
    ends = {("", name, *end) for name in GRID.process[1:] for end in ((0.9, 0), (1.1, 70))}
    others = {("fast", "tt", 1.0, 27), ("fast", "ss", 0.9, 0), ("fast", "ff", 1.1, 70)}
    assert found == {("", "tt", 1.0, 27), *ends, *others}
