"""Binary arrays with one top plate, over all that a spec allows."""

import random
from collections import Counter, defaultdict

import pytest

from cells.layout import draw
from cells.layout.capacitors.pattern import binary_pattern
from flow.physical.parasitics import extract_traced, net_capacitances
from flow.physical.signoff import magic_extraction
from flow.simulation.measure import measure
from flow.sizing.problem import Problem
from flow.spec import load_spec, parse_spec
from flow.spec.keys import MAX_BITS
from flow.spice import read_netlist
from pdk_sky130.layers import GRID
from tests.cells.layout.judge import assert_clean, centroids

slow = pytest.mark.slow


def _drawn(spec, folder, signoff=False):
    """The layout, what was found in it, and the figures of its extraction."""
    problem = Problem(spec)
    design = problem.describe(problem.start(), drawn=True)[""]
    layout = draw(design.circuit, max_width=spec.max_width and round(spec.max_width * 1e9))
    found = assert_clean(layout, folder, signoff)
    extracted = extract_traced(
        found.connectivity, "rc", names=found.names, schematic=found.schematic
    )
    return layout, found, measure(extracted, problem.bench(design))


@pytest.mark.parametrize(("bits", "rows"), [(2, 2), (5, 6), (8, 16), (9, 22), (10, 32), (12, 50)])
def test_each_bit_has_its_plates_at_one_centroid_and_its_share_of_a_column(bits, rows):
    owners = binary_pattern(bits, rows)
    assert Counter(owners.values()) == {0: 1, **{bit + 1: 2**bit for bit in range(bits)}}
    assert all(owners[-x, -y] == owner for (x, y), owner in owners.items() if owner > 1)
    columns = defaultdict(Counter)
    for (x, _), owner in owners.items():
        columns[x][owner] += 1
    for column in columns.values():
        assert len(column) <= (rows - 1).bit_length() + 1
        for bit in range(1, bits):
            assert abs(column[bit + 1] - column.total() * 2.0 ** (bit - bits)) < 1


def test_no_bit_owns_the_end_rows():
    ends = Counter(owner for (_, y), owner in binary_pattern(10, 32).items() if abs(y) == 31)
    assert [ends[10], ends[9], ends[8]] == [32, 16, 8]


@pytest.mark.parametrize(
    ("seed", "most"),
    [
        *((seed, 8) for seed in range(4)),
        *(pytest.param(seed, MAX_BITS, marks=slow) for seed in range(4, 16)),
    ],
)
def test_a_random_dac_is_clean_centred_and_linear(seed, most, tmp_path):
    rng = random.Random(seed)
    bits, unit, switched = rng.randint(2, most), 5 * 400 ** rng.random() ** 2, seed % 4 == 3
    width = round(40 + rng.uniform(0.5, 1.5) * 2 ** (bits / 2) * (2 + (unit / 2) ** 0.5))
    text = f"bits: {bits}, unit: {unit:.0f}fF, max_width: {width}um, switched: {switched}"
    spec = parse_spec(f"{{name: dac, cell: capacitor_array, {text}}}")
    layout, found, measured = _drawn(spec, tmp_path)
    assert layout.width <= 1000 * width
    centres = centroids(found)
    middle = (centres["term"] + centres["bit0"]) / 2
    assert all(abs(centres[f"bit{bit}"] - middle) <= GRID for bit in range(1, bits))
    # A switch's wire crosses the top plate's bus, once for a bit of any weight.
    assert max(measured.metrics["inl"], measured.metrics["dnl"]) < (0.15 if switched else 0.03)


@slow
def test_magic_finds_the_example_as_linear(signoff_tools, tmp_path):
    _, _, ours = _drawn(load_spec("sar_dac"), tmp_path, signoff=True)
    (path := tmp_path / "magic.spice").write_text(magic_extraction(tmp_path / "cell.gds"))
    magic = read_netlist(path)
    plates, strays = Counter(each.nets for each in magic.instances), net_capacitances(magic)
    unit = 2e-15 * (3.01 + 0.15) ** 2
    bottoms = [f"bit{bit}_bottom" for bit in range(10)]
    weights = [plates["top", net] * unit + strays.between("top", net) for net in bottoms]
    assert weights == pytest.approx([ours.capacitances[f"bit{b}"] for b in range(10)], rel=0.005)
    lsb = sum(weights) / 1023
    dnl = max(abs((weights[bit] - sum(weights[:bit])) / lsb - 1) for bit in range(10))
    inl = sum(abs(weight / lsb - 2**bit) for bit, weight in enumerate(weights)) / 2
    print(f"Magic: INL {inl:.4f}, DNL {dnl:.4f}, LSB {lsb:.4g}; ours: {ours.metrics}")
    assert (inl, dnl) == pytest.approx((ours.metrics["inl"], ours.metrics["dnl"]), abs=0.01)
