"""The measurements in ngspice's control language. Each figure is printed as `name = value`."""

import math
from collections.abc import Iterator, Sequence

from cells.noise import efficiency_band, efficiency_factor
from cells.response import CUTOFF_DB
from flow.simulation.testbenches import (
    amplifier,
    capacitor_array,
    electrodes,
    ota,
    pseudo_resistor,
    stimulus,
)
from flow.simulation.testbenches.distortion import LAST_HARMONIC, third_order_products
from flow.simulation.testbenches.large_signal import SLEW_MARKS, STEPS_PER_EDGE
from flow.simulation.testbenches.probes import Probe
from flow.simulation.testbenches.response import Grid
from flow.simulation.testbenches.small_signal import INTERFERERS
from flow.simulation.testbenches.stability import LOOP_GRID
from flow.simulation.testbenches.steady_state import STEPS_PER_CYCLE
from flow.spec.bench import Bench, Corner, Measurement, PeriodicInput, Step
from pdk_sky130.physics import ZERO_CELSIUS

Script = Iterator[str]
OUT = f"v({stimulus.OUTPUT})"
_PER_DECADE = 40


def _show(name: str, expression: str) -> Script:
    """Print a figure, and keep it as a variable for the analyses that follow."""
    yield from (f"let {name} = {expression}", f"print {name}", f"set {name}_value = $&{name}")


def _ac(source: str, sweep: Grid | float) -> Script:
    points = (
        f"dec {_PER_DECADE} {sweep.start:g} {sweep.stop:g}"
        if isinstance(sweep, Grid)
        else f"lin 1 {sweep:.9g} {sweep:.9g}"
    )
    yield from (f"alter @{source}[acmag]=1", f"ac {points}", f"alter @{source}[acmag]=0")


def _power(bench: Bench, corner: Corner) -> Script:
    yield "op"
    pins = (f"i({stimulus.source(port)})" for port in bench.voltages if port != "vss")
    inflows = [f"(abs({pin}) - {pin}) / 2" for pin in pins]
    inflows += [f"{current:.9g}" for current in bench.currents.values() if current > 0]
    yield from _show("current", " + ".join(inflows))
    yield from _show("power", f"{stimulus.supply(bench, corner):.9g} * current")


def _rejection(bench: Bench, measured: Measurement) -> Script:
    if (frequency := measured.conditions.rejection_frequency) is None:
        return
    yield from _ac(stimulus.DIFFERENTIAL, frequency)
    yield from _show("wanted", f"db({OUT})")
    plus, minus = stimulus.INPUT_CURRENTS
    yield from _show("input_impedance", f"2 / mag({plus} - {minus})")
    for metric, source in INTERFERERS.items():
        leak = f"mag({OUT})"
        if source == stimulus.COMMON and bench.electrode:
            for side, (unbalance, restore) in enumerate(electrodes.imbalances(bench.electrode)):
                yield from (unbalance, *_ac(source, frequency), restore)
                yield from _show(f"leak{side}", leak)
            leak = "($leak0_value + $leak1_value + abs($leak0_value - $leak1_value)) / 2"
        else:
            yield from _ac(source, frequency)
        yield from _show(metric, f"$wanted_value - db({leak} + 1e-30)")


def _noise(band: tuple[float, float] | None, spectrum: str) -> Script:
    """The root of the integral of `spectrum` squared, as `total`."""
    assert band is not None
    low, high = band
    per_decade = math.ceil(_PER_DECADE / min(math.log10(high / low), 1))
    yield f"alter @{stimulus.DIFFERENTIAL}[acmag]=1"
    yield f"noise {OUT} {stimulus.DIFFERENTIAL} dec {per_decade} {low:.9g} {high * 1.2:.9g}"
    yield f"alter @{stimulus.DIFFERENTIAL}[acmag]=0"
    yield "setplot previous"
    yield f"let sum = integ({spectrum} ^ 2)"
    yield f"let past = floor({per_decade * math.log10(high / low):.9g})"
    yield f"let rest = ({high:.9g} - frequency[past]) * {spectrum}[past] ^ 2"
    yield "let total = sqrt(sum[past] + rest)"


