"""A yield target, judged on dies that were drawn at random."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import count
from typing import NamedTuple

from scipy.special import bdtr, bdtrc

from cells.netlist import Netlist
from flow.evaluation.causes import spread_causes
from flow.evaluation.plan import runs_of
from flow.evaluation.verdict import CONFIDENCE, die_faults, lower_bound, yield_of
from flow.results import REACHED_BY, Metric, Results, Run, reached_value
from flow.simulation.batch import RunResult
from flow.spec import Target
from flow.spec.bench import Corner
from flow.spec.metrics import of_mismatch

SPARE_DIES = 3  # that may fail, so that one unlucky die does not fail a good design

_FEWEST_DIES = 60
_FIRST_RISK = 0.03  # of a false pass, out of the 5 % that are allowed in all


class SamplingPlan(NamedTuple):
    """Double sampling, fixed before any die is run: if the `first` dies all pass, that is enough.

    The two chances to pass together accept a true yield at the target no more than once in 20.
    """

    first: int
    most: int


@cache
def sampling_plan(percent: float) -> SamplingPlan:
    """The fewest dies that show this yield although `SPARE_DIES` fail."""
    share = percent / 100
    first = next(n for n in count(_FEWEST_DIES) if share**n <= _FIRST_RISK)

    def enough(dies: int) -> bool:
        if _short(dies, SPARE_DIES, share):
            return False
        spare = next(k for k in range(dies + 1) if k == dies or _short(dies, k + 1, share))
        only_early = share**first * bdtrc(min(spare, dies - first), dies - first, 1 - share)
        return bool(bdtr(spare, dies, 1 - share) + only_early <= 1 - CONFIDENCE)

    return SamplingPlan(first, next(filter(enough, count(first))))


def _short(dies: int, failures: int, share: float) -> bool:
    return lower_bound(dies - failures, dies) < share


def shortfall_on_dies(
    runs: Sequence[Run], planned: int, targets: Mapping[str, Target], wanted: Target
) -> float:
    """By what share of dies the yield falls short, even if all that are still to be run pass.

    Where the yield asked for is low, a figure that `REACHED_BY` of dies must reach can fall short.
    """
    faults = [die_faults(run, targets) for run in runs]
    shortfalls = [
        (wanted.min or 0.0) / 100 - lower_bound(planned - sum(map(bool, faults)), planned)
    ]
    for name in filter(of_mismatch, targets):
        shortfalls.append(REACHED_BY - 1 + sum(name in each for each in faults) / planned)
    return max(shortfalls)


def record_dies(
    results: Results,
    netlist: Netlist,
    dies: Mapping[Corner, RunResult],
    targets: Mapping[str, Target],
    seed: int,
) -> None:
    """These dies replace any earlier ones. They judge a yield target, unless more have already."""
    assert results.spec
    runs = results.monte_carlo = runs_of(results.spec.supply, dies)
    results.monte_carlo_yield = yield_of(runs, targets, seed)
    if results.explanations:
        by_seed = {die.seed: run for die, run in dies.items() if die.seed is not None}
        results.explanations.spreads = spread_causes(netlist, by_seed)
    if "yield" in results.spec.targets and len(runs) >= (results.metrics["yield"].dies or 0):
        _judge(results, runs, targets)


def _judge(results: Results, runs: Sequence[Run], targets: Mapping[str, Target]) -> None:
    """Set the yield, and each figure that mismatch decides, from these dies."""
    passes, metric = sum(not die_faults(run, targets) for run in runs), results.metrics["yield"]
    metric.post_layout, metric.note, metric.dies = 100 * passes / len(runs), "", len(runs)
    metric.at_least = 100 * lower_bound(passes, len(runs))
    for name, metric in results.all_metrics():
        measured = any(name in run.metrics or name in run.unmeasured for run in runs)
        if of_mismatch(name) and measured:
            _show_reached(metric, reached_value(name, runs), len(runs))


def _show_reached(metric: Metric, value: float | None, dies: int) -> None:
    if not metric.dies:
        metric.matched = metric.post_layout
    metric.post_layout, metric.dies = value, dies
    metric.note = "" if value is not None else "too many dies gave no figure"
