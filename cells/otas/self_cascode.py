"""A composite transistor: two in series on one gate, the one at the drain the wider."""

import math
from dataclasses import dataclass

from cells.sheet import RAILS, Sheet
from cells.transistor import USUAL_VDS, Transistor
from cells.units import Unit

WIDER = 3


@dataclass(frozen=True)
class SelfCascode:
    """It has the lower transistor's gm and noise, and needs no more voltage than the upper."""

    lower: Transistor
    upper: Transistor

    @property
    def gds(self) -> float:
        return self.upper.gds / (1 + WIDER)

    @property
    def cgg(self) -> float:
        return self.lower.cgg + self.upper.cgg


def self_cascode(
    sheet: Sheet, name: str, unit: Unit, drain: str, gate: str, current: float, copies: float = 1
) -> SelfCascode:
    inner, sign = f"{name}_x", unit.polarity
    lower = sheet.fet(name, unit, inner, gate, RAILS[sign], current, copies=copies, saturated=False)
    if drain == gate:
        point = lower.look_up(USUAL_VDS, 0.0)  # its reverse current asks for a little more
        sheet.hold(sheet.inside(sign, point.vgs + math.log(1 + 1 / WIDER) / point.gm_id), gate)
    upper = sheet.fet(f"{name}c", unit, drain, gate, inner, current, copies=copies * WIDER)
    return SelfCascode(lower, upper)
