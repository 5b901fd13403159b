"""Design-rule limits by the ids of SkyWater's periphery rules, in nm (areas in nm^2).

Where the two sign-off decks differ, the stricter figure stands here.
"""

from typing import NamedTuple

from pdk_sky130 import layers
from pdk_sky130.layers import GRID, Layer

RULES: dict[str, int] = {
    "x.1b": GRID,
    # Wells
    "dnwell.2": 3000,  # width
    "dnwell.3": 6300,  # space
    "dnwell.5": 20,  # the strip outside its edge that P+ diffusion stays out of
    "nwell.1": 840,  # width
    "nwell.2a": 1270,  # space
    "nwell.5": 400,  # n-well beyond the edge of a deep n-well
    "nwell.6": 1030,  # n-well within the edge of a deep n-well
    "nwell.7": 4500,  # unrelated n-well to deep n-well
    # Diffusion and taps
    "difftap.1": 150,  # width
    "difftap.2": 420,  # transistor width
    "difftap.2b": 360,  # the same in a standard cell
    "difftap.3": 270,  # space
    "difftap.4": 290,  # tap butted against diffusion
    "difftap.5": 400,  # tap butted between two diffusions
    "difftap.8": 180,  # n-well around p-diffusion
    "difftap.9": 340,  # n-diffusion to n-well
    "difftap.10": 180,  # n-well around n-tap
    "difftap.11": 130,  # p-tap to n-well
    "LU.2": 15_000,  # n-diffusion to the nearest p-tap
    "LU.2.1": 15_000,  # the same inside a deep n-well
    "LU.3": 15_000,  # p-diffusion to the nearest n-tap
    # Implants
    "nsd.1": 380,  # width
    "nsd.2": 380,  # space
    "nsd.5a": 125,  # around diffusion
    "nsd.5b": 125,  # around tap
    "nsd.7": 130,  # to diffusion or tap of the other type
    "nsd.10a": 265_000,  # area
    "nsd.11": 265_000,  # area of a hole
    "nsd.10b": 70_110,  # area of an n-tap
    "psd.1": 380,
    "psd.2": 380,
    "psd.5a": 125,
    "psd.5b": 125,
    "psd.7": 130,
    "psd.10a": 255_000,
    "psd.11": 265_000,
    "psd.10b": 70_110,
    "lvtn.1a": 380,  # width
    "lvtn.2": 380,  # space
    "lvtn.3a": 180,  # to another gate
    "lvtn.3b": 235,  # to another gate along the same diffusion
    "lvtn.4b": 180,  # around gate
    "lvtn.9": 380,  # to hvtp
    "lvtn.10": 380,  # n-well around lvtn over a varactor
    "lvtn.13": 265_000,  # area
    "lvtn.14": 265_000,  # area of a hole
    "hvtp.1": 380,  # width
    "hvtp.2": 380,  # space
    "hvtp.3": 180,  # around gate
    "hvtp.4": 180,  # to another PFET gate
    "hvtp.5": 265_000,  # area
    "hvtp.6": 265_000,  # area of a hole
    "hvtr.1": 380,  # width
    "hvtr.2": 380,  # to hvtp
    "hvtr.3": 180,  # around gate
    # Poly
    "poly.1a": 150,  # width
    "poly.1b": 350,  # length of a low-threshold PFET
    "poly.2": 210,  # space
    "poly.3": 330,  # resistor width
    "poly.4": 75,  # field poly to diffusion
    "poly.5": 55,  # field poly to tap
    "poly.6": 300,  # gate to a butted tap
    "poly.7": 250,  # diffusion beyond gate
    "poly.8": 130,  # poly beyond gate
    "poly.9": 480,  # resistor to other poly, diffusion or tap
    "npc.1": 270,  # width
    "npc.2": 270,  # space
    "npc.4": 90,  # to gate
    # Precision resistors; urpm follows the rules of rpm
    "rpm.1a": 1270,  # width
    "rpm.1b": 350,  # width of the resistor
    "rpm.2": 840,  # space
    "rpm.3": 200,  # around the resistor
    "rpm.4": 110,  # psdm around the resistor
    "rpm.5": 95,  # npc around the resistor
    "rpm.6": 200,  # to nsdm
    "rpm.7": 200,  # to other poly
    "rpm.9": 185,  # to hvntm
    "nwell.urpm": 700,  # n-well to urpm: Tiny Tapeout's own rule, which has no id
    "MR_poly.LEN.2": 660,  # longer side of a resistor marker
    # Varactors
    "varac.1": 180,  # length
    "varac.2": 1000,  # width
    "varac.3": 180,  # to hvtp that does not cover it
    "varac.4": 250,  # tap beyond gate
    "varac.5": 150,  # n-well around poly
    "varac.8": 255,  # hvtp around it
    # 5 V devices
    "hvi.1": 600,  # width
    "hvi.2a": 700,  # space
    "hvi.5": 700,  # to a 1.8 V n-well
    "hvnwell.8": 2000,  # 5 V n-well to any n-well
    "hvdifftap.14": 290,  # diffusion width
    "hvdifftap.15a": 300,  # diffusion space
    "hvdifftap.15b": 370,  # n-diffusion to p-tap
    "hvdifftap.16": 700,  # butted tap
    "hvdifftap.17": 330,  # n-well around p-diffusion
    "hvdifftap.18": 430,  # n-diffusion to a 5 V n-well
    "hvdifftap.19": 330,  # n-well around n-tap
    "hvdifftap.20": 430,  # p-tap to a 5 V n-well
    "hvdifftap.22": 180,  # hvi around diffusion
    "hvdifftap.23": 180,  # hvi to 1.8 V diffusion
    "hvdifftap.24": 430,  # 5 V n-diffusion to any n-well
    "hvpoly.13": 500,  # gate length
    "hvntm.1": 700,  # width
    "hvntm.2": 700,  # space
    "hvntm.3": 185,  # around n-diffusion
    "hvntm.4": 185,  # to 1.8 V n-diffusion
    "hvntm.5": 185,  # to p-diffusion
    "MR_hv.SP.10": 1070,  # two n-diffusions with a p-tap between
    # Contacts
    "licon.1": 170,  # side
    "licon.1b": 190,  # width of a resistor's slot
    "licon.1c": 2000,  # length of a resistor's slot
    "licon.2": 170,  # space
    "licon.2b": 350,  # slots end to end
    "licon.2c": 510,  # slots side by side
    "licon.2d": 510,  # slot to square
    "licon.5a": 40,  # diffusion around
    "licon.5b": 60,  # on tap, to butted diffusion
    "licon.5c": 60,  # diffusion on two opposite sides
    "licon.7": 120,  # tap on two opposite sides
    "licon.8": 50,  # poly around
    "licon.8a": 80,  # poly on two opposite sides
    "licon.9": 110,  # on poly, to psdm
    "licon.10": 250,  # on tap, to a varactor's gate
    "licon.11": 55,  # on diffusion, to gate
    "licon.11a": 50,  # the same in a standard cell
    "licon.13": 90,  # on diffusion, to npc
    "licon.14": 190,  # on poly, to diffusion or tap
    "licon.15": 100,  # npc around one on poly
    # Local interconnect
    "li.1": 170,  # width
    "li.3": 170,  # space
    "li.5": 80,  # beyond licon on two opposite sides
    "li.6": 56_100,  # area
    "li.7": 290,  # resistor width
    "ct.1": 170,
    "ct.2": 190,
    "ct.4": 0,
    # Metals and vias: METAL_RULES and CUT_RULES below say which is which
    "m1.1": 140,
    "m1.2": 140,
    "m1.3a": 280,
    "m1.3b": 280,
    "m1.4": 30,
    "m1.5": 60,
    "m1.6": 83_000,
    "m1.7": 140_000,
    "via.1a": 150,
    "via.2": 170,
    "via.4a": 55,
    "via.5a": 85,
    "m2.1": 140,
    "m2.2": 140,
    "m2.3a": 280,
    "m2.3b": 280,
    "m2.4": 55,
    "m2.5": 85,
    "m2.6": 67_600,
    "m2.7": 140_000,
    "via2.1a": 200,
    "via2.2": 200,
    "via2.4": 40,
    "via2.5": 85,
    "m3.1": 300,
    "m3.2": 300,
    "m3.3c": 400,
    "m3.3d": 400,
    "m3.4": 65,
    "m3.6": 240_000,
    "m3.7": 200_000,
    "via3.1": 200,
    "via3.2": 200,
    "via3.4": 60,
    "via3.5": 90,
    "m4.1": 300,
    "m4.2": 300,
    "m4.3": 65,
    "m4.4a": 240_000,
    "m4.5a": 400,
    "m4.5b": 400,
    "m4.7": 200_000,
    "via4.1": 800,
    "via4.2": 800,
    "via4.4": 190,
    "m5.1": 1600,
    "m5.2": 1600,
    "m5.3": 310,
    "m5.4": 4_000_000,
    "m5.7": 140_000,
    # MiM capacitors
    "capm.1": 1000,  # width
    "capm.2a": 840,  # space
    "capm.2b": 1200,  # bottom plate to other met3
    "capm.3": 140,  # met3 around
    "capm.4": 140,  # around via3
    "capm.5": 140,  # to via3
    "capm.8": 140,  # to via2
    "capm.11": 1340,  # to met3 that is not under it
    "cap2m.1": 1000,
    "cap2m.2a": 840,
    "cap2m.2b": 1200,
    "cap2m.3": 140,
    "cap2m.4": 200,
    "cap2m.5": 200,
    "cap2m.8": 140,
    "cap2m.11": 1340,
    # Layers of the pad frame and of special devices
    "ncm.1": 380,  # width
    "ncm.2a": 380,  # space
    "ncm.7": 265_000,  # area
    "ncm.8": 265_000,  # area of a hole
    "nsm.1": 3000,  # width
    "nsm.2": 4000,  # space
    "pwde.1": 840,  # width
    "pwde.2": 1270,  # space
    "thkox.1": 600,  # width
    "thkox.2": 700,  # space
    "pad.2": 1270,  # space
}

