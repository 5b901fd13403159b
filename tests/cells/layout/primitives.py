"""Draws and judges a few devices on their own."""

import pytest

from cells.circuit import Circuit
from cells.layout import draw
from cells.layout.groups import terminals
from flow.physical.constraints.rails import in_wells
from tests.cells.layout.judge import assert_clean, assert_common_centroids


def with_ports(devices, **intent):
    nets = {net for each in devices for net in terminals(each)}
    # Only a deep n-well's wall needs a supply that no device names.
    walled = any(each.bulk != "vss" for each in in_wells(devices, +1))
    ports = sorted(nets | {"vss"} | ({"vdd"} if walled else set()))
    return Circuit(name="primitive", ports=tuple(ports), devices=tuple(devices), **intent)


def assert_drawn(circuit, folder, signoff=False):
    layout = draw(circuit)
    assert layout.circuit.devices[: len(circuit.devices)] == circuit.devices
    assert_common_centroids(circuit, assert_clean(layout, folder, signoff))


SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))]
