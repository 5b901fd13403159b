"""Figures read from an analytic frequency response."""

import math

import numpy as np
from numpy.typing import NDArray

from cells.noise import Reals

Phasors = NDArray[np.complex128]

LOG_FREQUENCIES = np.linspace(math.log(1e-5), math.log(1e11), 481)
FREQUENCIES: Reals = np.exp(LOG_FREQUENCIES)
S: Phasors = np.asarray(2j * np.pi * FREQUENCIES, dtype=np.complex128)

CUTOFF_DB = 3.0
_NOISE_POINTS = 41


def decibels(response: Phasors) -> Reals:
    return 20 * np.log10(np.abs(response))


def _crossing(levels: Reals, index: int, level: float) -> float:
    """The log frequency, between a point and the next, at which `level` is met."""
    share = (level - levels[index]) / (levels[index + 1] - levels[index])
    return float(LOG_FREQUENCIES[index] + share * (LOG_FREQUENCIES[1] - LOG_FREQUENCIES[0]))


def pass_band(response: Phasors) -> tuple[float, float, float]:
    """The peak in dB, and the cutoffs on either side of it."""
    levels = decibels(response)
    top = int(levels.argmax())
    edge = levels[top] - CUTOFF_DB
    below, above = np.flatnonzero(levels[:top] < edge), np.flatnonzero(levels[top:] < edge)
    low = _crossing(levels, below[-1], edge) if below.size else LOG_FREQUENCIES[0]
    high = _crossing(levels, top + above[0] - 1, edge) if above.size else LOG_FREQUENCIES[-1]
    return float(levels[top]), math.exp(low), math.exp(high)


def unity_gain(response: Phasors) -> tuple[float, float]:
    """The frequency at which the gain last falls through one, and the phase margin there."""
    levels = decibels(response)
    above = np.flatnonzero(levels[:-1] > 0)
    if not above.size:
        return float(FREQUENCIES[0]), 180.0
    place = _crossing(levels, above[-1], max(0.0, levels[above[-1] + 1]))
    phase = np.interp(place, LOG_FREQUENCIES, np.unwrap(np.angle(response)))
    return math.exp(place), 180 + math.degrees(phase)


def rms(density: Reals, band: tuple[float, float]) -> float:
    """Of a power density that is given at `FREQUENCIES`."""
    places = np.linspace(math.log(band[0]), math.log(band[1]), _NOISE_POINTS)
    power = np.exp(np.interp(places, LOG_FREQUENCIES, np.log(density)) + places)
    return math.sqrt((power.sum() - (power[0] + power[-1]) / 2) * (places[1] - places[0]))
