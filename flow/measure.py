"""The `measure` command: the files that a spec names, or a build folder as it now stands."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from cells.netlist import Netlist
from flow.errors import InputError
from flow.evaluation.advice import with_advice
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.evidence import evidence_of, file_digests, kept_runs
from flow.evaluation.runner import Runner, counting
from flow.evaluation.summary import explain_spread, summarise, with_verdict
from flow.files import write_atomic
from flow.physical.evidence import extracted_netlist, layout_results, read_figures
from flow.physical.verification import Verification, verify
from flow.report.outputs import write_netlist_and_views, write_verdict
from flow.report.schematic.svg import page_svg
from flow.report.views import schematic_of
from flow.results import Evidence, Results
from flow.results.file_names import CHECK_FILES, measured_files, rewritten_files
from flow.results.output_folder import RESULTS_FILE, OutputFolder, altered_outputs
from flow.simulation.channels.views import first_channel
from flow.simulation.pool import Pool
from flow.spec import Spec
from flow.spice.netlist import read_calls
from flow.user_design import UserDesign, input_files

_BESIDE_A_BUILD = "measure"


def measure(
    source: Path | str,
    *,
    full: bool = False,
    signoff: bool = False,
    jobs: int | None = None,
    force: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Results:
    """Judge the layout and the netlist in a build folder, and change neither.

    The results, the reports and the extracted netlist are written again. A draft stays one unless
    it is judged in `full`.
    """
    folder, announce = Path(source), progress or (lambda _: None)
    output = in_place(folder, force, afresh=True)
    with Pool(jobs) as pool, output.staged(update=True) as staging:
        announce("Checking and extracting the layout")
        cell = open_folder(folder, full=full, signoff=signoff)
        announce("Simulating")
        runner = Runner(pool, counting(announce))
        return cell.conclude(cell.evaluation(runner, again=True), pool, staging)


def measure_spec(
    spec: Spec,
    folder: Path | str,
    *,
    signoff: bool = False,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
    force: bool = False,
) -> Results:
    """Judge the netlist and the layout that a spec names, and write the results to `folder`.

    With no layout, the schematic is judged. Neither file is changed.
    """
    folder, announce = results_folder(Path(folder)), progress or (lambda _: None)
    if not spec.circuit:
        raise InputError(
            f"{spec.name}: the spec names no `netlist` to measure. Run `microvolt build` on it, "
            "or give `measure` the folder that `build` wrote."
        )
    output = OutputFolder(folder, measured_files(spec), input_files(spec.circuit), force)
    output.check()
    announce("Checking the circuit")
    design = UserDesign.open(spec, folder, signoff=signoff)
    with output.staged() as staging, Pool(jobs) as pool:
        design.earlier = earlier_results(folder, spec)
        announce("Simulating")
        runner = Runner(pool, counting(announce))
        return design.conclude(design.evaluation(runner, again=True), pool, staging)


def earlier_results(folder: Path, spec: Spec) -> Results | None:
    """Those of the same circuit, whose dies go on counting."""
    with suppress(InputError):
        results = Results.read(folder)
        return results if results.name == spec.name else None
    return None


def results_folder(folder: Path) -> Path:
    """Where `measure_spec` writes: in a subfolder, if a layout was drawn in this one."""
    with suppress(InputError):
        results = Results.read(folder)
        circuit = results.spec.circuit if results.spec else None
        if results.layout and not results.datasheet and (circuit.drawn if circuit else True):
            return folder / _BESIDE_A_BUILD
    return folder


def open_folder(
    folder: Path, *, full: bool = False, signoff: bool = False
) -> "StoredCell | UserDesign":
    """The user's own netlist is read afresh, since an edit may have changed its loops."""
    earlier = read_build(folder)
    if not (earlier.spec and earlier.spec.circuit):
        return StoredCell.open(folder, full=full, signoff=signoff)
    circuit = earlier.spec.circuit.stored_in(folder)
    spec = replace(earlier.spec, circuit=circuit, draft=earlier.is_draft and not full)
    return UserDesign.open(spec, folder, signoff=signoff, earlier=earlier)


def read_build(folder: Path) -> Results:
    results = Results.read(folder)
    if results.datasheet:
        raise InputError(
            f"{folder}: holds the results of a CACE datasheet. Run `microvolt measure` on "
            f"{results.datasheet.file} itself."
        )
    if not (results.spec and results.bench) or "tinytapeout" in (results.model_extra or {}):
        raise InputError(
            f"{folder}: holds no built cell to simulate. Give a folder in which `microvolt build` "
            "wrote a layout."
        )
    for path in () if results.spec.circuit else _sources(folder, results):
        if not path.is_file():
            raise InputError(f"{folder}: holds no {path.name}. Build the cell again.")
    return results


def in_place(folder: Path, force: bool, *, afresh: bool = False) -> OutputFolder:
    """A build folder as the place to write. Any other is refused before a lock could make it."""
    results = read_build(folder)
    assert results.spec
    if circuit := results.spec.circuit:
        inputs = input_files(circuit.stored_in(folder))
        return OutputFolder(folder, rewritten_files(results.spec), inputs, force, RESULTS_FILE)
    writes, sources = (
        rewritten_files(results.spec) if afresh else CHECK_FILES,
        _sources(folder, results),
    )
    return OutputFolder(folder, writes, sources, force, based_on=sources[0].name)


