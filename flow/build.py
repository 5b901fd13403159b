"""The main job: from a spec to a verified layout, with its evidence."""

import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from threadpoolctl import threadpool_limits

from cells.layout.sketch import Box
from flow.build_netlist import build_netlist
from flow.errors import InputError
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.evidence import evidence_of, kept_runs
from flow.evaluation.summary import summarise
from flow.files import write_atomic
from flow.measure import measure_spec
from flow.physical.evidence import layout_figures, layout_results
from flow.physical.signoff import require_signoff_tools
from flow.physical.verification import verify
from flow.report import write_reports
from flow.report.outputs import write_netlist_and_views, write_verdict
from flow.report.views import schematic_of, write_schematic
from flow.results import Conflict, Evidence, Results, metric_table
from flow.results.file_names import REPORTS, build_files, sized_spec_file
from flow.results.output_folder import RESULTS_FILE, OutputFolder
from flow.simulation.ngspice import simulator
from flow.simulation.pool import Pool
from flow.simulation.tables import device_tables
from flow.sizing.conflict import physical_conflict
from flow.sizing.sized_spec import sized_spec
from flow.sizing.status import Progress, Status
from flow.sizing.topologies import TopologySearch
from flow.spec import Spec
from flow.spec.metrics import MAIN
from flow.spec.writer import spec_text
from flow.spice.netlist import read_calls


def build(
    spec: Spec,
    folder: Path | str,
    *,
    signoff: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
    layout_aware: bool = True,
    time_limit: float | None = None,
    force: bool = False,
) -> Results:
    """Size, draw, check, extract and simulate a cell, and write its files to `folder`.

    A miss is told by `Results.passed`, and the files are still written. Without `layout_aware`,
    sizes come from the schematic alone, and the first layout is the last. The search ends early
    enough to verify a layout within `time_limit` seconds, if that can be done at all.
    Of a spec's own `netlist`, only the `variables` are sized, and its own `layout` is measured.
    """
    folder, status = Path(folder), Status(spec, progress or (lambda _: None), time_limit)
    if signoff:
        require_signoff_tools()
    if spec.circuit and spec.circuit.layout:
        if spec.circuit.variables:
            spec.circuit.fail("variables", "a given `layout` cannot be sized. Remove one of them.")
        return measure_spec(
            spec, folder, signoff=signoff, jobs=jobs, progress=progress, force=force
        )
    if spec.circuit:
        with threadpool_limits(limits=1, user_api="blas"), Pool(jobs) as pool:
            return build_netlist(spec, folder, pool, status, signoff=signoff, force=force)
    if conflict := physical_conflict(spec):
        return _refuse(spec, conflict, OutputFolder(folder, REPORTS, force=force))
    output = OutputFolder(folder, build_files(spec), force=force)
    output.check()
    simulator()  # if it is missing, say so before any work
    status.step("Reading the device tables")
    device_tables()
    with (
        threadpool_limits(limits=1, user_api="blas"),  # or the sizes would depend on the cores
        Pool(jobs) as pool,
        TemporaryDirectory() as scratch,
        output.staged() as staging,
    ):
        search = TopologySearch(spec, pool, Path(scratch), status, layout_aware)
        loop = search.run()
        best, spec = loop.finish(), loop.problem.spec
        gds, spice = (Path(shutil.copy(p, staging)) for p in (best.drawn.gds, best.drawn.spice))
        found = verify(gds, spice, spec.name, signoff)
        layout = best.drawn.layout
        figures = layout_figures(Box(0, 0, layout.width, layout.height), layout.pins, layout.fill)
        limit = time_limit if loop.cut_short else None
        evidence = _pool_dies(best.evaluation, loop.layouts_on_dies, (gds, spice), folder)
        record = loop.record(best) | {"time_limit": limit, "evidence": evidence}
        results = layout_results(found, figures, spec, **record)
        results.alternatives = search.alternatives(loop)
        analytic = {setting: design.figures for setting, design in best.designs.items()}
        assert found.schematic
        schematic = found.schematic if layout.hierarchy else layout.circuit.netlist()
        mirrored = layout.circuit.mirrored_nets
        results, typical = summarise(results, best.evaluation, schematic, pool, mirrored, analytic)
        status.step("Writing the report")
        sized = sized_spec(loop.problem, best.candidate, best.drawn.like)
        write_atomic(staging / sized_spec_file(spec), spec_text(sized))
        drawing = schematic_of(results, schematic, read_calls(spice, spec.name))
        write_schematic(results, drawing, staging)
        write_netlist_and_views(results, found, best.evaluation.netlist, typical, staging)
        write_verdict(results, found, drawing, staging)
    return results


def _pool_dies(
    evaluation: Evaluation, layouts: int, files: Iterable[Path], folder: Path
) -> Evidence:
    """To build the very same layout again loses none of the dies that have judged it since."""
    evidence = evidence_of(evaluation.spec, evaluation.netlist, evaluation.benches, files)
    evidence.layout, evidence.layouts = evaluation.layout, max(layouts, evaluation.layout)
    with suppress(InputError):
        earlier = Results.read(folder)
        if earlier.evidence and evaluation.dies:
            evaluation.adopt(kept_runs(earlier, evidence, again=False))
            evaluation.run_dies()
    return evidence


def _refuse(spec: Spec, conflict: Conflict, output: OutputFolder) -> Results:
    """Nothing is drawn, so an earlier build in the folder stays as it is."""
    metrics = metric_table(
        spec.targets_by_setting[MAIN], post_layout={}, published=spec.published.values
    )
    results = Results(
        name=spec.name, spec=spec, draft=spec.draft, metrics=metrics, conflict=conflict
    )
    if not (output.path / RESULTS_FILE).exists():
        with output.staged() as staging:
            write_reports(results, staging, None)
            results.write(staging)
    return results
