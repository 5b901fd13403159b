"""A tunable resistor, tuned at each corner and on each die."""

from dataclasses import replace
from textwrap import dedent

import pytest

from cells.netlist import Parasitic
from flow.evaluation import plan
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.judge import die_faults
from flow.evaluation.runner import Runner
from flow.evaluation.summary import with_verdict
from flow.evaluation.trim import trimmed
from flow.report.trim import trim_section
from flow.results import Results
from flow.simulation.measure import measure
from flow.spec.bench import Corner
from flow.spec.metrics import MAIN
from tests.cells.described import Described
from tests.flow.evaluation.in_process import InProcess

SPEC = """
cell: pseudo_resistor
pseudo_resistor: tunable
corners: {process: [ss, ff], temperature: [27, 50]}
trim: [resistance]
targets: {resistance: {min: 1MOhm}}
"""


def _evaluated(more="", **values):
    cell = Described.of(SPEC + more, **values)
    spec = cell.problem.spec
    evaluation = Evaluation(spec, cell.design.netlist(), {MAIN: cell.bench}, Runner(InProcess()))
    evaluation.run(plan.corner_cases(spec))
    evaluation.run(case for die in plan.draws(spec, 2, 0) for case in plan.die_cases(spec, die))
    return cell, evaluation, with_verdict(Results(name="r"), evaluation, None)


@pytest.fixture(scope="module", params=["current", "pin"])
def tuned(request):
    return _evaluated(
        f"fixed: {{tuning: {request.param}}}", resistor_current=2e-8, tuning_voltage=1.3
    )


def test_each_chip_reads_as_the_typical_die_does_on_the_bench(tuned):
    cell, _, results = tuned
    (step,) = results.trim
    runs = [run for run in (*results.corners, *results.monte_carlo) if run.temperature == 27]
    assert len(runs) == 5
    assert [run.metrics["resistance"] for run in runs] == pytest.approx([step.aim] * 5, rel=0.005)
    untuned = [cell.figure("resistance", run.corner(1.8)) / step.aim for run in runs]
    assert max(untuned) / min(untuned) > 1.3


def test_the_pin_is_then_held_and_the_figure_drifts(tuned):
    cell, _, results = tuned
    (step,) = results.trim
    cool, hot = (run for run in results.corners if run.process == "ss")
    assert cool.pins == hot.pins != {step.pin: step.typical}
    assert hot.metrics["resistance"] != pytest.approx(step.aim, rel=0.02)
    by_hand = measure(cell.design.netlist(), cell.bench.driven(hot.pins), hot.corner(1.8))
    assert by_hand.metrics["resistance"] == pytest.approx(hot.metrics["resistance"], rel=1e-3)


def test_the_results_give_the_steps_and_the_ranges(tuned, tmp_path):
    results = tuned[2]
    results.write(tmp_path)
    again = Results.read(tmp_path)
    (step,) = again.trim
    assert step.corners[0] < step.typical < step.corners[1]
    assert list(step.dies) == sorted(die.pins[step.pin] for die in results.monte_carlo)
    assert again.bench.trim == results.bench.trim
    assert "Trim" not in again.failures()
    assert f"Adjust {step.pin} from" in trim_section(again).tables[0].rows[1][1]


def test_picoamperes_through_a_pad_fail_the_check_and_the_die():
    _, evaluation, results = _evaluated(resistor_current=3e-10, divider_units=1.0)
    (check,) = (each for each in results.checks if each.name == "Trim")
    assert check.passed is False
    assert "pA, too little to pass through a pad" in check.detail
    assert all("Trim" in die_faults(evaluation.spec, die) for die in evaluation.dies)


def test_a_voltage_stops_at_the_supply():
    cell = Described.of(SPEC + "fixed: {tuning: pin}", tuning_voltage=1.79)
    assert trimmed(cell.design.netlist(), cell.bench, Corner(process="ss")).level("vtune") == (
        pytest.approx(1.8)
    )


def test_a_setting_that_keeps_the_main_tuning_moves_its_pin_by_the_same_factor():
    cell, slow = Described.of(SPEC, resistor_current=2e-8), Corner(process="ss")
    main, netlist = cell.bench, cell.design.netlist()
    other = replace(main.driven({"ibias": 6e-8}), trim=replace(main.trim, levels={"ibias": 2e-8}))
    levels = [trimmed(netlist, bench, slow).level("ibias") for bench in (main, other)]
    assert levels[1] == pytest.approx(3 * levels[0], rel=1e-6)


def test_a_source_follower_needs_little_trim_between_the_skewed_corners():
    spec = SPEC.replace("tunable", "source_follower") + "supply: 1.2V"
    cell = Described.of(spec, resistor_current=2e-8)
    benches = (trimmed(cell.design.netlist(), cell.bench, Corner(process=p)) for p in ("sf", "fs"))
    slow, fast = (bench.level("ibias") for bench in benches)
    assert 0.4 < slow / fast < 2.5
    assert slow != fast


def test_a_shunted_middle_keeps_its_wiring_from_moving_a_large_output():
    spec = """
    cell: amplifier
    ota: two_stage_miller
    pseudo_resistor: source_follower
    supply: 1.2V
    measure: {thd_input: 11mV, thd_frequency: 100Hz}
    trim: [low_cutoff]
    targets: {low_cutoff: {max: 2Hz}}
    """

    def thd(middle):
        sizes = {"resistor_current": 5e-9, "divider_units": 30.0, "reference_voltage": 0.6}
        cell = Described.of(dedent(spec), middle=middle, **sizes)
        wiring = (Parasitic("rn_middle", "vss", 30e-15),)
        netlist = replace(cell.design.netlist(), capacitors=wiring)
        return measure(netlist, cell.bench, metrics=["thd"]).metrics["thd"]

    assert thd("shunted") < thd("plain") / 5
