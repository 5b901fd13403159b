"""A channel with no voltage across it."""

import math
from dataclasses import replace

from cells.sheet import NM_PER_M, Sheet
from cells.transistor import channel_conductance
from cells.units import Unit
from cells.variables import Variable
from pdk_sky130.devices import MIN_FINGER_WIDTH, junction_leakage
from pdk_sky130.physics import THERMAL_VOLTAGE
from pdk_sky130.tables import NFET_SURPLUS

LEAST_WIDTH = MIN_FINGER_WIDTH / NM_PER_M
TUNED = ("low_cutoff", "resistance")  # the figures that a resistor's bias sets

_ABOVE_LEAKAGE = 8.0  # up to three junctions leak through one channel
_CORNER_SPREAD = 3.0  # by which a slow corner weakens a channel that is not tuned


def is_trimmed(sheet: Sheet) -> bool:
    return any(figure in sheet.contents.trimmed for figure in TUNED)


def sizes(role: str, doc: str, *, width: float, length: float) -> tuple[Variable, Variable]:
    return (
        Variable(f"{role}_width", "m", LEAST_WIDTH, 30e-6, width, f"Gate width of {doc}"),
        Variable(f"{role}_length", "m", 0.5e-6, 19e-6, length, f"Gate length of {doc}"),
    )


def channel(sheet: Sheet, role: str, model: str) -> Unit:
    """One finger, of the role's `sizes`."""
    width, length = (sheet[f"{role}_{size}"] * NM_PER_M for size in ("width", "length"))
    return sheet.sized(role, model, width, length, fingers=1)


def single_finger(sheet: Sheet, model: str, width: float, length: float) -> Unit:
    """A unit that any count of can be matched."""
    return replace(sheet.sized("unit", model, width, length, fingers=1), by_finger=True)


def channel_resistance(sheet: Sheet, unit: Unit, vgs: float, vsb: float) -> float:
    tables, size = sheet.contents.tables, (unit.finger_width, unit.length)
    surplus = NFET_SURPLUS if unit.polarity > 0 else 1.0
    return 1 / (surplus * channel_conductance(tables, unit.model, *size, vgs, vsb) * unit.squares)


def require_above_leakage(sheet: Sheet, unit: Unit, resistance: float) -> None:
    """A channel at a fixed VGS carries UT / R at most. With more leakage, an output would drift
    to a rail."""
    leakage = junction_leakage(unit.model, unit.finger_width, sheet.contents.hottest)
    surplus = THERMAL_VOLTAGE / resistance / leakage
    surplus /= _CORNER_SPREAD if sheet.contents.cornered and not is_trimmed(sheet) else 1.0
    sheet.require(f"{unit.model[:4]}_leakage", math.log(surplus / _ABOVE_LEAKAGE))
