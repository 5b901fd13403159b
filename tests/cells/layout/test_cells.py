"""Whole cells of every topology, at seeded random sizes."""

import pytest

from cells.layout import draw, estimate_area
from tests.cells.layout.judge import assert_clean, assert_common_centroids, imbalances
from tests.cells.layout.random_cells import REQUESTS, TWO_STAGE, random_cell

slow = pytest.mark.slow

_AMPLIFIERS = [name for name, request in REQUESTS.items() if request.cell == "amplifier"]
_QUICK = [name for name in REQUESTS if name not in _AMPLIFIERS[2:]]


def _cases(seeds):
    for name in (*REQUESTS, *TWO_STAGE):
        for seed in range(seeds):
            marks = [] if name in _QUICK and not seed else [slow]
            yield pytest.param(name, seed, marks=marks)


@pytest.mark.parametrize(("name", "seed"), list(_cases(2)))
def test_a_cell_is_clean_matched_and_balanced(name, seed, tmp_path):
    circuit = random_cell(name, seed)
    layout = draw(circuit)
    found = assert_clean(layout, tmp_path)
    assert_common_centroids(circuit, found)
    assert {net: share for net, share in imbalances(circuit, found).items() if share >= 0.02} == {}
    if layout.area > 1000:
        assert estimate_area(circuit) == pytest.approx(layout.area, rel=0.25)


@slow
@pytest.mark.parametrize("name", [_AMPLIFIERS[-1], TWO_STAGE[-1]])
def test_the_sign_off_tools_agree(name, signoff_tools, tmp_path):
    assert_clean(draw(random_cell(name, 0)), tmp_path, signoff=True)
