"""Where a spec names no topology: estimate each, size the best few, and draw until one passes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from cells import catalog
from flow.errors import InputError, SimulationError
from flow.results import Alternative
from flow.simulation.pool import Pool
from flow.sizing.attempt import Attempt
from flow.sizing.keys import figure
from flow.sizing.loop import LayoutLoop
from flow.sizing.problem import Problem
from flow.sizing.status import Status
from flow.spec import Spec, Stage
from flow.spec.topology import STAGE_OUTPUTS, forms, usual_output
from flow.spec.trim import untuned

Parts = tuple[Stage, ...]

_USUAL_OTA = "folded_cascode"  # of a stage whose turn has not come
_CLOSE = 0.4  # of the cost: the analytic model may have these in the wrong order
_MOST_SIZED, _MOST_DRAWN = 3, 3
_CHOOSING_SHARE = 0.3  # of a time limit


def _is_steady(stage: Stage) -> bool:
    return not stage.pseudo_resistor or catalog.PSEUDO_RESISTORS[stage.pseudo_resistor].steady


def _label(spec: Spec) -> str:
    parts = (filter(None, (each.ota, each.pseudo_resistor)) for each in spec.parts)
    return ", then ".join(map(" with ".join, parts))


def _forms(spec: Spec) -> list[list[Stage]]:
    """Of each stage, the likeliest first."""
    outputs = STAGE_OUTPUTS if spec.stages else (spec.output,)
    found = [forms(spec.part_cell, *each) for each in zip(spec.parts, outputs, strict=True)]
    if not all(found):
        raise InputError(f"{spec.name}: no OTA has that output and takes all that is fixed.")
    # Of the topologies that are left open, only those that have the trim's pins.
    found = [[s for s in own if not any(untuned(s, k) for k in spec.trim)] or own for own in found]
    return [sorted(own, key=lambda s: (not _is_steady(s), s.ota != _USUAL_OTA)) for own in found]


def _spreads(loop: LayoutLoop) -> bool:
    """Whether its resistor moves far with the corner, which the analytic model does not know."""
    steady = all(map(_is_steady, loop.problem.spec.parts))
    return loop.basis == "analytic" and loop.problem.varies and not steady


def _fills_its_area(loop: LayoutLoop) -> bool:
    margin = loop.latest.margins.get(figure("area")._replace(side="max"))
    return margin is not None and margin.value < margin.guard / 2


def _rank(loop: LayoutLoop) -> tuple[bool, bool, bool, float]:
    """A simulation outranks an estimate."""
    return bool(loop.latest.misses), loop.basis == "analytic", _spreads(loop), loop.latest.merit


@dataclass
class TopologySearch:
    """A spec that names every topology has one contender, and nothing is spent on choosing."""

    spec: Spec
    pool: Pool
    scratch: Path
    status: Status
    layout_aware: bool = True

    def __post_init__(self) -> None:
        self._loops: dict[str, LayoutLoop] = {}
        self._refusals: dict[str, InputError | SimulationError] = {}
        self._attempts: list[Attempt] = []  # of all topologies, which share one risk
        self._reserve = (1 - _CHOOSING_SHARE) * self.status.seconds_left
        self._forms = _forms(self.spec)

    @property
    def _is_open(self) -> bool:
        return any(own[1:] for own in self._forms)

    @property
    def _may_go_on(self) -> bool:
        return self._reserve == math.inf or self.status.seconds_left > self._reserve

    def _ranked(self) -> list[LayoutLoop]:
        if not self._loops:
            raise next(iter(self._refusals.values()))
        return sorted(self._loops.values(), key=_rank)

    def _guess(self, parts: Parts) -> None:
        spec = self.spec.with_parts(parts)
        spec = replace(spec, output=spec.output or usual_output(spec.ota))
        label = _label(spec)
        if label in self._loops or label in self._refusals or (self._loops and not self._may_go_on):
            return
        folder = self.scratch / str(len(self._loops) + len(self._refusals))
        given = self.pool, folder, self.status, self.layout_aware, self._attempts
        self.status.turn_to(label if self._is_open else "")
        try:
            (problem := Problem(spec)).check()
            self._loops[label] = LayoutLoop.guessed(problem, *given)
        except InputError as error:
            self._refusals[label] = error

    def _changes(self, key: Literal["ota", "pseudo_resistor"], index: int) -> Iterator[Parts]:
        """The best so far, with each other topology in one place."""
        first = tuple(own[0] for own in self._forms)
        parts = min(self._ranked(), key=_spreads).problem.spec.parts if self._loops else first
        for form in self._forms[index]:
            if replace(form, **{key: getattr(parts[index], key)}) == parts[index]:
                yield (*parts[:index], form, *parts[index + 1 :])

    def _estimate(self) -> None:
        for index in range(len(self._forms)):
            for key in ("ota", "pseudo_resistor"):
                for parts in list(self._changes(key, index)):
                    self._guess(parts)

    def _size(self, loop: LayoutLoop) -> None:
        label = _label(loop.problem.spec)
        self.status.turn_to(label if self._is_open else "")
        try:
            loop.size()
        except SimulationError as error:
            self._refusals = {label: error} | self._refusals
            del self._loops[label]

    def _size_the_best(self) -> None:
        """One for each set of OTAs, since the resistor makes little of the cost."""
        best: dict[tuple[str | None, ...], LayoutLoop] = {}
        for loop in sorted(self._ranked(), key=_spreads):
            best.setdefault(tuple(part.ota for part in loop.problem.spec.parts), loop)
        first, *others = [*best.values()][:_MOST_SIZED]
        close = [each for each in others if each.latest.merit < first.latest.merit + _CLOSE]
        self._size(first)
        if (first.latest.shortfall > _CLOSE or _fills_its_area(first)) and not first.latest.misses:
            return  # it meets the spec only just, so a dearer one is tried only if its layout fails
        for loop in close:
            if self._may_go_on:
                self._size(loop)

    def run(self) -> LayoutLoop:
        """The loop whose layout passes, or else the one whose layout misses least."""
        self._estimate()
        self._size_the_best()
        drawn: list[LayoutLoop] = []
        for _ in range(_MOST_SIZED + _MOST_DRAWN):
            waiting = (each for each in self._ranked() if each.basis != "layout")
            loop, late = next(waiting, None), self.status.seconds_left < 0
            if not loop or (drawn and (loop.latest.misses or late or len(drawn) == _MOST_DRAWN)):
                break
            if loop.basis == "analytic" and not late:
                self._size(loop)
            elif loop.basis == "schematic":
                drawn.append(self._draw(loop))
                if loop.passed:
                    return loop
        return min(drawn or [self._draw(self._last_resort())], key=lambda each: each.standing)

    def _last_resort(self) -> LayoutLoop:
        while not (sized := [each for each in self._ranked() if each.basis == "schematic"]):
            self._size(self._ranked()[0])
        return sized[0]

    def _draw(self, loop: LayoutLoop) -> LayoutLoop:
        self.status.turn_to(_label(loop.problem.spec) if self._is_open else "")
        loop.draw_layouts()
        return loop

    def alternatives(self, chosen: LayoutLoop) -> list[Alternative]:
        """Each topology that was tried, as far as it got. The chosen one is first."""
        if not self._is_open:
            return []
        found = [
            Alternative(
                topology=_label(each.problem.spec),
                basis=each.basis,
                power=each.latest.figures.get(figure("power")),
                area=each.latest.figures.get(figure("area")),
                misses=[*map(str, each.latest.missed_targets), *each.failed_checks],
                spreads=_spreads(each) or None,
            )
            for each in sorted(self._ranked(), key=lambda each: each is not chosen)
        ]
        refused = self._refusals.items()
        return found + [Alternative(topology=label, error=str(error)) for label, error in refused]
