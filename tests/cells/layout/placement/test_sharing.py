"""Transistors of unlike sizes in one well."""

import random

import gdstk
import pytest

from cells.circuit import Circuit
from cells.layout import draw
from pdk_sky130.devices import FLAVOURS
from pdk_sky130.layers import DIFF, NWELL
from tests.cells.layout import samples
from tests.cells.layout.judge import assert_clean


def _islands(layout, layer):
    shapes = layout.cell.get_polygons(layer=layer.number, datatype=layer.datatype)
    return len(gdstk.boolean(shapes, [], "or"))


def test_a_nand_gate_and_an_inverter_share_one_well_and_their_diffusion(tmp_path):
    devices = (
        samples.fet("mp1", samples.P, "x a vdd", 1, 0.15),
        samples.fet("mn1", samples.N, "x a between", 0.5, 0.15),
        samples.fet("mp3", samples.P, "y x vdd", 2, 0.18),
        samples.fet("mn3", samples.N, "y x vss", 0.5, 0.18),
        samples.fet("mp2", samples.P, "x b vdd", 1, 0.15),
        samples.fet("mn2", samples.N, "between b vss", 0.5, 0.15),
    )
    layout = draw(Circuit(name="and2", ports=("a", "b", "y", "vdd", "vss"), devices=devices))
    assert_clean(layout, tmp_path)
    assert _islands(layout, NWELL) == 1
    assert _islands(layout, DIFF) <= 4
    assert layout.area < 80


def _logic(seed):
    rng = random.Random(seed)
    models = rng.sample(sorted(name for name in FLAVOURS if "nvt" not in name), 2)
    nets = [f"n{index}" for index in range(6)]
    devices = []
    for index in range(rng.randint(6, 16)):
        model = rng.choice(models)
        shortest = FLAVOURS[model].min_length
        width = rng.choice([420, 1000, samples.random_size(rng, 420, 6000)])
        length = rng.choice([shortest, samples.random_size(rng, shortest, 3000)])
        ends = " ".join(rng.sample(nets, 3))
        size = width / 1000, length / 1000, rng.choice([1, 1, 2, 3])
        devices.append(samples.fet(f"m{index}", model, ends, *size))
    used = {net for each in devices for net in (each.d, each.g, each.s, each.b)} | {"vss"}
    return Circuit(name="logic", ports=tuple(sorted(used)), devices=tuple(devices))


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 20))]
)
def test_any_sizes_in_one_well_are_clean(seed, tmp_path):
    assert_clean(draw(_logic(seed)), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_sign_off_tools_agree(seed, signoff_tools, tmp_path):
    assert_clean(draw(_logic(seed)), tmp_path, signoff=True)
