"""How the noise in a band moves with small changes to the circuit."""

import math
from collections.abc import Sequence

import numpy as np

from cells.noise import Reals
from flow.simulation.linear.equations import SMALL, Equations
from flow.simulation.linear.stamps import (
    BULK,
    DRAIN,
    DRAIN_SHOT,
    FLICKER,
    SOURCE,
    SOURCE_SHOT,
    WHITE,
)
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.response import Grid
from flow.spec.bench import Measurement

_PER_DECADE = 2.0
_KINDS = [WHITE, FLICKER, DRAIN_SHOT, SOURCE_SHOT]
_PATHS = np.eye(4)[[DRAIN, DRAIN, DRAIN, SOURCE]] - np.eye(4)[[SOURCE, SOURCE, BULK, BULK]]


class NoiseModel:
    """Each device's white and flicker noise are scaled to what ngspice found in `measured`."""

    def __init__(
        self, equations: Equations, devices: Sequence[str], measured: Measurement, flat: bool
    ) -> None:
        """The output's noise is referred by the gain at its peak if `flat`, else at each point."""
        assert measured.conditions.noise_band
        self._equations, self._peak = equations, measured.frequencies["gain"] if flat else None
        self._scales = np.ones((len(devices), len(_KINDS)))
        self._total = measured.metrics["noise"] ** 2
        frequencies, spans = _points(measured.conditions.noise_band)
        parts = sum(span * self._parts(f) for f, span in zip(frequencies, spans, strict=True))
        assert isinstance(parts, np.ndarray)
        for device in dict.fromkeys(devices):
            own = np.array(devices) == device
            white, flicker, *shots = parts[own].sum(axis=0)
            found = self._total * measured.flicker_shares.get(device, 0.0)
            rest = self._total * measured.noise_shares.get(device, 0.0) - found - sum(shots)
            self._scales[own, 0] = max(rest, 0.0) / white if white else 0.0
            self._scales[own, 1] = found / flicker if flicker else 0.0
        # What is left is the electrodes', which reaches the input as it is.
        self._steady = max(self._total - float((parts * self._scales).sum()), 0.0)

    def _gain(self, frequency: float) -> Reals:
        at = self._peak or frequency
        return np.abs(
            self._equations.sweep(stimulus.DIFFERENTIAL, Grid(at, at, 1), stimulus.OUTPUT)[0]
        )

    def _paths(self, frequency: float) -> tuple[np.ndarray, np.ndarray, Reals]:
        """The adjoint, each source's gain to the output, and the factor on its density."""
        equations = self._equations
        adjoint = equations.inverse(frequency)[equations.rows[stimulus.OUTPUT]]
        factors = self._scales * [1, 1 / frequency, 1, 1] / self._gain(frequency)[0] ** 2
        return adjoint, adjoint[equations.terminals] @ _PATHS.T, factors

    def _parts(self, frequency: float) -> Reals:
        _, gains, factors = self._paths(frequency)
        return np.asarray(self._equations.stamps[:, _KINDS] * factors * np.abs(gains) ** 2)

    def _change(self, frequency: float) -> Reals:
        equations, gain = self._equations, self._gain(frequency)
        adjoint, gains, factors = self._paths(frequency)
        densities = equations.stamps[:, _KINDS] * factors
        # A second adjoint gathers every source's path into one solution.
        drive = equations.gathered((densities * gains.conj()) @ _PATHS).astype(complex)
        paths = 2 * equations.effect(frequency, adjoint, equations.inverse(frequency) @ drive)
        sources = (equations.changes[..., _KINDS] * factors * np.abs(gains) ** 2).sum(axis=(1, 2))
        referral = -2 * self._parts(frequency).sum() * np.log(gain[1:-1] / gain[0]) / SMALL
        return np.asarray(paths[:-1].real + sources + referral)

    def growth(self, band: tuple[float, float], edges: Sequence[Reals | float]) -> Reals:
        """Of the logarithm of the rms noise. `edges` are those of the band's two ends."""
        points = list(zip(*_points(band), strict=True))
        total = self._steady + sum(span * self._parts(f).sum() for f, span in points)
        change = sum(span * self._change(f) for f, span in points)
        for sign, frequency, edge in zip((-1, 1), band, edges, strict=True):
            change += sign * frequency * self._parts(frequency).sum() * edge
        return np.asarray(change / total / 2)


def _points(band: tuple[float, float]) -> tuple[list[float], list[float]]:
    """Frequencies, and the hertz that each stands for, by Simpson's rule in their logarithm."""
    steps = 2 * math.ceil(_PER_DECADE * math.log10(band[1] / band[0]) / 2)
    frequencies, weights = np.geomspace(*band, steps + 1), 2.0 + 2 * (np.arange(steps + 1) % 2)
    weights[[0, -1]] = 1.0
    spans = weights * frequencies * math.log(band[1] / band[0]) / steps / 3
    return frequencies.tolist(), spans.tolist()
