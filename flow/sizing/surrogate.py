"""The analytic model, made to read as one simulated outcome did. It costs a fiftieth as much."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flow.simulation.pool import Pool
from flow.sizing.analytic import AnalyticModel
from flow.sizing.extrapolation import Allowance, Extrapolation
from flow.sizing.keys import Key
from flow.sizing.problem import Problem
from flow.sizing.search import Outcome
from flow.sizing.space import Candidate
from flow.spec.metrics import METRICS


class Surrogate:
    """Each margin and figure moves as the analytic model's nominal one does, where it has one."""

    def __init__(
        self, problem: Problem, pool: Pool, anchor: Outcome, allowances: Mapping[Key, Allowance]
    ) -> None:
        self._model, self._anchor = AnalyticModel(problem, pool), anchor
        self._base = self._model.evaluate(anchor.candidate, held=True)
        self.extrapolation = Extrapolation(anchor.margins, self._base, allowances)

    def evaluate(self, candidate: Candidate) -> Outcome:
        return self._moved(self._model.evaluate(candidate))

    def probe(
        self, here: Outcome, candidates: Sequence[Candidate], thorough: bool
    ) -> list[Outcome]:
        return [self._moved(near) for near in self._model.probe(here, candidates, thorough)]

    def _moved(self, near: Outcome) -> Outcome:
        anchor, base = self._anchor, self._base
        figures = dict(anchor.figures)
        for name in figures.keys() & base.figures.keys() & near.figures.keys():
            if METRICS[name.name].unit in ("dB", "deg"):
                figures[name] += near.figures[name] - base.figures[name]
            elif base.figures[name]:
                figures[name] *= near.figures[name] / base.figures[name]
        margins = self._model.problem.weighed(self.extrapolation.at(near))
        cost = anchor.cost + near.cost - base.cost
        return replace(near, cost=cost, margins=margins, figures=figures)
