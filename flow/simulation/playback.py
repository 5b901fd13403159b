"""A recording played into an amplifier, and what comes out."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

from cells.netlist import Netlist
from cells.noise import Reals
from flow.errors import SimulationError
from flow.simulation.channels.views import first_channel
from flow.simulation.measure import measure
from flow.simulation.testbenches import electrodes, small_signal, stimulus
from flow.simulation.testbenches.amplifier import BAND, GAIN_GRID
from flow.simulation.testbenches.catalog import under_test
from flow.simulation.testbenches.response import Response
from flow.simulation.testbenches.settling import with_fall_back
from flow.simulation.testbenches.simulation import Dut, Simulation
from flow.simulation.testbenches.slow_transient import RestingCell
from flow.spec.bench import Bench, Corner, Measurement

_STEPS_PER_SAMPLE, _STEPS_PER_HUM_CYCLE = 4, 24
STEPS_AT_ONCE = 1500  # ngspice reads a longer waveform slowly, and keeps every point in memory
_OFFSET_EDGE = 1e-3
_SEEDS = 2**32  # of dies; each channel draws its noise beyond those of the one before
DIES_FOR_HUM = 20


@dataclass(frozen=True, kw_only=True)
class Interference:
    """What the body adds to a recording."""

    offset: float = 0.0  # between the electrodes
    offset_at: float | None = None  # when it appears; it is there from the start if not
    hum: float = 0.0  # peak to peak, on both electrodes
    mains: float = 50.0

    def differential(self, now: str) -> str:
        """As an expression of the time `now`."""
        if self.offset_at is None:
            return f"{self.offset:.12g}"
        return f"{self.offset:.12g}*max(0,min(1,({now}-{self.offset_at:.12g})/{_OFFSET_EDGE:g}))"

    def common(self, now: str) -> str | None:
        angle = f"{2 * math.pi * self.mains:.15g}*{now}"
        return f"{self.hum / 2:.12g}*sin({angle})" if self.hum else None


@dataclass(frozen=True, kw_only=True)
class Playback:
    """At the recording's own instants."""

    output: Reals  # with `noise` in it
    noise: Reals
    linear: Reals  # what the small-signal response makes of the recording, about `rest`
    hum_rms: float  # at the output, from every step, as the samples may all miss its peaks
    rest: float
    gain: float  # a ratio
    band: tuple[float, float]
    rail_distance: Reals  # of the output that is nearest to a rail
    coarse: bool


def piecewise(times: Reals, volts: Reals) -> str:
    """As an expression, for a transient that begins at the first of these times."""
    pairs = zip(times - times[0], volts, strict=True)
    return f"pwl(time,{','.join(f'{time:.12g},{each:.9g}' for time, each in pairs)})"


def steps_per_sample(rate: float, added: Interference) -> int:
    for_hum = math.ceil(_STEPS_PER_HUM_CYCLE * added.mains / rate) if added.hum else 0
    return max(_STEPS_PER_SAMPLE, for_hum)


def _pieces(
    cell: RestingCell, wave: CubicSpline, grid: Reals, added: Interference
) -> Iterator[tuple[Reals, Reals]]:
    """The times, and each output's voltage. A piece starts in the state that the last ended in."""
    dut, step = cell.dut, float(grid[1])
    driven = {stimulus.INPUT, *stimulus.driven_ports(dut.bench)}
    held = [*sorted(cell.rest.keys() - driven), *electrodes.inner_nodes(dut.bench)]
    state: dict[str, float] = {}
    for first in range(0, len(grid) - 1, STEPS_AT_ONCE):
        times = grid[first : first + STEPS_AT_ONCE + 1]
        signal, now = piecewise(times, wave(times)), f"(time+{times[0]:.15g})"
        about = [
            f"btb_wave {stimulus.INPUT} 0 v={signal}+{added.differential(now)}",
            *stimulus.about_amplifier(dut.ports, dut.bench, added.common(now)),
            *(f".ic v({node})={volts:.15g}" for node, volts in state.items()),
        ]
        resumed = replace(cell, dut=dut.near(state or dut.guess))
        plot = resumed.transient(about, step, float(times[-1] - times[0]))
        state = {node: float(plot[node][-1]) for node in held}
        yield plot["time"] + times[0], np.array([plot[n] for n in stimulus.outputs(dut.ports)])


def _linear_output(gain: Response, low_cutoff: float, volts: Reals, step: float) -> Reals:
    """The slow pole outlasts any recording, so it is applied in time and the rest by spectrum."""
    pole = math.pi * low_cutoff * step  # by the bilinear transform
    passed = lfilter([1, -1], [1 + pole, pole - 1], volts - volts[0])
    count = 2 ** math.ceil(math.log2(2 * len(volts)))
    frequencies = np.clip(np.fft.rfftfreq(count, step), low_cutoff / 10, GAIN_GRID.stop)
    rest = gain.phasors(frequencies) * (1 + low_cutoff / (1j * frequencies))
    # Ending on a jump would ring back through the whole, so the end is drawn out to nothing.
    tail = np.linspace(passed[-1], 0, count - len(volts))
    spectrum = np.fft.rfft(np.concatenate([passed, tail]))
    return np.asarray(np.fft.irfft(spectrum * rest, count)[: len(volts)])


