"""A topology as the sizer sees it: its margins by its own equations, and from a simulation."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from cells.circuit import Capacitor, Resistor
from cells.design import Design
from cells.layout import estimate_area
from flow.sizing.cases import SizerCase, judged_margins
from flow.sizing.keys import Key, figure
from flow.sizing.margins import (
    Margin,
    drift_margin,
    follower_margins,
    loop_margin,
    loop_target,
    placed,
    region_margin,
    rule_margins,
    saturation_margin,
    steering_margin,
    steering_margins,
    target_margins,
)
from flow.sizing.outcome import Outcome
from flow.sizing.problem import Problem
from flow.sizing.schematic import SizedCell
from flow.sizing.space import Candidate
from flow.sizing.trim import estimated_pin_margins, pin_margins
from flow.spec.bench import Measurement
from flow.spec.metrics import MAIN

_RESERVE = 0.01  # volts of headroom for what the model leaves out
_CORNER_RESERVE = 0.05
_SPENT_AT_CORNER = -0.03  # volts: a corner may use up most of the nominal headroom
_RANGE_RESERVE = 0.4  # a common-mode loop needs half as much range again, for mismatch


def _mismatch_scales(design: Design) -> dict[str, float]:
    """What each device's mismatch is in proportion to, by Pelgrom's law.

    A current source turns its threshold's error into current through its gm/Id.
    """
    contents, scales = design.contents, {}
    for each in contents.transistors:
        source = each.saturated and each.fet.s in ("vdd", "vss")
        scales[each.fet.name] = (each.point.gm_id if source else 1.0) / math.sqrt(each.area)
    for device in contents.devices:
        if isinstance(device, Capacitor | Resistor):
            count = device.units if isinstance(device, Capacitor) else device.segments
            area = device.width * device.length * count * contents.trims.get(device.name, 1.0)
            scales[device.name] = 1 / math.sqrt(area)
    return scales


def _read(
    problem: Problem, designs: Mapping[str, Design], case: SizerCase, measured: Measurement
) -> dict[Key, Margin]:
    design = designs[case.setting]
    margins = judged_margins(problem, case, design.circuit.loops, measured)
    if not case.costly:
        margins |= pin_margins(design.contents.pin_currents, measured.pins)
        reserve, celsius = _SPENT_AT_CORNER if case.index else 0.0, case.corner.temperature
        for name in (each.fet.name for each in design.contents.transistors if each.saturated):
            point = measured.fets.get(name)
            margins[Key("region", name)] = region_margin(point, reserve=reserve, celsius=celsius)
        for pair in design.contents.steered if problem.varies else ():
            margins |= steering_margins(pair, measured.fets)
        volts = design.contents.volts
        # A vref that is made inside moves with the corner, and takes the summing nodes along.
        moved = measured.nodes["vref"] - volts["vref"] if "vref" in measured.nodes else 0.0
        for net in design.circuit.sensitive_nets if case.index else ():
            if net in measured.nodes and net in volts:
                drift = measured.nodes[net] - volts[net] - moved
                margins[Key("rule", f"drift {net}")] = drift_margin(drift)
    return margins


@dataclass(frozen=True)
class TopologyCell:
    problem: Problem

    def relaxing(self, targets: tuple[Key, ...]) -> Self:
        return replace(self, problem=replace(self.problem, relaxed=targets))

    def estimate(self, candidate: Candidate, *, held: bool = False) -> Outcome:
        return self._estimate(candidate, self.problem.describe(candidate, held=held))

    def schematic(self, candidate: Candidate, *, held: bool = False) -> SizedCell:
        return self.schematic_of(candidate, self.problem.describe(candidate, held=held))

    def schematic_of(self, candidate: Candidate, designs: Mapping[str, Design]) -> SizedCell:
        problem, estimate = self.problem, self._estimate(candidate, designs)
        benches = problem.benches(designs)
        read = partial(_read, problem, designs)
        return SizedCell(problem, designs[MAIN].netlist(), benches, estimate, read)

    def _estimate(self, candidate: Candidate, designs: Mapping[str, Design]) -> Outcome:
        problem = self.problem
        reserve = _CORNER_RESERVE if problem.request.cornered else _RESERVE
        area = {"area": estimate_area(designs[MAIN].stretched_circuit())}
        figures = {figure("area"): area["area"]}
        margins: dict[Key, Margin] = {}
        for state, design in designs.items():
            own, found = rule_margins(design.contents.rules), design.figures | area
            for metric, limits in problem.targets[state].items():
                if metric in found:
                    own |= target_margins(metric, limits, found[metric], varies=problem.varies)
            target = loop_target(problem.spec.traits, problem.targets[state], own)
            own |= follower_margins(problem.spec.traits, found, own)
            for loop, degrees in design.outline.loop_margins.items():
                own[Key("loop", loop)] = loop_margin(degrees, target)
            for each in design.contents.transistors:
                if each.saturated:
                    margin = saturation_margin(each.vds, each.point.vdsat, reserve=reserve)
                    own[Key("region", each.fet.name)] = margin
            for pair, spare in design.contents.steered.items() if problem.varies else ():
                least = steering_margin(spare - _RANGE_RESERVE)
                own |= {Key("region", name, side="min"): least for name in pair}
            own |= estimated_pin_margins(problem.spec, design.contents.pin_currents)
            margins |= placed(own, state)
            figures |= {figure(name, state): value for name, value in design.figures.items()}
        folded = replace(candidate, counts=designs[MAIN].contents.folding.counts)
        mismatch = _mismatch_scales(designs[MAIN]) if problem.varies else {}
        return Outcome(folded, problem.cost(figures), problem.weighed(margins), figures, mismatch)
