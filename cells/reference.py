"""A self-biased current reference, for a cell that has nothing but a supply.

It is a beta multiplier: two NFETs carry one current, the wider on a poly resistor. In weak
inversion that current is UT ln(K) / R, which keeps a transconductance and a ratioed
pseudo-resistor the same at every temperature.
"""

import math

from cells.bias import Bias, Mirror
from cells.sheet import Sheet
from cells.units import Unit
from pdk_sky130.devices import MIN_FINGER_WIDTH

_RATIO = 6  # K; a mismatch moves the current by its own size over ln K
_COPIES = 4  # references in each leg: they match better than one, on a quarter of the resistor
_LEAST_CURRENT = 8e-9  # which takes 2 MOhm
_LEAST_DROP = 0.02
_STARTER_LENGTH = 8_000  # about a microampere
_BLEEDER = (2_000, 1_000)  # off, it leaks more than any junction and far less than a reference
_START_CAPACITOR = 100e-15


def _start_up(sheet: Sheet, pfet: Unit) -> None:
    """A beta multiplier also rests with no current. Until it runs, `alive` is low and a PFET feeds
    the NFET diode. A copy of the current then lifts `alive`, after which nothing flows here."""
    sheet.hold(sheet.supply, "alive")
    starter = sheet.sized("starter", "pfet_01v8_lvt", MIN_FINGER_WIDTH, _STARTER_LENGTH, fingers=1)
    sheet.fet("mstart", starter, "n", "alive", "vdd", 0, saturated=False)
    sheet.fet("malive", pfet, "alive", "p", "vdd", 0, saturated=False)
    # The capacitor keeps it low while the supply rises, and the bleeder however slowly it rises.
    sheet.bulk_capacitor("calive", "alive", "vss", _START_CAPACITOR)
    bleeder = sheet.sized("bleeder", "nfet_01v8_lvt", *_BLEEDER, fingers=1)
    sheet.fet("mbleed", bleeder, "alive", "vss", "vss", 0, saturated=False)


def self_biased(sheet: Sheet) -> Bias:
    sheet, current = sheet.part("bias").titled("Bias generator"), sheet["bias_current"]
    if not sheet.is_fixed("bias_current"):
        sheet.require("reference", math.log(current / _LEAST_CURRENT))
    n, p = (sheet.unit(role, current, lone=True) for role in ("nbias", "pbias"))
    leg = _COPIES * current
    sheet.fet("mn", n, "n", "n", "vss", leg, copies=_COPIES)
    sheet.fet("mp", p, "p", "p", "vdd", leg, copies=_COPIES)
    sheet.fet("mn_feed", p, "n", "p", "vdd", leg, copies=_COPIES)
    sheet.fet("mwide", n, "p", "n", "drop", leg, copies=_RATIO * _COPIES)
    sheet.resistor("r", "drop", "vss", max(sheet.voltage("drop"), _LEAST_DROP) / leg)
    _start_up(sheet, p)
    mirrors = {+1: Mirror(n, sheet.net("n"), current), -1: Mirror(p, sheet.net("p"), current)}
    return Bias(sheet, current, {+1: n, -1: p}, mirrors, internal=True)
