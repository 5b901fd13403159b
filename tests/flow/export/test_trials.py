"""The board's checks when a simulation gives no answer, or a doubtful one."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from cells.electrode import ELECTRODES
from cells.netlist import Netlist
from flow.errors import SimulationError
from flow.export.tile.board import MountedTile
from flow.export.tile.trials import try_board
from flow.spec import Spec, Target
from flow.spec.bench import Measurement
from tests.flow.simulation.testbenches import circuits

GOOD = Measurement(metrics={"gain": 40.0, "low_cutoff": 1.0, "high_cutoff": 1e3, "cmrr": 30.0})
LOOSE = replace(GOOD, fall_backs=("coarse tolerances",))


def failures(on_outputs=(GOOD, GOOD), on_inputs=(GOOD, GOOD, GOOD)):
    """The answers are without and with the pull-down; then direct, probed and by electrodes."""
    answers = iter((on_outputs, on_inputs))
    pool = SimpleNamespace(attempt=lambda *_: next(answers))
    bench = replace(circuits.amplifier()[1], currents={}, electrode=ELECTRODES["wet"])
    tile = MountedTile(Netlist(name="c", ports=("inp", "inn", "out", "vss"), instances=()), 1e6)
    spec = Spec(name="c", cell="amplifier", targets={"gain": Target(min=20)})
    return {c.name: c.detail for c in try_board(spec, bench, tile, pool).checks if not c.passed}


def test_good_answers_pass():
    assert failures() == {}


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ((SimulationError("no answer"), SimulationError("no answer")), "Gain was not measured"),
        ((Measurement(metrics={"cmrr": 30.0}), GOOD), "Gain was not measured"),
        ((LOOSE, GOOD), "coarse tolerances"),
        ((GOOD, LOOSE), "coarse tolerances"),
    ],
)
def test_the_board_is_not_called_harmless_without_a_sound_comparison(answers, words):
    assert words in failures(on_outputs=answers)["Demo board"]


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ((GOOD, GOOD, SimulationError("no answer")), "Gain was not measured"),
        ((LOOSE, GOOD, GOOD), "coarse tolerances"),
        ((GOOD, GOOD, LOOSE), "coarse tolerances"),
    ],
)
def test_nor_are_the_electrodes_passed(answers, words):
    assert words in failures(on_inputs=answers)["Electrodes"]
