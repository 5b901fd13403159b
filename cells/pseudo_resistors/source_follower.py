"""An NFET and a PFET in series, each held at a constant VGS by a follower (AbuShawish II.B).

Both followers watch end a. The NFET then limits the current in one direction and the PFET in the
other, and in an amplifier the followers see the quiet summing node and not the output's swing.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from cells.bias import Bias
from cells.pseudo_resistors import local_bias
from cells.pseudo_resistors.channel import (
    TUNED,
    channel,
    channel_resistance,
    is_trimmed,
    require_above_leakage,
    sizes,
)
from cells.pseudo_resistors.replica import COUNTS, FOLLOWER_COPIES, diodes_on_tail
from cells.sheet import RAILS, Net, Sheet
from cells.topology import PseudoResistor, ResistorModel
from cells.units import Unit
from cells.variables import NFETS, Choice
from pdk_sky130.physics import THERMAL_VOLTAGE

_MOST_IMBALANCE = 0.2  # as a natural logarithm
# In nm^2, of each unit and of a source of its current. Each per cent between the two directions'
# currents moves a large output by 2 mV, and the PFET's own mismatch counts twice. A larger PFET
# distorts by its channel's charge, so the replicas alone are made large.
_LEAST_AREAS, _LEAST_SOURCE_AREA = {"n": 7.5e6, "p": 8e6}, 70e6
_REPLICA_COPIES = 4
_RECTIFIED = 0.2  # the NFET's current grows with the middle's voltage, which only rises far
_MOST_OFFSET = 0.8e-3  # it parts the NFET from its shunt, and moves a large output 25 times as far
_WIRING = 25e-15  # on the middle, which joins two arrays
_CHANNEL_CHARGE = 0.6e-21  # F/nm^2 of the PFET, which a peak turns on; fitted to the output's drift


def _opposite_followers(sheet: Sheet, bias: Bias, parts: Sequence[Sheet], kind: str) -> list[Net]:
    """The paper's gates, each the source of a follower of the other type."""
    other, sign = ("p", +1) if kind == "n" else ("n", -1)
    follower = channel(sheet, f"{other}follower", sheet.choice(f"{other}follower_flavour"))
    for part in parts:
        part.fet(f"m{other}follow", follower, RAILS[sign], "a", f"{kind}gate", bias.current)
        bias.source(part, f"m{other}feed", -sign, f"{kind}gate")
    return [part.net(f"{kind}gate") for part in parts]


def _like_follower(own: Sheet, bias: Bias, parts: Sequence[Sheet], unit: Unit) -> list[Net]:
    """One gate for all parts, from the resistor's own unit. A follower of the other type would
    leave a trim a factor of a thousand to cover, between the corners sf and fs."""
    pair, current = replace(unit, fingers=2), FOLLOWER_COPIES * bias.current / len(parts)
    for number, part in enumerate(parts, 1):
        own.fet(f"mfollow{number}", pair, RAILS[-unit.polarity], part.net("a"), "tail", current)
    # When fast and hot, a low-threshold PFET passes picoamperes with no VGS at all. Its diodes
    # then drop next to nothing, which leaves its half as far off as a gate at `a` can.
    saturated = unit.model != "pfet_01v8_lvt"
    diodes_on_tail(own, bias, pair, (own["shift_pairs"], own["replica_pairs"]), saturated=saturated)
    return [own.net("gate")] * len(parts)


