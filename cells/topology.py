"""What a topology's module exports, and the analytic model that describing it gives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cells.bias import Bias
from cells.noise import Noise
from cells.response import Phasors, S, unity_gain
from cells.sheet import Net, Sheet
from cells.transistor import Transistor
from cells.variables import Choice, Declaration

# An amplifier's, to which an OTA may give other defaults.
CLAMP = Choice("clamp", ("nfet", "pfet"), "Device of the recovery clamps", searched=False)
INPUT_PLATES = Choice(
    "input_plates", ("unit", "large"), "C1 of C2's units, or in less area", searched=False
)
FILTER = Choice("output_filter", ("crc", "none"), "What ends the band", searched=False)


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
class OutputFilter:
    """A resistor from the transistors to each output, with a capacitor across the two sides at
    either end of it. Capacitances are as one side sees them; the common mode sees neither."""

    node: Net  # which the transistors of the first output drive
    inner: float
    resistance: float
    outer: float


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
    common_mode_leak: float | None = None  # 1 / CMRR: its standard deviation over dies
    filter: OutputFilter | None = None

    def _divider(self, s: Phasors) -> Phasors | float:
        """By which a filter's resistor divides the current into a shorted output."""
        if not (own := self.filter):
            return 1.0
        return 1 + own.resistance * (self.conductance + s * (self.capacitance + own.inner))

    def transconductance(self, s: Phasors) -> Phasors:
        gm = np.full_like(s, self.gm)
        for zero in self.zeros:
            gm *= 1 + s / zero
        for pole in self.poles:
            gm /= 1 + s / pole
        return gm / self._divider(s)

    def admittance(self, s: Phasors) -> Phasors:
        inner, outer = (self.filter.inner, self.filter.outer) if self.filter else (0.0, 0.0)
        return (self.conductance + s * (self.capacitance + inner)) / self._divider(s) + s * outer

    def loop_margins(self, prefix: str, load: float) -> dict[str, float]:
        """Of the OTA's own loops, by name."""
        if not (loop := self.common_mode):
            return {}
        beyond = load / (1 + S * load * self.filter.resistance) if self.filter else load
        admittance = self.conductance + S * (self.capacitance + beyond)
        gain = loop.gm / (1 + S / loop.pole) / admittance
        return {f"{prefix}common_mode": unity_gain(gain)[1]}

    def slew_rate(self, load: float) -> float:
        own = self.filter.inner + self.filter.outer if self.filter else 0.0
        return self.slew_current / (load + self.capacitance + own)

    @property
    def direct_gain(self) -> float:
        zero = np.zeros(1, dtype=np.complex128)
        return float(abs(self.transconductance(zero)[0] / self.admittance(zero)[0]))


@dataclass(frozen=True, kw_only=True)
class Ota(Topology):
    """`describe` gets a sheet on which inp, inn, vref and out (or outp and outn) have voltages."""

    describe: Callable[[Sheet, Bias, bool], OtaModel]  # the flag asks for two outputs
    reads_vref: bool = True  # if not, its outputs rest at that level by themselves


@dataclass(frozen=True, kw_only=True)
class ResistorModel:
    resistance: float  # at 0 V
    transistors: int  # that carry its current
    middle_capacitance: float = 0.0  # from its middle to ground
    middle_share: float = 1.0  # of the current through its middle, what reaches the summing node
    shunt_capacitance: float = 0.0  # from end to end
    pumps: int = 0  # the way that it moves an output, as its middle holds a fast signal's peak
    rectifies: float = 0.0  # of a large signal's peak, the share by which it moves an output anyway
    most_offset: float | None = None  # of the OTA, as a standard deviation
    held_capacitance: float = 0.0  # more that holds such a peak
    knee: float = 0.0  # volts for each e-fold of a current that does not saturate
    leakage: float = 0.0  # amperes that its junctions draw from the summing node


@dataclass(frozen=True, kw_only=True)
class PseudoResistor(Topology):
    """`describe` draws one resistor from a to b on each of the parts, which may share a bias.

    In an amplifier, a is the summing node. Built alone, the resistor is given no `Bias`.
    """

    describe: Callable[[Sheet, Bias | None, Sequence[Sheet]], ResistorModel]
    steady: bool = False  # its resistance holds over process and temperature
