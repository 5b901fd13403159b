"""Any amplifier can be an array."""

import pytest

from flow.evaluation import plan
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.runner import Runner
from flow.physical.drawing import draw_to, extract_from
from flow.physical.verification import verify
from flow.simulation.measure import measure
from flow.sizing.problem import Problem
from flow.spec import parse_spec
from tests.flow.evaluation.in_process import InProcess

HEAD = "name: few\nchannels: 2\ndraft: true\ntargets: {gain: {min: 20dB}}\n"
LOW_GAIN = "fixed: {capacitor_ratio: 10}"
ONE = f"cell: amplifier\n{LOW_GAIN}\n"
STAGE = f"{{ota: folded_cascode, pseudo_resistor: ratioed, {LOW_GAIN}}}"
FORMS = {
    "differential, multiplexed": f"{ONE}ota: current_reuse\npseudo_resistor: ratioed\n"
    "multiplexer: true\nbuffer: true",
    "with a reset": f"{ONE}ota: folded_cascode\npseudo_resistor: tunable\nreset: true",
    "self-biased": f"{ONE}ota: recycling_folded_cascode\npseudo_resistor: ratioed\nbias: internal",
    "programmable": f"cell: two_stage_amplifier\nstages: [{STAGE}, {STAGE}]\n"
    "shared_reference: true\n"
    "settings: {narrow: {low_cutoff: {min: 90Hz}, high_cutoff: {max: 5kHz}}, "
    "loud: {gain: {min: 46dB}}}",
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_it_is_drawn_clean_and_each_channel_reads_the_same_among_the_others(form, tmp_path):
    problem = Problem(parse_spec(HEAD + FORMS[form]))
    designs, spec = problem.describe(problem.start(), drawn=True), problem.spec
    drawn = draw_to(designs[""].circuit, tmp_path)
    found = verify(drawn.gds, drawn.spice)
    assert found.drc.violations == 0 and found.lvs.match and not found.wiring_checks
    benches = {
        setting: bench.near(measure(designs[""].netlist(), bench, metrics=["power"]).nodes)
        for setting, bench in problem.benches(designs).items()
    }
    evaluation = Evaluation(spec, extract_from(drawn, "rc"), benches, Runner(InProcess()))
    evaluation.run(plan.corner_cases(spec))
    run = evaluation.run_at(spec.nominal)
    checked = {name: faults for name, faults in run.faults.items() if name.endswith("Channels")}
    assert len(checked) == len(benches) and not any(checked.values())
    assert run.metrics["crosstalk"] < -60
