"""Noise referred to the input: its total, each device's share, and the physical floor."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np
from scipy.interpolate import CubicSpline

from flow.simulate.benches import electrodes, stimulus
from flow.simulate.benches.operating_point import Channel, OperatingPoint
from flow.simulate.benches.readings import Readings
from flow.simulate.benches.response import Grid, Response
from flow.simulate.benches.simulation import Reals, Simulation
from flow.simulate.library import Deck
from pdk_sky130.devices import FLAVOURS
from pdk_sky130.physics import BOLTZMANN, ZERO_CELSIUS, least_channel_noise

PHYSICAL = ("physical_noise", "physical_nef")

_TRACER = 1e-14  # siemens: turns one ohm's noise into a current far below any device's
_PER_DECADE = 4
_SPAN = 1e-12  # of one spectrum's power
_FINE_POINTS = 401


def channel_floor(channel: Channel, celsius: float) -> float:
    """The least noise of a channel in theory, in A^2/Hz."""
    both_ends = channel.source_conductance + channel.gds
    return least_channel_noise(both_ends, channel.current, celsius + ZERO_CELSIUS)


def tracers(deck: Deck) -> list[str]:
    """A known, negligible noise current across each channel, which shows its gain to the output."""
    lines = []
    for element in deck.elements:
        if element.model in FLAVOURS:
            node = f"tb_{element.name}"
            drain, _, source, _ = element.nets
            lines += [f"r{node} {node} 0 1", f"g{node} {drain} {source} {node} 0 {_TRACER}"]
    return lines


def analysis(grid: Grid) -> str:
    return f"noise v({stimulus.OUTPUT}) {stimulus.DIFFERENTIAL} {grid}"


def _grid(band: tuple[float, float], gain: Response) -> Grid:
    """A point beyond each end of the band, and as dense as the gain needed within it."""
    steps = np.diff(np.log10(gain.frequencies))
    within = steps[(gain.frequencies[1:] >= band[0]) & (gain.frequencies[:-1] <= band[1])]
    per_decade = round(1 / within.min(initial=1 / _PER_DECADE))
    step = 10 ** (1 / per_decade)
    return Grid(band[0] / step, band[1] * step, per_decade)


def _integrator(
    grid: Grid, band: tuple[float, float], reference: Callable[[Reals], Reals]
) -> Callable[[Reals], Reals]:
    """Integrates each row of power densities over the band, divided by the reference gain."""
    fine = np.geomspace(*band, _FINE_POINTS)
    simpson = np.where(np.arange(_FINE_POINTS) % 2, 4.0, 2.0)
    simpson[[0, -1]] = 1.0
    weights = simpson * math.log(fine[1] / fine[0]) / 3 * fine / reference(fine) ** 2

    def integrate(densities: Reals) -> Reals:
        # Rounding leaves zeros in a wire's spectrum, about which the spline would overshoot.
        least = _SPAN * densities.max(axis=-1, keepdims=True) + np.finfo(float).tiny
        logarithm = np.log(np.maximum(densities, least))
        spline = CubicSpline(np.log(grid.frequencies()), logarithm, axis=-1)
        return np.asarray(np.exp(spline(np.log(fine))) @ weights)

    return integrate


def _shares(powers: Mapping[str, float]) -> dict[str, float]:
    total = sum(powers.values())
    ranked = sorted(powers.items(), key=lambda each: -each[1])
    return {device: power / total for device, power in ranked if power > 1e-9 * total}


def measure_noise(
    sim: Simulation,
    point: OperatingPoint,
    gain: Response,
    band: tuple[float, float],
    found: Readings,
    *,
    peak: float | None,
) -> None:
    """The output noise over the `peak` gain, or without one over the gain at each frequency."""
    grid = _grid(band, gain)
    integrate = _integrator(
        grid, band, (lambda f: np.full_like(f, peak)) if peak else gain.magnitudes
    )
    by_device = found.detail or found.wants(*PHYSICAL)
    plot = sim.run(analysis(grid) + (" 1" if by_device else ""))
    total = float(integrate(plot["onoise_spectrum"] ** 2))
    found["noise"] = math.sqrt(total)
    if not by_device:
        return

    # ngspice parts a name with dots or underscores, according to the kind of device.
    vectors = {name.replace(".", "_"): name for name in plot.names}

    silence = np.zeros(len(grid.frequencies()))

    def density(name: str) -> Reals:
        vector = vectors.get(f"onoise_{name}")
        return silence if vector is None else plot[vector] ** 2

    elements = sim.deck.elements
    powers: dict[str, float] = defaultdict(float)
    each_power = integrate(np.array([density(element.name) for element in elements]))
    for element, power in zip(elements, each_power, strict=True):
        powers[element.device or "wiring"] += float(power)
    powers["electrodes"] = sum(float(integrate(density(name))) for name in electrodes.RESISTORS)
    found.noise_shares = _shares(powers)
    if not found.wants(*PHYSICAL):
        return

    celsius = sim.dut.corner.temperature
    tracer = 4 * BOLTZMANN * (celsius + ZERO_CELSIUS) * _TRACER**2
    floors, modelled = [], []
    for element, channel in point.channels.items():
        floors.append(density(f"rtb_{element.name}") * channel_floor(channel, celsius) / tracer)
        # The models put part of the channel's noise in the source resistance.
        modelled.append(sum(density(f"{element.name}_{part}") for part in ("id", "rs", "rd")))
    least, given = integrate(np.array([floors, modelled]))
    for element, shortfall in zip(point.channels, np.maximum(least - given, 0.0), strict=True):
        powers[element.device] += float(shortfall)
        total += float(shortfall)
    found["physical_noise"] = math.sqrt(total)
    found.physical_noise_shares = _shares(powers)


def plot_noise(sim: Simulation, gain: Response, start: float, stop: float, found: Readings) -> None:
    grid = Grid(max(start, gain.frequencies[0]), min(stop, gain.frequencies[-2]), 10)
    output = sim.run(analysis(grid))["onoise_spectrum"]
    found.plot("output_noise", grid.frequencies(), output)
    found.plot("input_noise", grid.frequencies(), output / gain.magnitudes(grid.frequencies()))
