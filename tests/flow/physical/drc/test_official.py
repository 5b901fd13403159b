"""Our verdicts beside those of the KLayout deck and Magic, and on the foundry's own cells."""

import random

import pytest

from flow.physical.drc import run_drc
from flow.physical.geometry.layout_file import load_layout
from flow.simulation.model_store import wheel_folder
from tests.flow.physical.damage import damaged
from tests.flow.physical.drc.test_rules import ANTENNAS, BEYOND_THE_DECKS, CASES, MARGINS
from tests.flow.physical.official import official_violations
from tests.flow.physical.shapes import layout_of

pytestmark = pytest.mark.slow

SIGN_OFF_CASES = [case for case in CASES if case not in ANTENNAS + MARGINS + BEYOND_THE_DECKS]
# Faults that both tools let through, as docs/rules.md lists them.
STRICTER = {"nsd.9", "licon.1b", "licon.1c", "varac.2", "pwde.2", "capm.3", "cap2m.3"}


def ours(shapes):
    found = run_drc(layout_of(shapes), strict=False).by_rule
    return found.keys() - {case.rule for case in BEYOND_THE_DECKS}


def test_the_tools_draw_each_limit_where_we_do(signoff_tools, tmp_path):
    layouts = [shapes for case in SIGN_OFF_CASES for shapes in (case.passing, case.failing)]
    found = official_violations(layouts, tmp_path)
    for case, passing, failing in zip(SIGN_OFF_CASES, found[::2], found[1::2], strict=True):
        assert bool(passing) == bool(ours(case.passing)), case.rule
        assert failing - passing or case.rule in STRICTER, case.rule


def test_random_damage(signoff_tools, tmp_path):
    clean = [c.passing for c in SIGN_OFF_CASES if len(c.passing) > 2 and not ours(c.passing)]
    chance = random.Random(1)
    trials = [damaged(chance.choice(clean), chance) for _ in range(900)]
    official = official_violations([shapes for shapes, _ in trials], tmp_path)
    missed, extra = [], []
    for (shapes, what), theirs in zip(trials, official, strict=True):
        rules = ours(shapes)
        if theirs and not rules:
            missed.append((what, theirs))
        if rules and not theirs and not rules & STRICTER:
            extra.append((what, rules))
    assert 300 < sum(map(bool, official)) < 600
    assert missed == []
    assert extra == []


def test_no_false_alarm_on_the_standard_cells():
    found = {}
    for path in (wheel_folder() / "sky130_fd_sc_hd").rglob("*.gds"):
        rules = set(run_drc(load_layout(path)).by_rule) - {"LU.2", "LU.3", "nwell.4"}
        found[path.stem.partition("__")[2]] = rules
    assert len(found) == 437
    # These two have a met1 pad that the router must enlarge; both official decks report it.
    assert {name: rules for name, rules in found.items() if rules} == {
        "tapvgnd_1": {"m1.6"},
        "tapvgnd2_1": {"m1.6"},
    }
