"""A netlist's ratioed capacitors lie in one array with one centroid, with no hint."""

import random
from itertools import combinations

import pytest

from cells.layout import draw
from flow.own_circuit import lay_out
from flow.physical.verification import verify
from pdk_sky130.layers import GRID
from tests.cells.layout import samples
from tests.cells.layout.judge import centroids
from tests.flow.report.schematic.xschem_tool import xschem_netlist

STAGE = """.subckt stage inp inn out vref bias vdd vss
XC1P sump inp @cap_mim_m3_1 W=5 L=5 m=40
XC1N sumn inn @cap_mim_m3_1 W=5 L=5 m=40
XC2P sump vref @cap_mim_m3_1 W=5 L=5 m=2
XC2N sumn out @cap_mim_m3_1 W=5 L=5 m=2
XCD vdd vss @cap_mim_m3_1 W=5 L=5 m=4
XM0 tail bias vdd vdd @pfet_01v8 L=4 W=8 nf=2
XM1 x sump tail vdd @pfet_01v8 L=1 W=40 nf=4
XM2 out sumn tail vdd @pfet_01v8 L=1 W=40 nf=4
XM3 x x vss vss @nfet_01v8 L=8 W=2 nf=2
XM4 out x vss vss @nfet_01v8 L=8 W=2 nf=2
.ends
"""


def drawn(text, folder):
    (folder / "given.spice").write_text(text.replace("@", "sky130_fd_pr__"))
    results = lay_out(folder / "given.spice", folder / "out")
    assert results.passed, results.failures()
    return results


def arrays(results):
    groups = results.matching["groups"]
    return [sorted(each["devices"]) for each in groups if each["reason"] == "ratioed capacitors"]


def assert_one_centroid(folder, name, capacitors):
    centres = centroids(verify(folder / f"{name}.gds", folder / f"{name}.spice"))
    assert all(abs(centres[a] - centres[b]) <= GRID for a, b in combinations(capacitors, 2))


def test_feedback_capacitors_join_the_input_ones_and_stay_through_xschem(tmp_path):
    first = drawn(STAGE, tmp_path)
    [array] = arrays(first)
    assert array == ["C1N", "C1P", "C2N", "C2P"]
    assert_one_centroid(tmp_path / "out", "stage", array)
    netlist = xschem_netlist(tmp_path / "out/stage.sch", tmp_path / "xschem")
    second = lay_out(netlist, tmp_path / "again")
    assert second.passed
    assert arrays(second) == [array]
    assert_one_centroid(tmp_path / "again", "stage", array)


def test_a_built_array_stays_one_though_its_capacitors_share_no_net(tmp_path):
    results = drawn(draw(samples.ratio_array((9, 3, 2))).circuit.netlist().spice(), tmp_path)
    [array] = arrays(results)
    assert len(array) == 3
    assert_one_centroid(tmp_path / "out", results.name, array)


def test_a_ratio_of_unlike_plates_is_told_of(tmp_path):
    results = drawn(STAGE.replace("W=5 L=5 m=40", "W=20 L=25"), tmp_path)
    assert any("meet on sump, but differ in W or L" in each for each in results.matching["notes"])


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 20))]
)
def test_a_random_network_of_capacitors_is_clean_and_centred(seed, tmp_path):
    """In series, in parallel, on the rails and either way up."""
    rng = random.Random(seed)
    nets = [f"n{index}" for index in range(rng.randint(2, 9))]
    pairs = list(combinations([*nets, "vss", "vdd"], 2))
    ends = rng.sample(pairs, rng.randint(2, min(16, len(pairs))))
    counts = [round(30 ** rng.random()) * (1 + seed % 2) for _ in ends]
    size = f"W={rng.choice([2, 3, 8])} L={rng.choice([2, 3.5, 8])}"
    lines = [
        f"XC{index} {' '.join(rng.sample(two, 2))} @cap_mim_m3_1 {size} m={count}"
        for index, (two, count) in enumerate(zip(ends, counts, strict=True))
    ]
    lines.append("XM1 n0 n1 vss vss @nfet_01v8 W=2 L=1")
    results = drawn("\n".join([f".subckt net {' '.join(nets)} vdd vss", *lines, ".ends"]), tmp_path)
    for array in arrays(results):
        several = [name for name in array if counts[int(name[1:])] > 1]
        assert_one_centroid(tmp_path / "out", "net", several)
