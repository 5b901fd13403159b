"""Small changes to a chip that has a trim, with its pins tuned again after each.

A change moves what the typical die reads, and what a chip reads. The chip's pins then move to
close the gap, and take every other figure with them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cells.netlist import Netlist
from cells.noise import Reals
from flow.evaluation.sensitivity import Source, on_probe_dies, sources_of
from flow.evaluation.trim import chip_of, readings, turned, turns_between
from flow.simulation.linear.changes import Sizes, with_sizes
from flow.simulation.measure import measure
from flow.simulation.recall import recalled
from flow.spec.bench import Bench, Corner, Measurement, Trim
from flow.spec.metrics import METRICS

Neighbours = Sequence[tuple[Sizes, Bench]]

_TURN = 0.03  # of a pin, for its slope
_LEAST_SLOPE = 0.02  # a pin with less hold on its figure is at a stop, or soon will be


def _quick(trim: Trim) -> Trim:
    """A figure that needs a sweep has no linear model, and its pin is taken to stay."""
    return replace(trim, pins={k: pin for k, pin in trim.pins.items() if not METRICS[k].costly})


def _moves(
    netlist: Netlist, bench: Bench, chip: Corner, trim: Trim, near: Neighbours
) -> tuple[Reals, Reals]:
    """Of the trimmed figures: the change at each neighbour, and the slope against each pin."""
    base = measure(netlist, bench, chip, ("power", *trim.pins))
    stepped: Neighbours = [({}, turned(bench, {pin: _TURN})) for pin in trim.pins.values()]
    moved = with_sizes(netlist, bench, chip, base, [*near, *stepped])
    changes = np.nan_to_num([readings(each, trim) - readings(base, trim) for each in moved])
    return changes[: len(near)], changes[len(near) :] / _TURN


_typical_moves = recalled(_moves)


def _closing(gaps: Reals, slopes: Reals, trim: Trim) -> list[dict[str, float]]:
    """For each row of gaps, the turns of the pins that close them."""
    inverse = np.linalg.pinv(slopes * (np.abs(np.diag(slopes)) > _LEAST_SLOPE)[:, None])
    return [dict(zip(trim.pins.values(), row, strict=True)) for row in (gaps @ inverse).tolist()]


def _with_levels(moved: Sequence[Measurement], benches: Sequence[Bench]) -> list[Measurement]:
    return [replace(m, pins=b.tuned_levels) for m, b in zip(moved, benches, strict=True)]


def with_sizes_retuned(
    netlist: Netlist, bench: Bench, corner: Corner, measured: Measurement, near: Neighbours
) -> list[Measurement]:
    """As `with_sizes`. The benches are as designed, and `measured` is of the tuned chip."""
    if not bench.trim:
        return with_sizes(netlist, bench, corner, measured, near)
    trim, held = _quick(bench.trim), turns_between(bench, measured.pins)
    chip, typical = chip_of(corner, trim), chip_of(Corner(), trim)
    benches = [turned(each, held) for _, each in near]
    if trim.pins and chip != typical:
        # A setting that keeps the main state's pins was tuned at that state's levels.
        own = [(sizes, e.driven(e.trim.levels if e.trim else {})) for sizes, e in near]
        tuning = bench.driven(trim.levels)
        aims, _ = _typical_moves(netlist, tuning, typical, trim, own)
        start = turned(tuning.near(measured.nodes), held)
        moves, slopes = _moves(netlist, start, chip, trim, [(s, turned(e, held)) for s, e in own])
        benches = list(map(turned, benches, _closing(aims - moves, slopes, trim)))
    retuned = [(sizes, each) for (sizes, _), each in zip(near, benches, strict=True)]
    moved = with_sizes(netlist, turned(bench, held), corner, measured, retuned)
    return _with_levels(moved, benches)


def on_probe_dies_retuned(
    netlist: Netlist, bench: Bench, nominal: Corner, typical: Measurement
) -> dict[Source, Measurement]:
    """As `on_probe_dies`, with each die tuned."""
    if not (bench.trim and (trim := _quick(bench.trim)).pins):
        return on_probe_dies(netlist, bench, nominal, typical)
    tuning = bench.driven(trim.levels)
    base = measure(netlist, tuning, nominal, ("power", *trim.pins))
    untuned = on_probe_dies(netlist, tuning, nominal, base).values()
    gaps = np.nan_to_num([readings(base, trim) - readings(each, trim) for each in untuned])
    _, slopes = _moves(netlist, tuning, nominal, trim, [])
    benches = [turned(bench, each) for each in _closing(gaps, slopes, trim)]
    moved = on_probe_dies(netlist, bench, nominal, typical, benches).values()
    return dict(zip(sources_of(netlist), _with_levels([*moved], benches), strict=True))
