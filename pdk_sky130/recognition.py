"""Which drawn layers make which device, and what each device's subcircuit takes."""

from enum import Enum
from typing import NamedTuple

from pdk_sky130.devices import MIM_MODEL, PNP_EMITTERS
from pdk_sky130.layers import (
    CAP2M,
    CAPM,
    DIFF,
    DIFF_RES,
    EXTENDED_DRAIN_ID,
    HVI,
    HVTP,
    HVTR,
    LVTN,
    MET3,
    MET4,
    METALS,
    NATIVE_ID,
    NSDM,
    NWELL,
    POLY,
    POLY_RES,
    PSDM,
    PWELL_RES,
    RDL,
    RPM,
    TUNM,
    URPM,
    Layer,
)
from pdk_sky130.resistors import FIXED_WIDTHS, PRECISION_RESISTORS

PWELL = Layer("pwell", 64, 44)  # never drawn: what a deep n-well or SUBSTRATE_CUT isolates
SUBSTRATE_CUT = Layer("areaid.substrateCut", 81, 53)
ESD_ID = Layer("areaid.esd", 81, 19)

# Markers of devices that are not recognised, so that a layout with one is refused.
FOREIGN_MARKERS = {
    EXTENDED_DRAIN_ID: "a drain-extended (16 V or 20 V) transistor",
    Layer("areaid.core", 81, 2): "a memory core cell",
    Layer("areaid.photo", 81, 81): "a photodiode",
    TUNM: "a SONOS transistor",
    Layer("capacitor", 82, 64): "a metal finger (VPP) capacitor",
    Layer("inductor", 82, 24): "an inductor",
    RDL: "a copper wire above the pads",
}


class Kind(Enum):
    FET = "transistor"
    VARACTOR = "varactor"
    CAPACITOR = "capacitor"
    RESISTOR = "resistor"
    DIODE = "diode"
    BIPOLAR = "bipolar transistor"


class Family(NamedTuple):
    """Devices of one shape. The markers that cover a body choose its model."""

    markers: tuple[Layer, ...]
    models: dict[frozenset[Layer], str]


def _family(models: dict[tuple[Layer, ...], str], *also: Layer) -> Family:
    markers = {layer for layers in models for layer in layers}.union(also)
    return Family(tuple(sorted(markers)), {frozenset(k): model for k, model in models.items()})


FETS = _family(
    {
        (NSDM,): "nfet_01v8",
        (NSDM, LVTN): "nfet_01v8_lvt",
        (NSDM, HVI): "nfet_g5v0d10v5",
        (NSDM, HVI, LVTN): "nfet_05v0_nvt",
        (NSDM, HVI, LVTN, NATIVE_ID): "nfet_03v3_nvt",
        (NSDM, HVI, ESD_ID): "esd_nfet_g5v0d10v5",
        (PSDM, NWELL): "pfet_01v8",
        (PSDM, NWELL, LVTN): "pfet_01v8_lvt",
        (PSDM, NWELL, HVTP): "pfet_01v8_hvt",
        (PSDM, NWELL, HVTR): "pfet_01v8_mvt",
        (PSDM, NWELL, HVI): "pfet_g5v0d10v5",
        (PSDM, NWELL, HVI, ESD_ID): "esd_pfet_g5v0d10v5",
    }
)
VARACTORS = _family(
    {
        (NSDM, NWELL): "cap_var_lvt",
        (NSDM, NWELL, HVTP): "cap_var_hvt",
        (NSDM, NWELL, HVI): "cap_var",
    },
    PSDM,
)
DIODES = _family(
    {
        (NSDM,): "diode_pw2nd_05v5",
        (NSDM, LVTN): "diode_pw2nd_05v5_lvt",
        (NSDM, HVI): "diode_pw2nd_11v0",
        (NSDM, HVI, LVTN): "diode_pw2nd_05v5_nvt",
        (PSDM, NWELL): "diode_pd2nw_05v5",
        (PSDM, NWELL, LVTN): "diode_pd2nw_05v5_lvt",
        (PSDM, NWELL, HVTP): "diode_pd2nw_05v5_hvt",
        (PSDM, NWELL, HVI): "diode_pd2nw_11v0",
    }
)
# A marker that means nothing without another one beside it.
MARKER_NEEDS = {ESD_ID: HVI, NATIVE_ID: LVTN, HVTP: NWELL, HVTR: NWELL}

