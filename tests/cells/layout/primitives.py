"""Draws and judges a few devices on their own."""

import pytest

from cells.circuit import Circuit
from cells.layout import draw
from tests.cells.layout.judge import assert_clean, assert_common_centroids


def with_ports(devices, **intent):
    nets = {value for each in devices for key, value in vars(each).items() if key in _TERMINALS}
    # Only a deep n-well's wall needs a supply that no device names.
    walled = any(
        each.name[0] == "m" and each.model[0] == "n" and each.b != "vss" for each in devices
    )
    ports = sorted(nets | {"vss"} | ({"vdd"} if walled else set()))
    return Circuit(name="primitive", ports=tuple(ports), devices=tuple(devices), **intent)


_TERMINALS = ("d", "g", "s", "b", "a", "bulk", "top", "bottom")


def assert_drawn(circuit, folder, signoff=False):
    layout = draw(circuit)
    assert layout.circuit.devices[: len(circuit.devices)] == circuit.devices
    assert_common_centroids(circuit, assert_clean(layout, folder, signoff))


SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))]
