"""A cell's figures and margins from its own equations, with no simulator."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from cells.layout import estimate_area
from flow.simulation.pool import Pool
from flow.sizing.extrapolation import mismatch_scales
from flow.sizing.keys import Key, figure
from flow.sizing.margins import (
    Margin,
    follower_margins,
    loop_margin,
    loop_target,
    placed,
    rule_margins,
    saturation_margin,
    steering_margin,
    target_margins,
)
from flow.sizing.problem import Problem
from flow.sizing.search import Outcome
from flow.sizing.space import Candidate
from flow.spec.metrics import MAIN

_RESERVE = 0.01  # volts of headroom for what the model leaves out
_CORNER_RESERVE = 0.05
_RANGE_RESERVE = 0.4  # a common-mode loop needs half as much range again, for mismatch


@dataclass(frozen=True)
class AnalyticModel:
    problem: Problem
    pool: Pool | None = None  # shares out the probes

    def evaluate(self, candidate: Candidate, *, held: bool = False) -> Outcome:
        problem = self.problem
        designs = problem.describe(candidate, held=held)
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
            margins |= placed(own, state)
            figures |= {figure(name, state): value for name, value in design.figures.items()}
        folded = replace(candidate, counts=designs[MAIN].contents.folding.counts)
        mismatch = mismatch_scales(designs[MAIN]) if problem.varies else {}
        here = Outcome(folded, problem.cost(figures), problem.weighed(margins), figures, mismatch)
        if problem.anchor:
            return replace(here, margins={**here.margins, **problem.anchor.at(here)})
        return here

    def probe(
        self, here: Outcome, candidates: Sequence[Candidate], thorough: bool
    ) -> list[Outcome]:
        if not self.pool or self.pool.jobs == 1:
            return _near(self.problem, candidates)
        size = math.ceil(len(candidates) / self.pool.jobs)
        chunks = [candidates[start : start + size] for start in range(0, len(candidates), size)]
        return list(chain.from_iterable(self.pool.map(partial(_near, self.problem), chunks)))


def _near(problem: Problem, candidates: Sequence[Candidate]) -> list[Outcome]:
    model = AnalyticModel(problem)
    return [model.evaluate(candidate, held=True) for candidate in candidates]