def _amplifier(corner: Corner, measured: Measurement) -> Script:
    yield from _ac(stimulus.DIFFERENTIAL, amplifier.GAIN_GRID)
    yield f"let level = db({OUT})"
    yield from _show("gain", "vecmax(level)")
    yield f"let edge = gain - {CUTOFF_DB:g}"
    cutoffs = {"low_cutoff": "rise=1", "high_cutoff": "fall=1"}
    for metric, which in cutoffs.items():
        if metric in measured.metrics:
            yield f"meas ac crossing when level=edge {which}"
            yield from _show(metric, "crossing")
    if "noise" in measured.metrics:
        yield from _noise(measured.conditions.noise_band, "onoise_spectrum")
        yield from _show("noise", "total / 10 ^ ($gain_value / 20)")
    if {"nef", *cutoffs} <= measured.metrics.keys():
        low, high = (measured.metrics[metric] for metric in cutoffs)
        band, _ = efficiency_band(low, high, measured.conditions.noise_band)
        scale = efficiency_factor(1.0, 1.0, 1.0, corner.temperature + ZERO_CELSIUS)
        yield from _noise(band, "onoise_spectrum")
        yield "let passed = total / 10 ^ ($gain_value / 20)"
        width = f"$high_cutoff_value - {band[0]:.9g}"
        yield from _show("nef", f"{scale:.9g} * passed * sqrt($current_value / ({width}))")


def _ota(measured: Measurement) -> Script:
    yield from _ac(stimulus.DIFFERENTIAL, ota.GAIN_GRID)
    yield from (f"let level = db({OUT})", f"let lead = 180 + cph({OUT}) * 180 / pi")
    yield from _show("open_loop_gain", "level[0]")
    yield "meas ac unity_gain_frequency when level=0 fall=1"
    yield "meas ac phase_margin find lead when level=0 fall=last"
    yield from _ac(stimulus.OUTPUT_CURRENT, ota.GAIN_GRID.start)
    yield from _show("transconductance", f"10 ^ ($open_loop_gain_value / 20) / mag({OUT})")
    if "noise" in measured.metrics:
        yield from _noise(measured.conditions.noise_band, "inoise_spectrum")
        yield from _show("noise", "total")


def _capacitor_array(bench: Bench) -> Script:
    frequency = capacitor_array.FREQUENCY
    for name in bench.ratios:
        yield from _ac(stimulus.source(f"{name}_bottom"), frequency)
        current = f"imag(i({stimulus.source(f'{name}_top')}))"
        yield from _show(f"capacitance_{name.lower()}", f"{current} / (2 * pi * {frequency:g})")
    yield f"let each = vector({len(bench.ratios) + 1})"
    units = [*bench.ratios.items()]
    for index, (name, count) in enumerate([*units, units[0]]):  # one value would be no vector
        yield f"let each[{index}] = $capacitance_{name.lower()}_value / {count}"
    yield from _show("ratio_error", "100 * (vecmax(each) / vecmin(each) - 1)")


def small_signal(bench: Bench, corner: Corner, measured: Measurement) -> list[str]:
    if bench.kind == "capacitor_array":
        return [*_capacitor_array(bench)]
    if bench.kind == "pseudo_resistor":
        plus, minus = stimulus.INPUT_CURRENTS
        return [
            *_power(bench, corner),
            *_ac(stimulus.DIFFERENTIAL, pseudo_resistor.STILL),
            *_show("resistance", f"2 / real({minus} - {plus})"),
        ]
    response = _ota(measured) if bench.kind == "ota" else _amplifier(corner, measured)
    return [*_power(bench, corner), *response, *_rejection(bench, measured)]


def _injection(source: str, opened: Sequence[Probe], nodes: Sequence[str]) -> Script:
    """An AC sweep that leaves `nodes` in its plot as they are with the loops `opened`."""
    if not opened:
        yield from _ac(source, LOOP_GRID)
        return
    *others, last = opened
    gates, pivot = last.senses[0], f"pivot{len(opened)}"
    yield from _injection(last.sources[0], others, [*nodes, gates])
    yield f"set {pivot} = $curplot"
    yield from _injection(source, others, [*nodes, gates])
    yield f"let share = {gates} / {{${pivot}}}.{gates}"
    yield from (f"let {node} = {node} - share * {{${pivot}}}.{node}" for node in nodes)


