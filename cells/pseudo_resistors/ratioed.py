"""One unit FET or two in series, whose gate comes from many of the same unit in parallel.

In weak inversion a channel at 0 V has the resistance UT / Isat, and equal units at equal voltages
carry equal currents. So R = N M (J K)^n UT / I, with no threshold in it: N units are in series, M
are in the replica, and a follower whose two sides differ J K times in current density sets the
replica's source n UT ln(J K) under the resistor's ends. The replica then runs at picoamperes, far
above its own junctions' leakage, while the resistor runs at femtoamperes.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from cells.bias import Bias
from cells.pseudo_resistors import local_bias
from cells.pseudo_resistors.channel import TUNED, channel_resistance, single_finger
from cells.pseudo_resistors.replica import COUNTS
from cells.sheet import NM_PER_M, Net, Sheet
from cells.topology import PseudoResistor, ResistorModel
from cells.units import Unit
from cells.variables import NFETS, Choice, Variable
from pdk_sky130.devices import MIN_FINGER_WIDTH, junction_leakage
from pdk_sky130.physics import THERMAL_VOLTAGE

_FOLLOWER_COPIES = {2: 3, 1: 9}  # J, by N: a lone unit is for the least noise, at the least current
_TAIL_SHARES = {2: 1, 1: 2}  # by N: the currents that each of the tail's sinks carries
_FOOT_DROP = 0.9 * THERMAL_VOLTAGE  # UT ln 2 in theory, and a little more in the models
_LEAST_AREA = 6e6  # nm^2 of one resistor's gates
_MOST_LEAKAGE = 8.0  # over Isat: a summing node then rests 60 mV low
_ABOVE_LEAKAGE = 30.0  # for each unit of the replica


def _follower(sheet: Sheet, unit: Unit, ends: Sequence[Net], current: float) -> None:
    """Two units in series pass what the lower of their gates allows, so `tail` follows the lower
    end. That end is the resistor's source, so the resistor saturates alike in both directions."""
    for side, (upper, lower) in zip("ab", (ends, ends[::-1]), strict=True):
        joint = f"joint{side}"
        sheet.fet(f"mtop{side}", unit, "vdd", upper, joint, current / 2)
        sheet.fet(f"mfoot{side}", unit, joint, lower, "tail", current / 2, saturated=False)
    sheet.hold(sheet.voltage("jointa") - _FOOT_DROP, "tail")


def describe(sheet: Sheet, main: Bias | None, parts: Sequence[Sheet]) -> ResistorModel:
    bias, level = local_bias.divided(sheet, main), parts[0].voltage("a")
    model, length = sheet.choice("resistor_flavour"), sheet["resistor_length"] * NM_PER_M
    replica, current = sheet.part("r"), bias.current
    unit = single_finger(replica, model, MIN_FINGER_WIDTH, length)  # a junction leaks by its width

    # In an amplifier it follows the driven ends: their level sets the feedback's conductance,
    # wherever leakage and the OTA's offset leave the summing nodes.
    alone = len(parts) == 1
    ends = [parts[0].net(end) for end in "ab"] if alone else [part.net("b") for part in parts]
    count = int(sheet.choice("resistor_series"))
    pair, units = replace(unit, fingers=2), 0.0  # even counts can share a centroid
    _follower(replica, pair, ends, _FOLLOWER_COPIES[count] * current)
    for role, net, under in (("shift", "base", "tail"), ("replica", "gate", "base")):
        replica.fet(f"m{role}", pair, net, net, under, current, copies=sheet[f"{role}_pairs"])
        units += 2 * sheet[f"{role}_pairs"]
    bias.source(replica, "mfeed", -1, "gate")
    # Ten whole sinks would take more area than all the rest, so each is half as long.
    share, sinks = _TAIL_SHARES[count], bias.mirror_of(+1)
    tail = sinks.stacked(sinks.unit.stack // share)
    tail.source(replica, "mtail", "tail", (_FOLLOWER_COPIES[count] + 1) // share)
    gate, series = replica.net("gate"), replace(unit, stack=count)
    group = None if count > 1 else ""  # a lone unit would upset the centroids of the array
    for part in parts:
        device = part.fet("m", series, "a", gate, "b", 0, saturated=False, group=group)

    resistance = channel_resistance(sheet, series, sheet.voltage(gate) - level, level)
    junction = junction_leakage(model, unit.finger_width, sheet.contents.hottest)
    leakage = count * junction  # its own end's, and half of each middle's two
    saturation = THERMAL_VOLTAGE / resistance
    sheet.require("resistor_area", math.log(count * unit.finger_width * length / _LEAST_AREA))
    sheet.require("resistor_leakage", math.log(_MOST_LEAKAGE * saturation / leakage))
    sheet.require("replica_leakage", math.log(current / units / junction / _ABOVE_LEAKAGE))
    return ResistorModel(
        resistance=resistance,
        transistors=count,
        middle_capacitance=count * device.cdd,
        leakage=count * junction_leakage(model, unit.finger_width),
    )


TOPOLOGY = PseudoResistor(
    name="ratioed",
    summary="Unit FETs biased by a ratio of the same unit: it holds over process and temperature",
    variables=(
        Choice("resistor_flavour", NFETS, "Device of the resistor and its replica"),
        # Two can share a centroid. One has a third of the junctions, whose leakage is noisy.
        Choice("resistor_series", ("2", "1"), "N, the units in series", weighty=True, added=True),
        Variable("resistor_length", "m", 1e-6, 19e-6, 7.5e-6, "Gate length of the unit"),
        *COUNTS,
        *local_bias.DIVIDER,
        replace(
            local_bias.CURRENT,
            high=1e-6,
            start=2e-8,
            doc="The current into the pseudo-resistor's pin, where it has one",
        ),
    ),
    describe=describe,
    tunes=TUNED,
    steady=True,
)