WIDE_METAL = 3000  # metal wider than this keeps the wide space
RESISTOR_HEAD_OVERLAP = 80  # how far a precision resistor's head reaches under its marker

# Layers whose own rules are a width, if any, and a space.
WIDTH_AND_SPACE: dict[Layer, tuple[str | None, str]] = {
    layers.NSDM: ("nsd.1", "nsd.2"),
    layers.PSDM: ("psd.1", "psd.2"),
    layers.LVTN: ("lvtn.1a", "lvtn.2"),
    layers.HVTP: ("hvtp.1", "hvtp.2"),
    layers.HVI: ("hvi.1", "hvi.2a"),
    layers.HVNTM: ("hvntm.1", "hvntm.2"),
    layers.NPC: ("npc.1", "npc.2"),
    layers.RPM: ("rpm.1a", "rpm.2"),
    layers.URPM: ("rpm.1a", "rpm.2"),
    layers.NCM: ("ncm.1", "ncm.2a"),
    layers.NSM: ("nsm.1", "nsm.2"),
    layers.THKOX: ("thkox.1", "thkox.2"),
    layers.PWDE: ("pwde.1", "pwde.2"),
    layers.PAD: (None, "pad.2"),
}
# The least area of an implant, and of a hole in it.
IMPLANT_AREAS = {
    layers.NSDM: ("nsd.10a", "nsd.11"),
    layers.PSDM: ("psd.10a", "psd.11"),
    layers.LVTN: ("lvtn.13", "lvtn.14"),
    layers.HVTP: ("hvtp.5", "hvtp.6"),
    layers.NCM: ("ncm.7", "ncm.8"),
}
BARRED_LAYERS = {
    layers.TUNM: "MR_tunm.CON.1",
    layers.RDL: "MR_rdl.CON.1",
    layers.MODULE_CUT_ID: "moduleCut.1",
}


