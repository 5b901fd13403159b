"""What the shuttle's power straps and pad switches do to the tile, at the typical corner."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from cells.netlist import Netlist
from flow.export.tile import body
from flow.export.tile.board import MountedTile
from flow.export.tile.pads import OTHER_PROJECTS, through_pads, unshared
from flow.export.tile.straps import RIPPLING, StrappedTile
from flow.export.tile.trials import (
    OWN_BOARD,
    change,
    lost_targets,
    missing_evidence,
    ruined_figures,
    run_trials,
    tried_targets,
)
from flow.report.blocks import metric_value, quantity
from flow.results import Check
from flow.simulation.pool import Pool
from flow.spec import Spec, Target
from flow.spec.bench import Bench, Measurement

STRAPS, PAD_SWITCHES = "Power straps", "Pad switches"

_REJECTION = ("psrr", "cmrr")
_AT_THE_INPUTS = ("gain", "input_impedance")


class Mounting(NamedTuple):
    extracted: Netlist  # under the straps, whichever way they are worst
    tile: MountedTile
    checks: list[Check]


def mount(
    spec: Spec,
    bench: Bench,
    bare_tile: Netlist,
    strapped: StrappedTile,
    pinout: Mapping[str, str],
    pull_down: float | None,
    pool: Pool,
) -> Mounting:
    """The shuttle chooses the slot, so the tile is judged in the one that is worst for it."""
    rejection = [name for name in _REJECTION if name in bench.traits.figures]
    ways = [
        strapped.tied(each) for each in (RIPPLING if rejection or bench.decks else RIPPLING[:1])
    ]
    tiles = [MountedTile(through_pads(each, pinout), pull_down) for each in (bare_tile, *ways)]
    targets = tried_targets(spec)
    shown = rejection or list(bench.traits.explained or spec.deck_results)
    names, off_board = sorted({*targets, *shown}), tiles[0].bench(bench, ())
    bare, *runs = run_trials(spec, [(each.pads, off_board, names) for each in tiles], pool)
    ranks = [
        (-len(lost_targets(targets, bare, run)), run.metrics.get("psrr", -math.inf)) for run in runs
    ]
    worst = ranks.index(min(ranks))
    checks = [_straps_check(targets, shown, bare, runs[worst])]
    if bench.traits.band_pass:
        checks.append(_offset_check(spec, bench, tiles[1 + worst], pool))
    elif bench.traits.purpose:
        checks.append(_leakage_check(spec, bench, tiles[1 + worst], pool))
    return Mounting(ways[worst], tiles[1 + worst], checks)


def _straps_check(
    targets: Mapping[str, Target], shown: list[str], bare: Measurement, under: Measurement
) -> Check:
    lost = lost_targets(targets, bare, under)
    changes = "; ".join(change(name, bare, under) for name in dict.fromkeys((*lost, *shown)))
    said = [f"under the shuttle's met5, {changes}."]
    missing = missing_evidence([(bare, shown), (under, shown)])
    if ruined_figures([name for name in lost if name in _REJECTION], bare, under):
        said.append(
            "Build it again: with a `max_width` and a `max_height` that let it stand upright in a "
            "tile, they cross both of its halves alike."
        )
    elif lost:
        said.append("Build it for a tighter target, which leaves room for that.")
    return Check(name=STRAPS, passed=not (lost or missing), detail=" ".join([*said, *missing]))


def _leakage_check(spec: Spec, bench: Bench, tile: MountedTile, pool: Pool) -> Check:
    names, off_board = bench.traits.purpose, tile.bench(bench, ())
    trials = [(each, off_board, names) for each in (unshared(tile.pads), tile.pads)]
    alone, shared = run_trials(spec, trials, pool)
    changes = "; ".join(change(name, alone, shared) for name in names)
    faults = missing_evidence([(alone, names), (shared, ())])
    if ruined_figures(names, alone, shared):
        faults.append("Their leakage swamps it, so it needs a pad of its own.")
    detail = f"beside {OTHER_PROJECTS} other projects' switches, {changes}."
    return Check(name=PAD_SWITCHES, passed=not faults, detail=" ".join([detail, *faults]))


def _offset_check(spec: Spec, bench: Bench, tile: MountedTile, pool: Pool) -> Check:
    """Both inputs are moved by the whole offset, which is that of the third electrode."""
    rest, offset = body.pin_level(bench, tile.pull_down), body.electrode_offset(bench)
    levels = (rest, rest - offset, rest + offset)
    direct = replace(tile.bench(bench, ()), electrode=None)
    trials = [(tile.pads, replace(direct, input_level=each), _AT_THE_INPUTS) for each in levels]
    usual, *moved = runs = run_trials(spec, trials, pool)
    faults = [
        f"At {quantity(level, 'V', 2)}, {change(name, usual, run)}."
        for level, run in zip(levels[1:], moved, strict=True)
        for name in ruined_figures(_AT_THE_INPUTS, usual, run)
    ]
    if faults:
        faults.append(f"Use electrodes of less offset or less resistance, or {OWN_BOARD}.")
    faults += missing_evidence([(run, _AT_THE_INPUTS) for run in runs])
    least = min(run.metrics.get("input_impedance", 0.0) for run in runs)
    detail = (
        f"with the body held as the datasheet says, {quantity(offset, 'V')} of offset leaves the "
        f"inputs at {quantity(levels[1], 'V', 2)} to {quantity(levels[2], 'V', 2)}, and their "
        f"impedance beside {OTHER_PROJECTS} other projects' switches at "
        f"{metric_value('input_impedance', least)} or more."
    )
    return Check(name=PAD_SWITCHES, passed=not faults, detail=" ".join([detail, *faults]))
