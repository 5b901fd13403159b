"""The statistics of a yield, with a confidence that survives every retry.

Dies are judged by a mixture of likelihood ratios (Wald, 1947; Robbins, 1970). Where the yield is
short of its target, Ville's inequality bounds the chance that the mixture ever reaches 1 / risk.
So dies may be added, from any seed and for as long as anyone likes, at no further risk.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean, stdev

from scipy.optimize import brentq
from scipy.special import logsumexp, nctdtrit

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
_SPARE_DIES = 3  # that may always fail, so that bad luck does not end the trial of a good design
_HOPELESS = 0.7  # of the failures that are allowed: so near, a proof would take thousands of dies


def lower_bound(passes: int, runs: int, risk: float) -> float:
    """Of the yield. It is too high with no more than this chance, whenever the dies are stopped."""

    def surplus(share: float) -> float:
        ratios = [
            (runs - passes) * math.log(ratio) + passes * math.log(ratio + (1 - ratio) / share)
            for ratio in _RATIOS
        ]
        return float(logsumexp(ratios, b=_WEIGHTS)) + math.log(risk)

    least = 1e-9
    return float(brentq(surplus, least, 1.0)) if surplus(least) > 0 else 0.0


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

    def at_least(self, passes: int, runs: int) -> float:
        risk = self.risk * (1 - _SLOW_RISK if self.slow_limits else 1)
        return max(lower_bound(passes, runs, risk) - self._unseen, 0.0)

    def enough(self, failures: int = 0) -> int:
        """The fewest dies that show the yield although so many of them fail."""
        runs = max(_FEWEST_DIES, failures)
        for step in (2**power for power in reversed(range(MAX_DRAWS.bit_length() + 1))):
            if self.at_least(runs + step - 1 - failures, runs + step - 1) < self.wanted:
                runs += step
        return runs

    def due(self, passes: int, runs: int, *, give_up: bool = False) -> int:
        """The count of dies at the next look; `runs`, if the trial is over.

        To `give_up` is to leave a failing layout before it has the dies that a report should show.
        """
        failures, first = runs - passes, self.enough()
        wanted = self.enough(failures)
        hopeless = failures > max(_SPARE_DIES, _HOPELESS * (1 - self.wanted) * runs)
        if hopeless or wanted > min(_MOST_DIES * first, MAX_DRAWS):
            wanted = runs if give_up else first
        return max(runs, min([wanted, *(look for look in LOOKS if look > runs)]))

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