class MetalRules(NamedTuple):
    """The ids of one conductor's rules."""

    width: str
    space: str
    area: str
    wide_space: str | None = None
    hole_area: str | None = None
    wide_branch_space: str | None = None  # between two branches where they leave wide metal


class CutRules(NamedTuple):
    """The ids of one cut's rules. An `ends` enclosure is needed on two opposite sides."""

    side: str
    space: str
    below: str
    below_ends: str | None
    above: str
    above_ends: str | None


METAL_RULES: dict[Layer, MetalRules] = {
    layers.LI1: MetalRules("li.1", "li.3", "li.6"),
    layers.MET1: MetalRules("m1.1", "m1.2", "m1.6", "m1.3b", "m1.7", "m1.3a"),
    layers.MET2: MetalRules("m2.1", "m2.2", "m2.6", "m2.3b", "m2.7", "m2.3a"),
    layers.MET3: MetalRules("m3.1", "m3.2", "m3.6", "m3.3d", "m3.7", "m3.3c"),
    layers.MET4: MetalRules("m4.1", "m4.2", "m4.4a", "m4.5b", "m4.7", "m4.5a"),
    layers.MET5: MetalRules("m5.1", "m5.2", "m5.4", None, "m5.7"),
}

CUT_RULES: dict[Layer, CutRules] = {
    layers.MCON: CutRules("ct.1", "ct.2", "ct.4", None, "m1.4", "m1.5"),
    layers.VIA: CutRules("via.1a", "via.2", "via.4a", "via.5a", "m2.4", "m2.5"),
    layers.VIA2: CutRules("via2.1a", "via2.2", "via2.4", "via2.5", "m3.4", None),
    layers.VIA3: CutRules("via3.1", "via3.2", "via3.4", "via3.5", "m4.3", None),
    layers.VIA4: CutRules("via4.1", "via4.2", "via4.4", None, "m5.3", None),
}


