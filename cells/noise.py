"""Noise referred to an OTA's input."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cells.transistor import Transistor
from pdk_sky130.physics import BOLTZMANN, ELECTRON_CHARGE

Reals = NDArray[np.float64]

_NOISE_REACH = 10.0  # times the high cutoff


@dataclass(frozen=True)
class Noise:
    white: float = 0.0  # V^2/Hz
    flicker: tuple[tuple[float, float], ...] = ()  # V^2/Hz at 1 Hz, and the exponent
    unmodelled: float = 0.0  # V^2/Hz that the physical floor adds to `white`
    shares: tuple[tuple[Transistor, float], ...] = ()  # each gate's gain to the input, squared

    @classmethod
    def of(
        cls, gm: float, sources: Iterable[tuple[Transistor, float]], extra: float = 0
    ) -> "Noise":
        """Each weight is the count of like devices, times their current gain to the output squared.

        `extra` is any other white noise at the output, in A^2/Hz.
        """
        white, unmodelled, flicker, shares = extra, 0.0, [], []
        for device, weight in sources:
            point = device.point
            white += weight * device.white_noise
            unmodelled += weight * device.unmodelled_noise
            shares.append((device, share := weight * (device.gm / gm) ** 2))
            flicker.append((share * point.flicker / device.area, point.flicker_exponent))
        return cls(white / gm**2, tuple(flicker), unmodelled / gm**2, tuple(shares))

    @property
    def offset(self) -> float:
        """Its standard deviation. Mismatch reaches the input as flicker noise does."""
        return math.sqrt(sum(w * each.threshold_spread**2 for each, w in self.shares))

    def density(self, frequencies: Reals) -> Reals:
        total = np.full_like(frequencies, self.white)
        for level, exponent in self.flicker:
            total += level * frequencies**-exponent
        return total


def efficiency_band(
    low: float, high: float, noise_band: tuple[float, float] | None
) -> tuple[tuple[float, float], float]:
    """For NEF, from an amplifier's cutoffs: the band of the noise, and the bandwidth.

    Steyaert's factor counts all the noise that the amplifier passes, which goes on well past
    its high cutoff. So only the lower edge of `noise_band` has a say.
    """
    start = max(low, noise_band[0]) if noise_band else low
    return (start, _NOISE_REACH * high), high - start


def efficiency_factor(noise: float, current: float, bandwidth: float, kelvin: float) -> float:
    """Steyaert's NEF."""
    kt = BOLTZMANN * kelvin
    return noise * math.sqrt(2 * current / (math.pi * kt / ELECTRON_CHARGE * 4 * kt * bandwidth))
