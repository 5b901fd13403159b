"""An amplifier's THD, IM3, IIP3 and output swing, each in periodic steady state."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from flow.simulation.library import Deck
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.simulation import Dut
from flow.simulation.testbenches.steady_state import SteadyState, steady_state
from flow.spec.bench import FeedbackResistor

METRICS = ("thd", "im3", "iip3", "output_swing", "figure_of_merit")
DEFAULT_INPUT = 1e-3  # peak to peak
LAST_HARMONIC = 9
SECOND_HARMONIC = "second_harmonic"  # among the phasors, in per cent of the fundamental
SWING_THD = 1.0  # per cent

_MOST_CYCLES = 20  # of the lower tone, before the two repeat
_SWING_TRIALS = 12


def thd(state: SteadyState) -> float:
    fundamental, *harmonics = state.amplitudes()[1 : LAST_HARMONIC + 1]
    return 100 * math.hypot(*harmonics) / float(fundamental)


def tone_cycles(low: float, high: float) -> tuple[int, int]:
    """The cycles of each in a short common period. The upper tone may have to move a little."""
    ratio = Fraction(high / low).limit_denominator(_MOST_CYCLES)
    ratio = max(ratio, Fraction(_MOST_CYCLES + 1, _MOST_CYCLES))
    return ratio.denominator, ratio.numerator


def third_order_products(low: int, high: int) -> list[int]:
    """2 f1 - f2 and 2 f2 - f1, but for one that falls on a product of lower order."""
    lower_order = {0, low, high, 2 * low, 2 * high, high - low, high + low}
    return sorted({abs(2 * low - high), 2 * high - low} - lower_order)


def figure_of_merit(resistor: FeedbackResistor, metrics: Mapping[str, float] | Readings) -> float:
    """AbuShawish et al. (2023), equation 18, in the units that give their Table III."""
    bandwidth = metrics["high_cutoff"] - metrics["low_cutoff"]
    costs = metrics["noise"] * metrics["thd"] / 100 * metrics["power"] * resistor.transistors
    return 20 * math.log10(resistor.resistance * bandwidth / costs)


@dataclass(frozen=True)
class _Amplifier:
    dut: Dut
    deck: Deck
    band: tuple[float, float]

    def driven(self, peak_to_peak: float, frequency: float, *cycles: int) -> SteadyState:
        """`frequency` is the first tone's."""
        return steady_state(
            self.dut,
            self.deck,
            amplitude=peak_to_peak / 2,
            period=cycles[0] / frequency,
            cycles=cycles,
            band=self.band,
        )


def _measure_thd(amplifier: _Amplifier, level: float, frequency: float, found: Readings) -> None:
    state = amplifier.driven(level, frequency, 1)
    found["thd"] = thd(state)
    found.tones["thd"] = state.tones
    first, second = np.fft.rfft(state.output)[1:3]
    found.phasors[SECOND_HARMONIC] = complex(100 * second * abs(first) / first**2)
    amplitudes = state.amplitudes()[1 : LAST_HARMONIC + 1]
    frequencies = frequency * np.arange(1.0, LAST_HARMONIC + 1)
    found.plot("spectrum", frequencies, 20 * np.log10(amplitudes / amplitudes[0] + 1e-12))


def _measure_im3(
    amplifier: _Amplifier, level: float, tones: tuple[float, float], found: Readings
) -> None:
    low, high = sorted(tones)
    cycles = tone_cycles(low, high)
    products = third_order_products(*cycles)
    if not products or cycles[1] > 3 * _MOST_CYCLES:
        raise UnmeasurableError(
            f"tones of {low:g} and {high:g} Hz show no third-order product by itself: "
            "choose two that lie closer together"
        )
    found.record(im3_tones=(low, low * cycles[1] / cycles[0]))
    state = amplifier.driven(level, low, *cycles)
    amplitudes = state.amplitudes()
    ratio = float(amplitudes[list(cycles)].min() / amplitudes[products].max())
    found["im3"] = 20 * math.log10(ratio)
    found["iip3"] = level / 2 * math.sqrt(ratio)
    found.tones["im3"] = state.tones


def _output_swing(amplifier: _Amplifier, gain: float, frequency: float) -> float:
    """The output at which THD reaches its limit, by secants on logarithmic axes."""
    below: tuple[float, float, float] | None = None  # the input, THD over its limit, the output
    above: tuple[float, float, float] | None = None
    level = math.log(amplifier.dut.supply / 5 / gain)
    for _ in range(_SWING_TRIALS):
        state = amplifier.driven(math.exp(level), frequency, 1)
        excess, swing = math.log(thd(state) / SWING_THD), float(np.ptp(state.output))
        if abs(excess) < 0.01:
            return swing
        if excess < 0:
            below = level, excess, swing
        else:
            above = level, excess, swing
        if below and above:
            share = below[1] / (below[1] - above[1])
            if abs(above[0] - below[0]) < 0.1:
                return below[2] + share * (above[2] - below[2])
            level = below[0] + min(max(share, 0.2), 0.8) * (above[0] - below[0])
        else:
            level += min(max(-excess, -1.5), 0.5)
    raise UnmeasurableError(f"no input was found at which THD is {SWING_THD:g} %")


def _measure_merit(dut: Dut, found: Readings) -> None:
    resistor = dut.bench.pseudo_resistor
    if resistor is None:
        raise UnmeasurableError("the testbench was not told the pseudo-resistor's value")
    found["figure_of_merit"] = figure_of_merit(resistor, found)


def tone_frequency(found: Readings) -> float:
    low, high = found["low_cutoff"], found["high_cutoff"]
    # Low enough that the third harmonic lies in the band, where the band is wide enough for that.
    return found.conditions.thd_frequency or max(high / 10, math.sqrt(low * high))


def measure_distortion(dut: Dut, found: Readings) -> None:
    band = found["low_cutoff"], found["high_cutoff"]
    amplifier = _Amplifier(dut, dut.deck(), band)
    frequency = tone_frequency(found)
    level = found.conditions.thd_input or DEFAULT_INPUT
    if found.wants("thd", "figure_of_merit"):
        found.record(thd_input=level, thd_frequency=frequency)
        with found.attempt("thd"):
            _measure_thd(amplifier, level, frequency, found)
    if found.wants("im3", "iip3"):
        found.record(thd_input=level)
        tones = found.conditions.im3_tones or (frequency, frequency * 5 / 4)
        with found.attempt("im3", "iip3"):
            _measure_im3(amplifier, level, tones, found)
    if found.wants("output_swing"):
        found.record(thd_frequency=frequency)
        with found.attempt("output_swing"):
            found["output_swing"] = _output_swing(amplifier, 10 ** (found["gain"] / 20), frequency)
    if found.wants("figure_of_merit"):
        _measure_merit(dut, found)
