"""What the runs say: the yield, and the checks that they add to the results."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist

from scipy.special import betaincinv

from flow.results import Check, Results, Run, Yield, judge
from flow.spec import Target
from flow.spec.limits import LEAST_PHASE_MARGIN

CONFIDENCE = 0.95
CORNER_RUNS = "Corner runs"
MONTE_CARLO_RUNS = "Monte Carlo runs"
AGREEMENT = "Agreement with the build"
AS_BUILT = "Files as built"
NO_ANSWER, UNSTABLE = "no answer", "stability"


def _meets(run: Run, name: str, target: Target) -> bool:
    return bool(judge(run.metrics.get(name), target.min, target.max))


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


def _least_margin(run: Run) -> float:
    """In any setting. One that could not be read counts as none."""
    names = (name for name in (*run.metrics, *run.unmeasured) if name.endswith("phase_margin"))
    return 0.0 if run.error else min((run.metrics.get(name, 0.0) for name in names), default=180.0)


def die_faults(run: Run, targets: Mapping[str, Target]) -> list[str]:
    """Why a die fails: the targets that it misses, `typical` or not, UNSTABLE or NO_ANSWER."""
    if run.error or run.fall_backs:
        return [NO_ANSWER]
    missed = [name for name, each in targets.items() if not _meets(run, name, each)]
    return missed if _least_margin(run) > 0 else [*missed, UNSTABLE]


def yield_of(runs: Sequence[Run], targets: Mapping[str, Target], seed: int) -> Yield:
    passes = sum(not die_faults(run, targets) for run in runs)
    low, high = wilson_interval(passes, len(runs))
    return Yield(
        runs=len(runs),
        passes=passes,
        failed_runs=sum(bool(run.error) for run in runs),
        low=low,
        high=high,
        at_least=lower_bound(passes, len(runs)),
        confidence=CONFIDENCE,
        judged=list(targets),
        seed=seed,
    )


def convergence(name: str, runs: Sequence[Run]) -> Check:
    failed = [run for run in runs if run.error]
    loose = [run for run in runs if run.fall_backs]
    faults = []
    if failed:
        first = f"the first at {failed[0].label}: {failed[0].error}"
        faults.append(f"{len(failed)} of {len(runs)} gave no answer, {first}")
    if loose:
        first = f"the first at {loose[0].label}"
        faults.append(f"{len(loose)} of {len(runs)} fell back to {loose[0].fall_backs[0]}, {first}")
    detail = "; ".join(faults) or f"all {len(runs)} gave an answer"
    return Check(name=name, passed=not faults, detail=detail)


def stability(runs: Sequence[Run]) -> Check:
    """The phase margin's floor, in runs that were each asked for that figure."""
    short = [run for run in runs if _least_margin(run) < LEAST_PHASE_MARGIN]
    detail = f"every loop is stable, with {LEAST_PHASE_MARGIN:g}° of phase margin"
    if short:
        detail = f"unstable, unread or under {LEAST_PHASE_MARGIN:g}° at {short[0].label}"
    return Check(name="Loops", passed=not short, detail=detail)


def alterations(names: Sequence[str]) -> list[Check]:
    """A failed check if the layout or its extraction was edited, since neither was verified."""
    detail = (
        f"{' and '.join(names)} changed after the build that was verified. Build the cell again."
    )
    return [Check(name=AS_BUILT, passed=False, detail=detail)] if names else []


def disagreement(
    results: Results, promised: Sequence[Run], targets: Mapping[str, Target]
) -> list[Check]:
    """A failed check if a target that the build met is missed where the spec says that it holds.

    `promised` are the runs at the spec's corners, the nominal one first.
    """
    met = {name for name, metric in results.all_metrics() if metric.passed}
    misses = [
        f"{name} at {run.label}"
        for name, target in targets.items()
        for run in (promised[:1] if target.typical else promised)
        if name in met and not run.error and not _meets(run, name, target)
    ]
    unstable = (run for run in promised if not run.error and _least_margin(run) <= 0)
    misses += [f"stability at {run.label}" for run in unstable]
    if not misses:
        return []
    more = f" and {len(misses) - 1} more" if len(misses) > 1 else ""
    detail = (
        f"the build met {misses[0]}{more}, which the extracted netlist now misses. "
        "The netlist, the models or the simulator have changed: build the cell again."
    )
    return [Check(name=AGREEMENT, passed=False, detail=detail)]
