"""A cell at given sizes, and what ngspice makes of its schematic."""

from dataclasses import dataclass, replace

from flow.simulation.measure import measure
from flow.sizing.problem import Problem
from flow.spec import load_spec, parse_spec
from flow.spec.bench import Corner
from flow.spec.metrics import MAIN
from pdk_sky130.corners import PROCESSES

EXTREMES = [
    Corner(process=process, supply_scale=scale, temperature=celsius)
    for process in PROCESSES
    for scale, celsius in ((0.95, 0.0), (1.05, 50.0))
]


def example(name):
    """One that leaves its topologies to the flow is given those that a build chooses."""
    spec = load_spec(name)
    if spec.cell == "amplifier" and not spec.ota:
        spec = replace(spec, ota="filtered_reuse", pseudo_resistor="ratioed", output="differential")
    return Problem(spec)


@dataclass
class Described:
    problem: Problem
    design: object

    @classmethod
    def of(cls, spec, **values):
        """Any size that is not given has its textbook value."""
        problem = Problem(parse_spec(spec))
        start = problem.start()
        sizes = replace(start, values={**start.values, **values})
        return cls(problem, problem.describe(sizes, drawn=True)[MAIN])

    @property
    def bench(self):
        return self.problem.benches({MAIN: self.design})[MAIN]

    def measure(self, *metrics, corner=None, detail=False):
        return measure(self.design.netlist(), self.bench, corner or Corner(), metrics, detail)

    def figure(self, metric, corner=None):
        return self.measure(metric, corner=corner).metrics[metric]
