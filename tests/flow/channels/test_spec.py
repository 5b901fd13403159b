import pytest

from flow.errors import InputError
from flow.spec import parse_spec

AMPLIFIER = "cell: amplifier\ntargets:\n  low_cutoff: {max: 10Hz}\n"


def test_a_multiplexer_has_one_output_unless_the_spec_asks_for_two():
    spec = f"{AMPLIFIER}channels: 2\nmultiplexer: true\n"
    assert parse_spec(spec).output == "single"
    assert parse_spec(f"{spec}output: differential").output == "differential"


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("channels: 65", "channels: .*64"),
        ("channels: 0", "channels: "),
        ("channels: 17\nmultiplexer: true", "at most 16 channels, and there are 17"),
        ("multiplexer: true", "multiplexer: is for two channels or more"),
        ("channels: 1\nshared_reference: true", "shared_reference: is for two channels or more"),
        ("  crosstalk: {max: -60dB}", "crosstalk: is a figure of two channels or more"),
        ("  gain_mismatch: {max: 1%}", "gain_mismatch: is a figure of two channels or more"),
        ("  settling_time: {max: 1ms}\nchannels: 2", "Add `multiplexer: true`"),
        ("channels: 2\ntrim: [low_cutoff]", "trim: tunes one amplifier"),
    ],
)
def test_a_key_or_a_target_that_cannot_be_judged_is_refused_with_its_cause(more, cause):
    with pytest.raises(InputError, match=cause):
        parse_spec(AMPLIFIER + more)
