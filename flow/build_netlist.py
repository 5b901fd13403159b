"""`build` for a spec with a netlist and no layout: it sizes, draws and judges that netlist."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from cells.netlist import Netlist, origin
from cells.ports import INPUTS, OUTPUTS
from cells.sheet import NM_PER_M
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.plan import start_up_cases
from flow.evaluation.runner import Runner
from flow.evaluation.user_cell import UserCell, read_schematic, user_cell
from flow.files import write_atomic
from flow.measure import earlier_results
from flow.physical.constraints.hints import LEFT, RIGHT, Hints
from flow.physical.user_drawing import Drawable, DrawnNetlist
from flow.report.views import schematic_of, write_schematic
from flow.results import Results, Round, VariableRow
from flow.results.file_names import build_files
from flow.results.output_folder import OutputFolder
from flow.simulation.pool import Pool
from flow.simulation.testbenches.amplifier import SIGNAL_LOOP
from flow.sizing.cases import SizerCase
from flow.sizing.outcome import Outcome
from flow.sizing.simulated import Iterate
from flow.sizing.space import Candidate
from flow.sizing.status import Status
from flow.sizing.user_netlist.sizer import NetlistSizer
from flow.sizing.user_netlist.template import Template
from flow.sizing.worst_corners import binding, extremes
from flow.spec import Spec
from flow.spec.bench import Measurement
from flow.user_design import UserDesign, input_files

_DESIGNS, _LAYOUTS = 3, 4  # of each design


class _Layout(NamedTuple):
    sizes: Candidate
    drawn: DrawnNetlist
    design: UserDesign
    evaluation: Evaluation


def build_netlist(
    spec: Spec, folder: Path, pool: Pool, status: Status, *, signoff: bool, force: bool
) -> Results:
    """With no `variables`, no size is changed, and a miss is only reported."""
    assert spec.circuit
    status.step("Checking the circuit")
    template = Template(spec)
    output = OutputFolder(folder, build_files(spec), input_files(spec.circuit), force)
    output.check()
    with output.staged() as staging:
        loop = _NetlistLoop(spec, template, folder, staging, pool, status)
        sizes, drawn, design, evaluation = loop.run()
        drawn.write(staging)
        design = UserDesign.open(design.spec, folder, signoff=signoff) if signoff else design
        design.earlier = earlier_results(folder, spec)
        design.tried = evaluation.layout, loop.layouts_on_dies
        design.drawing = drawn.record | loop.record(sizes)
        status.step("Simulating")
        pooled = design.evaluation(evaluation.runner, again=not evaluation.runs)
        evaluation.adopt(pooled.runs.values())
        evaluation.layout = pooled.layout
        results = design.conclude(evaluation, pool, staging)
        write_schematic(results, schematic_of(results, drawn.schematic), staging)
    return results


@dataclass
class _NetlistLoop:
    spec: Spec
    template: Template
    folder: Path
    staging: Path
    pool: Pool
    status: Status
    rounds: list[Round] = field(default_factory=list)
    tried: list[tuple[Outcome, _Layout]] = field(default_factory=list)
    cut_short: bool = False

    @property
    def layouts_on_dies(self) -> int:
        """The next one's number sets its share of the risk."""
        return sum(bool(each.evaluation.dies) for _, each in self.tried)

    def run(self) -> _Layout:
        """The layout that passes, or else the one that misses least."""
        if not self.template.variables:
            return self._draw(self.template.start)
        sizer = NetlistSizer(self.template, self._extracted, self.pool, self.status)
        for sized in islice(sizer.designs(), _DESIGNS):
            self._note("Schematic", sized.outcome, sizer.runs)
            if final := self._try_design(sizer, sized):
                return final
            if self.cut_short:
                break
        best = min(self.tried, key=lambda each: (not each[1].evaluation.dies, each[0].shortfall))[1]
        if not best.evaluation.dies:
            best.evaluation.layout = self.layouts_on_dies + 1
        return best

    def _try_design(self, sizer: NetlistSizer, sized: Iterate) -> _Layout | None:
        """A layout that passes, or that cannot be simulated. Each is added to those `tried`."""
        for left in reversed(range(_LAYOUTS)):
            layout = self._draw(sized.candidate)
            layout.evaluation.layout = self.layouts_on_dies + 1
            found = self._simulate(layout, sized, sizer.refiner.model.every_case)
            self._note(f"Layout {len(self.tried) + 1}", found, len(layout.evaluation.runs))
            self.tried.append((found, layout))
            if not layout.design.simulated or (not found.misses and self._passes(layout)):
                return layout
            self.cut_short = sizer.refiner.search.out_of_time
            if self.cut_short or sized.outcome.misses or not left:
                break
            self.status.step("Sizing again")
            extracted, dies = layout.evaluation.netlist, bool(layout.evaluation.dies)
            before, sized = sized, sizer.sized_again(sized, found, extracted, dies=dies)
            if sized.outcome.misses or sized.candidate == before.candidate:
                break
        return None

    def _note(self, label: str, outcome: Outcome, simulations: int) -> None:
        self.rounds.append(outcome.as_round(label, simulations))
        self.status.note(outcome)

    def _draw(self, sizes: Candidate) -> _Layout:
        self.status.step("Drawing and extracting a layout")
        real = self.template.at(sizes, drawn=True)
        spec = self.template.spec_for(real)
        assert spec.circuit
        source = Path(spec.circuit.netlist)
        if self.template.variables or real.changes:
            write_atomic(source := self.staging / f"{spec.name}.spice", real.netlist.spice())
        cell = user_cell(
            spec, real.netlist if source.parent == self.staging else read_schematic(spec)
        )
        drawn = Drawable.read(source, spec.name).draw(_hints(cell))
        drawn.record["changes"][:0] = real.changes
        gds, spice = drawn.write(self.staging)
        circuit = replace(spec.circuit, netlist=str(spice), layout=str(gds), drawn=True)
        design = UserDesign.open(replace(spec, circuit=circuit), self.folder)
        netlist, runner = design.simulated or cell.schematic, Runner(self.pool, self.status.count)
        return _Layout(
            sizes, drawn, design, Evaluation(design.spec, netlist, design.benches, runner)
        )

    def _extracted(self, sizes: Candidate) -> tuple[Netlist, float]:
        layout = self._draw(sizes)
        return layout.evaluation.netlist, _area(layout)

    def _simulate(self, layout: _Layout, sized: Iterate, every_case: list[SizerCase]) -> Outcome:
        """While nothing misses: the corners that bind, the extremes, and then all the others."""
        evaluation, runs = layout.evaluation, dict[SizerCase, Measurement]()
        self.status.step("Simulating the layout")
        for cases in (binding(every_case, sized.outcome), extremes(every_case), every_case):
            evaluation.run(case.planned for case in cases)
            runs |= {case: evaluation.measurements[case.planned] for case in cases}
            found = sized.schematic.outcome(runs, _area(layout))
            if found.misses:
                break
        return found

    def _passes(self, layout: _Layout) -> bool:
        """Its checks, and then its dies."""
        evaluation = layout.evaluation
        evaluation.run(start_up_cases(evaluation.spec))
        if any(check.passed is False for check in evaluation.judgement(_area(layout)).checks):
            return False
        evaluation.run_dies(give_up=True)
        tables = evaluation.judgement(_area(layout)).metrics.values()
        return not any(metric.passed is False for own in tables for metric in own.values())

    def record(self, sizes: Candidate) -> dict[str, object]:
        variables = {
            each.name: VariableRow(value=sizes.values[each.name], doc=each.doc)
            for each in self.template.variables
        }
        limit = self.status.time_limit if self.cut_short else None
        return {"variables": variables, "rounds": self.rounds, "time_limit": limit}


