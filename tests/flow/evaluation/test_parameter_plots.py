from types import SimpleNamespace

import pytest

from flow.evaluation.parameter_plots import plots_of
from flow.evaluation.parameters import Sample
from flow.simulation.cace_runs import TemplateRun
from flow.spec.bench import Corner
from flow.spec.cace.conditions import Condition
from flow.spec.cace.plots import PlotRequest


@pytest.mark.parametrize(
    ("values", "is_named", "x"),
    [
        (("tt", "ss"), True, (0, 1)),
        (("mode1", "mode2"), True, (0, 1)),
        (("1e-09", "2.5"), False, (1e-9, 2.5)),
    ],
)
def test_a_conditions_words_name_its_axis_and_its_numbers_scale_it(values, is_named, x):
    parameter = SimpleNamespace(
        name="dc",
        figures={},
        units={},
        collate=None,
        conditions={"mode": Condition("", values, {}, {each: each for each in values})},
        plots=[PlotRequest("current", "xyplot", "mode", ("idd",))],
    )
    samples = [Sample({"mode": each}, TemplateRun(Corner(), {"idd": [3.0]})) for each in values]
    (plot,) = plots_of(parameter, samples)
    assert plot.categories == (list(values) if is_named else [])
    assert plot.series[""].x == x
