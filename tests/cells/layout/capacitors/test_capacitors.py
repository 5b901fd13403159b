"""Arrays of capacitors at seeded random sizes."""

import random
from itertools import pairwise

import pytest
from klayout import db

from cells.layout import draw
from pdk_sky130.layers import CAPM, MET4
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
@pytest.mark.parametrize("seed", range(4))
def test_the_sign_off_tools_agree(seed, signoff_tools, tmp_path):
    assert_drawn(_capacitors(seed), tmp_path, signoff=True)


@pytest.mark.parametrize("side", [4230, 13_410])
def test_dummies_of_two_lengths_differ_in_width_so_that_netgen_can_pair_them(side):
    drawn = draw(samples.ratio_array((2, 2), side=side)).circuit.devices
    sizes = {(each.width, each.length) for each in drawn if each.name.startswith("dummy")}
    assert len({length for _, length in sizes}) == 2
    assert len({width for width, _ in sizes}) == len(sizes)


@pytest.mark.parametrize(
    "units", [96, *(pytest.param(n, marks=pytest.mark.slow) for n in (130, 208))]
)
def test_a_large_pair_shares_its_bottom_plates_and_keeps_its_centroid(units, tmp_path):
    circuit = samples.ratio_array((units, units, 2, 2), side=4850)
    layout = draw(circuit)
    found = assert_clean(layout, tmp_path)
    assert_common_centroids(circuit, found)
    assert max(imbalances(circuit, found).values()) < 0.02
    columns = sorted({device.body.bbox().center().x for device in found.connectivity.devices})
    assert min(b - a for a, b in pairwise(columns[1:-1])) == 4850 + RULES["capm.2a"]


@pytest.mark.parametrize(("units", "side"), [(4, 10_000), (8, 19_600), (12, 27_000)])
def test_a_pair_of_large_plates_is_clean_and_even_with_no_dummies(units, side, tmp_path):
    circuit = with_ports(
        [samples.mim(f"c{s}", f"sum{s}", f"in{s}", units, side) for s in "pn"],
        matched=(("cp", "cn"),),
        mirrored_nets=(("sump", "sumn"), ("inp", "inn")),
        sensitive_nets=("sump", "sumn"),
    )
    found = assert_clean(draw(circuit), tmp_path)
    assert len(found.connectivity.devices) == 2 * units
    assert_common_centroids(circuit, found)
    assert max(imbalances(circuit, found).values()) < 0.02


def _network(seed):
    """An amplifier's capacitors, from the least plate up, with up to two steps of gain."""
    rng = random.Random(seed)
    side = samples.random_size(rng, 2000, 2000 if seed % 2 else 9000)
    counts = {"in": 2 * rng.randint(10, 40), "fed": 2}
    counts |= {f"step{i}": 2 * rng.randint(10, 30) for i in range(seed % 3)}
    devices = [
        samples.mim(f"c{net}{s}", f"sum{s}", net + s, count, side)
        for net, count in counts.items()
        for s in "pn"
    ]
    return with_ports(
        devices,
        matched=(tuple(each.name for each in devices),),
        mirrored_nets=tuple((f"{net}p", f"{net}n") for net in ("sum", *counts)),
        sensitive_nets=("sump", "sumn"),
    )


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 9))]
)
def test_a_strap_covers_as_much_of_one_summing_node_as_of_the_other(seed, tmp_path):
    """Whichever way it runs. Only the two middle columns have a lane more of one than the other."""
    circuit = _network(seed)
    found = assert_clean(draw(circuit), tmp_path)
    assert_common_centroids(circuit, found)
    nets = [found.connectivity.nets[name] for name in ("sump", "sumn")]
    plates, lanes = ([db.Region(net.shapes[layer]) for net in nets] for layer in (CAPM, MET4))
    box, whole, side = (plates[0] + plates[1]).bbox(), found.loaded.top.bbox(), 8750

    def covered(regions, strap):
        return [(region & db.Region(strap)).area() for region in regions]

    for y in range(box.bottom, box.top, 1700):
        for regions in (plates, lanes):
            ours, theirs = covered(regions, db.Box(whole.left, y, whole.right, y + side))
            assert ours == theirs
    for x in range(box.left, box.right, 1700):
        strap = db.Box(x, whole.bottom, x + side, whole.top)
        ours, theirs = covered(plates, strap)
        assert ours == theirs
        if abs(x + side / 2 - box.center().x) > side / 2 + circuit.devices[0].width + 2000:
            ours, theirs = covered(lanes, strap)
            assert abs(ours - theirs) < 330 * 15_000  # a lead-in or the bar, not a lane
