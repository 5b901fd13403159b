"""Every channel at once: the sources and loads about them, and the crosstalk between them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cells.amplifiers.multiplexer import logic_levels
from cells.netlist import origin
from cells.ports import INPUTS, OUTPUTS
from cells.response import Phasors
from flow.simulation.testbenches import electrodes, stimulus
from flow.simulation.testbenches.amplifier import GAIN_GRID, measure_band
from flow.simulation.testbenches.readings import Readings
from flow.simulation.testbenches.response import Response
from flow.simulation.testbenches.settling import settle
from flow.simulation.testbenches.simulation import Dut, Simulation
from flow.simulation.testbenches.small_signal import MAX_REJECTION
from flow.spec.bench import Bench

_POINTS_PER_DECADE = 3  # of the pass band, besides its two ends
_UNFELT = 1.5e-6  # amperes in a channel, which drop under 0.5 mV in any transistor's terminals


def outputs(ports: Sequence[str], bench: Bench, channel: int) -> list[str]:
    """One, or the two of a differential channel."""
    return [name for port in OUTPUTS if (name := bench.of_channel(port, channel)) in ports]


def about(
    ports: Sequence[str],
    bench: Bench,
    waveforms: Mapping[int, str] | None = None,
    hum: str | None = None,
) -> list[str]:
    """Each channel's signal is on its `inp`, against the body. Those in `time` are `waveforms`.

    `hum` is the body's own voltage, and meets an `inp` that has only its electrode's `series`.
    """
    level, numbers = f"{bench.input_level:.12g}", range(1, bench.channels + 1)
    lines = [
        f"btb_hum tb_common 0 v={level}+{hum}"
        if hum
        else f"{stimulus.COMMON} tb_common 0 dc {level} ac 0"
    ]
    signals = {bench.of_channel("inp", number): number for number in numbers}
    for port in bench.inputs:
        end, number = electrodes.body(port) if bench.electrode else port, signals.get(port)
        if wave := (waveforms or {}).get(number or 0):
            lines.append(f"btb_signal{number} {end} tb_common v={wave}")
        else:
            lines.append(f"{stimulus.source(port)} {end} tb_common dc 0 ac 0")
        if electrode := bench.electrode:
            contact = 0.0 if hum and number else electrode.resistance
            lines += electrodes.network(electrode, port, port, contact)
    nets = dict.fromkeys(net for number in numbers for net in outputs(ports, bench, number))
    return [*lines, *stimulus.loads(nets, bench)]


def selecting(dut: Dut, channel: int) -> Dut:
    """Newton's method is slow to find that a logic level has changed, so its guess is told."""
    bench = dut.bench.for_array(channel)
    levels = logic_levels(channel, bench.channels) if bench.multiplexed else {}
    volts = {net.lower(): dut.supply * high for net, high in levels.items()}
    guess = {node.lower(): volts.get(origin(node).lower(), v) for node, v in dut.guess.items()}
    return replace(dut, bench=bench, guess=guess)


def _loaded(dut: Dut) -> Simulation:
    dut = settle(dut, deck := dut.deck())
    bare = dut.current / dut.bench.channels < _UNFELT
    return Simulation(replace(dut, bare=bare), deck, dut.signals())


def _responses(sim: Simulation, port: str, sweep: str, read: Sequence[int]) -> list[Phasors]:
    """Of the channels that are `read`, to a signal on one input."""
    ends = [outputs(sim.dut.ports, sim.dut.bench, channel) for channel in read]
    nets = [net for own in ends for net in own]
    found = dict(zip(nets, sim.ac(stimulus.source(port), sweep, *nets), strict=True))
    return [found[first] - sum(found[net] for net in other) for first, *other in ends]


def measure_response(dut: Dut, channel: int, found: Readings) -> Simulation:
    """The gain and the band of one channel, and the power of all. Gives the loaded circuit."""
    sim = _loaded(selecting(dut, channel))
    found["power"] = sim.dut.supply * sim.dut.current
    ports = (dut.bench.of_channel(port, channel) for port in INPUTS)
    (plus,), (minus,) = (_responses(sim, port, str(GAIN_GRID), [channel]) for port in ports)
    measure_band(Response(GAIN_GRID.frequencies(), (plus - minus) / 2), found, may_pass_dc=False)
    return sim


def measure_crosstalk(dut: Dut, found: Readings, aggressors: Sequence[int]) -> None:
    """From each of these to every other channel, against its own output at the same frequency.

    Each one's own gain in decibels, and its worst leak, are left in `phasors`.
    """
    sim, numbers = measure_response(dut, aggressors[0], found), range(1, dut.bench.channels + 1)
    low, high = found["low_cutoff"], found["high_cutoff"]
    decades = math.log10(high / low)
    # ngspice stretches the steps of a sweep to end on its last frequency.
    per_decade = max(_POINTS_PER_DECADE, math.ceil(2.5 / decades))
    sweep = f"dec {per_decade} {low:.12g} {high:.12g}"
    frequencies = np.geomspace(low, high, math.floor(decades * per_decade) + 1)
    seen: dict[int, list[Phasors]] = {each: [] for each in aggressors}
    for read in ([each] for each in numbers) if dut.bench.multiplexed else [list(numbers)]:
        if dut.bench.multiplexed:
            sim = _loaded(selecting(dut.near(sim.dut.guess), read[0]))
        for each in aggressors:
            seen[each] += _responses(sim, f"inp{each}", sweep, read)
    worst = np.full(len(frequencies), 10 ** (-MAX_REJECTION / 20))
    peaks = {each: np.abs(own[each - 1]).max() for each, own in seen.items()}
    for each, responses in seen.items():
        own = np.abs(responses.pop(each - 1))
        gain = found["gain"] + 20 * math.log10(peaks[each] / peaks[aggressors[0]])
        leak = np.abs(responses).max(axis=0) / own
        found.phasors |= {f"gain{each}": gain, f"crosstalk{each}": leak.max()}
        worst = np.maximum(worst, leak)
    found["crosstalk"] = 20 * math.log10(worst.max())
    found.frequencies["crosstalk"] = float(frequencies[worst.argmax()])
