"""The slopes of a tuned chip, against chips that are really tuned again."""

import math

import pytest

from flow.evaluation.sensitivity import Source, chosen_die
from flow.evaluation.trim_slopes import on_probe_dies_retuned, with_sizes_retuned
from flow.simulation.linear.changes import sizes_of
from flow.sizing.cases import SizerCase
from flow.sizing.simulated import simulate
from flow.spec.bench import Corner
from flow.spec.metrics import MAIN
from tests.cells.described import Described

SPEC = """
cell: pseudo_resistor
pseudo_resistor: tunable
trim: [resistance]
targets: {resistance: {min: 1MOhm}}
"""


def _simulated(cell, corner):
    case = SizerCase(MAIN, corner, ("resistance", "power"))
    return simulate((cell.design.netlist(), cell.bench, case))


def _changes(after, before):
    old, new = (each.metrics | each.pins for each in (before, after))
    return {name: math.log(new[name] / old[name]) for name in ("resistance", "power", "ibias")}


@pytest.mark.parametrize("change", [{"resistor_current": 2.2e-8}, {"resistor_length": 11e-6}])
def test_a_step_at_a_corner_is_foretold_with_its_pin(change):
    here, there = (Described.of(SPEC, **{"resistor_current": 2e-8} | e) for e in ({}, change))
    corner = Corner(process="ff", temperature=50)
    before, near = _simulated(here, corner), [(sizes_of(there.design.netlist()), there.bench)]
    (foretold,) = with_sizes_retuned(here.design.netlist(), here.bench, corner, before, near)
    truth = _changes(_simulated(there, corner), before)
    assert abs(truth["resistance"]) > 0.07
    assert _changes(foretold, before) == pytest.approx(truth, abs=0.012)


def test_mismatch_moves_the_pin_and_not_the_trimmed_figure():
    cell, source = Described.of(SPEC, resistor_current=2e-8), Source("mismatch", "ma")
    typical = _simulated(cell, Corner())
    probed = on_probe_dies_retuned(cell.design.netlist(), cell.bench, Corner(), typical)[source]
    ends = (_simulated(cell, chosen_die(Corner(), {source: z})) for z in (1.0, -1.0))
    truth = _changes(*ends)
    assert abs(truth["ibias"]) > 0.05
    assert _changes(probed, typical) == pytest.approx(truth, abs=0.02)
