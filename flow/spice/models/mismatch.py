"""The mismatch of each device on a die. A transistor's is the larger of the PDK's two libraries.

The continuous library varies only the threshold. The binned one also varies three parameters that
ngspice takes only from a card. A card for each finger would double the cost of a die, so a device
draws those once for its whole area: to first order, only the mean of its fingers counts.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from cells.netlist import Instance, origin
from flow.spice.expressions import Draw
from flow.spice.models.corner import CornerModels
from flow.spice.models.variation import deviates
from pdk_sky130.devices import FLAVOURS
from pdk_sky130.mismatch import binned_slopes

# About the volts of threshold that a unit of each is worth in weak inversion, on these models.
# They aim a chosen die, and play no part in a drawn one.
_AS_THRESHOLD = {"toxe": 0.6, "voff": 1.0, "nfactor": -0.06}


class ParallelPieces(NamedTuple):
    """Pieces of one device in parallel, which are simulated as one."""

    model: str
    params: tuple[tuple[str, float], ...]
    pieces: tuple[str, ...]
    slopes: tuple[tuple[str, float], ...]  # the binned library's
    device_pieces: int
    device_area: float  # um^2 of gate


class Mismatch(NamedTuple):
    draw: Draw  # for the subcircuit's own terms
    shifts: Mapping[str, float]  # of the card's parameters


def slopes_of(piece: Instance) -> Mapping[str, float]:
    whole = replace(piece, name=origin(piece.name), nets=tuple(map(origin, piece.nets)))
    if piece.model not in FLAVOURS or whole.is_dummy:
        return {}
    size = piece.params.get
    return binned_slopes(piece.model, size("w", 1.0) / size("nf", 1.0), size("l", 1.0))


def gate_area(piece: Instance) -> float:
    size = piece.params.get
    return size("w", 1.0) * size("l", 1.0) * size("mult", size("m", 1.0))


def _piece_draws(seed: int, piece: str) -> Draw:
    return deviates(seed, f"instance {piece}")


def _card_deviate(seed: int, device: str, parameter: str) -> float:
    return deviates(seed, f"{parameter} of {device}")()


def _aim(threshold: float, slopes: Mapping[str, float]) -> dict[str, float]:
    """How far each parameter goes with one sigma of threshold, so that one deviate stands for all.

    Each adds what it adds to the root of their summed squares. So the device is out by its whole
    spread in weak inversion, and still by its threshold's in strong inversion.
    """
    shares, spread = {}, threshold
    for key, volts in _AS_THRESHOLD.items():
        if own := volts * slopes.get(key, 0.0):
            shares[key] = (math.hypot(spread, own) - spread) / own
            spread = math.hypot(spread, own)
    return shares


def _threshold(models: CornerModels, group: ParallelPieces) -> tuple[float, float]:
    """The larger of the two libraries' slopes, and its ratio to that of the subcircuit."""
    if not group.slopes:
        return 0.0, 1.0
    own = models.threshold_slope(group.model, dict(group.params))
    larger = max(dict(group.slopes).get("vth0", 0.0), own)
    return larger, larger / own


def drawn_mismatch(models: CornerModels, group: ParallelPieces, seed: int) -> Mismatch:
    """Each piece draws by its own name, so merging leaves a die as it was, to first order."""
    device, (_, scale) = origin(group.pieces[0]), _threshold(models, group)
    draws = [_piece_draws(seed, each) for each in group.pieces]
    shifts = {
        key: _card_deviate(seed, device, key) * slope / math.sqrt(group.device_area)
        for key, slope in group.slopes
        if key in _AS_THRESHOLD
    }
    return Mismatch(lambda: scale * fmean([draw() for draw in draws]), shifts)


def chosen_mismatch(models: CornerModels, group: ParallelPieces, deviate: float) -> Mismatch:
    """A device's mean is out by so many of its own deviations when its pieces share them alike."""
    slopes, (threshold, scale) = dict(group.slopes), _threshold(models, group)
    step = deviate / math.sqrt(group.device_area)
    shifts = {
        key: FLAVOURS[group.model].polarity * step * share * slopes[key]
        for key, share in _aim(threshold, slopes).items()
    }
    return Mismatch(lambda: scale * deviate / math.sqrt(group.device_pieces), shifts)
