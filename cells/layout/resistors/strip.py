"""One upright resistor strip: a body, and a contact head at each end."""

from typing import NamedTuple

from cells.circuit import Resistor
from cells.layout.rows.diffusion import (
    CONTACT_INSET,
    CONTACT_PITCH,
    Doping,
    contact_field,
    metal_pad,
)
from cells.layout.rows.taps import CONTACT, IMPLANT, TAP_WIDTH
from cells.layout.sketch import Box, Sketch, even, snap
from pdk_sky130 import parasitics
from pdk_sky130.layers import DIFF, DIFF_RES, LI1, LICON, MCON, NPC, POLY, POLY_RES, PSDM, VIA
from pdk_sky130.resistors import RESISTOR_TYPES
from pdk_sky130.rules import RULES

# The implant of a lone narrow strip is wider than the strip needs.
_IMPLANT_OVERHANG = (RULES["rpm.1a"] - RULES["rpm.1b"]) // 2
_CONTACT_OHMS = {
    0: parasitics.POLY_CONTACT_RESISTANCE,
    +1: parasitics.N_CONTACT_RESISTANCE,
    -1: parasitics.P_CONTACT_RESISTANCE,
}


class StripRules(NamedTuple):
    head: int  # its length
    pitch: int
    to_tap: int  # from a strip to the middle of a tap


def strip_rules(unit: Resistor) -> StripRules:
    head, space = CONTACT + 2 * RULES["licon.8a"], RULES["poly.9"]
    to_tap = space + TAP_WIDTH // 2
    if RESISTOR_TYPES[unit.model].precision:
        head = RULES["licon.1c"] + 2 * RULES["li.5"]
        to_tap = _IMPLANT_OVERHANG + RULES["rpm.6"] + IMPLANT + TAP_WIDTH // 2
    elif unit.polarity:
        space, to_tap = Doping.of(unit).space, Doping.of(unit).to_tap
    return StripRules(head, even(unit.width + space), to_tap)


def joint_resistance(unit: Resistor) -> float:
    """From one strip to the next, in ohms: the contacts and vias that the model leaves out."""
    ohms = parasitics.VIA_RESISTANCE[VIA]
    if not RESISTOR_TYPES[unit.model].precision:
        contacts = (unit.width - 2 * CONTACT_INSET - CONTACT) // CONTACT_PITCH + 1
        ohms += (_CONTACT_OHMS[unit.polarity] + parasitics.VIA_RESISTANCE[MCON]) / contacts
    return 2 * ohms


def paint_strip(sketch: Sketch, unit: Resistor, body: Box) -> Box:
    """Draws a strip up to met1 on its heads, and returns its outline."""
    kind = RESISTOR_TYPES[unit.model]
    outline = body.grown(0, strip_rules(unit).head)
    sketch.add(kind.body, outline)
    sketch.add(DIFF_RES if kind.body == DIFF else POLY_RES, body)
    for head in (outline._replace(top=body.bottom), outline._replace(bottom=body.top)):
        if kind.precision:
            _slots(sketch, head)
            continue
        contacts = head.grown(0, CONTACT_INSET - RULES["licon.8a"])
        contact_field(sketch, contacts)
        if kind.body == POLY:
            sketch.add(NPC, contacts.grown(RULES["licon.15"] - CONTACT_INSET))
    return outline


def paint_implants(sketch: Sketch, unit: Resistor, extent: Box) -> None:
    """Over a whole row of strips."""
    kind = RESISTOR_TYPES[unit.model]
    if kind.precision and kind.implant:
        sketch.add(kind.implant, extent.grown(_IMPLANT_OVERHANG, RULES["rpm.3"]))
        sketch.add(PSDM, extent.grown(RULES["rpm.4"]))
        sketch.add(NPC, extent.grown(RULES["rpm.5"]))
    elif kind.polarity:
        Doping.of(unit).paint(sketch, extent)


def _slots(sketch: Sketch, head: Box) -> None:
    sketch.add(LI1, head)
    room = head.grown(-RULES["li.5"])
    slot, pitch = RULES["licon.1b"], RULES["licon.1b"] + RULES["licon.2c"]
    count = (room.width - slot) // pitch + 1
    first = room.left + snap((room.width - slot - (count - 1) * pitch) / 2)
    for left in range(first, first + count * pitch, pitch):
        sketch.add(LICON, room._replace(left=left, right=left + slot))
    metal_pad(sketch, room)
