"""What the engine promises besides clean layouts."""

import hashlib
import os
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise
from math import inf

import gdstk
import pytest
from klayout import db

from cells.circuit import Fet
from cells.layout import LayoutError, OutlineError, draw, estimate_area
from flow.physical.parasitics import extract_traced
from flow.simulation.measure import measure
from flow.sizing.problem import Problem
from flow.spec import load_spec
from flow.spec.bench import Bench
from pdk_sky130.layers import CAPM, POLY
from tests.cells.layout import samples
from tests.cells.layout.judge import assert_clean, capacitances, centroids, imbalances
from tests.cells.layout.primitives import with_ports


def _example(name, **values):
    problem = Problem(load_spec(name))
    start = problem.start()
    sizes = replace(start, values={**start.values, **values})
    return problem.describe(sizes, drawn=True)[""].circuit


def _widened(circuit, factor):
    return replace(
        circuit,
        devices=tuple(
            replace(each, finger_width=10 * round(each.finger_width * factor / 10))
            if isinstance(each, Fet)
            else each
            for each in circuit.devices
        ),
    )


@pytest.fixture(scope="module")
def preamp(tmp_path_factory):
    """At textbook sizes, with the example's gain."""
    layout = draw(_example("ieeg_preamp", capacitor_ratio=105))
    found = assert_clean(layout, tmp_path_factory.mktemp("preamp"))
    return layout, found, capacitances(found)


def test_gates_and_plates_cover_half_of_an_amplifier(preamp):
    """Of the dummies, only the ring of plates about a matched array counts."""
    layout, found, _ = preamp
    names = found.names.device_names
    bodies = [d for d in found.connectivity.devices if d.layer in (POLY, CAPM)]
    working = [d for d in bodies if not names[d.name].name.startswith("dummy")]
    array = db.Region([d.body for d in working if names[d.name].name[:2] in ("c1", "c2")]).bbox()
    dummy_plates = [d for d in bodies if d not in working and d.layer == CAPM]
    spare = [d for d in bodies if d not in working and d.layer == POLY]
    spare += [d for d in dummy_plates if d.body.bbox().overlaps(array)]
    box = found.loaded.top.bbox()
    assert (box.width(), box.height()) == (layout.width, layout.height)
    everything, idle = (sum(d.body.area() for d in each) for each in (bodies, spare))
    assert idle > 0
    assert layout.fill == (everything - idle) / box.area()
    assert layout.fill >= 0.5


def test_the_summing_nodes_are_kept_from_the_output(preamp):
    *_, wiring = preamp
    assert wiring.between("sumn", "out") < 0.03 * 100e-15
    assert wiring.total["sumn"] < 0.05 * 105 * 100e-15


def test_a_pseudo_resistor_stays_together(preamp):
    _, found, wiring = preamp
    centres = centroids(found)
    assert abs(centres["rp_ma"] - centres["rp_mfollow"]) < 15_000
    assert wiring.total["rp_middle"] < 15e-15


def test_pins_lie_on_the_left_or_right_edge(preamp):
    layout, *_ = preamp
    assert tuple(pin.name for pin in layout.pins) == layout.circuit.ports
    for name, _, box in layout.pins:
        edges = (box.left == 0, box.right == layout.width)
        assert all(edges) if name in ("vdd", "vss") else any(edges)


def _edges(layout):
    return {name: "left" if box.left == 0 else "right" for name, _, box in layout.pins}


@pytest.mark.parametrize("name", ["ieeg_preamp", "implant_amp", "recycling_ota"])
def test_inputs_lie_together_on_the_left_and_outputs_on_the_right(name):
    layout = draw(_example(name))
    edges, boxes = _edges(layout), {pin.name: pin.box for pin in layout.pins}
    assert {edges["inp"], edges["inn"]} == {"left"}
    assert {edge for pin, edge in edges.items() if pin.startswith("out")} == {"right"}
    assert abs(boxes["inp"].bottom - boxes["inn"].bottom) < 1000


@pytest.mark.parametrize("circuit", [samples.ota(), samples.amplifier(8)], ids=lambda c: c.name)
def test_a_pin_lies_where_it_is_placed_and_its_image_follows(circuit, tmp_path):
    plus, minus = circuit.ports[:2]
    circuit = replace(circuit, left_pins=("outp", "vref"), right_pins=(plus, "outn", "ibias"))
    layout = draw(circuit)
    edges = _edges(layout)
    assert {edges[pin] for pin in circuit.left_pins} == {"left"}
    assert {edges[pin] for pin in (*circuit.right_pins, minus)} == {"right"}
    assert max(imbalances(circuit, assert_clean(layout, tmp_path)).values()) < 0.02


def test_a_slow_net_gets_less_wire(tmp_path):
    devices = [
        samples.fet(f"m{net}", samples.N, f"{net} bias vss", 2, 4, fingers)
        for net, fingers in (("x", 2), ("y", 2), ("bias", 60))
    ]
    circuit = with_ports(devices, matched=(("mx", "my", "mbias"),), mirrored_nets=(("x", "y"),))
    plain = draw(circuit, weights={})
    slow = draw(circuit, weights={"x": 1e-3}, like=plain.arrangement)
    before, after = (capacitances(assert_clean(each, tmp_path)).total for each in (plain, slow))
    assert after["x"] < 0.9 * before["x"]
    assert after["y"] == pytest.approx(after["x"], rel=0.02)


