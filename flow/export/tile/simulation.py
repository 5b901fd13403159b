"""The tile's figures at the chip's pads, judged on the cell's own targets."""

from collections.abc import Callable
from dataclasses import replace

from flow.evaluation import plan
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.runner import Runner, counting
from flow.evaluation.summary import simulator_versions, with_verdict
from flow.export.tile.board import MountedTile
from flow.export.tile.trials import BoardTrials, try_board
from flow.results import Results
from flow.simulation.pool import Pool


def simulate(
    cell: Results,
    area: float,
    mounted: MountedTile,
    tile: Results,
    pool: Pool,
    announce: Callable[[str], None],
) -> tuple[Results, BoardTrials]:
    """Even a draft is judged in full, unless the board ruins it at the typical corner.

    `area` is the cell's, since that is what its target speaks of.
    """
    assert cell.spec and cell.bench
    spec = replace(cell.spec, draft=False)
    announce("Simulating it on the board")
    trials = try_board(spec, cell.bench, mounted, pool)
    benches = {setting: mounted.bench(bench) for setting, bench in cell.benches().items()}
    evaluation = Evaluation(
        spec, mounted.netlist(cell.bench), benches, Runner(pool, counting(announce))
    )
    # The dies that judged the cell: a new draw could fail a good tile by chance alone.
    evaluation.layout = cell.evidence.layout if cell.evidence else 1
    evaluation.run(plan.survey_cases(spec, spec.nominal))
    if not trials.broken:
        announce("Simulating it at the corners and on dies")
        evaluation.run_all()
    update: dict[str, object] = {
        "bench": cell.bench,  # the spec's, and not what the board leaves of it
        "load": cell.load,
        "ports": cell.ports,
        "versions": tile.versions | simulator_versions(),
    }
    if mounted.pull_down:
        left_out = bool(mounted.loaded_ports(cell.bench, "inputs"))
        update["surroundings"] = (
            "on the demo board" + " (without the inputs' pull-downs)" * left_out
        )
    judged = with_verdict(tile, evaluation, area)
    return judged.model_copy(update=update | {"checks": [*judged.checks, *trials.checks]}), trials
