"""Capacitor arrays over all that a spec allows: any unit, up to 32 capacitors and 4096 units."""

import random
from collections import Counter, defaultdict
from itertools import combinations

import pytest

from cells.design import describe
from cells.layout import draw
from cells.layout.capacitors.spread import spread_pattern
from cells.request import Request
from flow.simulation.tables import device_tables
from flow.spec.keys import MAX_CAPACITORS, MAX_UNITS
from pdk_sky130.layers import GRID
from tests.cells.layout import samples
from tests.cells.layout.judge import assert_clean, centroids, imbalances

slow = pytest.mark.slow
_LEAST_UNIT, _LARGEST_UNIT = 5e-15, 2e-12


def _array(unit, counts, switched=False):
    capacitors = {f"c{index}": count for index, count in enumerate(counts)}
    request = Request(
        name="array", cell="capacitor_array", unit=unit, capacitors=capacitors, switched=switched
    )
    return describe(request, device_tables(), {})[""].circuit


def _binary(bits):
    return [1, *(2**bit for bit in range(bits))]


def _random_counts(rng, most):
    """Binary, equal, one large among small ones, or any."""
    members = round(MAX_CAPACITORS ** rng.random())
    each = max(1, most // members)
    return rng.choice(
        [
            _binary(rng.randint(1, most.bit_length() - 1)),
            [rng.randint(1, each)] * members,
            [rng.randint(1, most // 2), *(rng.randint(1, 3) for _ in range(members - 1))],
            [round(each ** rng.random()) for _ in range(members)],
        ]
    )


def _assert_centred(circuit, found):
    """Only a single plate can miss the common centroid."""
    centres = centroids(found)
    names = [each.name for each in circuit.devices if getattr(each, "units", 0) > 1]
    assert all(abs(centres[a] - centres[b]) <= GRID for a, b in combinations(names, 2))


@pytest.mark.parametrize("seed", range(30))
def test_a_spread_pattern_has_every_plate_one_centroid_and_room_for_its_lanes(seed):
    rng = random.Random(seed)
    counts = _random_counts(rng, MAX_UNITS if seed % 10 == 0 else 256)
    pairs = [(i, i + len(counts)) for i in range(len(counts))] if seed % 3 == 1 else []
    counts *= 1 + bool(pairs)
    rows, lanes = 2 * rng.randint(1, 12) + any(n % 2 for n in counts), rng.randint(2, 5)
    owners = spread_pattern(counts, pairs, rows, lanes).owners
    assert Counter(owners.values()) == dict(enumerate(counts))
    sums, in_column = defaultdict(complex), defaultdict(set)
    for (x, y), owner in owners.items():
        sums[owner] += complex(x, y)
        in_column[x].add(owner)
    assert not any(total for owner, total in sums.items() if counts[owner] > 1)
    assert max(map(len, in_column.values())) <= lanes
    for a, b in pairs:
        assert all(owners[-x, y] == b for (x, y), owner in owners.items() if owner == a)


@pytest.mark.parametrize(
    ("seed", "most"),
    [
        *((seed, 64) for seed in (0, 1, 3)),
        *(pytest.param(seed, MAX_UNITS, marks=slow) for seed in (2, *range(4, 15))),
    ],
)
def test_a_random_array_is_clean_and_centred(seed, most, tmp_path):
    rng = random.Random(seed)
    unit = _LEAST_UNIT * (_LARGEST_UNIT / _LEAST_UNIT) ** rng.random() ** 2
    circuit = _array(unit, _random_counts(rng, most), switched=seed % 3 == 2)
    _assert_centred(circuit, assert_clean(draw(circuit), tmp_path))


@pytest.mark.parametrize(
    ("unit", "bits"),
    [
        (5e-15, 8),
        *(pytest.param(*case, marks=slow) for case in ((10e-15, 10), (20e-15, 10), (20e-15, 12))),
    ],
)
def test_a_binary_array_is_near_square_and_mostly_its_own_plates(unit, bits):
    circuit = _array(unit, _binary(bits))
    layout = draw(circuit)
    assert 1 / 3 < layout.width / layout.height < 3
    side = circuit.devices[0].width
    spare = layout.circuit.devices[len(circuit.devices) :]
    assert sum(each.units for each in spare if each.width == each.length == side) < 0.6 * 2**bits


def test_a_binary_array_keeps_to_a_width():
    assert draw(_array(50e-15, _binary(10)), max_width=200_000).width <= 200_000


def test_the_halves_of_a_differential_binary_array_are_alike(tmp_path):
    circuit = samples.ratio_array([n for n in _binary(5) for _ in "pn"], side=2500)
    layout = draw(circuit)
    found = assert_clean(layout, tmp_path)
    _assert_centred(circuit, found)
    assert layout.width < 3 * layout.height
    assert max(imbalances(circuit, found).values()) < 0.02


@slow
def test_the_sign_off_tools_agree(signoff_tools, tmp_path):
    circuit = _array(5e-15, _binary(8))
    _assert_centred(circuit, assert_clean(draw(circuit), tmp_path, signoff=True))
