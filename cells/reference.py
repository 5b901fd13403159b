"""A self-biased current reference, for a cell that has nothing but a supply.

It is a beta multiplier: two NFETs carry one current, the wider on a poly resistor. In weak
inversion that current is UT ln(K) / R, which keeps a transconductance and a ratioed
pseudo-resistor the same at every temperature.
"""

import math
from collections.abc import Sequence
from functools import partial

from scipy.optimize import brentq

from cells.bias import Bias, Mirror, array_surplus, in_series, reference_units
from cells.sheet import NM_PER_M, Sheet
from cells.transistor import density_at
from cells.units import Unit
from pdk_sky130.devices import MAX_FET_LENGTH, MIN_FINGER_WIDTH

_RATIO = 6  # K; a mismatch moves the current by its own size over ln K
_COPIES = 4  # references in each leg: they match better than one, on a quarter of the resistor
_LEAST_CURRENT = 8e-9  # which takes 2 MOhm
_CHANNEL_MODEL = "nfet_01v8_lvt"
_CHANNEL_RATIO = 3  # the diode's length over the channel's
_GATE_VOLTAGES, _SATURATED = (0.1, 2.0), 0.6
_LEAST_DROP = 0.02
_STARTER_LENGTH = 8_000  # about a microampere
_BLEEDER = (2_000, 1_000)  # off, it leaks more than any junction and far less than a reference
_START_CAPACITOR = 100e-15


def _start_up(sheet: Sheet, pfet: Unit, nets: Sequence[str]) -> None:
    """A beta multiplier also rests with no current. Until it runs, `alive` is low and a PFET feeds
    each NFET diode. A copy of the current then lifts `alive`, after which nothing flows here."""
    sheet.hold(sheet.supply, "alive")
    starter = sheet.sized("starter", "pfet_01v8_lvt", MIN_FINGER_WIDTH, _STARTER_LENGTH, fingers=1)
    for name, net in zip(("mstart", "mstart_gate"), nets, strict=False):
        sheet.fet(name, starter, net, "alive", "vdd", 0, saturated=False)
    sheet.fet("malive", pfet, "alive", "p", "vdd", 0, saturated=False)
    # The capacitor keeps it low while the supply rises, and the bleeder however slowly it rises.
    sheet.bulk_capacitor("calive", "alive", "vss", _START_CAPACITOR)
    bleeder = sheet.sized("bleeder", "nfet_01v8_lvt", *_BLEEDER, fingers=1)
    sheet.fet("mbleed", bleeder, "alive", "vss", "vss", 0, saturated=False)


def _channel(sheet: Sheet, feed: Unit, leg: float, copies: int) -> None:
    """An NFET in triode in place of the resistor (Oguey and Aebischer, 1997).

    Its gate is on a diode of the same unit. So the current follows the mobility and the oxide and
    no threshold, and moves a third as far with the corner as a poly resistor's does.
    """
    drop, width = max(sheet.voltage("drop"), _LEAST_DROP), sheet["channel_width"] * NM_PER_M
    density = partial(density_at, sheet.contents.tables, _CHANNEL_MODEL, width, MAX_FET_LENGTH)

    def surplus(gate: float) -> float:
        """Of the channel's current over the diode's: a forward current less a reverse one (EKV)."""
        reverse = density(gate - drop, _SATURATED, drop) / density(gate, _SATURATED)
        return _CHANNEL_RATIO * (1 - reverse) - 1

    gate = brentq(surplus, *_GATE_VOLTAGES, xtol=1e-6)
    length = width * density(gate, _SATURATED) / leg
    unit = sheet.sized("channel", _CHANNEL_MODEL, width, length / _CHANNEL_RATIO, fingers=1)
    # The current goes with the square of the channel's width over the diode's. So an error in
    # the width of all diffusion drops out where the diode is half as wide.
    diode = sheet.sized("diode", _CHANNEL_MODEL, width / 2, length / 2, fingers=1)
    sheet.hold(gate, "gate")
    sheet.fet("mchannel", unit, "drop", "gate", "vss", leg, saturated=False)
    sheet.fet("mgate", diode, "gate", "gate", "vss", leg, saturated=False)
    sheet.fet("mgate_feed", feed, "gate", "p", "vdd", leg, copies=copies)


def self_biased(sheet: Sheet) -> Bias:
    sheet, current = sheet.part("bias").in_common().titled("Bias generator"), sheet["bias_current"]
    poly = sheet.choice("reference_resistance") == "poly"
    if poly and not sheet.is_fixed("bias_current"):
        sheet.require("reference", math.log(current / _LEAST_CURRENT))
    n, p, side = reference_units(sheet, current)
    # An array matches as well on the current of about one unit, and takes a larger resistor.
    # Units that match from one channel to the next are so large that half as many will do.
    copies = side if side > 1 else _COPIES // 2 if sheet.common else _COPIES
    leg = current * copies / side * array_surplus(n, side)
    lower, upper = in_series(n, side), in_series(p, side)
    sheet.fet("mn", lower, "n", "n", "vss", leg, copies=copies)
    sheet.fet("mp", upper, "p", "p", "vdd", leg, copies=copies)
    sheet.fet("mn_feed", upper, "n", "p", "vdd", leg, copies=copies)
    sheet.fet("mwide", lower, "p", "n", "drop", leg, copies=_RATIO * copies)
    if poly:
        sheet.resistor("r", "drop", "vss", max(sheet.voltage("drop"), _LEAST_DROP) / leg)
    else:
        _channel(sheet, upper, leg, copies)
    _start_up(sheet, p, ["n"] if poly else ["n", "gate"])
    mirrors = {+1: Mirror(n, sheet.net("n"), current), -1: Mirror(p, sheet.net("p"), current)}
    return Bias(sheet, current, {+1: n, -1: p}, mirrors, internal=True, side=side)
