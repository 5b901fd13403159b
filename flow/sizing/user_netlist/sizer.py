"""From sizes that may not work at all to a schematic that holds at its corners and on dies."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cells.netlist import Netlist
from flow.evaluation.user_cell import user_cell
from flow.simulation.pool import Pool
from flow.sizing.attempt import wire_capacitors
from flow.sizing.keys import DIE, figure
from flow.sizing.margins import with_more_room
from flow.sizing.outcome import Outcome
from flow.sizing.refine import CLOSELY, NARROW, ROUGHLY, WIDE, Refiner
from flow.sizing.schematic import BackAnnotation
from flow.sizing.search import Search
from flow.sizing.simulated import Iterate
from flow.sizing.space import Candidate, Space
from flow.sizing.status import Status
from flow.sizing.user_netlist.cell import NetlistCell
from flow.sizing.user_netlist.template import Template
from flow.spec.metrics import MAIN

_SEARCHING_SHARE = 0.6  # of a time limit
# The cost counts for this until all is met: a starved design has no way back from its corners.
_WHILE_MISSING = 0.1
_SAMPLES, _STARTS = 64, 6
_CAUTION = 0.5  # of its guard, by which a margin that a layout missed is aimed further in
_LOST_YIELD = 0.08  # by which the margins on worst-case dies are, where real dies failed

Draw = Callable[[Candidate], tuple[Netlist, float]]  # the extracted netlist, and the area


class NetlistSizer:
    def __init__(self, template: Template, draw: Draw, pool: Pool, status: Status) -> None:
        self._template, self._draw, self._pool, self._status = template, draw, pool, status
        self._deadline = time.monotonic() + _SEARCHING_SHARE * status.seconds_left
        self._axes, self._runs = [(MAIN, each) for each in template.variables], 0
        self.refiner = self._refiner_at(template.start, Space(self._axes))

    @property
    def runs(self) -> int:
        return self._runs + self.refiner.model.runs

    @property
    def _cell(self) -> NetlistCell:
        assert isinstance(self.refiner.model.cell, NetlistCell)
        return self.refiner.model.cell

    def _refiner_at(self, sizes: Candidate, space: Space) -> Refiner:
        """The loops are found at the operating point, which also starts each later solution."""
        real = self._template.at(sizes, drawn=True)
        cell = NetlistCell(self._template, user_cell(self._template.spec_for(real), real.netlist))
        cell = replace(cell, cost_weight=_WHILE_MISSING)
        return Refiner(cell, Search(space, self._deadline), self._pool, self._status)

    def _annotation(self, sizes: Candidate, extracted: Netlist, area: float) -> BackAnnotation:
        own = self.refiner.model.cell.schematic(sizes)
        wires = wire_capacitors(extracted, set(extracted.ports), own.benches[MAIN].port("vss"))
        return BackAnnotation(wires, area / own.estimate.figures[figure("area")])

    def _annotate(self, sizes: Candidate) -> None:
        """With no wiring, the search would starve inner nodes that the layout then loads."""
        self.refiner.model.annotation = self._annotation(sizes, *self._draw(sizes))

    def _afresh(self, sizes: Candidate) -> Iterate:
        self._runs, annotation = self.runs, self.refiner.model.annotation
        self.refiner = self._refiner_at(sizes, Space(self._axes))
        self.refiner.model.annotation = annotation
        return self.refiner.evaluate(self.refiner.model.cell.estimate(sizes))

    def _starts(self) -> Iterator[Candidate]:
        """The netlist's own values, and then the best of a spread over all the ranges."""
        yield (start := self._template.start)
        model, space = self.refiner.model, Space(self._axes)
        places = np.random.default_rng(0).uniform(space.low, space.high, (_SAMPLES, len(space.low)))
        spread = (space.moved(start, place - space.vector(start)) for place in places)
        found = (model.evaluate(model.cell.estimate(each)).outcome for each in spread)
        yield from (each.candidate for each in sorted(found, key=lambda e: e.merit)[: _STARTS - 1])

    def designs(self) -> Iterator[Iterate]:
        """One from each start that leads to any; or else the one that misses least.

        Only the first has the least cost. If that will not draw, the others keep power in hand.
        """
        failed, yielded = list[tuple[Iterate, Refiner]](), False
        self._annotate(self._template.start)
        for number, start in enumerate(self._starts(), 1):
            self._status.step(f"Sizing the typical die, from start {number}")
            here = self._afresh(start)
            here = self.refiner.minimise(here, 4 * ROUGHLY, WIDE, survey=False)
            here = self._afresh(here.candidate)
            if here.outcome.misses:
                here = self.refiner.minimise(here, ROUGHLY, WIDE, survey=False)
            if not here.outcome.misses:
                here = self._optimum(here, least_cost=not yielded)
            if here.outcome.misses:
                failed.append((here, self.refiner))
            else:
                yield here
                yielded = True
                self._annotate(here.candidate)
            if self.refiner.search.out_of_time:
                break
        if not yielded:
            runs = self.runs
            here, self.refiner = min(failed, key=lambda e: (not e[0].dies, e[0].outcome.shortfall))
            self._runs = runs - self.refiner.model.runs
            is_whole = self.refiner.search.space.keeps_counts
            yield here if is_whole else self.refiner.evaluate(self.refiner.rounded(here), here)

    def _optimum(self, here: Iterate, *, least_cost: bool) -> Iterate:
        refiner = self.refiner
        if refiner.model.cell.problem.varies:
            self._status.step("Sizing for the corners and dies that bind")
            here = refiner.minimise(refiner.survey(here), 4 * ROUGHLY, WIDE / 2)
        if here.outcome.misses:
            return here
        if least_cost:
            here = refiner.turn_to(replace(self._cell, cost_weight=1.0), here)
            here = refiner.minimise(here, ROUGHLY, WIDE / 2)
        self._annotate((whole := refiner.rounded(here)).candidate)
        return refiner.minimise(refiner.evaluate(whole, here), 2 * CLOSELY, WIDE / 4)

    def sized_again(
        self, sized: Iterate, layout: Outcome, extracted: Netlist, *, dies: bool
    ) -> Iterate:
        """Size again, on a schematic made to read as this layout did.

        A layout that misses no margin has failed on its `dies`, or else on a check.
        """
        annotation = self._annotation(sized.candidate, extracted, layout.figures[figure("area")])
        if not all(each.is_measured for each in layout.margins.values()):
            layout = replace(layout, margins=sized.outcome.margins)  # it gives no direction
        margins = dict(layout.margins if layout.misses or dies else with_more_room(layout.margins))
        for key, each in sized.outcome.margins.items():
            if key.corner == DIE and key.nominal in margins:
                moved = margins[key.nominal].value - sized.outcome.margins[key.nominal].value
                lost = _LOST_YIELD + min(max(each.value + moved, 0.0), _LOST_YIELD) if dies else 0.0
                margins[key] = each.shifted(moved - lost)
        margins |= {
            k: m.shifted(-_CAUTION * m.guard) for k, m in layout.margins.items() if m.missed
        }
        matching = self._cell.matching * (2 if dies else 1)
        sized = self.refiner.turn_to(
            replace(self._cell, cost_weight=_WHILE_MISSING, matching=matching), sized
        )
        margins = {key: each for key, each in margins.items() if key.kind != "rule"}
        here = self.refiner.read_as(replace(layout, margins=margins), annotation, sized)
        return self.refiner.minimise(here, ROUGHLY, 2 * NARROW)