def test_the_ratio_array_keeps_its_ratios(tmp_path):
    spec = load_spec("ratio_array")
    layout = draw(_example("ratio_array"))
    found = assert_clean(layout, tmp_path)
    extracted = extract_traced(found.connectivity, names=found.names, schematic=found.schematic)
    bench = Bench(kind="capacitor_array", voltages={"vdd": 1.8, "vss": 0}, ratios=spec.capacitors)
    assert 0 < measure(extracted, bench).metrics["ratio_error"] < 0.5
    assert layout.area < 30_000
    centres = [centroids(found)[name] for name in spec.capacitors]
    assert len({(round(each.real), round(each.imag)) for each in centres}) == 1


def test_the_plain_pseudo_resistor_is_small():
    assert draw(_example("pseudo_resistor")).area < 400


def test_an_amplifier_takes_the_outline_of_a_tile():
    layout = draw(samples.amplifier())
    short, long = sorted((layout.width, layout.height))
    assert short <= 146_000 and long <= 212_000


@pytest.mark.parametrize(("across", "up"), [(0.66, None), (None, 0.66), (0.75, 1.6), (1.6, 0.75)])
def test_a_greatest_width_and_height_are_kept(across, up, tmp_path):
    circuit = samples.ota()
    free = draw(circuit)
    width, height = across and round(across * free.width), up and round(up * free.height)
    layout = draw(circuit, max_width=width, max_height=height)
    assert_clean(layout, tmp_path)
    box = gdstk.read_gds(tmp_path / "cell.gds").top_level()[0].bounding_box()
    assert 1000 * (box[1][0] - box[0][0]) <= (width or inf) + 1e-6
    assert 1000 * (box[1][1] - box[0][1]) <= (height or inf) + 1e-6


def test_an_outline_that_is_too_small_is_refused_with_the_nearest():
    with pytest.raises(OutlineError, match="may have 30 um in width and 3 um in height") as refusal:
        draw(samples.two_stage_opamp(), max_width=30_000, max_height=3000)
    assert f"x {refusal.value.nearest.height / 1000:g} um" in str(refusal.value)


def test_blocks_keep_their_places_when_sizes_change_little():
    circuit = samples.ota()
    first = draw(circuit)
    for factor in (1.02, 1.05):
        again = draw(_widened(circuit, factor), like=first.arrangement)
        columns = [[set(each) for each in one.arrangement.columns] for one in (first, again)]
        assert columns[0] == columns[1]
        assert again.area == pytest.approx(first.area * factor, rel=0.04)


def test_a_layout_of_another_circuit_is_no_guide():
    circuit = samples.two_stage_opamp()
    assert (
        draw(circuit, like=draw(samples.pseudo_resistor()).arrangement).gds() == draw(circuit).gds()
    )


def test_the_estimate_rises_smoothly_with_size():
    areas = [estimate_area(_widened(samples.ota(), 1.03**step)) for step in range(40)]
    steps = [after / before for before, after in pairwise(areas)]
    assert min(steps) > 1.01 and max(steps) < 1.031


def test_the_same_circuit_gives_the_same_bytes_in_any_process(repository):
    code = (
        "import hashlib; from cells.layout import draw; from tests.cells.layout import samples\n"
        "for each in (samples.amplifier(20), *map(samples.random_circuit, range(4))):\n"
        "    print(hashlib.sha256(draw(each).gds()).hexdigest())"
    )
    circuits = (samples.amplifier(20), *map(samples.random_circuit, range(4)))
    there = subprocess.run(
        [sys.executable, "-c", code],
        cwd=repository,
        env={**os.environ, "PYTHONHASHSEED": "7"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert there.stdout.split() == [hashlib.sha256(draw(c).gds()).hexdigest() for c in circuits]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"finger_width": 415}, "finger width of 0.415 um is outside"),
        ({"length": 20_005}, "length of 20.005 um is outside"),
        ({"length": 1002}, "off the 5 nm grid"),
        ({"fingers": 0}, "at least one finger"),
        ({"fingers": 30_000}, "the limit is 20000"),
        ({"model": "nfet_20v0"}, "is not one of"),
        ({"name": "m1"}, "2 devices or ports named m1"),
    ],
)
def test_what_cannot_be_drawn_as_given_is_refused(change, message):
    circuit = samples.pseudo_resistor()
    devices = (replace(circuit.devices[0], **change), *circuit.devices[1:])
    with pytest.raises(LayoutError, match=message):
        draw(replace(circuit, devices=devices))


def test_a_limit_on_area_outranks_the_shape_of_a_tile():
    circuit = _example("implant_amp")
    sizes = [_widened(circuit, factor) for factor in (1.0, 1.5, 2.0)]
    free, tight = ([draw(each, max_area=most).area for each in sizes] for most in (inf, 1e9))
    assert sum(tight) < sum(free)
