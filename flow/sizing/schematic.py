"""A cell at one set of sizes, as the sizer simulates it. It may be a topology's, or the user's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

from cells.netlist import Netlist, Parasitic
from flow.sizing.cases import SizerCase
from flow.sizing.keys import NOMINAL, Key, figure
from flow.sizing.margins import Margin, on_die, placed, target_margins
from flow.sizing.outcome import Outcome
from flow.sizing.problem import Problem
from flow.sizing.space import Candidate
from flow.spec.bench import Bench, Measurement


@dataclass(frozen=True)
class BackAnnotation:
    """What the last layout adds to the schematic."""

    capacitors: tuple[Parasitic, ...] = ()  # between schematic nets
    area_ratio: float = 1.0  # of the drawn area to its estimate
    offsets: Mapping[Key, float] = field(default_factory=dict)  # of each margin, for all the rest

    def annotate(self, netlist: Netlist) -> Netlist:
        nets = {net for each in netlist.instances for net in each.nets}
        kept = (each for each in self.capacitors if each.a in nets and each.b in nets)
        return replace(netlist, capacitors=tuple(kept))

    def offset(self, key: Key) -> float:
        return self.offsets.get(key, self.offsets.get(key.nominal, 0.0)) if self.offsets else 0.0


@dataclass(frozen=True)
class SizedCell:
    problem: Problem
    netlist: Netlist
    benches: Mapping[str, Bench]  # by setting
    estimate: Outcome  # with no simulator
    read: Callable[[SizerCase, Measurement], dict[Key, Margin]]  # as yet at no corner

    def margins(self, case: SizerCase, measured: Measurement) -> dict[Key, Margin]:
        if not case.limit:
            return placed(self.read(case, measured), case.setting, case.index)
        own = self.margins(replace(case, index=NOMINAL, limit=None), measured)
        return (
            {case.limit: on_die(own[key], case.leeway)}
            if (key := case.limit.nominal) in own
            else {}
        )

    def outcome(self, runs: Mapping[SizerCase, Measurement], area: float) -> Outcome:
        """The rules of good design, the area, and all that the runs give."""
        problem, estimate = self.problem, self.estimate
        figures = {key: value for key, value in estimate.figures.items() if key.name == "power"}
        figures[figure("area")] = area
        margins = {key: each for key, each in estimate.margins.items() if key.kind == "rule"}
        for setting, targets in problem.targets.items():
            if "area" in targets:
                margins |= placed(target_margins("area", targets["area"], area), setting)
        for case, measured in runs.items():
            margins |= self.margins(case, measured)
            if not case.index:
                figures |= {figure(k, case.setting): value for k, value in measured.metrics.items()}
        cost, margins = problem.cost(figures), problem.weighed(margins)
        return Outcome(estimate.candidate, cost, margins, figures, estimate.mismatch)


class Cell(Protocol):
    """While `held`, a candidate keeps its counts of fingers and segments, whatever its sizes."""

    @property
    def problem(self) -> Problem: ...

    def relaxing(self, targets: tuple[Key, ...]) -> Self: ...

    def estimate(self, candidate: Candidate, *, held: bool = False) -> Outcome: ...

    def schematic(self, candidate: Candidate, *, held: bool = False) -> SizedCell: ...
