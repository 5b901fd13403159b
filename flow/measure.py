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
from flow.evaluation.runner import Runner, counting
from flow.evaluation.summary import explain_spread, summarise, with_verdict
from flow.files import write_atomic
from flow.physical.evidence import extracted_netlist, layout_results, read_figures
from flow.physical.verification import Verification, verify
from flow.report.outputs import write_netlist_and_views, write_verdict
from flow.report.schematic.svg import page_svg
from flow.report.views import schematic_of
from flow.results import Results
from flow.results.file_names import CHECK_FILES, measured_files, rewritten_files
from flow.results.output_folder import RESULTS_FILE, OutputFolder, altered_outputs
from flow.simulation.channels.views import first_channel
from flow.simulation.pool import Pool
from flow.spec import Spec
from flow.spice.netlist import read_calls
from flow.user_design import FilesToJudge, UserDesign, input_files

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


def open_folder(folder: Path, *, full: bool = False, signoff: bool = False) -> FilesToJudge:
    """The user's own netlist is read afresh, since an edit may have changed its loops."""
    earlier = read_build(folder)
    assert earlier.spec
    spec = replace(earlier.spec, draft=earlier.is_draft and not full)
    if not spec.circuit:
        return StoredCell.open(folder, earlier, spec, signoff=signoff)
    spec = replace(spec, circuit=spec.circuit.stored_in(folder))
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
    writes = rewritten_files(results.spec) if afresh else CHECK_FILES
    sources = _sources(folder, results)
    return OutputFolder(folder, writes, sources, force, based_on=sources[0].name)


def _sources(folder: Path, results: Results) -> tuple[Path, Path]:
    return folder / f"{results.name}.gds", folder / f"{results.name}.spice"


@dataclass(kw_only=True)
class StoredCell(FilesToJudge):
    """A cell of our own topologies, whose files may have been edited since it was built."""

    folder: Path
    earlier: Results
    found: Verification
    _explained: bool = False  # whether the earlier curves and explanations still hold

    @classmethod
    def open(cls, folder: Path, earlier: Results, spec: Spec, *, signoff: bool) -> "StoredCell":
        gds, spice = _sources(folder, earlier)
        found = verify(gds, spice, earlier.name, signoff)
        assert found.schematic
        return cls(
            spec=spec,
            schematic=found.schematic,
            benches=earlier.benches(),
            files=[gds, spice],
            earlier=earlier,
            folder=folder,
            found=found,
        )

    @cached_property
    def simulated(self) -> Netlist | None:
        return extracted_netlist(self.found)

    @cached_property
    def edited(self) -> list[str]:
        """Results of format 1 hold no digests, so the folder's own record tells."""
        if self.earlier.evidence:
            return super().edited
        return altered_outputs(self.folder, (path.name for path in self.files))

    def evaluation(self, runner: Runner, *, again: bool) -> Evaluation:
        unchanged = self.earlier.evidence == self._evidence
        self._explained = bool(self.simulated) and unchanged and not again
        return super().evaluation(runner, again=again)

    @property
    def rewrites(self) -> list[str]:
        """The files besides the verdict that `conclude` will write, once it has an evaluation."""
        return rewritten_files(self.spec) if self.simulated and not self._explained else []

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
        self._keep_signoff(results)
        return results

    def conclude(self, evaluation: Evaluation, pool: Pool, staging: Path) -> Results:
        earlier, found, results = self.earlier, self.found, self._unsimulated()
        assert results.layout
        area = results.layout.area
        analytic, typical = earlier.view("analytic") if results.variables else {}, None
        if self.simulated:
            evaluation.run_all()
        if self.simulated and not self._explained:
            given = self.schematic, pool, self._mirrored_nets, analytic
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
        calls = read_calls(self.files[1], self.schematic.name)
        drawing = schematic_of(results, self.schematic, calls)
        if self.simulated and typical:
            write_atomic(staging / f"{results.name}.svg", page_svg(drawing.sheets))
            write_netlist_and_views(results, found, self.simulated, typical, staging)
        write_verdict(results, found, drawing, staging)
        return results

    @property
    def _mirrored_nets(self) -> list[tuple[str, str]]:
        assert self.earlier.bench
        schematic = first_channel(self.schematic, self.earlier.bench)
        nets = {net for each in schematic.instances for net in each.nets}
        pairs = self.earlier.explanations.imbalance if self.earlier.explanations else ()
        return [pair.nets for pair in pairs if nets.issuperset(pair.nets)]
