"""One parasitic that matters is seeded among many that do not, and must be the one named."""

import random
from dataclasses import replace
from itertools import combinations

import pytest

from cells.netlist import Parasitic, WellDiode
from flow.evaluation.layout_cost import layout_cost
from flow.evaluation.parasitics import suspects_in
from flow.evaluation.removals import Removals
from flow.results import Metric
from flow.simulation.measure import measure
from flow.spec.bench import Corner
from flow.spec.metrics import METRICS
from pdk_sky130.well_diodes import WELL_DIODE_CARDS
from tests.flow.evaluation.in_process import InProcess
from tests.flow.simulation.testbenches import circuits


def littered(netlist, farads, *seeded):
    draw, nets = random.Random(1), sorted({net for each in netlist.instances for net in each.nets})
    litter = (Parasitic(a, b, farads * draw.random() ** 4) for a, b in combinations(nets, 2))
    return replace(netlist, capacitors=(*litter, *seeded))


def explained(schematic, layout, bench, *names):
    views = tuple(measure(each, bench, metrics=names) for each in (schematic, layout))
    metrics = {name: Metric(unit=METRICS[name].unit) for name in names}
    pool = InProcess()
    cost = layout_cost(
        Removals.on_bench(layout, bench, Corner(), views, pool), metrics, bench.ratios
    )
    for name, steps in cost.steps.items():
        if name in views[1].metrics:
            assert sum(steps.values()) == pytest.approx(views[1].metrics[name])
    return cost, pool.runs


def test_a_small_coupling_is_found_among_larger_ones_with_the_change_that_it_makes():
    schematic, bench = circuits.amplifier()
    loads = [Parasitic(net, "vss", 1e-13) for net in ("tail", "ibias", "x", "inp", "inn")]
    seeded = [Parasitic("gn", "out", 1e-14), Parasitic("gp", "vref", 1e-14)]
    cost, runs = explained(schematic, littered(schematic, 1e-16, *loads, *seeded), bench, "gain")
    (cause,) = cost.causes["gain"]
    assert (cause.parasitic, cause.value) == ("gn to out", pytest.approx(1e-14, rel=0.01))
    alone = replace(schematic, capacitors=(seeded[0],))
    before, after = (measure(each, bench).metrics["gain"] for each in (schematic, alone))
    assert cause.change == pytest.approx(after - before, rel=0.05)
    assert runs < 16


def test_of_a_rejection_the_imbalance_is_named_and_not_the_larger_capacitors_that_match():
    schematic, bench = circuits.amplifier(differential_output=True, rejection_frequency=50)
    even = [Parasitic(net, "vss", 3e-13) for net in ("gp", "gn")]
    uneven = [Parasitic("gp", "vdd", 2e-14), Parasitic("gn", "vdd", 1.5e-14)]
    layout = replace(schematic, capacitors=(*even, *uneven))
    (cause,) = explained(schematic, layout, bench, "psrr")[0].causes["psrr"]
    assert (cause.parasitic, cause.value, cause.twin) == ("gp to vdd and gn to vdd", 2e-14, 1.5e-14)
    assert cause.change < -20


def _with_wires(netlist, ohms):
    """Each device named stands at the far end of a wire on its source."""
    instances, wires = [], []
    for each in netlist.instances:
        if value := ohms.get(each.name.partition("__")[0]):
            drain, gate, source, bulk = each.nets
            wires.append(Parasitic(source, f"{source}__1", value))
            each = replace(each, nets=(drain, gate, f"{source}__1", bulk))
        instances.append(each)
    return replace(netlist, instances=tuple(instances), resistors=tuple(dict.fromkeys(wires)))


def test_a_wire_that_unbalances_a_pair_is_named_for_the_offset():
    schematic, bench = circuits.ota(circuits.miller())
    layout = littered(_with_wires(schematic, {"m1": 2e3, "m6": 3e3}), 1e-15)
    cost, _ = explained(schematic, layout, bench, "offset")
    cause = cost.causes["offset"][0]
    assert (cause.parasitic, cause.value, cause.unit) == ("wire of tail", 2e3, "Ohm")
    half_the_tail = measure(schematic, bench).fets["m1"].current
    assert cause.change == pytest.approx(half_the_tail * 2e3, rel=0.2)
    assert abs(cost.steps["offset"]["capacitance"]) < 1e-9


def test_a_well_that_leaks_into_a_summing_node_is_named_even_if_the_gain_is_lost():
    schematic, bench = circuits.amplifier()
    model = next(iter(WELL_DIODE_CARDS))
    wells = [("tail", 1e2), ("gn", 1e7)]
    diodes = tuple(
        WellDiode(f"w{net}", model, "vss", net, area, 4 * area**0.5) for net, area in wells
    )
    cost, _ = explained(schematic, replace(schematic, diodes=diodes), bench, "gain")
    (cause,) = cost.causes["gain"]
    assert cause.parasitic == "well diode, gn to vss"
    assert cause.restores == pytest.approx(measure(schematic, bench).metrics["gain"], abs=0.1)


def test_a_wire_in_a_mesh_has_the_resistance_that_a_meter_reads():
    wires = [("out", "out__1", 900.0), ("out", "out__2", 100.0), ("out__2", "out__1", 200.0)]
    layout = replace(circuits.ota()[0], resistors=tuple(Parasitic(*each) for each in wires))
    (wire,) = suspects_in(layout, ())["resistance"]
    assert wire.size == pytest.approx(900 * 300 / 1200)


def test_a_figure_that_did_not_move_costs_no_run():
    schematic, bench = circuits.ota()
    cost, runs = explained(schematic, littered(schematic, 1e-17), bench, "open_loop_gain", "power")
    assert (cost, runs) == (({}, {}), 0)
