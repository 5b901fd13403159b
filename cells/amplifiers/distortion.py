"""An estimate of distortion: good enough to steer the sizer, and no better than a factor of three.

Each nonlinearity is a harmonic current, which the loop turns into a voltage at the output.
"""

import math
from collections.abc import Sequence

import numpy as np

from cells.amplifiers.buffer import BufferModel
from cells.amplifiers.model import MIDDLE_WIRING, Solved, StageModel
from cells.request import DistortionTest
from cells.response import LOG_FREQUENCIES, Phasors
from cells.topology import ResistorModel
from cells.transistor import Transistor
from pdk_sky130.physics import THERMAL_VOLTAGE
from pdk_sky130.tables import WEAK_VDSAT

_HARMONIC_SHARE = 0.15  # of a pulse of current, the part in its low harmonics
_PUMPING_ONSET = 5.0  # of omega R C at a resistor's middle, where the output has moved half way
_STEEPEST = 30.0
# IM3 over the third harmonic at the tones' joint peak: 0.75 for a cubic, and less for clipping,
# since two tones are seldom at that peak.
_TWO_TONES = 0.35


def _at(response: Phasors, frequency: float) -> float:
    return math.exp(np.interp(math.log(frequency), LOG_FREQUENCIES, np.log(np.abs(response))))


def _drift(stage: StageModel, swing: float, tone: float) -> float:
    """A fast signal leaves its peak on a resistor's middle, which then leaks one way only. The
    output moves until that peak barely reaches vref. Two outputs are held by their own loop."""
    resistor = stage.resistor
    holding = resistor.middle_capacitance + resistor.held_capacitance + MIDDLE_WIRING
    lag = 2 * math.pi * tone * resistor.resistance * holding * resistor.middle_share
    share = max(resistor.rectifies, lag**2 / (lag**2 + _PUMPING_ONSET**2))
    return resistor.pumps * swing * share * (stage.outputs == 1)


def _squeezed(device: Transistor, swing: float, drift: float) -> float:
    """The current that an output transistor loses as its drain swings."""
    room = device.vds + device.unit.polarity * drift - swing
    room -= max(device.point.vdsat - WEAK_VDSAT, 0.0)
    lost = device.current * float(np.logaddexp(0.0, -room / THERMAL_VOLTAGE))
    return _HARMONIC_SHARE * lost


def _through_resistor(resistor: ResistorModel, swing: float) -> float:
    """A resistor either saturates at UT / R, or turns on past its knee."""
    if resistor.knee:
        x = min(swing / resistor.knee, _STEEPEST)
        return _HARMONIC_SHARE * resistor.knee * (math.sinh(x) - x) / resistor.resistance
    saturation = 2 * THERMAL_VOLTAGE / resistor.resistance
    return _HARMONIC_SHARE * saturation * swing**2 / (swing**2 + (4 * THERMAL_VOLTAGE) ** 2)


def _share(stage: StageModel, solved: Solved, swing: float, tone: float, product: float) -> float:
    """Of one output's peak `swing` at `tone`, the part that appears at `product`."""
    slewing = 2 * math.pi * tone * swing * stage.outputs / stage.ota.slew_rate(solved.load)
    current = swing * _at(solved.admittance, tone) * slewing**2 * (1 + slewing**2) / 12
    current += stage.ota.conductance * swing**2 * _HARMONIC_SHARE
    current += sum(_squeezed(each, swing, _drift(stage, swing, tone)) for each in stage.drivers)
    volts = current / _at(solved.admittance * (1 + solved.loop), product)
    volts += _through_resistor(stage.resistor, swing) / (2 * math.pi * product * stage.c2)
    return volts / swing


def _buffer_share(buffer: BufferModel, swing: float, tone: float) -> float:
    """A follower slews, and clips where its tail, its pair or its output PFET runs out of room."""
    slewing = 2 * math.pi * tone * swing / buffer.loaded.slew_rate(buffer.load)
    clipped = sum(_squeezed(each, swing, 0.0) / each.current for each in buffer.limits)
    return slewing**3 / 12 + clipped * THERMAL_VOLTAGE / swing


def _chain(
    stages: Sequence[StageModel],
    solved: Sequence[Solved],
    buffer: BufferModel | None,
    peak: float,
    tone: float,
    product: float,
) -> float:
    total = 0.0
    for stage, each in zip(stages, solved, strict=True):
        peak *= _at(each.gain, tone)
        total += _share(stage, each, peak / stage.outputs, tone, product)
    return total + (_buffer_share(buffer, peak / stages[-1].outputs, tone) if buffer else 0.0)


def figures(
    stages: Sequence[StageModel],
    solved: Sequence[Solved],
    buffer: BufferModel | None,
    tones: DistortionTest,
) -> dict[str, float]:
    found = {}
    if tone := tones.thd_frequency:
        found["thd"] = 100 * _chain(stages, solved, buffer, tones.level / 2, tone, 3 * tone)
    if tone := tones.im3_frequency:
        share = _TWO_TONES * _chain(stages, solved, buffer, tones.level, tone, tone)
        found["im3"] = -20 * math.log10(share)
    return found
