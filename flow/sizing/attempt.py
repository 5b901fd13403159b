"""One layout, and what its extracted netlist does at the corners and on dies."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from cells.design import Design
from cells.layout import estimate_area
from cells.netlist import Netlist, Parasitic
from flow.errors import SimulationError
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.judge import Judgement
from flow.evaluation.runner import Runner
from flow.physical.drawing import Drawn
from flow.physical.parasitics import net_capacitances
from flow.simulation.channels.views import first_channel
from flow.simulation.pool import Pool
from flow.sizing.analytic import TopologyCell
from flow.sizing.between_channels import measured_between
from flow.sizing.cases import SizerCase
from flow.sizing.keys import DIE, YIELD, Key
from flow.sizing.margins import Margin, on_die, target_margins, yield_margin
from flow.sizing.outcome import Outcome
from flow.sizing.problem import Problem
from flow.sizing.schematic import BackAnnotation
from flow.sizing.simulated import simulate
from flow.sizing.space import Candidate
from flow.sizing.status import Status
from flow.spec.bench import Bench, Measurement
from flow.spec.metrics import MAIN, figure_name

_SIGNAL_COUPLING, _OTHER_COUPLING = 5e-17, 3e-15
_LEAST_SHORTFALL = 0.001
_MOST_SURPRISE = 0.5  # by which one failed die may take a margin short of its aim
_UNEXPLAINED = 0.25  # of its loss on a die, which each margin gives up for dies with no figure


def wire_capacitors(
    extracted: Netlist, signal: set[str], ground: str, sensitive: Collection[str] = ()
) -> tuple[Parasitic, ...]:
    """Small couplings off the signal path go to ground, which keeps the matrix sparse.

    A `sensitive` net keeps its own, or its mirror image's twin could go and unbalance the two.
    """
    pairs = defaultdict[tuple[str, str], float](float)
    for nets, value in sorted(net_capacitances(extracted).pairs.items()):
        counts = signal.issuperset(nets) or not set(nets).isdisjoint(sensitive)
        if value > (_SIGNAL_COUPLING if counts else _OTHER_COUPLING):
            pairs[nets] += value
        else:
            for net in set(nets) - {ground}:
                pairs[net, ground] += value
    return tuple(Parasitic(*nets, value) for nets, value in sorted(pairs.items()))


def back_annotation(
    design: Design, bench: Bench, drawn: Drawn, extracted: Netlist
) -> BackAnnotation:
    extracted = first_channel(extracted, bench)
    wires = wire_capacitors(
        extracted, set(design.signal_nets), "vss", design.circuit.sensitive_nets
    )
    return BackAnnotation(wires, drawn.charged_area / estimate_area(design.circuit))


class Attempt:
    """It is simulated in stages, so that a layout which misses is given up early."""

    def __init__(
        self,
        problem: Problem,
        candidate: Candidate,
        drawn: Drawn,
        extracted: Netlist,
        pool: Pool,
        status: Status,
    ) -> None:
        self.problem, self.candidate, self.drawn = problem, candidate, drawn
        self.designs = problem.describe(candidate, drawn=True)
        self._schematic = drawing = TopologyCell(problem).schematic_of(candidate, self.designs)
        self.annotation = back_annotation(
            self.designs[MAIN], drawing.benches[MAIN], drawn, extracted
        )
        # Newton's method sets out from the schematic's solution: wires make it quick to stray.
        jobs = [
            (drawing.netlist, bench, SizerCase(k, problem.spec.nominal))
            for k, bench in drawing.benches.items()
        ]
        benches = {
            case.setting: bench if isinstance(found, SimulationError) else bench.near(found.nodes)
            for (_, bench, case), found in zip(jobs, pool.attempt(simulate, jobs), strict=True)
        }
        self.evaluation = Evaluation(problem.spec, extracted, benches, Runner(pool, status.count))
        self.measurements: dict[SizerCase, Measurement] = {}
        self.failed_checks: list[str] = []  # found after all its margins were met

    def simulate(self, cases: Sequence[SizerCase]) -> None:
        self.evaluation.run(case.planned for case in cases)
        self.measurements |= {case: self.evaluation.measurements[case.planned] for case in cases}

    @property
    def judgement(self) -> Judgement:
        return self.evaluation.judgement(self.drawn.layout.area)

    def _yield_margin(self) -> Margin:
        """Where the yield asked for is low, a figure that nearly all dies must reach can miss."""
        tables = self.judgement.metrics
        share = tables[MAIN]["yield"]
        missed = any(m.dies and m.passed is False for own in tables.values() for m in own.values())
        above = ((share.at_least or 0.0) - (share.min or 0.0)) / 100
        return yield_margin(min(above, -_LEAST_SHORTFALL) if missed else above)

    @property
    def _simulated(self) -> Outcome:
        found = self._schematic.outcome(self.measurements, self.drawn.charged_area)
        between = measured_between(self.problem.spec, list(self.evaluation.runs.values()))
        return replace(found, margins={**found.margins, **between})

    @property
    def outcome(self) -> Outcome:
        """Once dies have been drawn, they decide the yield, and the worst-case dies do not."""
        found = self._simulated
        if not self.evaluation.dies or not (share := self.judgement.dies):
            return found
        margins = {key: each for key, each in found.margins.items() if key.corner != DIE}
        verdict = self.problem.weighed({YIELD._replace(side="min"): self._yield_margin()})
        figures = {**found.figures, YIELD: 100 * share.fraction}
        return replace(found, margins=margins | verdict, figures=figures)

    def margins_to_mend(self, expected: Mapping[Key, Margin]) -> dict[Key, Margin]:
        """Every margin as this layout has it. Where its dies failed, a margin on a worst-case die
        reads as the worst of them did. `expected` gives those that were not simulated."""
        margins = {**expected, **self._simulated.margins}
        if not (dies := self.evaluation.dies) or not self._yield_margin().missed:
            return margins
        for key in [k for k in expected if k.kind == "rule" and k.corner == DIE]:
            # A rule has no simulation of its own on a die, so it moves with its nominal twin.
            surprise = min(margins[key].value - expected[key].value, 0.0)
            margins[key.nominal] = expected[key.nominal].shifted(surprise)
        blank = any(die.unmeasured or any(die.faults.values()) for die in dies)
        for key in [key for key in margins if not key.corner and self._on_dies(key)]:
            # A figure that needs a transient has had no worst-case die until now.
            margins.setdefault(key._replace(corner=DIE), on_die(margins[key]))
        for key in [key for key in margins if key.corner == DIE]:
            own, typical = margins[key], margins[key.nominal]
            floor = min(own.value, 0.0) - _MOST_SURPRISE
            worst = max(min(self._on_dies(key), default=own.value), floor)
            loss = min(max(typical.value - own.value, 0.0), _MOST_SURPRISE) if blank else 0.0
            margins[key] = own._replace(value=min(own.value - _UNEXPLAINED * loss, worst))
        return margins

    @property
    def missed_on_dies(self) -> set[Key]:
        """The limits of figures that some drawn die is beyond."""
        typical = ((key, each) for key, each in self._simulated.margins.items() if not key.corner)
        return {k for k, m in typical if min(self._on_dies(k), default=0.0) < -m.guard / 2}

    def _on_dies(self, key: Key) -> list[float]:
        """The margin of a figure on each die that has it."""
        name, targets = figure_name(key.setting, key.name), self.problem.targets[key.setting]
        if key.kind != "figure" or key.name not in targets or not key.holds_on_dies:
            return []
        limit = key._replace(setting=MAIN).nominal
        values = (run.metrics[name] for run in self.evaluation.dies if name in run.metrics)
        margins = (target_margins(key.name, targets[key.name], value) for value in values)
        return [on_die(each[limit]).value for each in margins]
