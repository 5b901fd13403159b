"""Corners and Monte Carlo on the extracted netlist of a built cell."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from flow.errors import InputError
from flow.evaluation import plan
from flow.evaluation.cluster import Cluster
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.journal import Journal
from flow.evaluation.runner import Counter, Runner
from flow.evaluation.summary import with_verdict
from flow.physical.geometry.layout_file import LoadedLayout, load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.lvs import run_lvs
from flow.report import CrossProbe, write_reports
from flow.report.views import schematic_of
from flow.results import Results
from flow.results.output_folder import staged_folder
from flow.simulation.model_store import find_models
from flow.simulation.pool import Pool, worker_count
from flow.spec import Corners, Spec
from flow.spec.bench import Corner
from flow.spice import read_netlist
from pdk_sky130.corners import PROCESSES
from pdk_sky130.devices import MAX_SUPPLY

_SUPPLY_TOLERANCE = 0.1
_TEMPERATURES = (0.0, 70.0)  # the commercial range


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
    progress: Counter | None = None,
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
        earlier, spec = _read_build(folder)
        netlist = read_netlist(folder / f"{earlier.name}.pex.spice", earlier.name)
        places = corner_grid(spec, grid, passives=passives) if corners else []
        places += plan.draws(spec, monte_carlo, seed)
        models = find_models()
        journal = Journal(folder, models)
        count = min(worker_count(jobs), len(places))
        with Pool(count) if scheduler is None else Cluster(scheduler, models) as workers:
            runner = Runner(workers, progress or Runner.count, journal)
            evaluation = Evaluation(spec, netlist, earlier.benches(), runner, earlier.corners)
            evaluation.run(
                c for at in places for c in plan.survey_cases(spec, at, transient=transient)
            )
            evaluation.run_all()
        views = {"analytic": earlier.view("analytic"), "schematic": earlier.view("schematic")}
        results = with_verdict(earlier, evaluation, earlier.metrics["area"].post_layout, **views)
        results.write(staging)
        loaded = load_layout(folder / f"{results.name}.gds")
        write_reports(results, staging, loaded, _cross_probe(results, folder, loaded))
    journal.discard()
    return results


def corner_grid(spec: Spec, axes: Corners | None = None, *, passives: bool = False) -> list[Corner]:
    """Every process at three supplies and temperatures, or at the spec's own where it has any."""
    if axes is None:
        highest = max(min(1 + _SUPPLY_TOLERANCE, round(MAX_SUPPLY / spec.supply, 9)), 1.0)
        scales: tuple[float, ...] = (1 - _SUPPLY_TOLERANCE, 1.0, highest)
        middle = Corner.temperature if spec.temperature in _TEMPERATURES else spec.temperature
        temperatures: tuple[float, ...] = (_TEMPERATURES[0], middle, _TEMPERATURES[1])
        if spec.corners and len(spec.corners.supply_scale) > 1:
            scales = spec.corners.supply_scale
        if spec.corners and len(spec.corners.temperature) > 1:
            temperatures = spec.corners.temperature
        axes = Corners(process=PROCESSES, supply_scale=scales, temperature=temperatures)
    return replace(axes, passives=passives or axes.passives).combinations()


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


def _read_build(folder: Path) -> tuple[Results, Spec]:
    results = Results.read(folder)
    if not results.spec or not results.bench:
        raise InputError(
            f"{folder}: holds no built cell to simulate. Give a folder in which `microvolt build` "
            "wrote a layout."
        )
    for name in _cell_files(results):
        if not (folder / name).is_file():
            raise InputError(f"{folder}: holds no {name}. Build the cell again.")
    return results, results.spec


def _cell_files(results: Results) -> tuple[str, str]:
    return f"{results.name}.pex.spice", f"{results.name}.gds"
