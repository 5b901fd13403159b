"""The simulations that a spec calls for, and the margins that each one gives."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from cells.circuit import Loop
from flow.evaluation.plan import Case, corner_cases
from flow.results.figures import needs_corners
from flow.sizing.keys import NOMINAL, Key
from flow.sizing.margins import (
    Margin,
    follower_margins,
    loop_target,
    measured_loop_margins,
    target_margins,
)
from flow.sizing.problem import Problem
from flow.spec.bench import Measurement
from flow.spec.limits import regulating
from flow.spec.metrics import METRICS

STEADY_STATE = ("thd", "im3")


@dataclass(frozen=True)
class SizerCase(Case):
    """A case of the plan, or one on a worst-case die."""

    index: int = NOMINAL  # of the corner, among the spec's
    limit: Key | None = None  # on a worst-case die, the one margin that it is worst for
    leeway: float = 0.0  # by which that die may miss

    @property
    def planned(self) -> Case:
        return Case(self.setting, self.corner, self.metrics)

    @property
    def primary(self) -> bool:
        """The sizer always watches these, and the others once they have missed."""
        return not (self.index or self.costly)

    @property
    def slow(self) -> bool:
        """A search for the steady state, which takes many transients."""
        return self.costly and self.metrics[0] in STEADY_STATE

    @property
    def of_time(self) -> bool:
        """Recovery or power-up."""
        return self.costly and METRICS[self.metrics[0]].at_extremes

    def unanswered(self, error: Exception) -> Measurement:
        """It has no metric, which every margin counts as a miss."""
        return Measurement(metrics={}, unmeasured=dict.fromkeys(self.metrics, str(error)))

    def gives(self, key: Key) -> bool:
        """Whether that margin comes from this case."""
        if self.limit or (key.setting, key.corner) != (self.setting, self.index):
            return key == self.limit
        if key.kind == "rule":  # of the rules, only a node's drift at a corner is simulated
            return bool(self.index) and not self.costly
        at_rest = key.kind in ("region", "trim")
        return not self.costly if at_rest else _metric_for(key) in self.metrics


def _metric_for(key: Key) -> str:
    return {"figure": key.name, "deck": key.name, "loop": "phase_margin"}.get(key.kind, "")


def narrowed(case: SizerCase, keys: Collection[Key]) -> SizerCase:
    """The same case, with only the analyses that these margins need."""
    needed = {"power", *map(_metric_for, keys)}
    metrics = tuple(name for name in case.metrics if name in needed)
    return case if case.costly else replace(case, metrics=metrics)


def cases(problem: Problem) -> list[SizerCase]:
    index = {corner: number for number, corner in enumerate(problem.spec.corner_list())}
    planned = corner_cases(problem.spec)
    return [SizerCase(c.setting, c.corner, c.metrics, index=index[c.corner]) for c in planned]


def judged_margins(
    problem: Problem, case: SizerCase, loops: Sequence[Loop], measured: Measurement
) -> dict[Key, Margin]:
    """Of the figures and the loops, as yet in no setting and at no corner."""
    targets, margins = problem.targets[case.setting], dict[Key, Margin]()
    for metric in case.metrics:
        target = targets.get(metric)
        if target and (not case.index or needs_corners(metric, target)):
            value = measured.metrics.get(metric)
            margins |= target_margins(metric, target, value, varies=problem.varies)
    if case.index:  # what is kept in hand for the dies is not needed at a corner
        margins = {k: m for k, m in margins.items() if not (k.is_distortion and k.side == "spare")}
    if "phase_margin" in case.metrics:
        target = loop_target(problem.spec.traits, targets, margins)
        margins |= follower_margins(problem.spec.traits, measured.metrics, margins)
        for name in (loop.name for loop in loops):
            needs_gain = name in regulating(loops)
            found = measured.loops.get(name)
            margins |= measured_loop_margins(name, found, target, needs_gain=needs_gain)
    return margins
