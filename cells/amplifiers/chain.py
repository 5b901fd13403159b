"""An amplifier cell: its bias, one stage or two, and any buffer and recovery circuit.

The first of two is differential. Gain is switched there, where the signal is small and near 0 V.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cells.amplifiers import buffer, distortion, isolation, multiplexer, recovery, stage
from cells.amplifiers.model import figures, solve
from cells.bias import CURRENT, Bias
from cells.outline import Outline
from cells.reference import self_biased
from cells.request import Request
from cells.sheet import Sheet
from cells.topology import Ota, PseudoResistor

_NEAREST_APPROACH = 0.6  # of the loop gain to -1
_BUS_BUFFER_COPIES = 16  # it must settle in microseconds, on hundreds of references

# The last stage alone narrows the band, since a common-mode loop cannot follow into picoamperes.
TUNED_BIAS = (
    replace(CURRENT, controls=("power", "noise")),
    replace(CURRENT, name="band_current", doc="The current into iband", controls=("high_cutoff",)),
)


def tunes_last_stage(request: Request) -> bool:
    return len(request.otas) > 1 and "high_cutoff" in request.tuned and not request.internal_bias


def _parts(sheet: Sheet, stages: int, outputs: Mapping[str, str]) -> list[Sheet]:
    if stages == 1:
        return [sheet.part(**outputs)]
    return [
        sheet.part(
            "s1", scope="stage1", inp="inp", inn="inn", outp="midp", outn="midn", vref="vref"
        ),
        sheet.part("s2", scope="stage2", inp="midp", inn="midn", vref="vref", **outputs),
    ]


def _followers(
    sheet: Sheet,
    request: Request,
    biases: tuple[Bias, Bias],
    outputs: Mapping[str, str],
    conductance: float,
) -> list[buffer.BufferModel]:
    """In the signal's order. `biases` are the channel's own, and the one that all share."""
    bias, followers = biases[0], []
    if request.multiplexer:
        driver, outputs = multiplexer.describe(sheet, bias, outputs, request, conductance)
        sheet, followers = sheet.in_common(), [driver]
        if request.buffer:  # each step of its output would ring through every channel's bias
            own = biases[1].sheet.part("buffer").titled("Buffer bias")
            bias = biases[1].sinks_of(own, _BUS_BUFFER_COPIES)
    if request.buffer:
        followers.append(buffer.describe(sheet, bias, outputs, request.load, conductance))
    return followers


def describe(
    sheet: Sheet, request: Request, otas: Sequence[Ota], resistors: Sequence[PseudoResistor]
) -> Outline:
    reference = self_biased(sheet) if request.internal_bias else Bias.from_pin(sheet)
    bias, level = reference.for_channel(), sheet["reference_voltage"]
    if request.recovers or any(each.reads_vref for each in otas):
        bias.voltage("vref", level)
    else:
        sheet.hold(level, "vref")
    ports = ("outp", "outn") if request.differential else ("out",)
    followed = request.buffer or request.multiplexer
    outputs = {port: port.replace("out", buffer.INPUT) if followed else port for port in ports}
    parts = _parts(sheet, len(otas), outputs)
    last_bias = Bias.from_pin(sheet, "band").for_channel() if tunes_last_stage(request) else bias
    steps = request.gain_steps.get(sheet.contents.state, 0)
    models = [
        stage.describe(
            part,
            last_bias if part is parts[-1] else bias,
            ota,
            resistor,
            differential=request.differential or part is not parts[-1],
            reset=request.reset,
            closed=[step < steps for step in range(request.switches)] if part is parts[0] else (),
        )
        for part, ota, resistor in zip(parts, otas, resistors, strict=True)
    ]
    if request.recovers:
        models = [recovery.with_clamp(sheet, each) for each in models]
    conductance = 1 / request.load_resistance if request.load_resistance else 0.0
    followers = _followers(sheet, request, (bias, reference), outputs, conductance)
    if follower := followers[-1] if followers else None:
        solved = solve(models, followers[0].loaded.input_capacitance)
    else:
        solved = solve(models, request.load, conductance)
    for part, each in zip(parts, solved, strict=True):
        # A phase margin says nothing of a later bump that comes close to unity gain.
        part.require("gain_margin", 4 * math.log(np.abs(1 + each.loop).min() / _NEAREST_APPROACH))
    metrics, margins = figures(models, solved, follower, request)
    metrics |= distortion.figures(models, solved, follower, request.tones)
    if follower:
        follower.require_any_load(sheet, metrics["high_cutoff"])
    if followers[1:]:
        followers[0].require_any_load(sheet.part("driver"), metrics["high_cutoff"])
        margins |= followers[0].loop_margins
    if request.channels > 1:
        metrics |= isolation.describe(sheet, request, models[0], followers, metrics)
    if request.recovers:
        swing = request.tones.level * 10 ** (metrics["gain"] / 20) / 2 / len(ports)
        metrics |= recovery.describe(sheet, bias, models, solved, request.electrode_offset, swing)
    return Outline(
        signal_ports=("inp", "inn", *ports),
        figures=metrics,
        loop_margins=margins,
        load_current=0.0 if follower else request.channels * len(ports) * level * conductance,
        common_mode=level,
        pseudo_resistor=models[0].resistor,
    )