def _area(layout: _Layout) -> float:
    return float(layout.drawn.record["layout"].area)


def _hints(cell: UserCell) -> Hints:
    """What the spec and the operating point tell the layout engine, which a netlist cannot."""
    spec, bench, netlist = cell.spec, cell.bench, cell.schematic
    rails = {role: port for role in ("vdd", "vss") if (port := bench.port(role)) in bench.pins}
    inputs = {g for e in bench.loops if e.name == SIGNAL_LOOP for g in (*e.gates, *e.opposite)}
    summing = {each.nets[1] for each in netlist.instances if origin(each.name) in inputs}
    currents: dict[str, float] = defaultdict(float)
    for each in netlist.instances:
        if point := cell.at_rest.fets.get(origin(each.name)):
            for net in (each.nets[0], each.nets[2]):
                # What enters an inner net by one transistor leaves it by another.
                currents[net] += point.current / (1 if net in netlist.ports else 2)
    width, height = (round((side or 0) * NM_PER_M) for side in (spec.max_width, spec.max_height))
    return Hints(
        supply=rails.get("vdd"),
        ground=rails.get("vss"),
        sensitive_nets=tuple(sorted(summing - set(netlist.ports))),
        pins={
            port: edge
            for roles, edge in ((INPUTS, LEFT), (OUTPUTS, RIGHT))
            for role in roles
            if (port := bench.port(role)) in netlist.ports
        },
        # To two digits, or the last ones of a simulation could move a wire.
        currents={net: float(f"{amperes:.1e}") for net, amperes in currents.items()},
        max_width=width or None,
        max_height=height or None,
    )
