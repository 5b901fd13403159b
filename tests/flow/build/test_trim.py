"""A trimmed amplifier, tuned again by the outside judge from its datasheet alone."""

from pathlib import Path

import pytest

from flow import build_cell
from tests.flow.build.outside_judge import Judge, merged

pytestmark = pytest.mark.slow


def test_chips_meet_the_spec_as_the_datasheet_tunes_them_and_not_untuned(
    signoff_tools, ngspice_program, tmp_path
):
    cell = build_cell(Path(__file__).parent / "specs/own_trimmed_bands.yaml", tmp_path / "out")
    assert cell.results.passed
    judge = Judge(cell.folder, tmp_path)
    judge.netlist = merged(judge.netlist)
    places = [*judge.corners(), *judge.dies(6)]

    def failures():
        return sum(bool(judge.misses(*each)) for each in judge.small_signal(places).items())

    assert failures() <= 1  # a die, at a yield of 95 %
    judge.trims, judge.pins = [], {}
    assert failures() >= 4
