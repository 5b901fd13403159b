"""Estimates of the figures between channels, and the rules that hold the sizer to their targets.

The sizer simulates one channel, which has none of these figures. The judge measures them.
"""

import math
from collections.abc import Mapping

import numpy as np

from cells.amplifiers import multiplexer
from cells.amplifiers.buffer import BufferModel
from cells.amplifiers.model import StageModel
from cells.request import Request
from cells.sheet import Sheet

_AT_CORNERS = {"crosstalk": 1.6, "settling_time": 1.6}  # by which each may pass its estimate
STRICT = 4.0  # so that a rule outweighs the power or the area that it costs
_SHARED_WIRE = 3.0  # Ohm for each channel, on the way to the pin of a net that they share
_PLATE_MISMATCH = 2.2e-10  # of a MiM capacitor, times the root of its farads
_CUTOFF_MISMATCH, _OTA_MISMATCH, _HALVES_MISMATCH = 0.08, 0.07, 0.07
_MIDDLE_WIRING = 15e-15  # where the resistor lies in its replica's array


def _through_reference(request: Request, stage: StageModel, frequency: float) -> float:
    """A channel's signal draws a current through its C1, which returns by what all share."""
    s = np.array([2j * math.pi * frequency])
    shared = request.electrode.impedance(s) if request.shared_reference and request.electrode else 0
    ohms = shared + _SHARED_WIRE * request.channels
    return float(abs(ohms * s)[0]) * stage.c1 / stage.outputs


def widest_spread(sigma: float, channels: int) -> float:
    """Of so many normal samples, on all but one die in 200."""
    return (4 + 0.45 * math.log2(channels)) * sigma


def _gain_spread(stage: StageModel, figures: Mapping[str, float], channels: int) -> float:
    """C2 sets the gain. The OTA's finite gain takes a little from it, and so do the cutoffs.

    The capacitance on a resistor's middle reads as less C2, by a share that its halves decide.
    """
    middle = (stage.resistor.middle_capacitance + _MIDDLE_WIRING) * (stage.resistor.transistors > 1)
    droop = figures["low_cutoff"] / figures["high_cutoff"]
    shortfall = stage.c1 / stage.c2 / 10 ** (figures["open_loop_gain"] / 20)
    sigma = math.hypot(
        _PLATE_MISMATCH / math.sqrt(stage.c2),
        _CUTOFF_MISMATCH * droop,
        _OTA_MISMATCH * shortfall,
        _HALVES_MISMATCH * middle / 4 / stage.c2,
    )
    return widest_spread(sigma, channels)


def describe(
    sheet: Sheet,
    request: Request,
    first: StageModel,
    followers: list[BufferModel],
    figures: Mapping[str, float],
) -> dict[str, float]:
    leak = _through_reference(request, first, figures["high_cutoff"])
    found = {
        "crosstalk": leak,
        "gain_mismatch": 100 * _gain_spread(first, figures, request.channels),
    }
    if request.multiplexer:
        step = request.tones.level * 10 ** (figures["gain"] / 20)
        found["settling_time"] = multiplexer.settling_time(followers, step)
    for name, limit in request.between_channels.items():
        most = 10 ** (limit / 20) if name == "crosstalk" else limit
        sheet.require(name, STRICT * math.log(most / found[name] / _AT_CORNERS.get(name, 1.0)))
    return found | {"crosstalk": 20 * math.log10(leak)}
