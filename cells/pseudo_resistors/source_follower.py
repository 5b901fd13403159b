"""An NFET and a PFET in series, each held at a constant VGS by a follower (AbuShawish II.B).

Both followers watch end a. The NFET then limits the current in one direction and the PFET in the
other, and in an amplifier the followers see the quiet summing node and not the output's swing.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from cells.bias import Bias
from cells.pseudo_resistors import local_bias
from cells.pseudo_resistors.channel import channel, channel_resistance, require_above_leakage, sizes
from cells.sheet import RAILS, Sheet
from cells.topology import PseudoResistor, ResistorModel
from cells.variables import NFETS, Choice

_MOST_IMBALANCE = 0.2  # as a natural logarithm


def describe(sheet: Sheet, main: Bias | None, parts: Sequence[Sheet]) -> ResistorModel:
    bias, level = local_bias.local_bias(sheet, main), parts[0].voltage("a")
    halves, capacitance = [], 0.0
    for kind, other, end in (("n", "p", "a"), ("p", "n", "b")):
        unit, follower = (
            channel(sheet, role, sheet.choice(f"{role}_flavour"))
            for role in (f"{kind}resistor", f"{other}follower")
        )
        sign, gate = unit.polarity, f"{kind}gate"
        for part in parts:
            part.hold(level, "middle")
            part.fet(f"m{other}follow", follower, RAILS[sign], "a", gate, bias.current)
            bias.source(part, f"m{other}feed", -sign, gate)
            device = part.fet(f"m{kind}", unit, end, gate, "middle", 0, saturated=False)
        vgs, vsb = sign * (parts[0].voltage(gate) - level), abs(level - sheet.voltage(RAILS[sign]))
        halves.append(channel_resistance(sheet, unit, vgs, vsb))
        require_above_leakage(sheet, unit, halves[-1])
        capacitance += device.cdd
    # Unequal halves would rectify the signal.
    imbalance = math.log(halves[0] / halves[1])
    sheet.require("nfet_half", (_MOST_IMBALANCE - imbalance) / 4)
    sheet.require("pfet_half", (_MOST_IMBALANCE + imbalance) / 4)
    for first, second in pairwise(parts):
        sheet.mirror(*((first.net(net), second.net(net)) for net in ("middle", "ngate", "pgate")))
    return ResistorModel(
        resistance=sum(halves), transistors=2, middle_capacitance=capacitance, pumps=-1
    )


TOPOLOGY = PseudoResistor(
    name="source_follower",
    summary="An NFET and a PFET at a constant VGS, which no swing turns on",
    variables=(
        Choice("nresistor_flavour", NFETS, "Device of the resistor's NFET"),
        Choice("presistor_flavour", ("pfet_01v8_lvt", "pfet_01v8"), "Device of its PFET"),
        Choice("nfollower_flavour", NFETS[::-1], "Device of the follower that drives the PFET"),
        *sizes("nresistor", "the resistor's NFET", width=0.5e-6, length=10e-6),
        *sizes("presistor", "the resistor's PFET", width=0.5e-6, length=15e-6),
        *sizes("nfollower", "the follower that drives the PFET", width=10e-6, length=1e-6),
        *sizes("pfollower", "the follower that drives the NFET", width=4e-6, length=1e-6),
        Choice(
            "pfollower_flavour", ("pfet_01v8_lvt",), "Device of the follower that drives the NFET"
        ),
        local_bias.CURRENT,
        *local_bias.DIVIDER,
    ),
    describe=describe,
    tunes=local_bias.CURRENT.controls,
)
