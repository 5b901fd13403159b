"""The resistors that are drawn, and their resistance by the PDK's models at the typical corner.

Sizes are in nanometres.
"""

from dataclasses import dataclass

from pdk_sky130.layers import DIFF, NM_PER_UM, NSDM, POLY, PSDM, RPM, URPM, Layer
from pdk_sky130.parasitics import SHEET_RESISTANCE
from pdk_sky130.rules import RULES

MIN_PRECISION_WIDTH = RULES["rpm.1b"]
_MIN_GENERIC_WIDTH = RULES["poly.3"]
# A precision resistor at one of these widths goes by its own name, such as `res_high_po_0p35`.
FIXED_WIDTHS = {"0p35": 350, "0p69": 690, "1p41": 1410, "2p85": 2850, "5p73": 5730}
FIXED_WIDTH_TOLERANCE = 10  # Magic takes any nearer width for the fixed one

# Below this width the current crowds, and a precision resistor loses this share of the shortfall.
_CROWDED_WIDTH, _CROWDING = 690, 0.0672


@dataclass(frozen=True)
class ResistorType:
    model: str
    body: Layer
    implant: Layer | None
    sheet: float  # Ohm per square
    width_gain: float  # the electrical width less the drawn one
    length_gain: float = 0
    # Both heads together have `heads` Ohm um over the width plus `head_spread`. Only the precision
    # resistors' models hold their heads and contacts.
    heads: float = 0
    head_spread: float = 0
    thick_oxide: bool = False

    @property
    def precision(self) -> bool:
        return self.heads > 0

    @property
    def polarity(self) -> int:
        """+1 for n-diffusion, -1 for p-diffusion, and 0 for poly, which lies over any well."""
        return {NSDM: +1, PSDM: -1}[self.implant] if self.body == DIFF and self.implant else 0

    @property
    def min_width(self) -> int:
        return MIN_PRECISION_WIDTH if self.precision else _MIN_GENERIC_WIDTH


RESISTOR_TYPES = {
    each.model: each
    for each in (
        ResistorType("res_xhigh_po", POLY, URPM, 2000.0, -56, -59.2, 2 * 188.2, 1410),
        ResistorType("res_high_po", POLY, RPM, 325.0, -1, 247, 345.83, 155.8),
        ResistorType("res_generic_po", POLY, None, SHEET_RESISTANCE[POLY], -56),
        ResistorType("res_generic_nd", DIFF, NSDM, 120.0, 17),
        ResistorType("res_generic_pd", DIFF, PSDM, 197.0, 4),
        ResistorType("res_generic_nd__hv", DIFF, NSDM, 0.95 * 120.0, 17, thick_oxide=True),
        ResistorType("res_generic_pd__hv", DIFF, PSDM, 0.97 * 197.0, 4, thick_oxide=True),
    )
}
PRECISION_RESISTORS = tuple(name for name, each in RESISTOR_TYPES.items() if each.precision)


def model_name(model: str, width: int) -> str:
    """The name by which LVS tools know a resistor of this width."""
    suffixes = (f"_{suffix}" for suffix, fixed in FIXED_WIDTHS.items() if fixed == width)
    return model + next(suffixes, "") if model in PRECISION_RESISTORS else model


def resistance(model: str, width: int, length: float) -> float:
    """Of one strip at a small voltage, in ohms."""
    kind = RESISTOR_TYPES[model]
    electrical = _electrical_width(kind, width)
    heads = kind.heads * NM_PER_UM / (electrical + kind.head_spread)
    return heads + kind.sheet * (length + kind.length_gain) / electrical


def strip_length(model: str, width: int, ohms: float) -> float:
    """The inverse of `resistance`. It is negative where the heads alone have more."""
    kind = RESISTOR_TYPES[model]
    return (ohms - resistance(model, width, 0)) * _electrical_width(kind, width) / kind.sheet


def _electrical_width(kind: ResistorType, width: int) -> float:
    crowding = _CROWDING * max(_CROWDED_WIDTH - width, 0) if kind.precision else 0
    return width + kind.width_gain - crowding
