"""The devices that cells are made of, and the limits of their models. Sizes are in nanometres."""

import math
from dataclasses import dataclass

from pdk_sky130.layers import HVTP, LVTN, NATIVE_ID, NM_PER_UM, Layer
from pdk_sky130.rules import RULES

MODEL_PREFIX = "sky130_fd_pr__"
MAX_FET_LENGTH = 20_000  # the models end at 20.2 um; a longer device is a series stack


@dataclass(frozen=True)
class Flavour:
    """A transistor type."""

    model: str
    polarity: int  # +1 for an NFET, -1 for a PFET
    min_length: int
    implant: Layer | None = None  # that sets its threshold
    thick_oxide: bool = False
    max_length: int = MAX_FET_LENGTH
    marker: Layer | None = None  # that tells it from a flavour with the same masks


FLAVOURS = {
    flavour.model: flavour
    for flavour in (
        Flavour("nfet_01v8", +1, 150),
        Flavour("nfet_01v8_lvt", +1, 150, LVTN),
        Flavour("pfet_01v8", -1, 150),
        Flavour("pfet_01v8_lvt", -1, 350, LVTN),
        Flavour("pfet_01v8_hvt", -1, 150, HVTP),
        Flavour("nfet_g5v0d10v5", +1, 500, thick_oxide=True),
        Flavour("pfet_g5v0d10v5", -1, 500, thick_oxide=True),
        Flavour("nfet_05v0_nvt", +1, 900, LVTN, thick_oxide=True, max_length=25_000),
        Flavour("nfet_03v3_nvt", +1, 500, LVTN, thick_oxide=True, max_length=900, marker=NATIVE_ID),
    )
}
# The 1.8 V transistors, of which the topologies are made.
CORE_FLAVOURS = {name: each for name, each in FLAVOURS.items() if not each.thick_oxide}
# Amperes per um of a drain's width, in reverse bias.
_JUNCTION_LEAKAGE = {
    "nfet_01v8": 2.0e-15,
    "nfet_01v8_lvt": 2.0e-15,
    "pfet_01v8": 1.2e-15,
    "pfet_01v8_lvt": 0.2e-15,
    "pfet_01v8_hvt": 1.2e-15,
}
_LEAKAGE_DOUBLING = 8.0  # kelvin
JUNCTION_IDEALITY = 1.3

MIN_FINGER_WIDTH = RULES["difftap.2"]
DIFFUSION_LENGTH = 290  # of a contacted source or drain
MAX_SUPPLY = 1.98
MAX_THICK_OXIDE_SUPPLY = 5.5

MIM_MODEL = "cap_mim_m3_1"  # terminals: top plate, bottom plate
MIM_MIN_SIDE = 2_000
MIM_MAX_SIDE = 30_000
MIM_DENSITY = 2e-15  # F/um^2
MIM_GROWTH = 150  # the model grows each dimension by this much


@dataclass(frozen=True)
class DiodeType:
    polarity: int  # +1 for n-diffusion in a p-well, -1 for p-diffusion in an n-well
    implant: Layer | None = None
    thick_oxide: bool = False


DIODE_TYPES = {
    "diode_pw2nd_05v5": DiodeType(+1),
    "diode_pw2nd_05v5_lvt": DiodeType(+1, LVTN),
    "diode_pw2nd_05v5_nvt": DiodeType(+1, LVTN, thick_oxide=True),
    "diode_pw2nd_11v0": DiodeType(+1, thick_oxide=True),
    "diode_pd2nw_05v5": DiodeType(-1),
    "diode_pd2nw_05v5_lvt": DiodeType(-1, LVTN),
    "diode_pd2nw_05v5_hvt": DiodeType(-1, HVTP),
    "diode_pd2nw_11v0": DiodeType(-1, thick_oxide=True),
}
DIODE_MIN_SIDE = 330

PNP_EMITTERS = {"pnp_05v5_W0p68L0p68": 680, "pnp_05v5_W3p40L3p40": 3400}  # the side of the square
# From the emitter to its base ring, and the widths of that and of the collector ring.
PNP_BASE_GAP, PNP_BASE_WIDTH, PNP_COLLECTOR_WIDTH = 345, 360, 505


def rated_voltage(model: str) -> float:
    """Between any two of a transistor's drain, gate and source: its nominal supply and 10 %."""
    return MAX_SUPPLY if "01v8" in model else 3.63 if "03v3" in model else MAX_THICK_OXIDE_SUPPLY


def junction_leakage(model: str, width: int, celsius: float = 27.0) -> float:
    """Of one drain in reverse bias, in amperes."""
    heat = math.pow(2, (celsius - 27.0) / _LEAKAGE_DOUBLING)
    return _JUNCTION_LEAKAGE[model] * width / NM_PER_UM * heat


def mim_capacitance(width: int, length: int) -> float:
    """Typical capacitance of one plate, in farads."""
    return MIM_DENSITY * (width + MIM_GROWTH) * (length + MIM_GROWTH) / NM_PER_UM**2
