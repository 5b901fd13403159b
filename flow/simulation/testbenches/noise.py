"""Noise referred to the input: its total, each device's share, and the physical floor."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from cells.noise import Reals
from flow.simulation.library import Deck, DeckElement
from flow.simulation.testbenches import electrodes, stimulus
from flow.simulation.testbenches.conditioning import Floating
from flow.simulation.testbenches.operating_point import Channel, OperatingPoint
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.response import Grid, Response
from flow.simulation.testbenches.simulation import Simulation
from pdk_sky130.physics import BOLTZMANN, ZERO_CELSIUS, junction_noise, least_channel_noise
from pdk_sky130.recognition import POLARITIES

PHYSICAL = ("noise", "nef", "pef", "figure_of_merit")  # the figures at the floor

_TRACER = 1e28  # Ohm: its noise is far below any device's
_PER_DECADE = 4
_SPAN = 1e-12  # of one spectrum's power
_FINE_POINTS = 401


def channel_floor(channel: Channel, celsius: float) -> float:
    """The least noise of a channel in theory, in A^2/Hz."""
    both_ends = channel.source_conductance + channel.gds
    return least_channel_noise(both_ends, channel.current, celsius + ZERO_CELSIUS)


def _junctions(element: DeckElement, floating: Floating | None) -> dict[str, tuple[str, str]]:
    """A transistor's junctions, by ngspice's names. Their noise counts only on a floating node."""
    drain, _, source, bulk = (net.lower() for net in element.nets)
    nodes = floating.nodes if floating else frozenset()
    both = {"bd": (drain, bulk), "bs": (source, bulk)}
    return {name: ends for name, ends in both.items() if not nodes.isdisjoint(ends)}


def _channel(element: DeckElement) -> tuple[str, str]:
    return element.nets[0].lower(), element.nets[2].lower()


def _tracers(deck: Deck, floating: Floating | None) -> dict[frozenset[str], str]:
    """Each one's name, by its two ends."""
    fets = (each for each in deck.elements if each.model in POLARITIES)
    places = (p for each in fets for p in (_channel(each), *_junctions(each, floating).values()))
    pairs = dict.fromkeys(frozenset(ends) for ends in places if ends[0] != ends[1])
    return {ends: f"rtb_tracer{index}" for index, ends in enumerate(pairs)}


def tracers(deck: Deck, floating: Floating | None) -> list[str]:
    """A known, negligible noise across each channel and junction shows its gain to the output."""
    named = _tracers(deck, floating).items()
    return [f"{name} {' '.join(sorted(ends))} {_TRACER:g}" for ends, name in named]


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


def _summed(devices: Iterable[str], powers: Reals) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for device, power in zip(devices, powers, strict=True):
        totals[device] += float(power)
    return totals


def _shares(powers: Mapping[str, float]) -> dict[str, float]:
    total = sum(powers.values())
    ranked = sorted(powers.items(), key=lambda each: -each[1])
    return {device: power / total for device, power in ranked if power > 1e-9 * total}


