"""Two FETs in series, whose gate voltage sets the resistance: from a replica, or from a pin.

Their bulk is a rail, so no well leaks into the resistor.
"""

from collections.abc import Sequence
from itertools import pairwise

from cells.bias import Bias
from cells.pseudo_resistors import local_bias
from cells.pseudo_resistors.channel import (
    TUNED,
    channel,
    channel_resistance,
    require_above_leakage,
    sizes,
)
from cells.pseudo_resistors.replica import FOLLOWER_COPIES, diodes_on_tail
from cells.sheet import NM_PER_M, RAILS, Net, Sheet
from cells.topology import PseudoResistor, ResistorModel
from cells.transistor import Transistor
from cells.variables import NFETS, PFETS, Choice, Variable
from pdk_sky130.devices import MAX_SUPPLY

_REPLICA_LENGTH = 1_500


def _replica(sheet: Sheet, bias: Bias, part: Sheet) -> Transistor:
    """Hold the gate a replica's VGS from the resistor's middle, which cancels even harmonics."""
    model = sheet.choice("resistor_flavour")
    follower, replica = (
        sheet.sized(role, model, sheet[f"{role}_width"] * NM_PER_M, _REPLICA_LENGTH, fingers=2)
        for role in ("follower", "replica")
    )
    rail, current = RAILS[-replica.polarity], FOLLOWER_COPIES * bias.current
    follow = part.fet("mfollow", follower, rail, "middle", "tail", current, group="")
    diodes_on_tail(part, bias, replica, group="")
    return follow


def describe(sheet: Sheet, main: Bias | None, parts: Sequence[Sheet]) -> ResistorModel:
    unit = channel(sheet, "resistor", sheet.choice("resistor_flavour"))
    level = parts[0].voltage("a")
    bias, gate, inner = None, "gate", ["middle"]
    if sheet.choice("tuning") == "pin":
        gate = Net(local_bias.pin_name(sheet, "vtune"))
        if gate not in sheet.contents.pin_voltages:
            sheet.voltage_pin(gate, sheet["tuning_voltage"])
            sheet.require("tuning_voltage", 4 * (sheet.supply - sheet["tuning_voltage"]))
    else:
        bias = local_bias.local_bias(sheet, main)
        inner += ["gate", "copy", "tail"]
    for part in parts:
        part.hold(level, "middle")
        sensing = _replica(sheet, bias, part).cgg / 2 if bias else 0.0
        ends = [part.fet(f"m{e}", unit, e, gate, "middle", 0, saturated=False) for e in "ab"]
    for first, second in pairwise(parts):
        sheet.mirror(*((first.net(net), second.net(net)) for net in inner))
    vgs = unit.polarity * (parts[0].voltage(gate) - level)
    each = channel_resistance(sheet, unit, vgs, abs(level - sheet.voltage(RAILS[unit.polarity])))
    require_above_leakage(sheet, unit, each)
    return ResistorModel(
        resistance=2 * each,
        transistors=2,
        middle_capacitance=sensing + 2 * ends[0].cdd,
        pumps=unit.polarity,
    )


TOPOLOGY = PseudoResistor(
    name="tunable",
    summary="Series FETs whose gate comes from a current-biased replica, or from a pin",
    variables=(
        Choice("tuning", ("current", "pin"), "What sets the gate voltage", searched=False),
        Choice("resistor_flavour", NFETS + PFETS, "Device of the resistor and its replica"),
        *sizes("resistor", "each device", width=0.5e-6, length=10e-6),
        Variable("replica_width", "m", 0.84e-6, 60e-6, 4e-6, "Gate width of the replica"),
        Variable("follower_width", "m", 0.84e-6, 60e-6, 2e-6, "Gate width of the follower"),
        Variable(
            "tuning_voltage",
            "V",
            0.05,
            MAX_SUPPLY,
            0.55,
            "At vtune",
            of_supply=True,
            controls=TUNED,
        ),
        local_bias.CURRENT,
        *local_bias.DIVIDER,
    ),
    describe=describe,
    tunes=TUNED,
)