def _sources(folder: Path, results: Results) -> tuple[Path, Path]:
    return folder / f"{results.name}.gds", folder / f"{results.name}.spice"


@dataclass
class StoredCell:
    """A build folder's files, which may have been edited since its results were written."""

    folder: Path
    earlier: Results
    spec: Spec
    found: Verification
    extracted: Netlist | None  # a layout that is not its schematic has none
    _explained: bool = False  # whether the earlier curves and explanations still hold

    @classmethod
    def open(cls, folder: Path, *, full: bool = False, signoff: bool = False) -> "StoredCell":
        earlier = read_build(folder)
        assert earlier.spec
        found = verify(*_sources(folder, earlier), earlier.name, signoff)
        spec = replace(earlier.spec, draft=earlier.is_draft and not full)
        return cls(folder, earlier, spec, found, extracted_netlist(found))

    @property
    def simulated(self) -> Netlist | None:
        return self.extracted

    @cached_property
    def edited(self) -> list[str]:
        """The names of the files that the earlier results do not speak for."""
        files = _sources(self.folder, self.earlier)
        if not (evidence := self.earlier.evidence):
            return altered_outputs(self.folder, (path.name for path in files))
        return [
            name for name, own in file_digests(files).items() if own != evidence.files.get(name)
        ]

    @cached_property
    def _evidence(self) -> Evidence | None:
        if not self.extracted:  # whatever is put in its place will be a further layout
            return self.earlier.evidence and self.earlier.evidence.model_copy(
                update={"netlist": ""}
            )
        given = self.spec, self.extracted, self.earlier.benches()
        return evidence_of(*given, _sources(self.folder, self.earlier), self.earlier.evidence)

    def evaluation(self, runner: Runner, *, again: bool) -> Evaluation:
        """With the earlier runs that still count; `again` leaves out those that the spec asks."""
        assert self.found.schematic
        netlist, now, before = self.extracted, self._evidence, self.earlier.evidence
        runs = kept_runs(self.earlier, now, again=again) if netlist and now else []
        self._explained = bool(netlist) and not again and before == now
        evaluation = Evaluation(
            self.spec, netlist or self.found.schematic, self.earlier.benches(), runner, runs
        )
        evaluation.layout = now.layout if now else 1
        return evaluation

    @property
    def rewrites(self) -> list[str]:
        """The files besides the verdict that `conclude` will write, once it has an evaluation."""
        return rewritten_files(self.spec) if self.extracted and not self._explained else []

    def _unsimulated(self) -> Results:
        """What the build knew of the design stays, as far as the files are those that it wrote."""
        earlier, gds = self.earlier, f"{self.earlier.name}.gds"
        figures = earlier.layout if gds not in self.edited else None
        kept = ["subcircuits", "alternatives"]
        kept += ["variables", "rounds", "time_limit"] if set(self.edited) <= {gds} else []
        results = layout_results(
            self.found,
            figures or read_figures(self.found),
            self.spec,
            evidence=self._evidence,
            **{name: getattr(earlier, name) for name in kept},
        )
        if not (results.signoff or self.edited):  # or leaving the flag out would clear a failure
            results.signoff = earlier.signoff
        return results

    def conclude(self, evaluation: Evaluation, pool: Pool, staging: Path) -> Results:
        """Make the runs that the verdict still needs, and write it."""
        earlier, found, results = self.earlier, self.found, self._unsimulated()
        assert found.schematic and results.layout
        area = results.layout.area
        analytic, typical = earlier.view("analytic") if results.variables else {}, None
        if self.extracted:
            evaluation.run_all()
        if self.extracted and not self._explained:
            given = found.schematic, pool, self._mirrored_nets, analytic
            results, typical = summarise(results, evaluation, *given)
        else:
            views = {"analytic": analytic, "schematic": earlier.view("schematic")}
            results = with_verdict(results, evaluation, area, **views)
        if self._explained:
            results.explanations, results.curves = earlier.explanations, earlier.curves
            results.conditions = earlier.conditions
            explain_spread(results, evaluation, earlier)
            results.versions, results.conflict = earlier.versions, with_advice(results)
        if earlier.conflict and not (self.edited or results.passed):
            results.conflict = earlier.conflict
        calls = read_calls(_sources(self.folder, earlier)[1], found.schematic.name)
        drawing = schematic_of(results, found.schematic, calls)
        if self.extracted and typical:
            write_atomic(staging / f"{results.name}.svg", page_svg(drawing.sheets))
            write_netlist_and_views(results, found, self.extracted, typical, staging)
        write_verdict(results, found, drawing, staging)
        return results

    @property
    def _mirrored_nets(self) -> list[tuple[str, str]]:
        assert self.found.schematic and self.earlier.bench
        schematic = first_channel(self.found.schematic, self.earlier.bench)
        nets = {net for each in schematic.instances for net in each.nets}
        pairs = self.earlier.explanations.imbalance if self.earlier.explanations else ()
        return [pair.nets for pair in pairs if nets.issuperset(pair.nets)]
