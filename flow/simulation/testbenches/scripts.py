"""The measurements in ngspice's control language. Each figure is printed as `name = value`."""

import math
from collections.abc import Iterator, Sequence

from flow.simulation.testbenches import electrodes, stimulus
from flow.simulation.testbenches.distortion import LAST_HARMONIC, third_order_products
from flow.simulation.testbenches.large_signal import SLEW_MARKS, STEPS_PER_EDGE
from flow.simulation.testbenches.probes import Probe
from flow.simulation.testbenches.response import Grid
from flow.simulation.testbenches.small_signal import INTERFERERS
from flow.simulation.testbenches.stability import LOOP_GRID
from flow.simulation.testbenches.steady_state import STEPS_PER_CYCLE
from flow.spec.bench import Bench, Corner, Measurement, PeriodicInput, Step

Script = Iterator[str]
OUT = f"v({stimulus.OUTPUT})"
_PER_DECADE = 40


def show(name: str, expression: str) -> Script:
    """Print a figure, and keep it as a variable for the analyses that follow."""
    yield from (f"let {name} = {expression}", f"print {name}", f"set {name}_value = $&{name}")


def ac(source: str, sweep: Grid | float) -> Script:
    points = (
        f"dec {_PER_DECADE} {sweep.start:g} {sweep.stop:g}"
        if isinstance(sweep, Grid)
        else f"lin 1 {sweep:.9g} {sweep:.9g}"
    )
    yield from (f"alter @{source}[acmag]=1", f"ac {points}", f"alter @{source}[acmag]=0")


def power(bench: Bench, corner: Corner) -> Script:
    yield "op"
    pins = (f"i({stimulus.source(port)})" for port in bench.voltages if port != "vss")
    beyond = stimulus.beyond_rails(bench, corner).items()
    more = (f"({by:.9g} * i({stimulus.source(port)}))" for port, by in beyond)
    inflows = [f"(abs({pin}) - {pin}) / 2" for pin in (*pins, *more)]
    inflows += [f"{current:.9g}" for current in bench.currents.values() if current > 0]
    yield from show("current", " + ".join(inflows))
    yield from show("power", f"{stimulus.supply(bench, corner):.9g} * current")


def rejection(bench: Bench, measured: Measurement) -> Script:
    if (frequency := measured.conditions.rejection_frequency) is None:
        return
    yield from ac(stimulus.DIFFERENTIAL, frequency)
    yield from show("wanted", f"db({OUT})")
    plus, minus = stimulus.INPUT_CURRENTS
    yield from show("input_impedance", f"2 / mag({plus} - {minus})")
    for metric, source in INTERFERERS.items():
        leak = f"mag({OUT})"
        if source == stimulus.COMMON and bench.electrode:
            for side, (unbalance, restore) in enumerate(electrodes.imbalances(bench.electrode)):
                yield from (unbalance, *ac(source, frequency), restore)
                yield from show(f"leak{side}", leak)
            leak = "($leak0_value + $leak1_value + abs($leak0_value - $leak1_value)) / 2"
        else:
            yield from ac(source, frequency)
        yield from show(metric, f"$wanted_value - db({leak} + 1e-30)")


def noise(band: tuple[float, float] | None, spectrum: str) -> Script:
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


def _injection(source: str, opened: Sequence[Probe], nodes: Sequence[str]) -> Script:
    """An AC sweep that leaves `nodes` in its plot as they are with the loops `opened`."""
    if not opened:
        yield from ac(source, LOOP_GRID)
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
        return [*script, *show("thd", f"100 * sqrt({squares}) / line1")]
    low, high = (f"line{k}" for k in tones.cycles)
    first, last = f"line{others[0]}", f"line{others[-1]}"
    weaker = f"{low} + {high} - abs({low} - {high})"
    stronger = f"{first} + {last} + abs({first} - {last})"
    return [*script, *show("im3", f"db(({weaker}) / ({stronger}))")]


def slew_rate(step: Step) -> list[str]:
    first, last = (step.low + mark * (step.high - step.low) for mark in SLEW_MARKS)
    pace, falls = step.duration / STEPS_PER_EDGE / 4, f"fall=1 td={2 * step.duration:g}"
    return [
        f"tran {pace:g} {3 * step.duration:g} 0 {pace:g}",
        f"meas tran up trig {OUT} val={first:g} rise=1 targ {OUT} val={last:g} rise=1",
        f"meas tran down trig {OUT} val={last:g} {falls} targ {OUT} val={first:g} {falls}",
        *show("slew_rate", f"{2 * (last - first):g} / (up + down + abs(up - down))"),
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
    return [*script, *show("hd3_at_linear_range", "100 * abs(const.third / const.first)")]
