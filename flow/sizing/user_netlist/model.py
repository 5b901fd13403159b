"""The user's schematic in the simulator: its cost and margins at any sizes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from cells.netlist import Instance, Netlist
from flow.errors import SimulationError
from flow.evaluation.user_cell import UserCell
from flow.simulation.measure import measure
from flow.simulation.pin_map import user_bench
from flow.simulation.pool import Pool
from flow.sizing.attempt import wire_capacitors
from flow.sizing.cases import SizerCase, judged_margins
from flow.sizing.extrapolation import Extrapolation
from flow.sizing.keys import DIE, NOMINAL, Key, figure
from flow.sizing.margins import (
    Margin,
    deck_margins,
    loop_margin,
    on_die,
    placed,
    region_margin,
    target_margins,
)
from flow.sizing.problem import Problem
from flow.sizing.search import Outcome
from flow.sizing.simulated import BackAnnotation
from flow.sizing.space import Candidate
from flow.sizing.user_netlist.template import Template
from flow.spec.bench import Bench, Measurement
from flow.spec.limits import FOLLOWER
from flow.spec.metrics import MAIN
from pdk_sky130.devices import DIFFUSION_LENGTH, FLAVOURS
from pdk_sky130.layers import NM_PER_UM

Job = tuple[Netlist, Bench, SizerCase]

# Saturation leads the way from sizes that do not work. A transistor may be meant for triode, so
# that it is cheap to give up.
_SATURATION_WEIGHT = 2.0
_RIM, _PACKING = 1.0, 2.0  # microns about each finger or plate, and the whole over its parts
_SHARED = 0.75  # of a finger's own junction, since neighbours share some
_LEAST_MATCHED_AREA, _AREA_WEIGHT = 10.0, 0.5  # um^2: less, and a die is far from linear
_MOST_PROBED = 2  # corners and dies whose own slopes are measured


def _simulate(job: Job) -> Measurement:
    netlist, bench, case = job
    return measure(netlist, bench.for_supply(case.corner.supply_scale), case.corner, case.metrics)


def _with_junctions(netlist: Netlist) -> Netlist:
    """A transistor that gives no junction sizes would be simulated with none."""

    def drawn(device: Instance) -> Instance:
        if device.model not in FLAVOURS or "ad" in device.params:
            return device
        width, length = device.params["w"], DIFFUSION_LENGTH / NM_PER_UM
        sizes = {"a": _SHARED * width * length, "p": 2 * _SHARED * (width + length)}
        junctions = {f"{what}{end}": size for what, size in sizes.items() for end in "ds"}
        return replace(device, params={**device.params, **junctions})

    return replace(netlist, instances=tuple(map(drawn, netlist.instances)))


def _rough_area(netlist: Netlist) -> float:
    sizes = (each.params for each in netlist.instances)
    return _PACKING * sum(
        p.get("m", 1) * (p.get("w", 0) + _RIM * p.get("nf", 1)) * (p.get("l", 0) + _RIM)
        for p in sizes
    )


@dataclass
class NetlistModel:
    template: Template
    cell: UserCell  # at some earlier sizes, for its loops and its decks
    pool: Pool
    cases: list[SizerCase]  # those that the search watches
    annotation: BackAnnotation = field(default_factory=BackAnnotation)
    die_reserve: float = 0.0  # for what worst-case dies failed to foretell
    runs: int = 0

    @property
    def problem(self) -> Problem:
        return Problem(self.cell.spec)

    def _subject(self, sizes: Candidate) -> tuple[Netlist, Bench]:
        real, known = self.template.at(sizes), self.cell.bench
        netlist = self.annotation.annotate(_with_junctions(real.netlist))
        if not real.drives:
            return netlist, known
        own = user_bench(self.template.spec_for(real), real.netlist)
        return netlist, replace(known, voltages=own.voltages, currents=own.currents)

    def measurements(
        self, candidates: Sequence[Candidate], cases: Sequence[SizerCase]
    ) -> list[tuple[Netlist, dict[SizerCase, Measurement]]]:
        subjects = [self._subject(each) for each in candidates]
        jobs = [(*subject, case) for subject in subjects for case in cases]
        self.runs += len(jobs)
        answers = iter(self.pool.attempt(_simulate, jobs))

        def answer(case: SizerCase) -> Measurement:
            found = next(answers)
            return case.unanswered(found) if isinstance(found, SimulationError) else found

        return [(netlist, {case: answer(case) for case in cases}) for netlist, _ in subjects]

    def surveys(self, candidates: Sequence[Candidate], cases: Sequence[SizerCase]) -> list[Outcome]:
        found = zip(candidates, self.measurements(candidates, cases), strict=True)
        ratio = self.annotation.area_ratio
        return [
            self._as_drawn(self.outcome(sizes, runs, ratio * _rough_area(netlist)), netlist)
            for sizes, (netlist, runs) in found
        ]

    def _as_drawn(self, schematic: Outcome, netlist: Netlist) -> Outcome:
        """With what the last layout lost besides, and the rule on matched gates."""
        offsets, margins = self.annotation.offsets, {}
        for key, each in schematic.margins.items():
            offset = offsets.get(key, offsets.get(key.nominal, 0.0))
            margins[key] = each.shifted(offset - self.die_reserve * (key.corner == DIE))
        matched = {name for group in self.cell.matching.groups for name in group.devices}
        for device in netlist.instances:
            if device.name in matched and device.model in FLAVOURS and not self.cell.spec.draft:
                area = device.params["w"] * device.params["l"] * device.params.get("m", 1)
                room = math.log(area / _LEAST_MATCHED_AREA)
                margins[Key("rule", f"{device.name} area")] = Margin(room, math.inf, _AREA_WEIGHT)
        return replace(schematic, margins=margins)

    def evaluate(self, candidate: Candidate) -> Outcome:
        return self.surveys([candidate], self.cases)[0]

    def probe(
        self, here: Outcome, candidates: Sequence[Candidate], thorough: bool
    ) -> list[Outcome]:
        """But for those that fall shortest, corners and dies take the typical die's slopes."""

        def shortfall(case: SizerCase) -> float:
            own = {k: m for k, m in here.margins.items() if case.gives(k) and m.guard < math.inf}
            return replace(here, margins=own).shortfall

        others = sorted((c for c in self.cases if c.index and shortfall(c)), key=shortfall)
        cases = [*(c for c in self.cases if not c.index), *others[-_MOST_PROBED:]]
        rest = {key: each for key, each in here.margins.items() if key.corner != NOMINAL}
        twins = Extrapolation(rest, here)
        return [
            replace(each, margins=twins.at(each) | dict(each.margins))
            for each in self.surveys(candidates, cases)
        ]

    def learn(self, layout: Outcome, extracted: Netlist) -> None:
        """Put a layout's wiring on the schematic, and forget the last one's offsets."""
        wires = wire_capacitors(extracted, set(extracted.ports), self.cell.bench.port("vss"))
        estimate = _rough_area(self.template.at(layout.candidate).netlist)
        self.annotation = BackAnnotation(wires, layout.figures[figure("area")] / estimate)

    def outcome(
        self, sizes: Candidate, runs: Mapping[SizerCase, Measurement], area: float
    ) -> Outcome:
        problem, figures, margins = self.problem, {figure("area"): area}, dict[Key, Margin]()
        if target := problem.targets[MAIN].get("area"):
            margins |= target_margins("area", target, area)
        for case, measured in runs.items():
            margins |= self.margins(problem, case, measured)
            if not case.index:
                figures |= {figure(name): value for name, value in measured.metrics.items()}
        return Outcome(sizes, problem.cost(figures), margins, figures)

    def margins(self, problem: Problem, case: SizerCase, found: Measurement) -> dict[Key, Margin]:
        if case.limit:
            own = self.margins(problem, replace(case, index=NOMINAL, limit=None), found)
            key = case.limit.nominal
            return {case.limit: on_die(own[key])} if key in own else {}
        spec, margins = problem.spec, dict[Key, Margin]()
        if not spec.deck_results.keys().isdisjoint(case.metrics):
            for name in (name for name in case.metrics if name in spec.deck_targets):
                if not (case.index and spec.deck_targets[name].typical):
                    margins |= deck_margins(name, spec.deck_targets[name], found.metrics.get(name))
            return placed(margins, MAIN, case.index)
        margins = judged_margins(problem, case, self.cell.bench.loops, found)
        if "phase_margin" in case.metrics and spec.traits.open_loop and spec.output == "single":
            wired = -90.0 if found.follower_margin is None else found.follower_margin
            target = spec.targets.get("phase_margin")
            margins[Key("loop", f"wired {FOLLOWER}")] = loop_margin(wired, target)
        for name in () if case.costly else self._amplifying():
            room = region_margin(found.fets.get(name), reserve=0.0, celsius=case.corner.temperature)
            margins[Key("region", name)] = Margin(room.value, math.inf, _SATURATION_WEIGHT)
        return placed(margins, MAIN, case.index)

    def _amplifying(self) -> Iterable[str]:
        """The transistors that are not plainly switches, resistors or capacitors."""
        bench = self.cell.bench
        rails = {bench.port(role) for role in ("vdd", "vss", *bench.logic_ports)}
        for each in self.cell.schematic.instances if bench.traits.amplifies else ():
            if (
                each.model in FLAVOURS
                and each.nets[0] != each.nets[2]
                and each.nets[1] not in rails
            ):
                yield each.name
