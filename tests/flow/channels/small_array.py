"""A few channels of low gain at the textbook sizes, which are quick to draw."""

from dataclasses import replace
from typing import NamedTuple

from cells.netlist import Netlist
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.runner import Runner
from flow.physical.drawing import Drawn, draw_to, extract_from
from flow.simulation.measure import measure
from flow.sizing.problem import Problem
from flow.spec import Spec, parse_spec
from flow.spec.bench import Bench
from tests.flow.evaluation.in_process import InProcess

SPEC = """
name: few
cell: amplifier
ota: two_stage_miller
pseudo_resistor: ratioed
shared_reference: true
electrode: dry
draft: true
fixed: {capacitor_ratio: 10, feedback_capacitor: 100fF}
measure: {rejection_frequency: 1kHz, thd_input: 20mV}
targets:
  gain: {min: 19dB, max: 21dB}
  cmrr: {min: 30dB}
  crosstalk: {max: -60dB}
  gain_mismatch: {max: 2%}
"""


class SmallArray(NamedTuple):
    spec: Spec
    bench: Bench
    drawn: Drawn
    extracted: Netlist

    def evaluation(self, **changes):
        netlist = replace(self.extracted, **changes)
        return Evaluation(self.spec, netlist, {"": self.bench}, Runner(InProcess()))


def small_array(folder, more):
    problem = Problem(parse_spec(SPEC + more))
    design = problem.describe(problem.start(), drawn=True)[""]
    drawn, bench = draw_to(design.circuit, folder), problem.bench(design)
    extracted = extract_from(drawn, "rc")
    nodes = measure(extracted, bench, metrics=["power"]).nodes
    return SmallArray(problem.spec, bench.near(nodes), drawn, extracted)
