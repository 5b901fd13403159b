"""The tile's figures at the chip's pads, judged on the cell's own targets."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from flow.evaluation import plan
from flow.evaluation.dies import record_dies
from flow.evaluation.verdict import convergence, stability
from flow.export.tile.board import MountedTile
from flow.export.tile.trials import BoardTrials, try_board
from flow.report.blocks import counted
from flow.results import Metric, Results, Run, Setting, metric_table
from flow.results.figures import needs_corners
from flow.simulation.batch import Batch, RunResult, State
from flow.simulation.library import models_in_use
from flow.simulation.ngspice import simulator
from flow.simulation.pool import Pool
from flow.spec import Spec, Target
from flow.spec.bench import Bench, Corner
from flow.spec.metrics import METRICS

_GIVEN_UP = "the tile does not work on the board"


def simulate(
    cell: Results, mounted: MountedTile, tile: Results, pool: Pool, announce: Callable[[str], None]
) -> BoardTrials:
    """Adds to `tile` the figures in every setting, at the spec's corners and on its dies too."""
    spec = cell.spec
    assert spec and cell.bench
    announce("Simulating it on the board")
    trials, made = try_board(spec, cell.bench, mounted, pool), list[Run]()
    if spec.corners and not trials.broken:
        announce(f"Simulating it at {counted(len(spec.corner_list()), 'corner')}")
    benches = plan.benches_of(cell, spec, cell.bench)

    def figures(
        bench: Bench, targets: Mapping[str, Target], alone: Mapping[str, Metric]
    ) -> dict[str, Metric]:
        wanted = _wanted(spec, targets, alone, briefly=trials.broken)
        nominal, *_ = runs = _runs(mounted, bench, wanted, spec, pool)
        made.extend(runs)
        area = alone["area"].post_layout if "area" in alone else None  # the target is the cell's
        return metric_table(
            targets,
            post_layout=nominal.metrics | ({} if area is None else {"area": area}),
            unmeasured=dict.fromkeys(targets if trials.broken else (), _GIVEN_UP)
            | nominal.unmeasured,
            corners=runs if spec.corners and not trials.broken else (),
        )

    tile.metrics = figures(benches[""], spec.targets, cell.metrics)
    tile.settings = {
        name: Setting(
            bias=own.bias, metrics=figures(benches[name], spec.settings[name], own.metrics)
        )
        for name, own in cell.settings.items()
    }
    if "yield" in spec.targets and not trials.broken:
        _judge_dies(cell, benches, mounted, tile, pool, announce)
    tile.checks = [*tile.checks, *trials.checks, convergence("Simulations", made)]
    tile.checks += [stability(made)] if _has_loops(spec) else []
    tile.versions |= {"ngspice": str(simulator().version), "models": models_in_use().origin}
    if mounted.pull_down:
        left_out = bool(mounted.loaded_ports(cell.bench, "inputs"))
        tile.surroundings = "on the demo board" + " (without the inputs' pull-downs)" * left_out
    return trials


def _has_loops(spec: Spec) -> bool:
    return spec.traits.amplifies


def _wanted(
    spec: Spec, targets: Mapping[str, Target], shown: Iterable[str], *, briefly: bool
) -> dict[str, Sequence[Corner]]:
    """Where each figure is measured. `briefly` is the nominal corner, with no transient."""
    quick = (name for name in shown if not (METRICS[name].costly or METRICS[name].detail))
    wanted: dict[str, Sequence[Corner]] = {name: [spec.nominal] for name in (*quick, *targets)}
    held = [name for name, target in targets.items() if needs_corners(name, target)]
    # The pads change the load, so the loops are judged again, with or without a target.
    for name in (*held, *["phase_margin"] * _has_loops(spec)):
        wanted[name] = [spec.nominal] if briefly else spec.corners_for(name)
    return {
        name: corners
        for name, corners in wanted.items()
        if METRICS[name].simulated and not (briefly and METRICS[name].costly)
    }


def _outcomes(batch: Batch, corners: Sequence[Corner], pool: Pool) -> dict[Corner, RunResult]:
    return {
        corner: RunResult.of(found)
        for corner, found in zip(corners, pool.attempt(batch, corners), strict=True)
    }


def _runs(
    mounted: MountedTile,
    bench: Bench,
    wanted: Mapping[str, Sequence[Corner]],
    spec: Spec,
    pool: Pool,
) -> list[Run]:
    """One for each corner, the nominal one first."""
    groups: dict[tuple[str, ...], list[Corner]] = {}
    for corner in spec.corner_list():
        names = tuple(sorted(name for name, corners in wanted.items() if corner in corners))
        if names or corner == spec.nominal:
            groups.setdefault(names, []).append(corner)
    netlist, found = mounted.netlist(bench), dict[Corner, RunResult]()
    for names, corners in groups.items():
        found |= _outcomes(Batch(netlist, (State("", mounted.bench(bench), names),)), corners, pool)
    return plan.runs_of(spec.supply, found)


def _judge_dies(
    cell: Results,
    benches: Mapping[str, Bench],
    mounted: MountedTile,
    tile: Results,
    pool: Pool,
    announce: Callable[[str], None],
) -> None:
    """From the seed that judged the cell: a new draw could fail a good tile by chance alone."""
    spec, count, drawn = cell.spec, cell.metrics["yield"].dies, cell.monte_carlo_yield
    assert spec and count and drawn and drawn.seed is not None
    announce(f"Simulating it on {count} dies")
    on_board = {name: mounted.bench(bench) for name, bench in benches.items()}
    batch = Batch(mounted.netlist(benches[""]), plan.states(spec, on_board, transient=False))
    dies = _outcomes(batch, plan.draws(spec, count, drawn.seed), pool)
    targets = dict(plan.measured_targets(spec, batch.states))
    record_dies(tile, batch.netlist, dies, targets, drawn.seed)
