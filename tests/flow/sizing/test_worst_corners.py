from flow.sizing.keys import figure
from flow.sizing.margins import Margin
from flow.sizing.outcome import Outcome
from flow.sizing.space import Candidate
from flow.sizing.worst_corners import with_worst_skews
from flow.spec.bench import Corner


def test_a_skew_that_outweighs_every_extreme_is_tried_with_the_worst_of_them():
    hot = {"supply_scale": 1.05, "temperature": 50.0}
    low = {"resistors": "low", "capacitors": "low"}
    corners = [Corner(), Corner(**hot), Corner(**low), Corner(**hot, **low)]
    power = figure("power")._replace(side="max")
    margins = {
        power._replace(corner=index): Margin(value, 0.01, 1.0)
        for index, value in enumerate((0.2, 0.1, 0.02))
    }
    survey = Outcome(Candidate({}), 0.0, margins, {})
    assert list(with_worst_skews(survey, corners)) == [power._replace(corner=3)]
