"""Arrays of capacitors at seeded random sizes."""

import random
from itertools import pairwise

import pytest

from cells.layout import draw
from pdk_sky130.rules import RULES
from tests.cells.layout import samples
from tests.cells.layout.judge import assert_clean, assert_common_centroids, imbalances
from tests.cells.layout.primitives import SEEDS, assert_drawn, with_ports


def _capacitors(seed):
    rng = random.Random(seed)
    side, bulk = (samples.random_size(rng, 2000, most) for most in (12_000, 30_000))
    counts = [2 * rng.randint(1, most) for most in (1, 2, 6, 12)]
    devices = [samples.mim(f"c{i}", "sum", f"in{i}", count, side) for i, count in enumerate(counts)]
    devices.append(samples.mim("cload", "in0", "vss", rng.randint(1, 5), bulk))
    return with_ports(devices, matched=(("c0", "c1", "c2", "c3"),), sensitive_nets=("sum",))


@pytest.mark.parametrize("seed", SEEDS)
def test_capacitors_are_clean(seed, tmp_path):
    assert_drawn(_capacitors(seed), tmp_path)


@pytest.mark.slow
def test_the_sign_off_tools_agree(signoff_tools, tmp_path):
    assert_drawn(_capacitors(0), tmp_path, signoff=True)


@pytest.mark.parametrize(
    "units", [96, *(pytest.param(n, marks=pytest.mark.slow) for n in (130, 208))]
)
def test_a_large_pair_shares_its_bottom_plates_and_keeps_its_centroid(units, tmp_path):
    circuit = samples.ratio_array((units, units, 2, 2), side=4850)
    layout = draw(circuit)
    found = assert_clean(layout, tmp_path)
    assert_common_centroids(circuit, found)
    assert max(imbalances(circuit, found).values()) < 0.02
    lefts = sorted({device.body.bbox().left for device in found.connectivity.devices})
    assert min(b - a for a, b in pairwise(lefts[1:-1])) == 4850 + RULES["capm.2a"]
