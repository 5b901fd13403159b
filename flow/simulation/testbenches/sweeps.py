"""The small-signal curves that amplifiers and OTAs have in common. No figure rests on them."""

import numpy as np

from cells.noise import Reals
from flow.simulation.testbenches import small_signal
from flow.simulation.testbenches.noise import Spectra
from flow.simulation.testbenches.readings import Readings
from flow.simulation.testbenches.response import Grid, Response
from flow.simulation.testbenches.simulation import Simulation

Span = tuple[float, float]

_MAINS = (50.0, 60.0)
_PER_DECADE = 6


def within(gain: Response, *frequencies: float) -> Span:
    """From the least to the greatest, as far as the gain is known."""
    return max(min(frequencies), gain.frequencies[0]), min(max(frequencies), gain.frequencies[-2])


def plot_gain(gain: Response, span: Span, found: Readings) -> None:
    frequencies, decibels, degrees = gain.bode(*span)
    found.plot("gain", frequencies, decibels)
    found.plot("phase", frequencies, degrees - 360 * round(gain.phase(gain.peak()[0]) / 360))


def plot_noise(spectra: Spectra, found: Readings) -> None:
    """Each is referred to the input as its figure is, so that its integral is that figure."""
    frequencies, modelled, physical = spectra.densities()
    finer = np.geomspace(frequencies[0], frequencies[-1], 2 * len(frequencies) - 1)
    for name, density in (("input_noise", physical), ("model_noise", modelled)):
        found.plot(name, finer, Response(frequencies, density.astype(complex)).magnitudes(finer))


def _rejection(sim: Simulation, gain: Response, source: str, grid: Grid) -> Reals:
    leak = np.abs(small_signal.leaks(sim, source, str(grid))).max(axis=0)
    ratio = gain.magnitudes(grid.frequencies()) / (leak + 1e-30)
    return np.asarray(np.minimum(20 * np.log10(ratio), small_signal.MAX_REJECTION))


def plot_rejection(
    sim: Simulation, gain: Response, admittance: Response, span: Span, found: Readings
) -> None:
    """CMRR, PSRR and the input impedance, over a span that takes in the mains and their test."""
    tested = found.conditions.rejection_frequency or span[0]
    grid = Grid(*within(gain, *span, *_MAINS, tested), _PER_DECADE)
    frequencies = grid.frequencies()
    found.plot("input_impedance", frequencies, 1 / admittance.magnitudes(frequencies))
    for metric, source in small_signal.INTERFERERS.items():
        if found.draws(metric):
            found.plot(metric, frequencies, _rejection(sim, gain, source, grid))
