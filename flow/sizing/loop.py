"""Sizing against the layout: what each extracted netlist misses goes back to the search."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from cells.design import Design
from cells.layout import Layout, estimate_area
from cells.netlist import Netlist, Parasitic, origin
from flow.bench import Measurement
from flow.parasitics import net_capacitances
from flow.physical.drawing import Drawn, draw_to, extract_from
from flow.results import Round
from flow.simulate.pool import Pool
from flow.sizing.cases import Case
from flow.sizing.conflict import TradeOff, trade_early, trade_late
from flow.sizing.guess import first_guess
from flow.sizing.keys import MAIN
from flow.sizing.problem import Problem
from flow.sizing.refine import Refiner
from flow.sizing.search import Outcome
from flow.sizing.simulated import BackAnnotation, Measurements, outcome_of, run_case
from flow.sizing.space import Candidate

Progress = Callable[[str], None]

_LAYOUTS = 6
_SIZING_ROUNDS = 7
_MENDING_ROUNDS = 3
_SIGNAL_COUPLING, _OTHER_COUPLING = 5e-17, 3e-15


@dataclass(frozen=True)
class Attempt:
    """One layout, and what its extracted netlist does in every case."""

    designs: dict[str, Design]
    drawn: Drawn
    extracted: Netlist
    measurements: Measurements
    outcome: Outcome

    @property
    def lumped(self) -> Netlist:
        """The schematic with the layout's capacitances and wells, which is quicker to simulate."""
        design = self.designs[MAIN]
        diodes = tuple(
            replace(each, anode=origin(each.anode), cathode=origin(each.cathode))
            for each in self.extracted.diodes
        )
        netlist = replace(design.circuit.netlist(), diodes=diodes)
        return _back_annotation(design, self.drawn, self.extracted).annotate(netlist)


def _run(problem: Problem, candidate: Candidate, netlist: Netlist, case: Case) -> Measurement:
    """Newton's method sets out from the schematic's solution: wires make it quick to stray."""
    designs = problem.describe(candidate, drawn=True)
    design, at_rest = designs[case.state], replace(case, metrics=())
    nodes = run_case(problem, design, designs[MAIN].netlist(), at_rest).nodes
    return run_case(problem, design, netlist, case, nodes)


def _back_annotation(design: Design, drawn: Drawn, extracted: Netlist) -> BackAnnotation:
    """Small couplings off the signal path go to ground, which keeps the matrix sparse."""
    signal, pairs = set(design.signal_nets), defaultdict[tuple[str, str], float](float)
    for nets, value in sorted(net_capacitances(extracted).pairs.items()):
        if value > (_SIGNAL_COUPLING if signal.issuperset(nets) else _OTHER_COUPLING):
            pairs[nets] += value
        else:
            for net in set(nets) - {"vss"}:
                pairs[net, "vss"] += value
    return BackAnnotation(
        tuple(Parasitic(*nets, value) for nets, value in sorted(pairs.items())),
        drawn.charged_area / estimate_area(design.circuit),
    )


