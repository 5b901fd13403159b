"""The router joins any devices on any nets."""

import pytest

from cells.layout import draw
from tests.cells.layout import samples
from tests.cells.layout.judge import assert_clean

slow = pytest.mark.slow


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(s, marks=slow) for s in range(4, 60))])
def test_any_devices_on_any_nets_are_clean(seed, tmp_path):
    assert_clean(draw(samples.random_circuit(seed)), tmp_path)