def loops(probes: Sequence[Probe]) -> list[str]:
    """Each return ratio, as in `stability`, and its margin where it last falls through one."""
    script: list[str] = []
    for probe in probes:
        (series, shunt), (voltage, current) = probe.sources, probe.senses
        opened = [each for each in probes if each.loop in probe.without]
        margin = "margin_" + "".join(c if c.isalnum() else "_" for c in probe.loop.lower())
        script += [
            *_injection(series, opened, probe.senses),
            "set first = $curplot",
            *_injection(shunt, opened, probe.senses),
            f"let volts = {{$first}}.{voltage}",
            f"let admittance = {{$first}}.{current}",
            f"let own = 2 * (admittance * {voltage} - {current} * volts) - volts",
            f"let ratio = 1 / (own + 1 + {current}) - 1",
            "let level = db(mag(ratio) + 1e-30)",
            "let lead = 180 + cph(ratio) * 180 / pi",
            "if vecmax(level) > 0",
            f"  meas ac {margin} find lead when level=0 fall=last",
            "else",
            f"  echo {margin}: the loop gain never reaches one",
            "end",
        ]
    return script


def distortion(tones: PeriodicInput) -> list[str]:
    """THD of one tone or IM3 of two, from one period in steady state."""
    count = 2 * STEPS_PER_CYCLE * max(tones.cycles)
    step = tones.period / count
    stop = tones.lead_in + tones.period + 4 * step
    script = [
        f"tran {step:.12g} {stop:.12g} {tones.lead_in:.12g} {step:.12g}",
        f"linearize {OUT}",
        f"let drift = ({OUT}[{count + 2}] - {OUT}[2]) * vector({count}) / {count}",
        f"let wave = {OUT}[2,{count + 1}] - drift",  # the first points are extrapolated
        f"let angle = 2 * pi * vector({count}) / {count}",
    ]
    single = len(tones.cycles) == 1
    others = range(2, LAST_HARMONIC + 1) if single else third_order_products(*tones.cycles)
    for k in (*tones.cycles, *others):
        script.append(f"let line{k} = mag(mean(wave * exp(j({k} * angle))))")
    if single:
        squares = " + ".join(f"line{k} ^ 2" for k in others)
        return [*script, *_show("thd", f"100 * sqrt({squares}) / line1")]
    low, high = (f"line{k}" for k in tones.cycles)
    first, last = f"line{others[0]}", f"line{others[-1]}"
    weaker = f"{low} + {high} - abs({low} - {high})"
    stronger = f"{first} + {last} + abs({first} - {last})"
    return [*script, *_show("im3", f"db(({weaker}) / ({stronger}))")]


def slew_rate(step: Step) -> list[str]:
    first, last = (step.low + mark * (step.high - step.low) for mark in SLEW_MARKS)
    pace, falls = step.duration / STEPS_PER_EDGE / 4, f"fall=1 td={2 * step.duration:g}"
    return [
        f"tran {pace:g} {3 * step.duration:g} 0 {pace:g}",
        f"meas tran up trig {OUT} val={first:g} rise=1 targ {OUT} val={last:g} rise=1",
        f"meas tran down trig {OUT} val={last:g} {falls} targ {OUT} val={first:g} {falls}",
        *_show("slew_rate", f"{2 * (last - first):g} / (up + down + abs(up - down))"),
    ]


def third_harmonic(peak: float) -> list[str]:
    """HD3 of the output current, in per cent, from its static values along a sine."""
    count = 16
    script = ["let first = 0", "let third = 0"]
    for index in range(count):
        angle = math.pi * (index + 0.5) / count
        current = f"i({stimulus.CLAMP})"
        script += [
            f"alter @{stimulus.DIFFERENTIAL}[dc]={peak * math.cos(angle):.9g}",
            "op",
            f"let const.first = const.first + {current} * ({math.cos(angle):.9f})",
            f"let const.third = const.third + {current} * ({math.cos(3 * angle):.9f})",
        ]
    return [*script, *_show("hd3_at_linear_range", "100 * abs(const.third / const.first)")]
