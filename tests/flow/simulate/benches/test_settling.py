import pytest

from flow.bench import Corner
from flow.errors import SimulationError
from flow.simulate.benches import settling, stimulus
from flow.simulate.benches.simulation import Dut
from flow.simulate.measure import measure
from tests.flow.simulate.benches import circuits


def test_a_figure_at_coarse_tolerances_says_so(monkeypatch):
    close = measure(*circuits.ota(), metrics=["power"])
    bias, rounding = stimulus.bias, "bflip tb_x 0 v=v(tb_x)>1?0.9999:1.0001"
    monkeypatch.setattr(stimulus, "bias", lambda *given: [*bias(*given), rounding])
    coarse = measure(*circuits.ota(), metrics=["power"])
    assert (close.fall_backs, coarse.fall_backs) == ((), (settling.COARSE,))
    assert coarse.metrics == pytest.approx(close.metrics, rel=1e-3)


def test_a_coarse_solution_serves_first_as_the_start_for_a_close_one():
    def needs_a_start(dut):
        if not dut.guess:
            raise SimulationError("the operating point did not converge")
        return dut

    dut = settling.with_fall_back(needs_a_start, Dut(*circuits.ota(), Corner()))
    assert not dut.coarse
    assert dut.guess["out"] == pytest.approx(circuits.MIDDLE, abs=0.05)
