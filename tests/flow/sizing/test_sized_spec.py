"""Given sizes, and the spec that a build writes to be drawn again with no search."""

from dataclasses import replace
from functools import reduce
from random import Random

import numpy as np
import pytest

from flow.errors import InputError
from flow.sizing.problem import Problem
from flow.sizing.sized_spec import sized_spec
from flow.spec import example_names, load_spec, parse_spec
from flow.spec.model import Sized
from flow.spec.writer import spec_text
from tests.cells.described import example

OTA = "cell: ota\nota: folded_cascode\n"
GAIN = "targets: {open_loop_gain: {min: 60dB}}\n"


@pytest.mark.parametrize("name", example_names())
def test_a_sized_spec_leaves_nothing_free_and_describes_the_same_circuit(name):
    problem, draw = example(name), Random(name)
    space, _ = problem.unknowns(problem.start())
    step = np.array([draw.uniform(-0.3, 0.3) for _ in space.axes])
    sizes = reduce(space.pinned, space.whole, space.moved(problem.start(), step))
    again = Problem(parse_spec(spec_text(sized_spec(problem, sizes, None))))
    again.check()
    space, choices = again.unknowns(again.start())
    assert not space.axes and not choices
    for state, design in problem.describe(sizes, drawn=True).items():
        twin = again.describe(again.start(), drawn=True)[state]
        assert twin.circuit == design.circuit
        assert again.bench(twin) == problem.bench(design)


def test_a_given_width_and_length_are_drawn_and_the_inversion_is_no_longer_searched():
    problem = Problem(parse_spec(f"{OTA}{GAIN}fixed: {{input_width: 100um, input_length: 2um}}"))
    problem.check()
    (design,) = problem.describe(problem.start(), drawn=True).values()
    (pair,) = (each for each in design.circuit.devices if each.name == "m1")
    assert (pair.finger_width * pair.fingers, pair.length) == (100_000, 2_000)
    free = {each.name for _, each in problem.unknowns(problem.start())[0].axes}
    assert "nsource_inversion" in free and not free & {"input_inversion", "nsource_width"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{GAIN}fixed: {{input_width: 9um, input_inversion: 1}}", "input_inversion has no effect"),
        ("fixed: {input_width: 100um}", "no targets to size .*input_length"),
        (f"{GAIN}sized: {{values: {{gain_step1: 3}}}}", "cannot have gain_step1 at 3"),
        (f"{GAIN}sized: {{floorplan: {{mim: c1}}}}", "sized.floorplan: has no width"),
    ],
)
def test_sizes_that_cannot_be_used_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        Problem(parse_spec(OTA + text)).check()


def test_with_nothing_free_a_spec_needs_no_targets():
    problem = Problem(parse_spec(OTA + GAIN))
    text = spec_text(replace(sized_spec(problem, problem.start(), None), targets={}))
    assert "targets" not in text
    Problem(parse_spec(text)).check()


def test_an_edit_to_a_sized_spec_outweighs_the_counts_that_it_keeps():
    problem = Problem(parse_spec(OTA + GAIN))
    sized = sized_spec(problem, problem.start(), None)
    edited = Problem(replace(sized, fixed={**sized.fixed, "input_width": 1.28e-3}))
    (design,) = edited.describe(edited.start(), drawn=True).values()
    (pair,) = (each for each in design.circuit.devices if each.name == "m1")
    assert pair.finger_width <= 25_000
    assert pair.finger_width * pair.fingers == pytest.approx(1_280_000, rel=1e-3)


def test_a_sized_spec_of_release_0_3_is_not_searched_for_the_choices_added_since():
    problem = Problem(load_spec("cardiac_ota"))
    start = problem.start()
    used = problem.describe(start)[""].contents.used - {"tail", "own_load"}
    spec = replace(problem.spec, fixed={name: start.values[name] for name in used})
    assert {each.name for each in Problem(spec).unknowns(start)[1]} == {"tail", "own_load"}
    assert Problem(replace(spec, sized=Sized())).unknowns(start)[1] == []
