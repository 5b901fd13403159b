"""Recovery with no pin touched: detectors that see an overload, a timer, and clamps.

A clamp is one small NFET across a feedback resistor. At rest its gate is grounded, so it adds no
conductance. While the timer runs, its gate is on a replica that makes it a resistor which raises
the low cutoff to the high one. A hard switch would be quicker, but would leave the OTA in a
unity-gain loop for which it is not compensated.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from cells.amplifiers.model import Solved, StageModel
from cells.bias import Bias, Mirror
from cells.pseudo_resistors import local_bias
from cells.response import pass_band
from cells.sheet import Net, Sheet
from cells.units import Unit
from pdk_sky130.devices import MIN_FINGER_WIDTH, junction_leakage
from pdk_sky130.physics import THERMAL_VOLTAGE

_NFET, _PFET = "nfet_01v8", "pfet_01v8_lvt"
_UNIT_LENGTH, _WEAK_LENGTH = 2_000, 16_000
_PFET_CLAMP = (3_400, 2_000)  # its junction then leaks four fifths of what an NFET's least does
_DIVIDER_UNITS = 32
_TIMER_SHARE = 4  # the clamp's current over the timer's
_TIMER_CAPACITOR = 0.045  # in C1: the clamps can then move the summing nodes by a quarter volt
_LOWEST_TRIP = 0.15
# How far below its rest an output may dip unseen, where R C1 is a second or less.
_DEEPEST_DIP, _PAST_SWING = 0.35, 0.1
_SUBTHRESHOLD = 1.4 * THERMAL_VOLTAGE
_CLAMP_CUTOFF = 1.2  # over the high cutoff; the loop then has about 50 degrees of margin
_LEAST_CLAMP = 150.0  # in the hottest junction's leaks, of which the timer's net has about six


def _unit(sheet: Sheet, name: str, length: int, model: str = _NFET) -> Unit:
    return replace(sheet.sized(name, model, MIN_FINGER_WIDTH, length, fingers=1), by_finger=True)


def _switch(sheet: Sheet, name: str, unit: Unit, d: str, g: str, s: str) -> None:
    """A transistor that carries nothing at rest."""
    sheet.fet(name, unit, d, g, s, 0, saturated=False, group="")


def with_clamp(sheet: Sheet, stage: StageModel) -> StageModel:
    """All that a clamp adds at rest is one junction's leak.

    A PFET's flows the other way. The resistor's channel is then spared as much current, and as
    much shot noise, as the junction adds.
    """
    if sheet.choice("clamp") == "pfet":
        return stage
    leakage = stage.resistor.leakage + junction_leakage(_NFET, MIN_FINGER_WIDTH)
    return replace(stage, resistor=replace(stage.resistor, leakage=leakage))


def _picoamperes(sheet: Sheet, bias: Bias, current: float) -> Mirror:
    """Sources of about this current. A third more or less does no harm."""
    diodes = _unit(sheet, "unit", _UNIT_LENGTH)
    sheet.fet("mn", diodes, "n", "n", "vss", bias.current, copies=_DIVIDER_UNITS, group="")
    bias.source(sheet, "mn_feed", -1, "n")
    pfet, total = local_bias.pfet(sheet), 2 * _TIMER_SHARE * current
    sheet.fet("mp", pfet, "p", "p", "vdd", total, copies=2 * _TIMER_SHARE)
    sink = sheet.unit_for("mp_feed", _NFET, total, sheet.voltage("n"), sheet.voltage("p"))
    sheet.fet("mp_feed", sink, "p", "n", "vss", total, group="")
    return Mirror(pfet, sheet.net("p"), current)


def _trip_level(sheet: Sheet, stages: Sequence[StageModel], swing: float) -> float:
    """An output is too low once it has passed the source of the NFET that drives it.

    It is too low before that if its dip would turn the resistor on. The summing nodes would then
    follow a step together, and come back unseen at the resistor's own pace.
    """
    sinks = (each for stage in stages for each in stage.drivers if each.unit.polarity > 0)
    seconds = min(stage.resistor.resistance * stage.c1 for stage in stages)
    dip = max(_DEEPEST_DIP + _SUBTHRESHOLD * math.log1p(seconds), swing + _PAST_SWING)
    levels = (sheet.voltage(Net(each.fet.s)) for each in sinks)
    return max(_LOWEST_TRIP, sheet.voltage("vref") - dip, *levels)


def _detectors(
    sheet: Sheet, bias: Bias, stages: Sequence[StageModel], sources: Mirror, trip: float
) -> None:
    """Each conducts more than one source only in an overload, which then pulls `idle` down.

    A quick edge may throw the output down for just a moment, and leave charge trapped. That is too
    short to empty the timer, so those detectors empty the small net `calm`, which does the rest.
    """
    weak, top, current = _unit(sheet, "weak", _WEAK_LENGTH), bias.mirror_of(-1), sources.reference
    sheet.hold(trip + sheet.gate_voltage(weak, current, trip), "trip")
    bias.cascode_gate(sheet, "trip", weak)
    sheet.hold(0.0, "high")
    sheet.hold(sheet.supply, "calm")
    sheet.fet("mcalm", sources.unit, "calm", sources.gate, "vdd", 0, saturated=False)
    _switch(sheet, "mflag", _unit(sheet, "flag", _UNIT_LENGTH, "pfet_01v8"), "high", "calm", "vdd")
    for summing, end in (pair for stage in stages for pair in stage.feedback_nets):
        # With both inputs too high a PFET pair is off, and its output may float anywhere.
        _switch(sheet, f"m{summing}", weak, "idle", summing, "vref")
        if end != sheet.net("vref"):
            _switch(sheet, f"m{end}_low", weak, "calm", "trip", end)
            _switch(sheet, f"m{end}_high", top.unit, "high", top.gate, end)
    # The mirror divides, so that what junctions leak into it stays far under the timer's current.
    _switch(sheet, "mhigh", weak, "high", "high", "vss")
    _switch(sheet, "mturn", replace(weak, stack=3), "idle", "high", "vss")


def _timer(sheet: Sheet, sources: Mirror, farads: float) -> None:
    """`busy` is high until `idle` has risen nearly to the supply. At power-up it begins low."""
    sheet.hold(sheet.supply, "idle", "free")
    sheet.hold(0.0, "busy")
    sheet.bulk_capacitor("ctimer", "idle", "vss", farads)
    sheet.fet("mtimer", sources.unit, "idle", sources.gate, "vdd", 0, saturated=False)
    pfet, unit = _unit(sheet, "lift", _WEAK_LENGTH, _PFET), _unit(sheet, "unit", _UNIT_LENGTH)
    # Off, fast and hot, one such PFET alone would leak nearly what its sink draws.
    _switch(sheet, "mbusy", replace(pfet, stack=2), "busy", "idle", "vdd")
    _switch(sheet, "mbusy_sink", unit, "busy", "n", "vss")
    _switch(sheet, "mfree_up", pfet, "free", "busy", "vdd")
    _switch(sheet, "mfree_down", unit, "free", "busy", "vss")


def _clamps(sheet: Sheet, part: Sheet, sources: Mirror, stages: Sequence[StageModel]) -> None:
    if sheet.choice("clamp") == "pfet":
        unit = replace(part.sized("clamp", _PFET, *_PFET_CLAMP, fingers=1), by_finger=True)
        part.hold(part.supply, "gate")
        current = _TIMER_SHARE * sources.reference
        sink = part.unit_for("mfeed", _NFET, current, part.voltage("n"), part.supply)
        part.fet("mfeed", sink, "gate", "n", "vss", current, group="")
        _switch(
            part, "mrest", _unit(part, "flag", _UNIT_LENGTH, "pfet_01v8"), "gate", "busy", "vdd"
        )
    else:
        unit = _unit(part, "unit", _UNIT_LENGTH)
        part.hold(0.0, "gate")
        sources.source(part, "mfeed", "gate", _TIMER_SHARE)
        _switch(part, "mground", unit, "gate", "free", "vss")
    _switch(part, "mreplica", unit, "gate", "gate", "vref")
    for summing, end in (pair for stage in stages for pair in stage.feedback_nets):
        clamp = sheet.part(f"{summing}_clamp", a=summing, b=end).titled("Recovery clamp", "switch")
        _switch(clamp, "m", unit, "a", part.net("gate"), "b")


def describe(
    sheet: Sheet,
    bias: Bias,
    stages: Sequence[StageModel],
    solved: Sequence[Solved],
    offset: float,
    swing: float,
) -> dict[str, float]:
    """Gives estimates of the two times. `swing` is the peak of a signal at an output."""
    cutoffs = (2 * math.pi * pass_band(each.gain)[2] * _CLAMP_CUTOFF for each in solved)
    stable = THERMAL_VOLTAGE * min(w * stage.c2 for w, stage in zip(cutoffs, stages, strict=True))
    leakage = junction_leakage(_NFET, MIN_FINGER_WIDTH, sheet.contents.hottest)
    clamping = math.hypot(stable, _LEAST_CLAMP * leakage)
    timing, c1 = clamping / _TIMER_SHARE, max(stage.c1 for stage in stages)

    part = sheet.part("recovery", vref="vref").titled("Recovery detector and timer")
    sources = _picoamperes(part, bias, timing)
    _detectors(part, bias, stages, sources, _trip_level(part, stages, swing))
    _timer(part, sources, _TIMER_CAPACITOR * c1)
    _clamps(sheet, part, sources, stages)
    # A summing node that is too high falls at the clamp's whole current. One that is too low, as
    # after power-up, is the clamp's source, and draws far more until its last few UT.
    slowness = stages[0].c1 / clamping
    return {"recovery_time": slowness * offset / 2, "power_up_time": slowness * THERMAL_VOLTAGE}
