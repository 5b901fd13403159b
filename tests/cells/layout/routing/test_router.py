"""The router joins any devices on any nets."""

import pytest

from cells.layout import draw
from tests.cells.layout import samples
from tests.cells.layout.judge import assert_clean

slow = pytest.mark.slow


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(s, marks=slow) for s in range(4, 60))])
def test_any_devices_on_any_nets_are_clean(seed, tmp_path):
    assert_clean(draw(samples.random_circuit(seed)), tmp_path)


@pytest.mark.parametrize("seed", [0, 3, *(pytest.param(s, marks=slow) for s in range(4, 60))])
def test_every_kind_of_device_on_two_supplies_is_clean(seed, tmp_path):
    assert_clean(draw(samples.random_circuit(seed, mixed=True)), tmp_path)


@slow
@pytest.mark.parametrize("seed", range(8))
def test_the_sign_off_tools_agree_on_every_kind_of_device(seed, signoff_tools, tmp_path):
    circuit = samples.with_plain_diodes(samples.random_circuit(seed, mixed=True))
    assert_clean(draw(circuit), tmp_path, signoff=True)
