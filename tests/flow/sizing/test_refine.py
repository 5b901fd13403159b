from types import SimpleNamespace

import pytest

from flow.sizing.keys import figure
from flow.sizing.margins import Margin
from flow.sizing.outcome import Outcome
from flow.sizing.refine import _promise, _with_misses_priced
from flow.sizing.space import Candidate


@pytest.mark.parametrize(("short", "taken"), [(0.05, True), (0.01, False)])
def test_a_dear_step_is_taken_only_to_mend_a_miss(short, taken):
    """Rounding has made the step cost far more than the margin is worth by its multiplier."""
    gain = figure("gain")

    def outcome(cost, margin):
        return Outcome(Candidate({}), cost, {gain: Margin(margin, 0.03, 20.0)}, {})

    here = SimpleNamespace(outcome=outcome(0.0, -short))
    step = SimpleNamespace(outcome=outcome(0.15, 0.0), search=SimpleNamespace(multipliers={}))
    assert _promise(here, step) < 0
    step.search.multipliers = _with_misses_priced(here.outcome, step)
    assert (_promise(here, step) > 0) == taken