class Spectra:
    """One noise analysis over `span`, to be integrated over any band within it.

    The output's noise is divided by the `peak` gain, or without one by the gain at each frequency.
    """

    def __init__(
        self,
        sim: Simulation,
        point: OperatingPoint,
        gain: Response,
        span: tuple[float, float],
        found: Readings,
        *,
        peak: float | None,
    ) -> None:
        if span[0] < gain.frequencies[0] or span[1] > gain.frequencies[-1]:
            ends = f"{gain.frequencies[0]:g} to {gain.frequencies[-1]:g} Hz"
            raise UnmeasurableError(f"the noise band reaches beyond the {ends} that is simulated")
        self._sim, self._point, self._grid = sim, point, _grid(span, gain)
        self._reference = (lambda f: np.full_like(f, peak)) if peak else gain.magnitudes
        by_device = found.wants(*PHYSICAL)
        self._tracers = _tracers(sim.deck, sim.dut.floating)
        self._plot = sim.run(analysis(self._grid) + (" 1" if by_device else ""))
        # ngspice parts a name with dots or underscores, according to the kind of device.
        self._vectors = {name.replace(".", "_"): name for name in self._plot.names}

    def _density(self, name: str) -> Reals:
        vector = self._vectors.get(f"onoise_{name}")
        return (
            np.zeros(len(self._grid.frequencies())) if vector is None else self._plot[vector] ** 2
        )

    def _powers(self, densities: Sequence[Reals], band: tuple[float, float]) -> Reals:
        return _integrator(self._grid, band, self._reference)(np.array(densities))

    def total(self, band: tuple[float, float]) -> float:
        """In V^2."""
        return float(self._powers([self._plot["onoise_spectrum"] ** 2], band)[0])

    def by_device(self, band: tuple[float, float]) -> dict[str, float]:
        noisy = (each for each in self._sim.deck.elements if each.name[0] != "c")
        owners = {each.name: each.device or "wiring" for each in noisy}
        owners |= dict.fromkeys(electrodes.RESISTORS, "electrodes")
        return _summed(owners.values(), self._powers([*map(self._density, owners)], band))

    def flicker(self, band: tuple[float, float]) -> dict[str, float]:
        own = self._point.channels
        densities = [self._density(f"{each.name}_1overf") for each in own]
        return _summed((each.device for each in own), self._powers(densities, band))

    def shortfalls(self, band: tuple[float, float]) -> dict[str, float]:
        """By how much each transistor's model lies under its theoretical noise."""
        floors, modelled, junctions = (self._powers(each, band) for each in self._of_channels)
        missing = np.maximum(floors - modelled, 0.0) + junctions
        return _summed((element.device for element in self._point.channels), missing)

    @cached_property
    def _of_channels(self) -> tuple[list[Reals], list[Reals], list[Reals]]:
        """At the output: each one's floor, its model's noise, and that of its junctions."""
        celsius, channels = self._sim.dut.corner.temperature, self._point.channels
        floors, modelled = [], []
        for element, channel in channels.items():
            floors.append(self._traced(_channel(element), channel_floor(channel, celsius)))
            # The models put part of the channel's noise in the source resistance.
            parts = [self._density(f"{element.name}_{part}") for part in ("id", "rs", "rd")]
            modelled.append(np.sum(parts, axis=0))
        return floors, modelled, [*map(self._of_junctions, channels)]

    def densities(self) -> tuple[Reals, Reals, Reals]:
        """The frequencies, and the input's noise there: the models', and at the physical floor."""
        frequencies, modelled = self._grid.frequencies(), self._plot["onoise_spectrum"]
        floors, own, junctions = self._of_channels
        missing = (np.maximum(np.subtract(floors, own), 0.0) + junctions).sum(axis=0)
        gain = self._reference(frequencies)
        return frequencies, modelled / gain, np.sqrt(modelled**2 + missing) / gain

    def _traced(self, ends: tuple[str, str], density: float) -> Reals:
        """At the output, of a white noise current between two nodes."""
        kelvin = self._sim.dut.corner.temperature + ZERO_CELSIUS
        tracer = self._tracers.get(frozenset(ends), "")
        return self._density(tracer) * density * _TRACER / (4 * BOLTZMANN * kelvin)

    def _of_junctions(self, element: DeckElement) -> Reals:
        """Their shot noise at the output. BSIM4 gives them none, however much they leak."""
        sim, total = self._sim, np.zeros(len(self._grid.frequencies()))
        kelvin = sim.dut.corner.temperature + ZERO_CELSIUS
        for part, ends in _junctions(element, sim.dut.floating).items():
            conductance, current = (sim.spice.value(f"@{element.name}[{x}{part}]") for x in "gi")
            total += self._traced(ends, junction_noise(conductance, current, kelvin))
        return total


def measure_noise(spectra: Spectra, band: tuple[float, float], found: Readings) -> None:
    found.record(noise_band=band)
    total = spectra.total(band)
    found["model_noise"] = math.sqrt(total)
    if found.wants(*PHYSICAL):
        shortfalls = spectra.shortfalls(band)
        found["noise"] = math.sqrt(total + sum(shortfalls.values()))
    if found.wants(*PHYSICAL) and found.draws("noise_shares"):
        powers, whole = spectra.by_device(band), found["noise"] ** 2
        found.noise_shares = _shares(
            {device: power + shortfalls.get(device, 0.0) for device, power in powers.items()}
        )
        found.flicker_shares = {k: power / whole for k, power in spectra.flicker(band).items()}
