"""What a card leaves out, against what ngspice then assumes."""

import pytest

from flow.simulation.ngspice import simulator
from flow.spice.models.cards import ZERO_BY_DEFAULT


@pytest.mark.parametrize("version", ["4.5", "4.6.2", "4.8"])
@pytest.mark.parametrize("kind", ["nmos", "pmos"])
def test_each_zero_that_is_left_out_is_the_default(kind, version):
    spice = simulator()
    spice.load([f".model c {kind} level=54 version={version}", "m1 a a 0 0 c", "v1 a 0 0.1"])
    spice.command("op")
    assert spice.value("@c[lp]") > 0
    assert [name for name in ZERO_BY_DEFAULT if spice.value(f"@c[{name}]")] == []
