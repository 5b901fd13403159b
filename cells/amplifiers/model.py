"""The analytic model of capacitive-feedback stages, from the nodal equations of half of one.

With Y2 = sC2 + 1/R across the OTA, and Yt = s(C1 + Cin) + Y2 at the summing node:

    H = sC1 (Gm - Y2) / (Yt (Yout + Y2) + Y2 (Gm - Y2))

This holds the gain C1/C2 with its finite-gain error, fL = 1 / (2 pi R C2), fH = Gm / (2 pi A CL)
and the feed-through zero at Gm / C2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cells.amplifiers.buffer import BufferModel
from cells.electrode import Electrode
from cells.noise import Reals, efficiency_band, efficiency_factor
from cells.request import Request
from cells.response import FREQUENCIES, Phasors, S, decibels, pass_band, rms, unity_gain
from cells.sheet import Net
from cells.topology import OtaModel, ResistorModel
from cells.transistor import Transistor
from pdk_sky130.physics import BOLTZMANN, ELECTRON_CHARGE, TABLE_TEMPERATURE
from pdk_sky130.tables import FAINT_CHANNEL, TRIODE_NOISE

# What a layout is apt to add: to a summing node, also as a share of its array, and to an output.
_SUMMING_WIRING, _ARRAY_WIRING, _OUTPUT_WIRING = 160e-15, 0.045, 170e-15
_INPUT_WIRING = 0.02  # the part of that share which lies across C1
MIDDLE_WIRING = 3e-15  # on a pseudo-resistor's middle


class Solved(NamedTuple):
    """One stage at `FREQUENCIES`."""

    gain: Phasors
    noise: Reals  # the power density at the output
    unmodelled: Reals  # the resistors' thermal noise that the PDK leaves out of that
    physical: Reals  # with that, and with no transistor under its theoretical noise
    loop: Phasors
    admittance: Phasors  # at the output, with the loop open
    load: float  # all the capacitance that the OTA drives


@dataclass(frozen=True, kw_only=True)
class StageModel:
    prefix: str  # of its loops' names
    ota: OtaModel
    c1: float
    c2: float
    own_load: float
    resistor: ResistorModel
    outputs: int
    drivers: tuple[Transistor, ...]  # whose drains are on one output
    feedback_nets: tuple[tuple[Net, Net], ...]  # each summing node, and its resistor's other end
    idle_capacitance: float = 0.0  # on the summing node, of input capacitors that are switched off

    def solve(self, load: float, conductance: float = 0.0) -> Solved:
        gm = self.ota.transconductance(S)
        # A capacitance on the resistor's middle delays its current, which reads as less C2.
        resistance = self.resistor.resistance
        middle = (self.resistor.middle_capacitance + MIDDLE_WIRING) * self.resistor.middle_share
        leak = 1 / resistance / (1 + S * resistance * middle / 4)
        feedback = S * (self.c2 + self.resistor.shunt_capacitance) + leak
        plates = (self.c1 + self.idle_capacitance) * (1 + _ARRAY_WIRING) + _SUMMING_WIRING
        summing = S * (plates + self.ota.input_capacitance) + feedback
        output = self.ota.admittance(S) + S * (load + self.own_load + _OUTPUT_WIRING) + feedback
        output += conductance
        passive = summing * output - feedback**2
        determinant = passive + feedback * gm
        thermal = 2 * 4 * BOLTZMANN * TABLE_TEMPERATURE / resistance
        modelled = TRIODE_NOISE * min(self.resistor.transistors / resistance / FAINT_CHANNEL, 1)
        # A leak has shot noise in its junction, and again in the channel that supplies it.
        shot = 2 * 4 * ELECTRON_CHARGE * self.resistor.leakage
        noise = self.ota.noise.density(FREQUENCIES) * np.abs(summing) ** 2 + modelled * thermal
        to_output = np.abs(gm / determinant) ** 2
        unmodelled = (1 - modelled) * thermal + shot
        channels = self.ota.noise.unmodelled * np.abs(summing) ** 2
        return Solved(
            S * self.c1 * (1 + _INPUT_WIRING) * (gm - feedback) / determinant,
            noise * to_output,
            unmodelled * to_output,
            (noise + unmodelled + channels) * to_output,
            feedback * gm / passive,
            passive / summing,
            load + self.own_load + self.c2,
        )


def solve(stages: Sequence[StageModel], load: float, conductance: float = 0.0) -> list[Solved]:
    """Of a chain, in which a stage drives the next one's C1."""
    early = (stage.solve(driven.c1) for stage, driven in pairwise(stages))
    return [*early, stages[-1].solve(load, conductance)]


def _through(electrode: Electrode | None, c1: float) -> tuple[Phasors, Reals]:
    """The gain of an electrode on each input, and the power density of their noise after it."""
    if electrode is None:
        return np.ones_like(S), np.zeros_like(FREQUENCIES)
    impedance = electrode.impedance(S)
    gain = 1 / (1 + impedance * S * c1)
    return gain, 2 * 4 * BOLTZMANN * TABLE_TEMPERATURE * impedance.real * np.abs(gain) ** 2


def figures(
    stages: Sequence[StageModel],
    solved: Sequence[Solved],
    buffer: BufferModel | None,
    request: Request,
) -> tuple[dict[str, float], dict[str, float]]:
    """Metrics and loop margins of a chain. Each NEF is that of a cell which draws one ampere."""
    gain, noise = _through(request.electrode, stages[0].c1)
    physical, noise_band = noise, request.noise_band
    margins: dict[str, float] = {}
    for stage, own in zip(stages, solved, strict=True):
        gain, noise = gain * own.gain, noise * np.abs(own.gain) ** 2 + own.noise
        physical = physical * np.abs(own.gain) ** 2 + own.physical
        margins[f"{stage.prefix}signal"] = unity_gain(own.loop)[1]
        margins |= stage.ota.loop_margins(stage.prefix, own.load)
    if buffer:
        follower, added = buffer.gain, buffer.noise
        gain = gain * follower
        noise, physical = ((each + added) * np.abs(follower) ** 2 for each in (noise, physical))
        margins |= buffer.loop_margins
    peak, low, high = pass_band(gain)
    frequency = request.rejection_frequency or np.sqrt(low * high)
    band, width = efficiency_band(low, high, noise_band)
    per_volt = efficiency_factor(10 ** (-peak / 20), 1.0, max(width, high / 100), TABLE_TEMPERATURE)
    band = min(band[0], high), band[1]
    return {
        "model_nef": per_volt * rms(noise, band),
        "nef": per_volt * rms(physical, band),
        "gain": peak,
        "low_cutoff": low,
        "high_cutoff": high,
        "model_noise": rms(noise, noise_band or (low, high)) / 10 ** (peak / 20),
        "noise": rms(physical, noise_band or (low, high)) / 10 ** (peak / 20),
        "open_loop_gain": float(decibels(solved[0].loop[:1])[0]),
        "phase_margin": min(margins.values()),
        "input_impedance": float(1 / (np.pi * frequency * stages[0].c1)),
    }, margins
