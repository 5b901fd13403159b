"""Every rule, on a layout that just passes it and one that just fails it."""

import re
from pathlib import Path

import pytest
from klayout import db

from flow.physical.drc import run_drc
from pdk_sky130.rules import RULES
from tests.flow.physical.drc.device_cases import (
    BEYOND_THE_DECKS,
    CONTACTS,
    DEVICES,
    DIFFUSION,
    MARGINS,
    WELLS,
)
from tests.flow.physical.drc.wiring_cases import ANTENNAS, WIRING
from tests.flow.physical.shapes import layout_of, nfet

CASES = [*WELLS, *DIFFUSION, *DEVICES, *CONTACTS, *WIRING, *ANTENNAS, *MARGINS]
CASES += BEYOND_THE_DECKS
OF_A_FILE = {"cell.split", "cell.overlap", "TT.area", "TT.name", "TT.tile"}  # in test_files.py
CHECKED = set(run_drc(layout_of(nfet())).rules)


def violations(case, shapes):
    result = run_drc(layout_of(shapes), strict=case in MARGINS)
    return [found for found in result.violations if found.rule == case.rule]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.rule)
def test_just_passes_and_just_fails(case):
    assert violations(case, case.passing) == []

    found = violations(case, case.failing)
    values = case.reports or ((case.limit + case.step) / 1000, case.limit / 1000)
    assert pytest.approx(values, abs=6e-4 if case in ANTENNAS else 1e-9) in [
        (each.measured, each.required) for each in found
    ]
    drawn = db.Region([shape for _, shape in case.failing]).bbox()
    assert all(db.Box(*each.box).touches(drawn) for each in found)
    assert all(each.message.endswith(".") and each.layers for each in found)


def test_every_rule_has_a_case_and_every_limit_a_rule():
    assert {case.rule for case in CASES} | OF_A_FILE == CHECKED
    assert set(RULES) <= CHECKED


def test_every_rule_is_in_the_docs():
    page = (Path(__file__).parents[4] / "docs" / "rules.md").read_text()
    covered = page.partition("## Not covered")[0]
    assert set(re.findall(r"`([^`\n]+)`", covered)) >= CHECKED