def _shunted(sheet: Sheet, bias: Bias, parts: Sequence[Sheet]) -> ResistorModel:
    """The PFET and a shunt to vref each carry the whole bias current, and the NFET a small share.

    On femtoamperes the middle's wiring would hold a signal's peak, and so move the output.
    """
    vref, level, units = sheet.net("vref"), parts[0].voltage("a"), {}
    for kind, role, end in (("n", "shunt", vref), ("p", "p", "b")):
        unit = channel(sheet, f"{kind}resistor", sheet.choice(f"{kind}resistor_flavour"))
        unit = units[kind] = replace(unit, by_finger=True)
        own, pair, sign = sheet.part(f"{kind}limit"), replace(unit, fingers=2), unit.polarity
        gate, vsb = own.net("gate"), abs(level - sheet.voltage(RAILS[sign]))
        own.hold(level + sign * own.gate_voltage(pair, bias.current, vsb), gate)
        # In an array with any replica, each row would add to the middle's wiring.
        nets, copies = (gate, gate, vref), _REPLICA_COPIES
        current = copies * bias.current
        own.fet("mreplica", pair, *nets, current, copies=copies, saturated=False, group="")
        bias.source(own, "mfeed", -sign, gate, copies)
        for part in parts:
            part.hold(level, "middle")
            device = part.fet(
                f"m{role}", pair, end, gate, "middle", 0, saturated=False, group="limit"
            )
    gates = _like_follower(sheet.part("ndrive"), bias, parts, units["n"])
    for part, gate in zip(parts, gates, strict=True):
        part.fet("mn", units["n"], "a", gate, "middle", 0, saturated=False, group="")
    half = channel_resistance(sheet, units["n"], sheet.voltage(gates[0]) - level, level)
    require_above_leakage(sheet, units["n"], half)
    for kind, least in _LEAST_AREAS.items():
        sheet.require(f"{kind}limit_area", math.log(math.prod(units[kind].size) / least))
    sink = bias.units[+1]
    area = sink.finger_width * sink.length * sink.stack
    sheet.require("limit_source_area", math.log(area / _LEAST_SOURCE_AREA))
    sheet.mirror(*pairwise(middles := [part.net("middle") for part in parts]))
    sheet.contents.switching += middles  # one carries half of each wave, which distorts a neighbour
    return ResistorModel(
        resistance=2 * half,
        transistors=3,
        middle_capacitance=2 * device.cdd,
        middle_share=THERMAL_VOLTAGE / half / bias.current,
        pumps=-1,
        rectifies=_RECTIFIED,
        most_offset=_MOST_OFFSET,
        held_capacitance=_WIRING + _CHANNEL_CHARGE * 2 * math.prod(units["p"].size),
    )


def describe(sheet: Sheet, main: Bias | None, parts: Sequence[Sheet]) -> ResistorModel:
    bias, level = local_bias.local_bias(sheet, main), parts[0].voltage("a")
    single = len(parts) > 1 and parts[0].net("b") == sheet.net("vref")  # a stage with one output
    if single and is_trimmed(sheet) and sheet.choice("middle") == "shunted":
        return _shunted(sheet, bias, parts)
    halves, capacitance, own_nets = [], 0.0, [[part.net("middle") for part in parts]]
    for kind, end in (("n", "a"), ("p", "b")):
        unit = channel(sheet, f"{kind}resistor", sheet.choice(f"{kind}resistor_flavour"))
        if is_trimmed(sheet):
            unit = replace(unit, by_finger=True)
            gates = _like_follower(sheet.part(f"{kind}drive"), bias, parts, unit)
        else:
            own_nets.append(gates := _opposite_followers(sheet, bias, parts, kind))
        for part, gate in zip(parts, gates, strict=True):
            part.hold(level, "middle")
            device = part.fet(f"m{kind}", unit, end, gate, "middle", 0, saturated=False)
        sign = unit.polarity
        vgs, vsb = sign * (sheet.voltage(gate) - level), abs(level - sheet.voltage(RAILS[sign]))
        halves.append(channel_resistance(sheet, unit, vgs, vsb))
        require_above_leakage(sheet, unit, halves[-1])
        capacitance += device.cdd
    # Unequal halves would rectify the signal.
    imbalance = math.log(halves[0] / halves[1])
    sheet.require("nfet_half", (_MOST_IMBALANCE - imbalance) / 4)
    sheet.require("pfet_half", (_MOST_IMBALANCE + imbalance) / 4)
    sheet.mirror(*(pair for nets in own_nets for pair in pairwise(nets)))
    return ResistorModel(
        resistance=sum(halves),
        transistors=2,
        middle_capacitance=capacitance,
        pumps=-1,
        held_capacitance=_WIRING + _CHANNEL_CHARGE * math.prod(unit.size),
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
        *COUNTS,
        Choice(
            "middle", ("plain", "shunted"), "Whether the NFET has a shunt", weighty=True, added=True
        ),
        local_bias.CURRENT,
        *local_bias.DIVIDER,
    ),
    describe=describe,
    tunes=TUNED,
)
