"""For each limit, the likeliest die that comes near to missing it: its worst-case point.

A design that meets every limit on these few dies has the yield that was asked for, as far as its
figures are linear in the sources of variation (Antreich, Graeb and Wieser's worst-case distances).
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from flow.evaluation.sensitivity import (
    Sensitivity,
    Source,
    chosen_die,
    probe_die,
    sensitivities,
    sources_of,
)
from flow.results import REACHED_BY
from flow.sizing.cases import SizerCase, case_margins, narrowed
from flow.sizing.extrapolation import Allowance
from flow.sizing.keys import DIE, Key
from flow.sizing.margins import Margin, on_die
from flow.sizing.problem import Problem
from flow.sizing.search import Outcome
from flow.sizing.simulated import BackAnnotation, SimulatedModel, run_case
from flow.sizing.space import Candidate
from flow.spec.metrics import MAIN, METRICS

# Of the dies that may fail, the share that each limit is given. A few limits bind at once, and a
# sample proves a yield only where the true one is well above it.
_SHARE_OF_FAILURES = 0.03
_AMPLE = 0.4  # a limit with this margin on its worst die keeps that die


def by_size(key: Key) -> bool:
    return key.kind == "figure" and METRICS[key.name].of_mismatch


def die_risk(problem: Problem, key: Key) -> float:
    """The share of dies that may be worse for this limit than its worst-case die."""
    failures = 1 - (problem.targets[MAIN]["yield"].min or 0.0) / 100
    if by_size(key):
        failures = min(failures, 1 - REACHED_BY)
    return _SHARE_OF_FAILURES * failures


def _figures(
    problem: Problem, annotation: BackAnnotation, candidate: Candidate, case: SizerCase
) -> dict[Key, complex]:
    """Each limit's margin, or the phasor whose size decides it."""
    designs = problem.describe(candidate)
    design = designs[case.setting]
    measured = run_case(problem, design, annotation.annotate(designs[MAIN].netlist()), case)
    return {
        key: measured.phasors[key.name] if by_size(key) else margin.value
        for key, margin in case_margins(problem, case, design, measured).items()
        if key.holds_on_dies and (not by_size(key) or key.name in measured.phasors)
    }


@dataclass
class WorstDies:
    model: SimulatedModel
    nominal: list[SizerCase]  # one for each state of the control pins
    found: dict[Key, Sensitivity] = field(default_factory=dict)  # by nominal limit
    cases: dict[Key, SizerCase] = field(default_factory=dict)  # by limit
    _probed: set[Key] = field(default_factory=set)

    def _probes(self, here: Outcome, case: SizerCase) -> tuple[list[Key], list[Source]]:
        """The limits whose dies are to be found, and the sources to move for that.

        Every source is moved for a new limit, and later only those that counted. Loops are half
        of a run's time, so one with ample margin waits until it has less.
        """
        own = {k: m for k, m in here.margins.items() if k.holds_on_dies and case.gives(k.nominal)}
        near = [k.nominal for k, m in own.items() if k.corner == DIE and m.value < _AMPLE]
        new = [
            key
            for key, margin in own.items()
            if case.gives(key)
            and key not in self._probed
            and (key.kind != "loop" or margin.value < _AMPLE)
        ]
        self._probed.update(new)
        if new:
            netlist = self.model.problem.describe(here.candidate)[MAIN].netlist()
            return new + near, sources_of(netlist)
        counted = (self.found[key].shares() for key in near if key in self.found)
        return near, list(dict.fromkeys(source for each in counted for source in each))

    def locate(self, here: Outcome) -> dict[Key, Margin]:
        """Move each source in turn. Gives the margins that the new dies have to first order."""
        linear: dict[Key, Margin] = {}
        model = self.model
        job = partial(_figures, model.problem, model.annotation, here.candidate)
        for nominal in self.nominal:
            limits, sources = self._probes(here, nominal)
            if not limits:
                continue
            case = narrowed(nominal, limits)
            dies = [chosen_die(case.corner, {}), *(probe_die(case.corner, s) for s in sources)]
            model.runs += len(dies)
            runs = model.pool.attempt(job, [replace(case, corner=die) for die in dies])
            typical, *probed = (each if isinstance(each, dict) else {} for each in runs)
            for key, each in sensitivities(typical, zip(sources, probed, strict=True)).items():
                if key in limits:
                    loss = self._add(nominal, key, each)
                    if not by_size(key):
                        margin = on_die(here.margins[key]).shifted(-loss)
                        linear[key._replace(corner=DIE)] = margin
        return model.problem.weighed(linear)

    def _add(self, nominal: SizerCase, key: Key, sensitivity: Sensitivity) -> float:
        worst = sensitivity.largest if by_size(key) else sensitivity.lowest
        deviates, limit = worst(die_risk(self.model.problem, key)), key._replace(corner=DIE)
        die = chosen_die(nominal.corner, deviates)
        self.found[key] = sensitivity
        self.cases[limit] = replace(narrowed(nominal, [key]), corner=die, index=DIE, limit=limit)
        return -sum(sensitivity.slopes[source] * z for source, z in deviates.items()).real

    def allowances(self, survey: Outcome) -> dict[Key, Allowance]:
        """From margins that were simulated on these dies and on the typical one."""

        def devices(shares: Mapping[Source, float]) -> dict[str, float]:
            return {k.name: share for k, share in shares.items() if k.kind == "mismatch"}

        margins = survey.margins
        return {
            key: Allowance(
                None if by_size(key) else max(margins[key.nominal].value - margins[key].value, 0),
                devices(self.found[key.nominal].shares()),
                survey.mismatch,
            )
            for key in self.cases
            if key in margins and key.nominal in margins
        }
