"""Arrays of resistors at seeded random sizes."""

import random
from dataclasses import replace

import pytest

from cells.layout import draw
from pdk_sky130.resistors import resistance
from tests.cells.layout import samples
from tests.cells.layout.judge import assert_clean
from tests.cells.layout.primitives import SEEDS, assert_drawn, with_ports


def _resistors(seed):
    rng = random.Random(seed)
    devices = []
    for index, model in enumerate(("res_xhigh_po", "res_high_po")):
        width, length = samples.random_size(rng, 365, 2500), samples.random_size(rng, 660, 30_000)
        size = (length / 1000, 2 * rng.randint(1, 3), width, model)
        devices += [samples.resistor(f"r{index}{e}", f"{e}{index}", "tap", *size) for e in "pn"]
    devices.append(replace(samples.resistor("rwell", "tap", "end", 5, 3), bulk="vdd"))
    return with_ports(devices, matched=(("r0p", "r0n"),))


@pytest.mark.parametrize("seed", SEEDS)
def test_resistors_are_clean(seed, tmp_path):
    assert_drawn(_resistors(seed), tmp_path)


@pytest.mark.slow
def test_the_sign_off_tools_agree(signoff_tools, tmp_path):
    assert_drawn(_resistors(0), tmp_path, signoff=True)


def _ohms(resistor):
    return resistor.segments * resistance(resistor.model, resistor.width, resistor.length)


def test_folding_keeps_the_resistance_of_several_segments(tmp_path):
    given = replace(samples.resistor("r", "a", "b", 200, segments=3), foldable=True)
    layout = draw(with_ports([given]))
    assert_clean(layout, tmp_path)
    [drawn] = layout.circuit.devices
    assert drawn.length < given.length
    assert _ohms(drawn) == pytest.approx(_ohms(given), rel=0.005)


def test_a_resistor_that_may_not_be_folded_stays_whole_beside_one_that_may(tmp_path):
    whole = samples.resistor("rwhole", "b", "c", 300, width=2000, model="res_generic_nd")
    foldable = replace(whole, name="rfoldable", a="a", foldable=True)
    layout = draw(with_ports([foldable, whole]))
    assert_clean(layout, tmp_path)
    assert whole in layout.circuit.devices