def _tone_rms(times: Reals, wave: Reals, frequency: float) -> float:
    angles = 2 * math.pi * frequency * times
    shapes = np.column_stack([np.sin(angles), np.cos(angles), np.ones_like(times)])
    return float((shapes @ np.linalg.lstsq(shapes, wave, rcond=1e-6)[0]).std())


def _measured(
    netlist: Netlist, bench: Bench, corner: Corner, metrics: tuple[str, ...], detail: bool = False
) -> Measurement:
    measured = measure(netlist, bench, corner, metrics, detail)
    for name in metrics:
        if name in measured.unmeasured:
            reason = measured.unmeasured[name]
            raise SimulationError(f"{netlist.name} cannot play a recording: {reason}")
    return measured


def _noise(measured: Measurement, count: int, rate: float, seed: int) -> Reals:
    """At the output: a draw with the cell's spectrum at the physical floor."""
    curve, frequencies = measured.curves["input_noise"], np.fft.rfftfreq(count, 1 / rate)[1:]
    density = np.exp(np.interp(np.log(frequencies), np.log(curve.x), np.log(curve.y)))
    phases = np.exp(2j * math.pi * np.random.default_rng(seed).random(len(density)))
    wave = np.fft.irfft(np.append(0, density * phases * math.sqrt(rate * count / 2)), count)
    return np.asarray(wave * 10 ** (measured.metrics["gain"] / 20))


def die_with_most_hum(netlist: Netlist, bench: Bench, corner: Corner, mains: float) -> int:
    """Its seed. Matched devices reject far more hum than any chip does."""
    bench = replace(bench, conditions=replace(bench.conditions, rejection_frequency=mains))

    netlist = first_channel(netlist, bench)

    def leak(seed: int) -> float:
        die = replace(corner, seed=seed, channel=int(bench.channels > 1))
        return abs(_measured(netlist, bench, die, ("cmrr",)).phasors["cmrr"])

    return max(range(1, DIES_FOR_HUM + 1), key=leak)


@dataclass(frozen=True)
class Expected:
    """What one amplifier's small signals say of a recording."""

    measured: Measurement
    response: Response
    rest: float
    supply: float
    noise: Reals
    rate: float

    @classmethod
    def of(
        cls, netlist: Netlist, bench: Bench, corner: Corner, count: int, rate: float, lead: int = 1
    ) -> "Expected":
        sampled = replace(bench.conditions, noise_band=(rate / count / 2, rate / 2))
        measured = _measured(netlist, replace(bench, conditions=sampled), corner, BAND, detail=True)
        noise = _noise(measured, count, rate, (corner.seed or 0) + (lead - 1) * _SEEDS)

        def run(dut: Dut) -> "Expected":
            cell = RestingCell.of(dut)
            sim = Simulation(cell.dut, cell.deck, dut.signals())
            gain, _ = small_signal.differential_gain(sim, GAIN_GRID)
            first, *other = (cell.rest[net] for net in stimulus.outputs(dut.ports))
            return cls(measured, gain, first - sum(other), dut.supply, noise, rate)

        return with_fall_back(run, under_test(netlist, bench.near(measured.nodes), corner))

    def beside(
        self, outputs: Reals, wave: CubicSpline, steps: int, mains: float, *, coarse: bool
    ) -> Playback:
        """`outputs` has a row for each output, with so many `steps` in each sample."""
        decibels, low, high = (self.measured.metrics[name] for name in BAND)
        output, grid = outputs[0] - outputs[1:].sum(axis=0), np.arange(outputs.shape[1])
        finer = math.ceil(_STEPS_PER_SAMPLE / steps)
        step = 1 / (self.rate * steps * finer)
        volts = wave(step * np.arange(grid[-1] * finer + 1))
        linear = _linear_output(self.response, low, volts, step)[::finer]
        return Playback(
            output=output[::steps] + self.noise,
            noise=self.noise,
            linear=linear[::steps],
            hum_rms=_tone_rms(grid * step * finer, output - linear, mains),
            rest=self.rest,
            gain=10 ** (decibels / 20),
            band=(low, high),
            rail_distance=np.minimum(outputs, self.supply - outputs).min(axis=0)[::steps],
            coarse=coarse or bool(self.measured.fall_backs),
        )


def play(
    netlist: Netlist,
    bench: Bench,
    corner: Corner,
    volts: Reals,
    rate: float,
    added: Interference,
    progress: Callable[[int, int], None],
) -> Playback:
    """The cell starts at rest under the first sample."""
    expected = Expected.of(netlist, bench, corner, len(volts), rate)
    steps = steps_per_sample(rate, added)
    grid = np.arange((len(volts) - 1) * steps + 1) / (rate * steps)
    wave = CubicSpline(grid[::steps], volts)
    pieces = math.ceil((len(grid) - 1) / STEPS_AT_ONCE)

    def run(dut: Dut) -> Playback:
        cell = RestingCell.of(dut)
        outputs = np.empty((len(stimulus.outputs(dut.ports)), len(grid)))
        for number, (times, courses) in enumerate(_pieces(cell, wave, grid, added), 1):
            within = slice(*np.searchsorted(grid, [times[0], times[-1] + grid[1] / 2]))
            outputs[:, within] = CubicSpline(times, courses, axis=1)(grid[within])
            progress(number, pieces)
        return expected.beside(outputs, wave, steps, added.mains, coarse=dut.coarse)

    return with_fall_back(run, under_test(netlist, bench.near(expected.measured.nodes), corner))
