"""Corners and Monte Carlo on the extracted netlist of a built cell."""

from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path

from flow.errors import InputError
from flow.evaluation import plan
from flow.evaluation.cluster import Cluster
from flow.evaluation.journal import Journal
from flow.evaluation.runner import Counter, Runner
from flow.measure import StoredCell, in_place, open_folder
from flow.results import Results
from flow.simulation.model_store import find_models
from flow.simulation.pool import Pool, worker_count
from flow.spec import Corners, Spec
from flow.spec.bench import Corner
from pdk_sky130.corners import PROCESSES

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
    force: bool = False,
    progress: Counter | None = None,
) -> Results:
    """Run the corners and `monte_carlo` dies, and update the folder's results and reports.

    They join the earlier runs of the same layout, and a layout that was edited is judged afresh.
    Called again after an interruption, it makes only the runs that are missing. `grid` replaces
    the usual processes, supplies and temperatures.
    """
    plan.check_draws(monte_carlo, seed)
    _check_options(monte_carlo, corners, passives, jobs, scheduler)
    folder = Path(folder)
    output = in_place(folder, force)
    with output.staged(update=True) as staging, Pool(jobs) as pool, ExitStack() as stack:
        cell, models = open_folder(folder), find_models()
        spec, journal = cell.spec, Journal(folder, models)
        places = corner_grid(spec, grid, passives=passives) if corners else []
        places += plan.draws(spec, monte_carlo, seed)
        workers = pool if scheduler is None else stack.enter_context(Cluster(scheduler, models))
        evaluation = cell.evaluation(
            Runner(workers, progress or Runner.count, journal), again=False
        )
        if isinstance(cell, StoredCell):
            output.require(cell.rewrites)
        if cell.simulated:
            cases = (plan.survey_cases(spec, place, transient=transient) for place in places)
            evaluation.run(chain.from_iterable(cases))
        results = cell.conclude(evaluation, pool, staging)
    journal.discard()
    return results


def corner_grid(spec: Spec, axes: Corners | None = None, *, passives: bool = False) -> list[Corner]:
    """Every process at three supplies and temperatures, or at the spec's own where it has any."""
    if axes is None:
        highest = max(min(1 + _SUPPLY_TOLERANCE, round(spec.max_supply / spec.supply, 9)), 1.0)
        scales: tuple[float, ...] = (1 - _SUPPLY_TOLERANCE, 1.0, highest)
        middle = Corner.temperature if spec.temperature in _TEMPERATURES else spec.temperature
        temperatures: tuple[float, ...] = (_TEMPERATURES[0], middle, _TEMPERATURES[1])
        if spec.corners and len((own := spec.corners.about(spec)).supply_scale) > 1:
            scales = own.supply_scale
        if spec.corners and len(spec.corners.temperature) > 1:
            temperatures = spec.corners.temperature
        axes = Corners(process=PROCESSES, supply_scale=scales, temperature=temperatures)
    every = replace(axes.about(spec), passives=passives or axes.passives).combinations()
    return list(dict.fromkeys((spec.nominal, *every)))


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