@dataclass
class LayoutLoop:
    """The steps of a build that are taken again until the layout meets the spec."""

    problem: Problem
    pool: Pool
    scratch: Path
    progress: Progress
    layout_aware: bool = True  # if not, the first layout is the last
    attempts: list[Attempt] = field(default_factory=list)
    rounds: list[Round] = field(default_factory=list)
    trade: TradeOff | None = None  # where the spec could not be met
    _refiner: Refiner = field(init=False)
    _last: Layout | None = None  # the next one keeps its floorplan, and so its parasitics

    def _record(self, label: str, outcome: Outcome, simulations: int) -> None:
        metrics = {str(key): value for key, value in outcome.figures.items()}
        misses = list(map(str, outcome.missed_targets))
        self.rounds.append(
            Round(label=label, metrics=metrics, misses=misses, simulations=simulations)
        )

    def draw(self, candidate: Candidate) -> Drawn:
        self.progress(f"Drawing and extracting layout {len(self.attempts) + 1}")
        design = self.problem.describe(candidate, drawn=True)[MAIN]
        fastest = design.figures.get("unity_gain_frequency") or design.figures.get("high_cutoff")
        folder = self.scratch / str(len(self.rounds))
        drawn = draw_to(design.circuit, folder, self._last, self.problem.spec, fastest)
        self._last = drawn.layout
        return drawn

    def simulate(self, candidate: Candidate, drawn: Drawn, extracted: Netlist) -> None:
        number, problem = len(self.attempts) + 1, self._refiner.problem
        self.progress(f"Simulating layout {number}")
        designs = problem.describe(candidate, drawn=True)
        cases = sorted(self._refiner.every_case, key=lambda case: not case.costly)  # longest first
        runs = self.pool.map(partial(_run, problem, candidate, extracted), cases)
        measured = dict(zip(cases, runs, strict=True))
        outcome = outcome_of(problem, candidate, designs, measured, drawn.charged_area, {})
        self._record(f"Layout {number}", outcome, len(cases))
        self.attempts.append(Attempt(designs, drawn, extracted, measured, outcome))

    def _follow(self, refiner: Refiner, trade: TradeOff) -> Outcome:
        if trade.binding:
            self.trade = trade
            refiner.relax(trade.yielding)
        rounds = _MENDING_ROUNDS if trade.binding else _SIZING_ROUNDS
        return refiner.refine(trade.candidate, rounds)

    def size(self) -> Candidate:
        self.progress("Sizing on the analytic model")
        guess = first_guess(self.problem, self.pool)
        self._record("Analytic model", guess.outcome, 0)
        refiner = self._refiner = Refiner(guess.problem, guess.search, self.pool)
        if given_up := guess.problem.relaxed:
            self.trade = TradeOff(guess.outcome.candidate, given_up, given_up)
        if self.layout_aware and guess.search.space.axes:
            design = self.problem.describe(guess.outcome.candidate, drawn=True)[MAIN]
            drawn = self.draw(guess.outcome.candidate)
            refiner.learn(_back_annotation(design, drawn, extract_from(drawn, "c")))
        self.progress("Sizing in the simulator")
        sized = refiner.first_look(guess.outcome)
        if guess.search.space.axes:
            sized = self._follow(refiner, trade_early(refiner, sized))
            if refiner.open_misses(sized):
                self.progress("Finding which targets conflict")
                sized = self._follow(refiner, trade_late(refiner, sized))
            if not self.trade:
                sized = refiner.polish(sized, _SIZING_ROUNDS)
        self._record("Schematic", sized, refiner.model.runs)
        return sized.candidate

    def _mend(self, refiner: Refiner, attempt: Attempt, caution: float) -> Candidate:
        """Size again, on a schematic made to read as this layout did."""
        truth = attempt.outcome
        annotation = _back_annotation(attempt.designs[MAIN], attempt.drawn, attempt.extracted)
        refiner.learn(annotation)
        refiner.watch(truth)
        model = refiner.evaluate(truth.candidate).margins
        offsets = {
            # The next layout will differ again, so what has missed once gets more room.
            name: margin.value
            - model[name].value
            - (caution * margin.guard if margin.missed else 0)
            for name, margin in truth.margins.items()
            if name in model and name not in refiner.model.estimated
        }
        refiner.learn(replace(annotation, offsets=offsets))
        mended = refiner.settle(truth.candidate, _MENDING_ROUNDS, repair=True)
        if refiner.open_misses(mended) and not (self.trade or refiner.problem.pressed):
            refiner.press()
            mended = refiner.settle(mended.candidate, _SIZING_ROUNDS, repair=True)
        return mended.candidate

    def resize(self) -> Candidate | None:
        """Sizes for another layout, unless the last one passed or another would do no better."""
        last, number = self.attempts[-1], len(self.attempts)
        open_misses = self._refiner.open_misses(last.outcome)
        hopeless = self.trade is not None and number >= _LAYOUTS - 2
        # A layout with no operating point says nothing of what to change.
        hopeless |= not any(each.metrics for each in last.measurements.values())
        if not (open_misses and self.layout_aware) or hopeless or number == _LAYOUTS:
            return None
        self.progress(f"Sizing again for {', '.join(sorted(map(str, open_misses))[:3])}")
        candidate = self._mend(self._refiner, last, caution=0.3 * (number - 1))
        same = candidate.values == last.outcome.candidate.values and not candidate.settings
        return None if same else candidate

    @property
    def best(self) -> Attempt:
        """The layout that passes, or else the one that misses least."""
        return min(
            self.attempts, key=lambda a: (len(a.outcome.missed_targets), a.outcome.shortfall)
        )
