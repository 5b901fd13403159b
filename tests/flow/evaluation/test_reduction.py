"""The reduced network stands for the whole one only where the cell cannot tell them apart."""

from dataclasses import replace

import pytest

from cells.netlist import PIECE, Parasitic
from flow.evaluation.plan import Case
from flow.evaluation.reduction import reduction_of
from flow.evaluation.subject import Subject
from flow.simulation.measure import measure
from flow.spec import Spec, Target
from flow.spec.bench import Corner
from tests.flow.simulation.testbenches import circuits

FIGURE, SLOW = "unity_gain_frequency", Corner(process="ss")


def wired(ohms):
    """An OTA with a wire in the source of each of its input transistors."""
    netlist, bench = circuits.ota()
    ends = {"m1": f"tail{PIECE}1", "m2": f"tail{PIECE}2"}
    instances = (
        replace(
            each,
            nets=tuple(ends.get(each.name, n) if n == "tail" else n for n in each.nets),
        )
        for each in netlist.instances
    )
    wires = tuple(Parasitic("tail", end, ohms) for end in ends.values())
    return replace(netlist, instances=tuple(instances), resistors=wires), bench


def judged(netlist, bench, least):
    spec = Spec(name="cell", cell="ota", targets={FIGURE: Target(min=least)})
    return Subject(spec, netlist, {"": bench})(Case("", SLOW, (FIGURE,))).run.metrics[FIGURE]


def whole(netlist, bench):
    return measure(netlist, bench, SLOW, [FIGURE]).metrics[FIGURE]


def test_wires_that_the_cell_feels_are_kept():
    cell = wired(5e3)
    assert reduction_of(*cell, Corner()) is None
    assert judged(*cell, least=1.0) == pytest.approx(whole(*cell), rel=1e-6)


def test_a_figure_near_its_limit_is_that_of_the_whole_network():
    cell = wired(50.0)
    true = whole(*cell)
    assert 1e-4 < judged(*cell, least=1.0) / true - 1 < 2e-3
    assert judged(*cell, least=true * 1.0003) == pytest.approx(true, rel=1e-6)
