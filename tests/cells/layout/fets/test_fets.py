"""Arrays of transistors at seeded random sizes."""

import random

import pytest

from cells.layout import draw
from pdk_sky130.devices import DIFFUSION_LENGTH, FLAVOURS, MIN_FINGER_WIDTH
from pdk_sky130.layers import DIFF
from tests.cells.layout import samples
from tests.cells.layout.judge import assert_clean, assert_common_centroids, imbalances
from tests.cells.layout.primitives import SEEDS, assert_drawn, with_ports


def _fets(model, own_well, seed):
    """Lone devices at the corners of the legal sizes, and a matched pair at random ones."""
    rng, shortest = random.Random(f"{model} {seed}"), FLAVOURS[model].min_length
    longest = FLAVOURS[model].max_length
    well = " well" * own_well

    def sized(name, nets, width, length, *counts):
        return samples.fet(name, model, nets + well, width / 1000, length / 1000, *counts)

    def anywhere():
        width = samples.random_size(rng, MIN_FINGER_WIDTH, 12_000)
        return width, samples.random_size(rng, shortest, longest)

    pair = (*anywhere(), 2 * rng.randint(1, 3), rng.randint(1, 2))
    return with_ports(
        [
            sized("mleast", "d1 g1 s1", MIN_FINGER_WIDTH, shortest),
            sized("mlong", "d2 g2 s1", MIN_FINGER_WIDTH, longest, 1, rng.randint(1, 5)),
            sized("mwide", "d3 g2 s1", rng.choice([25_005, 40_000]), shortest, rng.randint(1, 3)),
            sized("many", "d1 d1 s1", *anywhere(), rng.randint(1, 7), rng.randint(1, 3)),
            sized("mp", "outp inp s1", *pair),
            sized("mn", "outn inn s1", *pair),
        ],
        matched=(("mp", "mn"),),
        mirrored_nets=(("inp", "inn"), ("outp", "outn")),
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("own_well", [False, True], ids=["on_rail", "own_well"])
@pytest.mark.parametrize("model", FLAVOURS)
def test_transistors_are_clean(model, own_well, seed, tmp_path):
    assert_drawn(_fets(model, own_well, seed), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("own_well", [False, True], ids=["on_rail", "own_well"])
@pytest.mark.parametrize("model", FLAVOURS)
def test_the_sign_off_tools_agree(model, own_well, signoff_tools, tmp_path):
    assert_drawn(_fets(model, own_well, 0), tmp_path, signoff=True)


@pytest.mark.parametrize(("width", "length", "stack"), [(0.45, 18, 6), (0.6, 15, 3), (1.4, 4, 4)])
def test_a_pair_of_stacks_stays_balanced_beside_a_third(width, length, stack, tmp_path):
    """The third has other nets in each row, and so other tracks."""
    size = {"width": width, "length": length, "stack": stack}
    devices = [
        samples.fet(f"m{net}", samples.N, f"{net} bias vss", fingers=fingers, **size)
        for net, fingers in (("x", 2), ("y", 2), ("bias", 4))
    ]
    circuit = with_ports(devices, matched=(("mx", "my", "mbias"),), mirrored_nets=(("x", "y"),))
    found = assert_clean(draw(circuit), tmp_path)
    assert_common_centroids(circuit, found)
    assert imbalances(circuit, found)["x"] < 0.02


@pytest.mark.parametrize("signoff", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("model", [samples.N, samples.P])
def test_a_mirror_of_narrow_fingers_on_many_nets_stays_small(model, signoff, request, tmp_path):
    """Its tracks need more room than its gates' length. Chained, it takes 8 times its gates."""
    if signoff:
        request.getfixturevalue("signoff_tools")
    rail, sizes = ("vss" if model == samples.N else "vdd"), (60, 30, 2, 2, 2, 2, 2, 2, 6, 6)
    devices = [
        samples.fet(f"m{i}", model, f"d{i} d9 {rail}", 0.61, 3.65, count, 1 + 2 * (count == 6))
        for i, count in enumerate(sizes)
    ]
    circuit = with_ports(devices, matched=(tuple(each.name for each in devices),))
    layout = draw(circuit)
    assert_common_centroids(circuit, assert_clean(layout, tmp_path, signoff))
    assert layout.area < 5 * 0.61 * 3.65 * sum(each.fingers * each.stack for each in devices)


@pytest.mark.parametrize("ends", ["sum gate out", "out gate sum"])
@pytest.mark.parametrize(("length", "fingers"), [(0.5, 2), (12, 1), (12, 2), (6, 4)])
def test_a_sensitive_net_has_one_junction_for_two_fingers(ends, length, fingers, tmp_path):
    fet = samples.fet("m", samples.N, ends, 0.42, length, fingers)
    found = assert_clean(draw(with_ports([fet], sensitive_nets=("sum",))), tmp_path)
    junctions = found.connectivity.nets["sum"].shapes[DIFF]
    assert sum(each.area() for each in junctions) == (fingers + 1) // 2 * 420 * DIFFUSION_LENGTH
