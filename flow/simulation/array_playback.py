"""Several channels of a recording played at once, each into a channel of its own."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from cells.netlist import Netlist
from cells.noise import Reals
from flow.simulation import playback
from flow.simulation.channels.views import Array
from flow.simulation.measure_array import array_under_test
from flow.simulation.playback import Interference, Playback
from flow.simulation.testbenches import array, electrodes, multiplexer, stimulus
from flow.simulation.testbenches.settling import with_fall_back
from flow.simulation.testbenches.simulation import Dut
from flow.simulation.testbenches.slow_transient import RestingCell
from flow.spec.bench import Bench, Corner

_SLOTS_AT_ONCE = 100  # each takes tens of steps
_STEPS_PER_SLOT = 6
_READ_AT = 0.95  # of a slot, as an ADC would just before the next switch


class _Player:
    def __init__(self, dut: Dut, leads: Sequence[Reals], rate: float, added: Interference) -> None:
        bench, self.added, self.period = dut.bench, added, 1 / rate
        self.cell = RestingCell.of(array.selecting(dut, bench.channels))
        self.count, self.steps = len(leads[0]), playback.steps_per_sample(rate, added)
        self.instants = np.arange(self.count) / rate
        self.waves = [CubicSpline(self.instants, volts) for volts in leads]
        self.slot = self.period / bench.channels if bench.multiplexed else 0.0

    def delay(self, channel: int) -> float:
        """From a sample's instant until a multiplexer gives it. Its input is as much later."""
        return (channel - 1 + _READ_AT) * self.slot

    def _about(self, times: Reals) -> list[str]:
        now, dut, signals = f"(time+{times[0]:.15g})", self.cell.dut, {}
        for channel, wave in enumerate(self.waves, 1):
            volts = wave(np.clip(times - self.delay(channel), 0, self.instants[-1]))
            signals[channel] = playback.piecewise(times, volts)
        signals[1] += f"+{self.added.differential(now)}"
        return array.about(dut.ports, dut.bench, signals, self.added.common(now))

    def pieces(self, progress: Callable[[int, int], None]) -> Iterator[dict[str, Reals]]:
        """The time and each output. A piece starts in the state that the last ended in."""
        cell, bench = self.cell, self.cell.dut.bench
        numbers, step = range(1, bench.channels + 1), self.period / self.steps
        nets = {net for k in numbers for net in array.outputs(cell.dut.ports, bench, k)}
        held = sorted(cell.rest.keys() - stimulus.driven_ports(bench))
        held += electrodes.inner_nodes(bench)
        samples = playback.STEPS_AT_ONCE // self.steps
        samples = math.ceil(_SLOTS_AT_ONCE / bench.channels) if self.slot else samples
        starts, state = range(0, self.count, samples), dict[str, float]()
        for number, first in enumerate(starts, 1):
            length = min(samples, self.count - first)
            times = first * self.period + step * np.arange(length * self.steps + 1)
            own = replace(cell, dut=cell.dut.near(state or cell.dut.guess))
            about = [*self._about(times), *(f".ic v({k})={v:.15g}" for k, v in state.items())]
            if self.slot:
                switches = multiplexer.EDGE + self.slot * np.arange(length * bench.channels)
                own, selects = multiplexer.stepping(own, switches)
                about += selects
            longest = min(step, self.slot / _STEPS_PER_SLOT or step)
            plot = own.transient(about, longest, float(times[-1] - times[0]))
            state = {node: float(plot[node][-1]) for node in held}
            yield {"time": plot["time"] + times[0], **{net: plot[net].copy() for net in nets}}
            progress(number, len(starts))


def play_array(
    netlist: Netlist,
    bench: Bench,
    corner: Corner,
    leads: Sequence[Reals],
    rate: float,
    added: Interference,
    progress: Callable[[int, int], None],
) -> tuple[list[Playback], tuple[Reals, Reals] | None]:
    """For each lead; and of a multiplexer, the time and the voltage of its output.

    A multiplexer steps through every channel once in each sample. The offset is on the first
    electrode alone.
    """
    whole, count = Array(netlist, bench), len(leads[0])
    corners = (replace(corner, channel=k * corner.is_die) for k in range(1, len(leads) + 1))
    expected = [
        playback.Expected.of(whole.one_channel(k), bench, own, count, rate, lead=k)
        for k, own in enumerate(corners, 1)
    ]

    def run(dut: Dut) -> tuple[list[Playback], tuple[Reals, Reals] | None]:
        player = _Player(dut, leads, rate, added)
        pieces = list(player.pieces(progress))
        course = {name: np.concatenate([each[name] for each in pieces]) for name in pieces[0]}
        steps = 1 if player.slot else player.steps
        grid, played = np.arange((count - 1) * steps + 1) / (rate * steps), []
        for channel, (wave, own) in enumerate(zip(player.waves, expected, strict=True), 1):
            nets, at = array.outputs(dut.ports, bench, channel), grid + player.delay(channel)
            outputs = np.array([np.interp(at, course["time"], course[net]) for net in nets])
            played.append(own.beside(outputs, wave, steps, added.mains, coarse=dut.coarse))
        first, *other = (course[net] for net in array.outputs(dut.ports, bench, 1))
        return played, (course["time"], first - sum(other)) if player.slot else None

    near = bench.near(expected[0].measured.nodes)
    return with_fall_back(run, array_under_test(whole.merged(), near, corner))
