"""The adjoint's slopes, against simulations of the changed circuit."""

import math
from dataclasses import replace

import pytest

from cells.netlist import origin
from flow.errors import SimulationError
from flow.evaluation.sensitivity import STEP, Source, chosen_die, on_probe_dies
from flow.simulation.linear.changes import measure_to_move, sizes_of, with_sizes
from flow.simulation.measure import measure
from flow.sizing.problem import Problem
from flow.spec import load_spec
from flow.spec.bench import Corner, Measurement
from flow.spec.metrics import MAIN, on_scale
from tests.flow.simulation.testbenches import circuits

CELLS = {
    "amplifier": (
        circuits.amplifier(noise_band=(300, 3000)),
        ("gain", "high_cutoff", "noise", "phase_margin", "power"),
    ),
    "ota": (
        circuits.ota(circuits.miller()),
        ("open_loop_gain", "unity_gain_frequency", "phase_margin", "noise", "power"),
    ),
}


def longer(netlist, devices, ratio):
    def grown(each):
        own = origin(each.name) in devices
        return replace(each, params={**each.params, "l": each.params["l"] * ratio**own})

    return replace(netlist, instances=tuple(map(grown, netlist.instances)))


@pytest.mark.parametrize("corner", [Corner(), Corner(process="ss", temperature=50)])
@pytest.mark.parametrize("kind", CELLS)
def test_a_size_and_a_bias_move_each_figure_as_the_simulator_says(kind, corner):
    (netlist, bench), names = CELLS[kind]
    here = measure_to_move(netlist, bench, corner, names)
    stronger = replace(bench, currents={k: 1.02 * v for k, v in bench.currents.items()})
    others = [(longer(netlist, {"mt"}, 1.02), bench), (netlist, stronger)]
    neighbours = [(sizes_of(each), its_bench) for each, its_bench in others]
    for foretold, other in zip(
        with_sizes(netlist, bench, corner, here, neighbours), others, strict=True
    ):
        simulated = measure(*other, corner, names)
        for name in names:
            before, linear, true = (
                on_scale(name, each.metrics[name]) for each in (here, foretold, simulated)
            )
            assert linear - before == pytest.approx(true - before, rel=0.15, abs=3e-4), name
        assert abs(math.log(foretold.metrics["power"] / here.metrics["power"])) > 0.003


def test_each_devices_mismatch_moves_the_offset_as_on_its_die():
    netlist, bench = circuits.ota()
    typical = measure(netlist, bench, Corner(), ["offset", "power"])
    probed = on_probe_dies(netlist, bench, Corner(), typical)
    for source in (each for each in probed if each.name in ("m1", "m3")):
        die = measure(netlist, bench, chosen_die(Corner(), {source: STEP}), ["offset"])
        linear, true = (
            e.phasors["offset"] - typical.phasors["offset"] for e in (probed[source], die)
        )
        assert abs(true) > 1e-4
        assert linear == pytest.approx(true, rel=0.05)
    assert {"m1", "m3"} <= {each.name for each in probed}


def test_a_circuit_with_no_operating_point_has_no_slopes():
    with pytest.raises(SimulationError, match="no operating point"):
        with_sizes(*circuits.ota(), Corner(), Measurement(), [])


def test_a_resistors_mismatch_moves_the_gain_as_on_its_die():
    """Its ends rest a fraction of a millivolt apart, and its capacitances jump where they meet."""
    problem = Problem(load_spec("ecg_front_end"))
    design = problem.describe(problem.start())[MAIN]
    netlist, bench = design.netlist(), problem.bench(design)
    typical = measure(netlist, bench, chosen_die(Corner(), {}), ["gain", "power"])
    probed = on_probe_dies(netlist, bench, Corner(), typical)
    for source in (Source("mismatch", name) for name in ("rn_m", "rp_m", "r_mfeed")):
        die = measure(netlist, bench, chosen_die(Corner(), {source: STEP / 10}), ["gain"])
        linear, true = (e.metrics["gain"] - typical.metrics["gain"] for e in (probed[source], die))
        assert abs(true) > 1e-5
        assert linear / 10 == pytest.approx(true, rel=0.2)