METAL_RESISTORS = dict(
    zip(METALS, (f"res_generic_{end}" for end in ("l1", "m1", "m2", "m3", "m4", "m5")), strict=True)
)
RESISTORS = {
    POLY: _family({(): "res_generic_po", (RPM,): "res_high_po", (URPM,): "res_xhigh_po"}),
    DIFF: _family(
        {
            (NSDM,): "res_generic_nd",
            (NSDM, HVI): "res_generic_nd__hv",
            (PSDM, NWELL): "res_generic_pd",
            (PSDM, NWELL, HVI): "res_generic_pd__hv",
        }
    ),
    PWELL: _family({(): "res_iso_pw"}),
    **{metal: _family({(): model}) for metal, model in METAL_RESISTORS.items()},
}
RESISTOR_MARKERS = {
    POLY: (POLY_RES, Layer("poly.short", POLY.number, 15)),
    DIFF: (DIFF_RES,),
    PWELL: (PWELL_RES,),
    **{
        metal: (
            Layer(f"{metal.name}.res", metal.number, 13),
            Layer(f"{metal.name}.short", metal.number, 15),
        )
        for metal in METALS
    },
}

MIMS = {CAPM: (MIM_MODEL, MET3), CAP2M: ("cap_mim_m3_2", MET4)}  # top plate: model, bottom plate

# Bipolars come in fixed sizes, told apart by the emitter's sides.
BIPOLAR_EMITTERS = {
    "pnp_05v5": {(side, side): name.rpartition("_")[2] for name, side in PNP_EMITTERS.items()},
    "npn_05v5": {(1000, 1000): "W1p00L1p00", (1000, 2000): "W1p00L2p00"},
    "npn_11v0": {(1000, 1000): "W1p00L1p00"},
}

# A diode's subcircuit takes its square microns and microns multiplied by these.
DIODE_AREA_SCALE = 1e12
DIODE_PERIMETER_SCALE = 1e6

# How far a drawn size may be from the schematic's, as in the PDK's set-up for Netgen.
SIZE_TOLERANCE = 0.01
LOOSER_TOLERANCES = {("diode", "area"): 0.02, ("diode", "perimeter"): 0.02, ("esd", "W"): 0.07}


class Model(NamedTuple):
    name: str
    kind: Kind
    terminals: tuple[str, ...]
    same_as: str  # the model that it is only another name for, or its own name
    width: int | None = None  # where the name fixes it


def _models() -> list[Model]:
    fet = ("drain", "gate", "source", "bulk")
    ends = ("end", "end")
    models = [Model(name, Kind.FET, fet, name) for name in FETS.models.values()]
    models += [
        Model(f"special_{name}", Kind.FET, fet, name) for name in ("nfet_01v8", "pfet_01v8_hvt")
    ]
    for name in VARACTORS.models.values():
        models.append(Model(name, Kind.VARACTOR, ("gate", "well", "substrate"), name))
    for name, _ in MIMS.values():
        models.append(Model(name, Kind.CAPACITOR, ("top plate", "bottom plate"), name))
    for name in DIODES.models.values():
        models.append(Model(name, Kind.DIODE, ("anode", "cathode"), name))
    for name in (name for family in RESISTORS.values() for name in family.models.values()):
        has_bulk = name != "res_generic_po" and name not in METAL_RESISTORS.values()
        models.append(Model(name, Kind.RESISTOR, (*ends, "bulk") if has_bulk else ends, name))
    for name in PRECISION_RESISTORS:
        for suffix, width in FIXED_WIDTHS.items():
            fixed = f"{name}_{suffix}"
            models.append(Model(fixed, Kind.RESISTOR, (*ends, "bulk"), fixed, width))
    for stem, sizes in BIPOLAR_EMITTERS.items():
        terminals = ("collector", "base", "emitter", "substrate")[: 4 if "npn" in stem else 3]
        for name in (stem, *(f"{stem}_{size}" for size in sizes.values())):
            models += [Model(each, Kind.BIPOLAR, terminals, name) for each in (name, f"rf_{name}")]
    return models


MODELS = {model.name.lower(): model for model in _models()}  # by lower-case name, with no prefix
# Of every transistor, drawn by us or not: +1 for an NFET, and -1 for a PFET.
POLARITIES = {m.name: 1 if "nfet" in m.name else -1 for m in MODELS.values() if m.kind is Kind.FET}
