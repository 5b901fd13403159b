"""What a topology's module exports, and the analytic model that describing it gives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cells.bias import Bias
from cells.noise import Noise
from cells.response import Phasors, S, unity_gain
from cells.sheet import Sheet
from cells.transistor import Transistor
from cells.variables import Declaration


@dataclass(frozen=True, kw_only=True)
class Topology:
    name: str
    summary: str
    variables: tuple[Declaration, ...]
    outputs: tuple[str, ...] = ()
    tunes: tuple[str, ...] = ()  # figures that it has a pin of its own for, which can be trimmed


@dataclass(frozen=True)
class CommonMode:
    copies: float  # references that it feeds into each of its nets
    source: Transistor  # one of those that feed them
    gm: float  # from the outputs' mean to each output's current
    pole: float  # rad/s
    capacitance: float  # added to each output

    def beside(self, sheet: Sheet, total: float) -> float:
        """The references left for a fixed source, where the two are to feed `total`."""
        sheet.require("fixed_share", math.log(total / (self.copies + 1)))
        return max(total - self.copies, 0.5)


@dataclass(frozen=True, kw_only=True)
class OtaModel:
    """An OTA's analytic model, as the amplifier about it sees it.

    With two outputs, conductances and capacitances are those of one, and gains are differential.
    """

    gm: float
    conductance: float  # at the output
    capacitance: float  # at the output
    input_capacitance: float  # from one input to ground
    noise: Noise
    slew_current: float
    inputs: tuple[tuple[Transistor, ...], tuple[Transistor, ...]]  # the gates on inp, and on inn
    poles: tuple[float, ...] = ()  # of the transconductance, in rad/s
    zeros: tuple[float, ...] = ()  # negative in the right half plane
    linear_range: float | None = None
    common_mode: CommonMode | None = None

    def transconductance(self, s: Phasors) -> Phasors:
        gm = np.full_like(s, self.gm)
        for zero in self.zeros:
            gm *= 1 + s / zero
        for pole in self.poles:
            gm /= 1 + s / pole
        return gm

    def admittance(self, s: Phasors) -> Phasors:
        return self.conductance + s * self.capacitance

    def loop_margins(self, prefix: str, load: float) -> dict[str, float]:
        """Of the OTA's own loops, by name."""
        if not (loop := self.common_mode):
            return {}
        gain = loop.gm / (1 + S / loop.pole) / (self.admittance(S) + S * load)
        return {f"{prefix}common_mode": unity_gain(gain)[1]}

    def slew_rate(self, load: float) -> float:
        return self.slew_current / (load + self.capacitance)

    @property
    def direct_gain(self) -> float:
        zero = np.zeros(1, dtype=np.complex128)
        return float(abs(self.transconductance(zero)[0] / self.admittance(zero)[0]))


@dataclass(frozen=True, kw_only=True)
class Ota(Topology):
    """`describe` gets a sheet on which inp, inn, vref and out (or outp and outn) have voltages."""

    describe: Callable[[Sheet, Bias, bool], OtaModel]  # the flag asks for two outputs


@dataclass(frozen=True, kw_only=True)
class ResistorModel:
    resistance: float  # at 0 V
    transistors: int  # that carry its current
    middle_capacitance: float = 0.0  # from its middle to ground
    shunt_capacitance: float = 0.0  # from end to end
    pumps: int = 0  # the way that it moves an output, as its middle holds a fast signal's peak
    knee: float = 0.0  # volts for each e-fold of a current that does not saturate
    leakage: float = 0.0  # amperes that its junctions draw from the summing node


@dataclass(frozen=True, kw_only=True)
class PseudoResistor(Topology):
    """`describe` draws one resistor from a to b on each of the parts, which may share a bias.

    In an amplifier, a is the summing node. Built alone, the resistor is given no `Bias`.
    """

    describe: Callable[[Sheet, Bias | None, Sequence[Sheet]], ResistorModel]
    steady: bool = False  # its resistance holds over process and temperature
