"""Seeded random amplifier specs, each feasible by a known margin.

The power limit is a few times a hand estimate: the current that an NEF of 4 needs for the noise,
or that the load needs for the bandwidth, whichever is more, and 150 nA for the bias.
"""

import math
import random
from functools import partial

from cells.noise import efficiency_factor
from pdk_sky130.physics import TABLE_TEMPERATURE

MARGIN, YIELD_MARGIN = 2.0, 4.0

_NEF = 4.0
_GM_PER_CURRENT = 6.0  # of a whole OTA, per volt
_BIAS_CURRENT = 150e-9
_FORMS = (
    ("recycling_folded_cascode", "single"),
    ("folded_cascode", "single"),
    ("recycling_folded_cascode", "differential"),
    ("current_reuse", "differential"),
    ("folded_cascode", "differential"),
)
_FIRST_STAGES = ("folded_cascode", "current_reuse", "recycling_folded_cascode")
_SECOND_STAGES = ("two_stage_miller", "folded_cascode")
_SUPPLIES = (1.5, 1.6, 1.7, 1.8)
_BANDS = (  # the range of each edge, in hertz
    ((0.5, 0.7), (100, 250)),  # ECG
    ((1, 3), (200, 500)),  # field potentials
    ((10, 30), (500, 2000)),  # EMG
    ((150, 300), (5000, 10000)),  # spikes
)


def _between(draw: random.Random, low: float, high: float) -> float:
    return float(f"{math.exp(draw.uniform(math.log(low), math.log(high))):.2g}")


def _power(supply: float, noise: float, high: float, gain: float, load: float) -> float:
    for_noise = (_NEF / efficiency_factor(noise, 1.0, high, TABLE_TEMPERATURE)) ** 2
    for_band = 2 * math.pi * high * 10 ** (gain / 20) * load / _GM_PER_CURRENT
    return supply * (max(for_noise, for_band) + _BIAS_CURRENT)


def random_spec(seed: int) -> str:
    """A draft: 26 to 46 dB, a band within 1 Hz to 10 kHz, and a supply of 1.5 to 1.8 V."""
    draw = random.Random(seed)
    between = partial(_between, draw)
    ota, output = _FORMS[seed % len(_FORMS)]
    gain, supply = draw.randint(26, 45), draw.choice(_SUPPLIES)
    low = between(1, 300)
    high, noise, load = between(max(150, 10 * low), 1e4), between(3e-6, 1e-5), between(1e-12, 1e-11)
    return f"""\
name: random_{seed}
cell: amplifier
ota: {ota}
output: {output}
pseudo_resistor: tunable
supply: {supply}V
load: {load:g}
measure: {{noise_band: [{low:g}, {high:g}]}}
draft: true
targets:
  gain: {{min: {gain}dB, max: {gain + 1}dB}}
  low_cutoff: {{min: {low / 2:g}, max: {low:g}}}
  high_cutoff: {{min: {high:g}, max: {2 * high:g}}}
  noise: {{max: {noise:g}}}
  power: {{max: {MARGIN * _power(supply, noise, high, gain, load):.3g}}}
  phase_margin: {{min: 60deg}}
"""


def yield_spec(seed: int) -> str:
    """From ECG to spikes, at 45 corners and on 95 dies in 100. Twenty seeds in a row put each
    form of OTA in each band."""
    draw = random.Random(seed)
    between = partial(_between, draw)
    ota, output = _FORMS[seed % len(_FORMS)]
    low, high = (between(*limits) for limits in _BANDS[seed % len(_BANDS)])
    gain, supply = draw.randint(32, 40), draw.choice(_SUPPLIES)
    noise, load = between(5e-6, 1e-5), between(1e-12, 5e-12)
    return f"""\
name: yield_{seed}
cell: amplifier
ota: {ota}
output: {output}
pseudo_resistor: ratioed
supply: {supply}V
load: {load:g}
measure: {{noise_band: [{low:g}, {high:g}]}}
corners: {{process: [tt, ss, ff, sf, fs], supply: 5%, temperature: [0, 27, 50]}}
targets:
  gain: {{min: {gain - 1}dB, max: {gain + 1}dB}}
  low_cutoff: {{min: {low / 3:.3g}, max: {low:g}}}
  high_cutoff: {{min: {high:g}}}
  noise: {{max: {noise:g}}}
  cmrr: {{min: 50dB}}
  power: {{max: {YIELD_MARGIN * _power(supply, noise, high, gain, load):.3g}}}
  phase_margin: {{min: 60deg}}
  yield: {{min: 95%}}
"""


def open_spec(seed: int) -> str:
    """The same, with no topology."""
    chosen = ("ota:", "output:", "pseudo_resistor:")
    lines = yield_spec(seed).replace("name: yield", "name: open").splitlines(keepends=True)
    return "".join(line for line in lines if not line.startswith(chosen))


def trimmed_spec(seed: int) -> str:
    """The same, with a resistor that is tuned on each chip."""
    resistor = ("tunable", "source_follower")[seed % 2]
    text = yield_spec(seed).replace("name: yield", "name: trimmed")
    return text.replace("ratioed", f"{resistor}\ntrim: [low_cutoff]")


def two_stage_spec(seed: int) -> str:
    """A draft with a gain of 50 to 62 dB. Each stage is allowed its own estimate of power."""
    draw = random.Random(seed)
    between = partial(_between, draw)
    first, second = _FIRST_STAGES[seed % len(_FIRST_STAGES)], draw.choice(_SECOND_STAGES)
    resistor = draw.choice(("tunable", "ratioed"))
    low, high = (between(*limits) for limits in _BANDS[seed % len(_BANDS)])
    gain, supply = draw.randint(51, 61), draw.choice(_SUPPLIES)
    noise, load = between(3e-6, 1e-5), between(1e-12, 2e-11)
    return f"""\
name: two_stage_{seed}
cell: two_stage_amplifier
stages:
  - {{ota: {first}, pseudo_resistor: {resistor}}}
  - {{ota: {second}, pseudo_resistor: {resistor}}}
supply: {supply}V
load: {load:g}
measure: {{noise_band: [{low:g}, {high:g}]}}
draft: true
targets:
  gain: {{min: {gain - 1}dB, max: {gain + 1}dB}}
  low_cutoff: {{max: {low:g}}}
  high_cutoff: {{min: {high:g}}}
  noise: {{max: {noise:g}}}
  power: {{max: {2 * MARGIN * _power(supply, noise, high, gain / 2, load):.3g}}}
  phase_margin: {{min: 60deg}}
"""
