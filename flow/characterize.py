"""Corners and Monte Carlo on the extracted netlist of a built cell."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from flow.errors import InputError
from flow.evaluation import plan, verdict
from flow.evaluation.cluster import Cluster
from flow.evaluation.dies import record_dies
from flow.evaluation.journal import Journal
from flow.evaluation.runner import Progress, run_all
from flow.physical.geometry.layout_file import LoadedLayout, load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.lvs import run_lvs
from flow.report import CrossProbe, write_reports
from flow.report.views import schematic_of
from flow.results import Check, Results, Run
from flow.results.output_folder import altered_outputs, staged_folder
from flow.simulation.batch import Batch, RunResult
from flow.simulation.model_store import find_models
from flow.simulation.pool import Pool, worker_count
from flow.spec import Corners, Spec, Target
from flow.spec.bench import Bench, Corner
from flow.spice import read_netlist


def characterize(
    folder: Path | str,
    *,
    monte_carlo: int = 0,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    corners: bool = True,
    passives: bool = False,
    transient: bool = False,
    grid: Corners | None = None,
    progress: Progress | None = None,
) -> Results:
    """Run the corners and `monte_carlo` dies, and update the folder's results and reports.

    Earlier runs of a kind that is not asked for stay. Called again after an interruption, it makes
    only the runs that are missing. `grid` replaces the usual processes, supplies and temperatures.
    """
    plan.check_draws(monte_carlo, seed)
    _check_options(monte_carlo, corners, passives, jobs, scheduler)
    folder = Path(folder)
    _read_build(folder)  # before the lock, which would make the folder
    with staged_folder(folder, update=True) as staging:
        results, spec, bench = _read_build(folder)
        netlist = read_netlist(folder / f"{results.name}.pex.spice", results.name)
        benches = plan.benches_of(results, spec, bench)
        batch = Batch(netlist, plan.states(spec, benches, transient=transient))
        planned = plan.corner_grid(spec, grid, passives=passives) if corners else []
        dies = plan.draws(spec, monte_carlo, seed)
        models = find_models()
        journal = Journal(folder, batch, models)
        count = min(worker_count(jobs), len(planned) + len(dies))
        with Pool(count) if scheduler is None else Cluster(scheduler, models) as workers:
            outcomes = run_all(batch, [*planned, *dies], workers, journal, progress)

        targets = dict(plan.measured_targets(spec, batch.states))
        if planned:
            results.corners = _runs(spec, planned, outcomes)
            _judge_corners(results, _runs(spec, spec.corner_list(), outcomes), targets)
        if dies:
            record_dies(results, netlist, {die: outcomes[die] for die in dies}, targets, seed)
            _record(results, verdict.convergence(verdict.MONTE_CARLO_RUNS, results.monte_carlo))
        versions = sorted({each.ngspice for each in outcomes.values() if not each.error})
        results.versions |= {
            "ngspice (characterize)": ", ".join(map(str, versions)),
            "models (characterize)": models.version,
        }
        results.checks = [each for each in results.checks if each.name != verdict.AS_BUILT]
        results.checks += verdict.alterations(altered_outputs(folder, _cell_files(results)))
        results.write(staging)
        loaded = load_layout(folder / f"{results.name}.gds")
        write_reports(results, staging, loaded, _cross_probe(results, folder, loaded))
    journal.discard()
    return results


def _cross_probe(results: Results, folder: Path, loaded: LoadedLayout) -> CrossProbe | None:
    """The runs are kept even if the folder no longer gives a schematic for the report."""
    with suppress(InputError):
        netlist = read_netlist(folder / f"{results.name}.spice", results.name)
        traced = trace(loaded)
        return CrossProbe(schematic_of(results, netlist), traced, run_lvs(traced, netlist))
    return None


def _check_options(
    monte_carlo: int, corners: bool, passives: bool, jobs: int | None, scheduler: str | None
) -> None:
    if not corners and not monte_carlo:
        raise InputError("there is nothing to run: --no-corners needs --monte-carlo")
    if not corners and passives:
        raise InputError("--passives adds corners, so it cannot go with --no-corners")
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler needs an address, such as tcp://localhost:8786")
    worker_count(jobs)


def _read_build(folder: Path) -> tuple[Results, Spec, Bench]:
    results = Results.read(folder)
    if not results.spec or not results.bench:
        raise InputError(
            f"{folder}: holds no built cell to simulate. Give a folder in which `microvolt build` "
            "wrote a layout."
        )
    for name in _cell_files(results):
        if not (folder / name).is_file():
            raise InputError(f"{folder}: holds no {name}. Build the cell again.")
    return results, results.spec, results.bench


def _cell_files(results: Results) -> tuple[str, str]:
    return f"{results.name}.pex.spice", f"{results.name}.gds"


def _runs(spec: Spec, corners: Sequence[Corner], outcomes: Mapping[Corner, RunResult]) -> list[Run]:
    return plan.runs_of(spec.supply, {corner: outcomes[corner] for corner in corners})


def _judge_corners(results: Results, promised: list[Run], targets: Mapping[str, Target]) -> None:
    results.checks = [check for check in results.checks if check.name != verdict.AGREEMENT]
    results.checks += verdict.disagreement(results, promised, targets)
    _record(results, verdict.convergence(verdict.CORNER_RUNS, results.corners))


def _record(results: Results, check: Check) -> None:
    results.checks = [*(each for each in results.checks if each.name != check.name), check]
