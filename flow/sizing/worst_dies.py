"""For each limit, the likeliest die that comes near to missing it: its worst-case point.

A design that meets every limit on these few dies has the yield that was asked for, as far as its
figures are linear in the sources of variation (Antreich, Graeb and Wieser's worst-case distances).
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from flow.evaluation.sensitivity import Sensitivity, Source, chosen_die, sensitivities
from flow.results import REACHED_BY
from flow.simulation.testbenches.distortion import SECOND_HARMONIC
from flow.simulation.testbenches.small_signal import rejection
from flow.sizing.cases import SizerCase, narrowed
from flow.sizing.estimate import Allowance
from flow.sizing.keys import DIE, Key
from flow.sizing.margins import Margin, on_die
from flow.sizing.outcome import Outcome
from flow.sizing.problem import Problem
from flow.sizing.schematic import SizedCell
from flow.spec.bench import Measurement
from flow.spec.metrics import MAIN, METRICS

# Of the dies that may fail, the share that each limit is given. A few limits bind at once, and a
# sample proves a yield only where the true one is well above it.
_SHARE_OF_FAILURES = 0.03
# Where targets conflict, a limit may lie nearer by this share of the way. It then takes about six
# times as many dies.
_LEEWAY = 0.2


class WorstDie(NamedTuple):
    case: SizerCase
    margin: Margin  # to first order
    shares: Mapping[str, float]  # of the variance, by device
    scales: Mapping[str, float]  # each device's mismatch, at the sizes for which it was found
    sigma: float  # of the margin, from mismatch alone
    loss: float | None = None  # by which the margin falls with that, unless its die tells

    def allowance(self, here: Outcome) -> Allowance:
        key = self.case.limit
        assert key
        loss = self.loss or max(here.margins[key.nominal].value - here.margins[key].value, 0.0)
        return Allowance(None if _by_size(key) else loss, self.shares, self.scales)


def _by_size(key: Key) -> bool:
    return key.kind == "figure" and METRICS[key.name].of_mismatch


def _risk(problem: Problem, key: Key) -> float:
    """The share of dies that may be worse for this limit than its worst-case die."""
    failures = 1 - (problem.targets[MAIN]["yield"].min or 0.0) / 100
    if _by_size(key):
        failures = min(failures, 1 - REACHED_BY)
    return _SHARE_OF_FAILURES * failures / problem.spec.channels  # any one of them fails a die


def _loss_by_second_harmonic(
    typical: Measurement, probed: Mapping[Source, Measurement], risk: float
) -> tuple[Sensitivity, dict[Source, float], complex]:
    """The harmonic's slopes, the die on which it is largest, and what that does to THD's margin.

    A balanced circuit has none but from mismatch, so THD itself shows no slope to follow.
    """
    phasors = ((source, each.phasors) for source, each in probed.items())
    found = sensitivities(typical.phasors, phasors)[SECOND_HARMONIC]
    deviates, thd = found.largest(risk), typical.metrics["thd"]
    size = abs(found.nominal + found.change(deviates))
    return found, deviates, -math.log1p((size**2 - abs(found.nominal) ** 2) / thd**2) / 2


def worst_dies(
    schematic: SizedCell,
    case: SizerCase,
    typical: Measurement,
    probed: Mapping[Source, Measurement],
) -> Iterator[tuple[Key, WorstDie]]:
    """From the typical die, and each source's probe die."""

    def figures(measured: Measurement) -> dict[Key, complex]:
        """Each limit's margin, or the phasor whose size decides it."""
        return {
            key: measured.phasors[key.name] if _by_size(key) else margin.value
            for key, margin in schematic.margins(case, measured).items()
            if key.holds_on_dies and margin.is_measured
            if not _by_size(key) or key.name in measured.phasors
        }

    moved = ((source, figures(each)) for source, each in probed.items())
    margins = schematic.margins(case, typical)
    for key, found in sensitivities(figures(typical), moved).items():
        risk, limit = _risk(schematic.problem, key), key._replace(corner=DIE)
        deviates = found.largest(risk) if _by_size(key) else found.lowest(risk)
        change = found.change(deviates)
        if key.name == "thd" and SECOND_HARMONIC in typical.phasors:
            ways = (found, deviates, change), _loss_by_second_harmonic(typical, probed, risk)
            found, deviates, change = min(ways, key=lambda each: each[2].real)
        margin = margins[key].shifted(change.real)
        if _by_size(key):
            size = abs(found.nominal + change)
            value = {key.name: size if key.name == "offset" else rejection(size)}
            margin = schematic.margins(case, replace(typical, metrics=typical.metrics | value))[key]
        die = replace(narrowed(case, [key]), corner=chosen_die(case.corner, deviates))
        shares = {k.name: share for k, share in found.shares().items() if k.kind == "mismatch"}
        leeway = _LEEWAY * (1.0 if _by_size(key) else abs(change.real))
        own = replace(die, index=DIE, limit=limit, leeway=leeway)
        scales, sigma = schematic.estimate.mismatch, found.sigma * math.sqrt(sum(shares.values()))
        yield limit, WorstDie(own, on_die(margin, leeway), shares, scales, sigma)
