"""Mirrored nets whose surroundings differ on purpose."""

import random
from dataclasses import replace

import pytest

from cells.layout import draw
from tests.cells.layout import samples
from tests.cells.layout.judge import assert_clean, imbalances
from tests.cells.layout.primitives import with_ports

slow = pytest.mark.slow


def _lopsided(seed):
    """A cascoded pair, with a transistor that has no image on one of its inner nets."""
    rng = random.Random(seed)

    def size():
        return samples.random_size(rng, 1000, 5000) / 1000, samples.random_size(
            rng, 500, 3000
        ) / 1000

    pair, cascode = size(), size()
    devices = [samples.fet("mextra", samples.N, f"sense x{rng.choice('pn')} vss", *size())]
    for side in "pn":
        devices.append(samples.fet(f"m1{side}", samples.N, f"x{side} in{side} tail", *pair, 4))
        devices.append(samples.fet(f"m2{side}", samples.N, f"out{side} bias x{side}", *cascode, 4))
    circuit = with_ports(
        devices,
        matched=(("m1p", "m1n"), ("m2p", "m2n")),
        mirrored_nets=tuple((f"{net}p", f"{net}n") for net in ("in", "x", "out")),
    )
    return replace(circuit, ports=tuple(port for port in circuit.ports if port[0] != "x"))


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(s, marks=slow) for s in range(2, 12))])
def test_stubs_make_up_for_unlike_neighbours(seed, monkeypatch, tmp_path):
    circuit = _lopsided(seed)
    layout = draw(circuit)
    assert max(imbalances(circuit, assert_clean(layout, tmp_path)).values()) < 0.02

    monkeypatch.setattr("cells.layout.engine.balancing_stubs", lambda *_: ())
    bare = draw(circuit)
    assert max(imbalances(circuit, assert_clean(bare, tmp_path)).values()) > 0.02
    assert bare.area == layout.area


@slow
def test_the_sign_off_tools_pass_the_stubs(signoff_tools, tmp_path):
    assert_clean(draw(_lopsided(0)), tmp_path, signoff=True)