class AntennaRule(NamedTuple):
    """The most area that may hang on a gate as one layer is etched, over the gate's area."""

    id: str
    ratio: float
    thickness: int | None = None  # where it is given, the area is that of the sidewall
    diode_bonus: float = 0  # added to the ratio by any diffusion on the net
    per_diode_area: float = 0  # and by each um^2 of it


# In the order of making.
ANTENNA_RULES: dict[Layer, AntennaRule] = {
    layers.POLY: AntennaRule("ar_poly.1", 50, 180),
    layers.LICON: AntennaRule("ar_licon.1", 3),
    layers.LI1: AntennaRule("ar_li.1", 75, 100, 0, 450),
    layers.MCON: AntennaRule("ar_mcon.1", 3, None, 0, 18),
    layers.MET1: AntennaRule("ar_met1.1", 400, 350, 2200, 400),
    layers.VIA: AntennaRule("ar_via.1", 6, None, 0, 36),
    layers.MET2: AntennaRule("ar_met2.1", 400, 350, 2200, 400),
    layers.VIA2: AntennaRule("ar_via2.1", 6, None, 0, 36),
    layers.MET3: AntennaRule("ar_met3.1", 400, 800, 2200, 400),
    layers.VIA3: AntennaRule("ar_via3.1", 6, None, 0, 36),
    layers.MET4: AntennaRule("ar_met4.1", 400, 800, 2200, 400),
    layers.VIA4: AntennaRule("ar_via4.1", 6, None, 0, 36),
    layers.MET5: AntennaRule("ar_met5.1", 400, 1200, 2200, 400),
}
