"""The tile's figures at the chip's pads, judged on the cell's own targets."""

from collections.abc import Mapping
from dataclasses import replace

from cells.netlist import Netlist
from flow.bench import Bench, Corner
from flow.errors import SimulationError
from flow.export.tile import frame
from flow.metrics import METRICS
from flow.results import Metric, Results, Run, Setting, metric_table
from flow.results.figures import needs_corners
from flow.simulate.batch import Batch, State
from flow.simulate.library import models_in_use
from flow.simulate.ngspice import simulator
from flow.simulate.pool import Pool
from flow.spec import Spec, Target
from flow.variation.verdict import convergence, stability


def board_load(bench: Bench) -> float:
    """What is left of the spec's load for the board, once the pin has had its share."""
    return max(0.0, bench.load - frame.PIN_CAPACITANCE)


def simulate(cell: Results, netlist: Netlist, tile: Results, pool: Pool) -> None:
    """Adds to `tile` the figures in every setting, at the spec's corners too."""
    spec = cell.spec
    assert spec and cell.bench
    made: list[Run] = []
    # The pads change the load, so the loops are judged again, with or without a target.
    always = {"phase_margin"} if spec.kind in METRICS["phase_margin"].kinds else set()

    def figures(
        bench: Bench | None, targets: Mapping[str, Target], alone: Mapping[str, Metric]
    ) -> dict[str, Metric]:
        assert bench
        bench = replace(bench, load=board_load(bench))
        cheap = (name for name in alone if not (METRICS[name].costly or METRICS[name].detail))
        [nominal] = _runs(netlist, bench, {*cheap, *targets, *always}, spec, [spec.nominal], pool)
        held = always | {name for name, target in targets.items() if needs_corners(name, target)}
        others = _runs(netlist, bench, held, spec, spec.corner_list()[1:] if held else [], pool)
        made.extend((nominal, *others))
        area = alone["area"].post_layout if "area" in alone else None  # the target is the cell's
        return metric_table(
            targets,
            post_layout=nominal.metrics | ({} if area is None else {"area": area}),
            unmeasured=nominal.unmeasured,
            corners=[nominal, *others] if spec.corners else (),
        )

    tile.metrics = figures(cell.bench, spec.targets, cell.metrics)
    tile.settings = {
        name: Setting(bias=own.bias, metrics=figures(own.bench, spec.settings[name], own.metrics))
        for name, own in cell.settings.items()
    }
    tile.checks = [*tile.checks, convergence("Simulations", made)]
    tile.checks += [stability(made)] if always else []
    tile.versions |= {"ngspice": str(simulator().version), "models": models_in_use().origin}


def _runs(
    netlist: Netlist, bench: Bench, names: set[str], spec: Spec, corners: list[Corner], pool: Pool
) -> list[Run]:
    batch = Batch(netlist, (State("", bench, tuple(sorted(names - {"area"}))),))
    return [
        Run.at(corner, spec.supply, error=str(found))
        if isinstance(found, SimulationError)
        else Run.at(
            corner, spec.supply, found.metrics, found.unmeasured, fall_backs=found.fall_backs
        )
        for corner, found in zip(corners, pool.attempt(batch, corners), strict=True)
    ]
