"""The keys that say what an amplifier is wired to."""

import pytest

from cells.electrode import Electrode
from flow.errors import InputError
from flow.spec import parse_spec

HEAD = "cell: amplifier\nota: folded_cascode\ntargets: {gain: {min: 40dB}}\n"


def test_an_electrode_is_named_or_described():
    named = parse_spec(HEAD + "electrode: Wet\nload_resistance: 1 MΩ")
    described = parse_spec(HEAD + "electrode: {series: 1k, resistance: 51kOhm, capacitance: 47nF}")
    wet = Electrode(series=1e3, resistance=51e3, capacitance=47e-9)
    assert named.electrode == described.electrode == wet
    assert (named.load_resistance, described.load_resistance) == (1e6, None)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("electrode: damp", "Choose from: wet, dry, micro"),
        ("electrode: {capacitance: 1nF}", "needs the resistance"),
        ("electrode: {}", "has no impedance"),
        ("electrode: {serie: 1k}", "Did you mean 'series'"),
        ("load_resistance: 1mOhm", "outside the limits"),
        ("measure: {electrode_offset: 300}", "Add its prefix and unit"),
    ],
)
def test_a_mistake_names_its_cure(line, reason):
    with pytest.raises(InputError, match=reason):
        parse_spec(HEAD + line)
