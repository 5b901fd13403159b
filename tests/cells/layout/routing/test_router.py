"""The router joins any devices on any nets."""

import pytest

from cells.circuit import Circuit, Fet
from cells.layout import draw
from flow.physical.signoff import run_signoff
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
    assert_clean(draw(samples.with_pins_on_loose_terminals(circuit)), tmp_path, signoff=True)


@pytest.mark.parametrize("signoff", [False, pytest.param(True, marks=slow)])
def test_a_loose_terminal_that_netgen_fails_gets_a_warning(signoff, request, tmp_path):
    if signoff:
        request.getfixturevalue("signoff_tools")
    nets = {"d": "out", "g": "loose", "s": "vss", "b": "vss"}
    fet = Fet(name="m", model="nfet_01v8", **nets, finger_width=1000, length=500, fingers=4)
    for ports, warned in ((("out", "vss"), True), (("out", "loose", "vss"), False)):
        layout = draw(Circuit(name="cell", ports=ports, devices=(fet,)))
        found = assert_clean(layout, tmp_path)
        assert ["is on loose." in each for each in found.lvs.warnings] == [True] * warned
        if signoff:
            tools = run_signoff(tmp_path / "cell.gds", None, tmp_path / "cell.spice")
            assert tools.netgen_lvs.passed != warned
