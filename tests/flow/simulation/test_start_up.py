from dataclasses import replace

import pytest

from flow.simulation import start_up
from flow.simulation.start_up import start_up_fault
from flow.simulation.testbenches.catalog import under_test
from flow.simulation.testbenches.conditioning import Floating
from flow.simulation.testbenches.simulation import Dut
from flow.spec.bench import Corner
from tests.flow.simulation.testbenches import circuits


def test_a_beta_multiplier_passes_only_with_its_starter():
    assert start_up_fault(*circuits.ota(circuits.self_biased(starter=True))) is None
    assert start_up_fault(*circuits.ota(circuits.self_biased(starter=False)))


def test_a_loop_that_nobody_declared_is_found_to_oscillate():
    cell = circuits.ota([*circuits.five_transistor(), *circuits.ring()])
    assert "oscillates" in start_up_fault(*cell)


@pytest.mark.parametrize("swapped", [False, True])
def test_an_amplifier_that_latches_fails(swapped):
    assert bool(start_up_fault(*circuits.amplifier("pfet_01v8_lvt", swapped=swapped))) == swapped


def test_a_second_state_that_power_up_never_reaches_is_found():
    """A lopsided latch always wakes the same way, so only a start in its other state shows it."""
    n, p = circuits.N, circuits.P
    latch = [
        circuits.fet("na", n, "qa qb vss", 4, 4),
        circuits.fet("pa", p, "qa qb vdd", 1, 4),
        circuits.fet("nb", n, "qb qa vss", 1, 4),
        circuits.fet("pb", p, "qb qa vdd", 2, 4),
    ]
    netlist, bench = circuits.ota([*circuits.five_transistor(), *latch])
    bench = replace(bench, node_guess={"qa": circuits.SUPPLY, "qb": 0.0})
    assert start_up_fault(netlist, bench, starts=0) is None
    assert "second operating point" in start_up_fault(netlist, bench)


def test_starts_that_do_not_converge_are_no_pass(monkeypatch):
    search, following = start_up._search, Dut.following

    def search_with_a_contradiction(*given):
        lines = ["bflip tb_x 0 v=v(tb_x)>0?-1:1"]
        monkeypatch.setattr(Dut, "following", lambda *each: following(*each) + lines)
        search(*given)

    monkeypatch.setattr(start_up, "_search", search_with_a_contradiction)
    assert start_up_fault(*circuits.ota(), starts=2) == "2 of its 2 other starts did not converge"


def test_power_up_does_not_crawl_through_the_jumps_in_the_models_charges():
    """This piece of a bias takes steps of nanoseconds if Newton's method is held to 1 µV."""
    piece = [
        circuits.fet("ma", "pfet_01v8_hvt", "a b vdd", 0.79, 14.49, fingers=2),
        circuits.fet("mc", circuits.N, "b c d", 8.19, 0.87, fingers=2),
        circuits.fet("md", circuits.N, "c c e", 0.42, 18.37),
    ]
    corner = Corner(process="ff", supply_scale=0.95, temperature=0.0)
    dut = replace(
        under_test(*circuits.ota([*circuits.five_transistor(), *piece]), corner),
        floating=Floating(),
    )
    cell = start_up._Cell(dut, dut.deck(), rest={}, firm=[], current=0.0)
    _, plot, _ = next(start_up._follow(cell, {}))
    assert sum(plot["time"] <= 1e-3) < 200  # the supply's ramp


def test_many_long_names_are_all_watched():
    """ngspice cuts a command short at 1,024 characters."""
    netlist, bench = circuits.ota()
    netlist = netlist.renamed(lambda net: net if net in netlist.ports else net + "_" * 600)
    assert start_up_fault(netlist, bench, starts=0) is None
