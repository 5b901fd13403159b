"""A yield target, judged on dies that were drawn at random."""

import math
from functools import cache
from itertools import count
from statistics import NormalDist
from typing import NamedTuple

from scipy.special import bdtr, bdtrc, betaincinv

CONFIDENCE = 0.95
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


def wilson_interval(passes: int, runs: int) -> tuple[float, float]:
    """Wilson's score interval, which unlike the normal one has a width when every run passes."""
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)

    def lower(count: int) -> float:
        root = math.sqrt(z * z + 4 * count * (runs - count) / runs)
        return (2 * count + z * z - z * root) / (2 * (runs + z * z)) if count else 0.0

    return lower(passes), 1 - lower(runs - passes)


def lower_bound(passes: int, runs: int) -> float:
    """Clopper and Pearson's exact one-sided bound: 59 passes of 59 are the fewest to show 95 %."""
    return float(betaincinv(passes, runs - passes + 1, 1 - CONFIDENCE)) if passes else 0.0
