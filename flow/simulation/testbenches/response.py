"""A frequency response from few points: a spline through its logarithm, against log frequency."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.interpolate import CubicSpline

from cells.noise import Reals
from cells.response import Phasors

DB_PER_NEPER = 20 / math.log(10)
LOWEST_FREQUENCY = 1e-6  # of a gain; it is the low cutoff of an amplifier that passes DC

# A fourth difference of ln H that costs the spline about 0.1 %. One real pole gives a quarter.
_ROUGH = 0.35
_REFINEMENT = 4
_DENSEST = 256


@dataclass(frozen=True)
class Grid:
    """Frequencies at equal ratios, from `start` to the first that reaches `stop`."""

    start: float
    stop: float
    per_decade: int

    def frequencies(self) -> Reals:
        steps = math.ceil(math.log10(self.stop / self.start) * self.per_decade - 1e-6)
        return self.start * 10 ** (np.arange(steps + 1) / self.per_decade)

    def __str__(self) -> str:
        # ngspice rounds the count of steps down, then stretches them to end on the last frequency.
        return f"dec {self.per_decade} {self.start:.12g} {self.frequencies()[-1] * (1 + 1e-9):.12g}"


class Sweep(Protocol):
    def __call__(self, source: str, grid: Grid, /, *vectors: str) -> list[Phasors]:
        """The response of `vectors` to one volt or ampere of `source` alone."""


def _logarithm(values: Phasors) -> Phasors:
    level = np.log(np.maximum(np.abs(values), np.finfo(float).tiny))
    return np.asarray(level + 1j * np.unwrap(np.angle(values)), dtype=np.complex128)


class Response:
    def __init__(self, frequencies: Reals, values: Phasors) -> None:
        self.frequencies = frequencies
        self.values = values
        logarithm = _logarithm(values)
        self.decibels = logarithm.real * DB_PER_NEPER
        self.degrees = np.degrees(logarithm.imag)  # unwrapped from the lowest frequency
        self._level = CubicSpline(np.log(frequencies), self.decibels)
        self._phase = CubicSpline(np.log(frequencies), self.degrees)

    def level(self, frequency: float) -> float:
        return float(self._level(math.log(frequency)))

    def phase(self, frequency: float) -> float:
        return float(self._phase(math.log(frequency)))

    def magnitudes(self, frequencies: Reals) -> Reals:
        return np.exp(self._level(np.log(frequencies)) / DB_PER_NEPER)

    def phasors(self, frequencies: Reals) -> Phasors:
        angles = np.radians(self._phase(np.log(frequencies)))
        return np.asarray(self.magnitudes(frequencies) * np.exp(1j * angles), dtype=np.complex128)

    def crossings(self, level: float) -> list[float]:
        return [math.exp(x) for x in self._level.solve(level, extrapolate=False)]

    def peak(self) -> tuple[float, float]:
        """The frequency and the level of the highest point."""
        turns = self._level.derivative().roots(extrapolate=False)
        places = np.concatenate([turns[np.isfinite(turns)], self._level.x])
        levels = self._level(places)
        return math.exp(places[levels.argmax()]), float(levels.max())

    def bode(self, start: float, stop: float) -> tuple[Reals, Reals, Reals]:
        """Frequencies, decibels and degrees, close enough together to plot."""
        start, stop = max(start, self.frequencies[0]), min(stop, self.frequencies[-1])
        frequencies = np.geomspace(start, stop, 2 + round(15 * math.log10(stop / start)))
        return frequencies, self._level(np.log(frequencies)), self._phase(np.log(frequencies))


def sweep(
    grid: Grid, simulate: Callable[[Grid], Phasors], floor: Callable[[Reals], float]
) -> tuple[Reals, Phasors]:
    """Simulate over `grid`, and more densely across a resonance.

    `floor` gives, from the magnitudes, the one below which accuracy does not matter.
    """
    frequencies, values = grid.frequencies(), simulate(grid)
    least = floor(np.abs(values))
    matters = np.abs(values) > least
    rough = np.abs(np.diff(_logarithm(values), 4)) > _ROUGH
    # A sharp peak can rise past the floor between two points, so its neighbours count too.
    places = np.flatnonzero(rough & (matters[1:-3] | matters[2:-2] | matters[3:-1]))
    if not places.size or grid.per_decade >= _DENSEST:
        return frequencies, values
    first, last = places[0], places[-1] + 4
    closer = Grid(frequencies[first], frequencies[last], grid.per_decade * _REFINEMENT)
    more_frequencies, more_values = sweep(closer, simulate, lambda _: least)
    return (
        np.concatenate([frequencies[:first], more_frequencies, frequencies[last + 1 :]]),
        np.concatenate([values[:first], more_values, values[last + 1 :]]),
    )
