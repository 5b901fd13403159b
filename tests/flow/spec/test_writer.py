from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from flow.spec import example_names, load_spec, parse_quantity, parse_spec
from flow.spec.quantity import exact_quantity
from flow.spec.writer import spec_text

OTHERS = sorted((Path(__file__).parents[1] / "build" / "specs").glob("*.yaml"))


@pytest.mark.parametrize("name", [*example_names(), *OTHERS], ids=lambda name: Path(name).stem)
def test_a_spec_that_is_written_reads_back_the_same(name):
    spec = load_spec(name)
    again = parse_spec(spec_text(spec))
    assert replace(again, corners=None) == replace(spec, corners=None)
    assert replace(again, draft=False).corner_list() == replace(spec, draft=False).corner_list()


def test_noise_with_no_band_is_written_so_that_it_still_reads():
    spec = parse_spec("cell: ota\nota: folded_cascode\ntargets: {physical_noise: {max: 9uV}}")
    assert parse_spec(spec_text(spec)) == spec


@pytest.mark.parametrize("unit", ["V", "A", "F", "S", "s", "m", "Hz", "Ohm", "V/s", "dB", "um2"])
def test_every_digit_of_a_number_survives(unit):
    draw = Random(unit)
    for value in (draw.choice((1, -1)) * 10 ** draw.uniform(-19, 19) for _ in range(200)):
        assert parse_quantity(exact_quantity(value, unit), unit) == value
