"""The statistics of a yield, with a confidence that survives every retry.

Dies are judged by a mixture of likelihood ratios (Wald, 1947; Robbins, 1970). Where the yield is
short of its target, Ville's inequality bounds the chance that the mixture ever reaches 1 / risk.
So dies may be added, from any seed and for as long as anyone likes, at no further risk.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean, stdev

from scipy.optimize import brentq
from scipy.special import nctdtrit

from flow.evaluation.plan import MAX_DRAWS, slow_targets
from flow.spec import Spec, Target
from flow.spec.metrics import MAIN, on_scale

CONFIDENCE = 0.95
LOOKS = (12, 24, 48)  # counts of dies at which a slow figure may be bounded, and so left off

# True shares of failing dies, over the share that is allowed, and the weight that each is given.
_RATIOS, _WEIGHTS = (0.05, 0.3, 0.6, 0.85), (0.7, 0.18, 0.08, 0.04)
_SLOW_FAILURES, _SLOW_RISK = 0.04, 0.1  # the shares of both that the slow figures' bounds may take
_FEWEST_DIES = 60
_MOST_DIES = 6  # times those that are enough if none fails
_LAYOUT_COST = 5  # in the same measure, with its corners and its own dies at a smaller risk
_COUNTLESS = 2**30
_SPARE_DIES = 3  # that may always fail, so that bad luck does not end the trial of a good design
_HOPELESS = 0.7  # of the failures that are allowed: so near, a proof would take thousands of dies


def _surplus(share: float, passes: int, runs: int, risk: float) -> float:
    """The logarithm of the mixture against a yield of `share`, over what would refute that."""
    terms = [
        math.log(weight) + (runs - passes) * math.log(r) + passes * math.log(r + (1 - r) / share)
        for r, weight in zip(_RATIOS, _WEIGHTS, strict=True)
    ]
    most = max(terms)
    return most + math.log(risk * sum(math.exp(term - most) for term in terms))


def lower_bound(passes: int, runs: int, risk: float) -> float:
    """Of the yield. It is too high with no more than this chance, whenever the dies are stopped."""
    given, least = (passes, runs, risk), 1e-9
    return float(brentq(_surplus, least, 1.0, given)) if _surplus(least, *given) > 0 else 0.0


def wilson_interval(passes: int, runs: int) -> tuple[float, float]:
    """Wilson's score interval, which unlike the normal one has a width when every run passes."""
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)

    def lower(count: int) -> float:
        root = math.sqrt(z * z + 4 * count * (runs - count) / runs)
        return (2 * count + z * z - z * root) / (2 * (runs + z * z)) if count else 0.0

    return lower(passes), 1 - lower(runs - passes)


@dataclass(frozen=True)
class YieldTest:
    wanted: float  # the share of dies
    layout: int = 1  # among those that were tried, each of which takes a share of the risk
    slow_limits: int = 0  # on figures that need a transient or a sweep

    @classmethod
    def of(cls, spec: Spec, layout: int = 1) -> "YieldTest":
        target = spec.targets_by_setting[MAIN].get("yield", Target())
        ends = (end for each in slow_targets(spec).values() for end in (each.min, each.max))
        return cls((target.min or 0.0) / 100, layout, sum(end is not None for end in ends))

    @property
    def risk(self) -> float:
        """Of a false pass. Over any number of layouts, these add up to one in twenty."""
        return (1 - CONFIDENCE) / (self.layout * (self.layout + 1))

    @property
    def _unseen(self) -> float:
        """The share of dies that may fail on slow figures which they were spared."""
        return _SLOW_FAILURES * (1 - self.wanted) if self.slow_limits else 0.0

    @property
    def _count_risk(self) -> float:
        return self.risk * (1 - _SLOW_RISK if self.slow_limits else 1)

    def at_least(self, passes: int, runs: int) -> float:
        return max(lower_bound(passes, runs, self._count_risk) - self._unseen, 0.0)

    def enough(self, failures: int = 0) -> int:
        """The fewest dies that show the yield although so many of them fail."""

        def shown(runs: int) -> bool:
            return _surplus(self.wanted + self._unseen, runs - failures, runs, self._count_risk) > 0

        return bisect_left(range(_COUNTLESS), True, max(_FEWEST_DIES, failures), key=shown)

    def _is_dear(self, failures: int, runs: int) -> bool:
        """Whether dies that go on failing at this rate would cost more than another layout."""
        most = runs + _LAYOUT_COST * self.enough()
        expected = round((failures - 0.5) * most / runs) if failures >= _SPARE_DIES else 0
        return expected > 0 and self.enough(expected) > most

    def due(self, passes: int, runs: int, *, give_up: bool = False) -> int:
        """The count of dies at the next look; `runs`, if the trial is over.

        To `give_up` is to leave a failing layout before it has the dies that a report should show.
        """
        failures, first = runs - passes, self.enough()
        wanted = self.enough(failures)
        hopeless = failures > max(_SPARE_DIES, _HOPELESS * (1 - self.wanted) * runs)
        hopeless |= give_up and self._is_dear(failures, runs)
        if hopeless or wanted > min(_MOST_DIES * first, MAX_DRAWS):
            wanted = runs if give_up else first
        looks = [look for look in LOOKS if look > runs] + [runs + first // 2] * bool(failures)
        return max(runs, min([wanted, *looks]))

    def bounded(self, metric: str, target: Target, values: Sequence[float | None]) -> bool:
        """Whether the first dies leave this slow figure so far inside its limits that no more need
        be run. It is a tolerance limit, for a figure that is normal in decibels or logarithms."""
        coverage = NormalDist().inv_cdf(1 - self._unseen / self.slow_limits)
        risk = _SLOW_RISK * self.risk / self.slow_limits / len(LOOKS)
        for runs in LOOKS:
            sample = [on_scale(metric, value) for value in values[:runs] if value is not None]
            if len(sample) < runs:
                return False
            factor = nctdtrit(runs - 1, coverage * math.sqrt(runs), 1 - risk) / math.sqrt(runs)
            middle, reach = fmean(sample), factor * stdev(sample)
            above = target.min is None or middle - reach >= on_scale(metric, target.min)
            if above and (target.max is None or middle + reach <= on_scale(metric, target.max)):
                return True
        return False
