"""Cases for the rules of wells, diffusion, implants, poly and contacts."""

from pdk_sky130 import layers as ly
from pdk_sky130.layers import DIFF, HVI, HVTP, LVTN, NSDM, NWELL, POLY, PSDM, TAP
from pdk_sky130.recognition import SUBSTRATE_CUT
from tests.flow.physical.drc.case import Case, barred
from tests.flow.physical.drc.wiring_cases import area, space, width
from tests.flow.physical.shapes import (
    around,
    box,
    contact,
    diffusion,
    fet,
    gate,
    moved,
    nfet,
    pfet,
    resistor,
    ring,
    substrate_tie,
    tap,
    thick,
    varactor,
    well,
    without,
)

TIE = substrate_tie()
LEFT_WELL = well(-4000, -1000, 4000, 4000)  # its right edge is at x = 0
CELL = box(ly.STANDARD_CELL_ID, -1000, -1000, 3000, 3000)
PATCH = diffusion(NSDM, 0, 0) + TIE


def deep(side=8000, outside=400, inside=1030):
    wall = ring(NWELL, inside, inside, side - 2 * inside, side - 2 * inside, inside + outside)
    return box(ly.DNWELL, 0, 0, side, side) + wall + tap(NSDM, 100, 1500)


def hv_well():
    return LEFT_WELL + around(HVI, LEFT_WELL, 0)


def butted(length, *, diff=NSDM, other=PSDM, height=1000, x=0):
    """A tap to the right of a diffusion, with their joint at x."""
    shapes = box(DIFF, x - 1500, 0, 1500, 1000) + box(diff, x - 1625, -125, 1625, 1250)
    shapes += box(TAP, x, 0, length, height) + box(other, x, -125, max(length + 125, 380), 1250)
    return shapes + contact(x + 60, 300)


def two_gates(implant, gap, first, second):
    """Two transistors one above the other, the gates `gap` apart on one poly."""
    shapes = box(POLY, 0, 0, 500, 2000 + gap)
    for y, marker in ((0, first), (1000 + gap, second)):
        shapes += moved(fet(implant) + (box(marker, -180, -180, 860, 1360) if marker else []), 0, y)
    return shapes + around(implant, shapes, 0) + (TIE if implant == NSDM else well())


def on_poly(x=0, y=0, margins=(80, 80), npc=100):
    cut = box(ly.LICON, x, y, 170, 170)
    return contact(x, y) + around(POLY, cut, *margins) + around(ly.NPC, cut, npc)


def in_island(layer, implant, dx, dy):
    island = around(layer, box(ly.LICON, 0, 0, 170, 170), dx, dy)
    return island + around(implant, island, 125) + contact(0, 0) + TIE


def far_tie(implant, distance):
    """The centre of its contact is `distance` from the far edge of a diffusion at the origin."""
    return tap(implant, distance - 205, 300)


def slots(dx, dy):
    """A resistor with a large head, which holds a second slot."""
    shapes = resistor(width=2850, head=5000) + box(ly.LI1, 0, 1920, 2850, 5080)
    return shapes + box(ly.LICON, 1330 + dx, 2000 + dy, 190, 2000)


def margin(shapes, layer, inner, value):
    """The shapes, with `layer` drawn anew around those on `inner`."""
    return without(shapes, layer) + around(layer, [s for s in shapes if s[0] == inner], value)


def wells(layer, gap):
    return box(layer, 0, 0, 3000, 3000) + box(layer, 3000 + gap, 0, 3000, 3000)


# fmt: off
WELLS = [
    Case("nwell.1", 840, lambda v: well(0, 0, 2000, 2000) + box(NWELL, 0, -3000, v, 3000)),
    Case("nwell.2a", 1270, lambda v: LEFT_WELL + moved(LEFT_WELL, 4000 + v)),
    barred("nwell.4", lambda v: without(LEFT_WELL, ly.LICON) if v else LEFT_WELL),
    Case("nwell.5", 400, lambda v: deep(outside=v)),
    Case("nwell.6", 1030, lambda v: deep(inside=v)),
    Case("nwell.7", 4500, lambda v: deep() + moved(LEFT_WELL, -v)),
    Case("dnwell.2", 3000, lambda v: box(ly.DNWELL, 0, 0, v, 3000) + well()),
    Case("dnwell.3", 6300, lambda v: wells(ly.DNWELL, v) + well(width=18_000)),
    barred("dnwell.5", lambda v: box(ly.DNWELL, 0, 0, 3000, 3000) + well()
           + diffusion(PSDM, 2000 - v, 0)),
    Case("hvnwell.8", 2000, lambda v: hv_well() + moved(LEFT_WELL, 4000 + v)),
    Case("hvnwell.8", 2000, lambda v: hv_well() + moved(hv_well(), 4000 + v)),
    barred("hvnwell.9", lambda v: LEFT_WELL + box(HVI, -4000, -1000, 4000 + v, 4000)),
    Case("hvi.5", 700, lambda v: LEFT_WELL + box(HVI, v, 0, 1000, 1000)),
    Case("difftap.8", 180, lambda v: LEFT_WELL + diffusion(PSDM, -1000 - v, 0)),
    Case("difftap.9", 340, lambda v: LEFT_WELL + moved(PATCH, v)),
    Case("difftap.10", 180, lambda v: LEFT_WELL + tap(NSDM, -410 - v, 0)),
    Case("difftap.11", 130, lambda v: LEFT_WELL + tap(PSDM, v, 0)),
    Case("hvdifftap.17", 330, lambda v: hv_well() + diffusion(PSDM, -1000 - v, 0)),
    Case("hvdifftap.18", 430, lambda v: hv_well() + moved(PATCH, v)),
    Case("hvdifftap.19", 330, lambda v: hv_well() + tap(NSDM, -410 - v, 0)),
    Case("hvdifftap.20", 430, lambda v: hv_well() + tap(PSDM, v, 0)),
    barred("hvdifftap.21", lambda v: LEFT_WELL + diffusion(PSDM, -1500, 0)
           + box(HVI, -4000, -1000, 2000 if v else 4000, 4000)),
    Case("hvdifftap.24", 430, lambda v: thick(LEFT_WELL + moved(PATCH, v))),
    Case("LU.2", 15_000, lambda v: diffusion(NSDM, 0, 0) + far_tie(PSDM, v), 5),
    Case("LU.2.1", 15_000, lambda v: moved(deep(22_000), -3000, -3000) + diffusion(NSDM, 0, 0)
         + far_tie(PSDM, v), 5),
    Case("LU.3", 15_000, lambda v: box(NWELL, -1000, -1000, 18_000, 3000) + diffusion(PSDM, 0, 0)
         + far_tie(NSDM, v), 5),
]

DIFFUSION = [
    Case("difftap.1", 150, lambda v: diffusion(NSDM, 0, 0, v) + TIE),
    Case("difftap.1", 150, lambda v: tap(PSDM, 0, 0) + box(TAP, 0, 0, v, 900)
         + box(PSDM, -125, 0, 660, 1025)),
    Case("difftap.2", 420, lambda v: nfet(width=v)),
    Case("difftap.2b", 360, lambda v: nfet(width=v) + CELL),
    Case("difftap.3", 270, lambda v: PATCH + tap(PSDM, 1000 + v, 0)),
    Case("difftap.4", 290, butted),
    Case("difftap.5", 400, lambda v: without(butted(v), PSDM) + box(PSDM, 0, -125, v, 1250)
         + box(DIFF, v, 0, 1000, 1000) + box(NSDM, v, -125, 1125, 1250)),
    barred("psd.5b", lambda v: butted(500, height=1000 + v)),
    barred("nsd.5b", lambda v: butted(500, diff=PSDM, other=NSDM, height=1000 + v) + well()),
    Case("psd.10b", 415, lambda v: tap(PSDM, 0, 0, 170, v), reports=(0.0697, 0.07011)),
    Case("nsd.10b", 415, lambda v: tap(NSDM, 0, 0, 170, v) + well(), reports=(0.0697, 0.07011)),
    barred("nsd.8", lambda v: PATCH + box(PSDM, 1000 + v, 0, 500, 500)),
    barred("nsd.9", lambda v: well() + box(DIFF, 0, 0, 1000, 1000)
           + box(PSDM, 0, 0, 1000 + v, 1000)),
    Case("hvdifftap.14", 290, lambda v: thick(diffusion(NSDM, 0, 0, v) + TIE)),
    Case("hvdifftap.15a", 300, lambda v: thick(PATCH + box(DIFF, 1000 + v, 0, 1000, 1000)
         + box(NSDM, 0, -125, 2500, 1250))),
    Case("hvdifftap.15b", 370, lambda v: thick(PATCH + tap(PSDM, 1000 + v, 0))),
    Case("hvdifftap.16", 700, lambda v: thick(butted(v))),
    barred("hvdifftap.22", lambda v: PATCH + box(HVI, -200, -200, 1400 + v, 1400), -205),
    Case("hvdifftap.23", 360, lambda v: PATCH + box(HVI, -180, -180, 1360, 1360)
         + box(DIFF, 1000 + v, 0, 1000, 1000) + box(NSDM, 0, -125, 2500, 1250)),
    Case("MR_hv.SP.10", 1070, lambda v: thick(PATCH + tap(PSDM, 1400, 0, 170, 1000)
         + diffusion(NSDM, 1000 + v, 0))),
    Case("hvntm.2", 1070, lambda v: thick(PATCH + diffusion(NSDM, 1000 + v, 0)
         + box(ly.DIODE_ID, 0, 0, 1000, 1000) + box(ly.DIODE_ID, 1000 + v, 0, 1000, 1000))),
    barred("MR_lvtn.OVL.2", lambda v: LEFT_WELL + box(LVTN, -1000, 0, 1000 - v, 1000)),
    Case("hvtr.2", 380, lambda v: box(HVTP, -500, 0, 500, 500) + box(ly.HVTR, v, 0, 500, 500)),
    *(barred(rule, lambda v, layer=layer: box(layer, 0, 0, 10_000, 10_000) if v else TIE)
      for rule, layer in (("MR_tunm.CON.1", ly.TUNM), ("MR_rdl.CON.1", ly.RDL),
                          ("moduleCut.1", ly.MODULE_CUT_ID))),
    width("hvtr.1", ly.HVTR, 380),
    space("pad.2", ly.PAD, 1270),
    *(case for layer, narrow, least, close, gap in (
        (NSDM, "nsd.1", 380, "nsd.2", 380), (PSDM, "psd.1", 380, "psd.2", 380),
        (LVTN, "lvtn.1a", 380, "lvtn.2", 380), (HVTP, "hvtp.1", 380, "hvtp.2", 380),
        (HVI, "hvi.1", 600, "hvi.2a", 700), (ly.HVNTM, "hvntm.1", 700, "hvntm.2", 700),
        (ly.NPC, "npc.1", 270, "npc.2", 270), (POLY, "poly.1a", 150, "poly.2", 210),
        (ly.RPM, "rpm.1a", 1270, "rpm.2", 840), (ly.URPM, "rpm.1a", 1270, "rpm.2", 840),
        (ly.NCM, "ncm.1", 380, "ncm.2a", 380), (ly.NSM, "nsm.1", 3000, "nsm.2", 4000),
        (ly.THKOX, "thkox.1", 600, "thkox.2", 700), (ly.PWDE, "pwde.1", 840, "pwde.2", 1270),
    ) for case in (width(narrow, layer, least), space(close, layer, gap))),
]

DEVICES = [
    Case("poly.1b", 350, lambda v: pfet(length=v) + box(LVTN, -500, -500, 2000, 2000)),
    Case("poly.4", 75, lambda v: PATCH + gate(1000 + v)),
    Case("poly.5", 55, lambda v: tap(PSDM, 0, 0) + gate(410 + v)),
    Case("poly.6", 300, lambda v: butted(500, x=500 + v) + gate()),
    Case("poly.7", 250, lambda v: nfet(drain=v)),
    Case("poly.8", 130, lambda v: nfet(endcap=v)),
    barred("poly.11", lambda v: nfet() + box(POLY, 0, -130, 500 - v, 600)),
    Case("hvpoly.13", 500, lambda v: thick(nfet(length=v))),
    Case("lvtn.3a", 360, lambda v: two_gates(NSDM, v, LVTN, None)),
    Case("lvtn.3b", 415, lambda v: nfet(drain=2000) + gate(500 + v)
         + box(LVTN, -180, -180, 860, 1360)),
    Case("lvtn.9", 740, lambda v: two_gates(PSDM, v, LVTN, HVTP)),
    Case("hvtp.4", 360, lambda v: two_gates(PSDM, v, HVTP, None)),
    Case("varac.1", 180, lambda v: varactor(length=v) + well()),
    Case("varac.2", 1000, lambda v: varactor(width=v) + well()),
    Case("varac.4", 250, lambda v: varactor(beyond=v) + well()),
    Case("varac.5", 150, lambda v: varactor() + well(y=-130 - v)),
    barred("varac.7", lambda v: varactor() + well() + (diffusion(PSDM, 3000, 0) if v else [])),
    Case("lvtn.10", 560, lambda v: thick(varactor() + well(y=-v))),
    Case("poly.3", 330, lambda v: box(POLY, 0, 0, v, 3000) + box(ly.POLY_RES, 0, 500, v, 2000)),
    Case("MR_poly.LEN.2", 660, lambda v: box(POLY, 0, 0, 400, 3000)
         + box(ly.POLY_RES, 0, 500, 400, v)),
    Case("poly.9", 480, lambda v: box(POLY, 0, 0, 400, 3000) + box(ly.POLY_RES, 0, 500, 400, 2000)
         + gate(400 + v)),
    Case("poly.9", 480, lambda v: resistor(width=1410, margin=200) + gate(1410 + v)),
    Case("poly.9", 480, lambda v: without(resistor(width=1410, margin=200), PSDM)
         + box(PSDM, -110, -2190, 3000, 6380) + tap(PSDM, 1410 + v, 0)),
    Case("rpm.1b", 350, lambda v: resistor(width=v)),
    Case("rpm.6", 325, lambda v: resistor() + moved(PATCH, 850 + v)),
    Case("rpm.7", 200, lambda v: resistor() + gate(850 + v)),
    Case("rpm.9", 385, lambda v: resistor() + thick(moved(PATCH, 850 + v))),
]

CONTACTS = [
    Case("licon.1", 170, lambda v: PATCH + contact(400, 400, v)),
    Case("licon.1", 170, lambda v: PATCH + contact(400, 400, v), 5),
    Case("licon.1b", 190, lambda v: resistor(slot=(v, 2000))),
    Case("licon.1c", 2000, lambda v: resistor(slot=(190, v))),
    Case("licon.1c", 2080, lambda v: resistor(head=v), reports=(2.155, 2.16)),
    Case("licon.2", 170, lambda v: PATCH + contact(100, 400) + contact(270 + v, 400)),
    Case("licon.2b", 350, lambda v: slots(0, 2000 + v)),
    Case("licon.2c", 510, lambda v: slots(190 + v, 0)),
    Case("licon.2d", 510, lambda v: resistor() + contact(90, 4000 + v)),
    Case("licon.5a", 40, lambda v: in_island(DIFF, NSDM, v, 200)),
    Case("licon.5b", 60, lambda v: butted(800) + contact(v, 650)),
    Case("licon.5c", 60, lambda v: in_island(DIFF, NSDM, 40, v)),
    Case("licon.7", 120, lambda v: in_island(TAP, PSDM, 50, v)),
    Case("licon.8", 50, lambda v: on_poly(margins=(v, 200))),
    Case("licon.8a", 80, lambda v: on_poly(margins=(50, v))),
    Case("licon.9", 110, lambda v: on_poly() + box(PSDM, 170 + v, 0, 500, 500)),
    Case("licon.9", 235, lambda v: on_poly() + tap(PSDM, 170 + v, 0)),
    Case("licon.10", 250, lambda v: varactor() + well() + contact(500 + v, 400)),
    Case("licon.11", 55, lambda v: nfet() + contact(500 + v, 400)),
    Case("licon.11a", 50, lambda v: nfet() + contact(500 + v, 400) + CELL),
    Case("licon.13", 90, lambda v: PATCH + contact(400, 400) + box(ly.NPC, 570 + v, 0, 900, 900)),
    Case("licon.14", 190, lambda v: on_poly() + moved(PATCH, 170 + v)),
    Case("li.5", 80, lambda v: PATCH + box(ly.LICON, 400, 400, 170, 170)
         + box(ly.LI1, 380, 400 - v, 210, 170 + 2 * v)),
]

MARGINS = [
    Case("nsd.5a", 125, lambda v: margin(PATCH, NSDM, DIFF, v)),
    Case("psd.5a", 125, lambda v: margin(pfet(), PSDM, DIFF, v)),
    Case("nsd.5b", 125, lambda v: margin(LEFT_WELL, NSDM, TAP, v)),
    Case("psd.5b", 125, lambda v: margin(TIE, PSDM, TAP, v)),
    Case("nsd.7", 130, lambda v: tap(PSDM, 0, 0) + box(NSDM, 410 + v, 0, 500, 500)),
    Case("psd.7", 130, lambda v: PATCH + box(PSDM, 1000 + v, 0, 500, 500)),
    Case("lvtn.4b", 180, lambda v: nfet() + around(LVTN, gate(endcap=0), v)),
    Case("hvtp.3", 180, lambda v: pfet() + around(HVTP, gate(endcap=0), v)),
    Case("hvdifftap.22", 180, lambda v: margin(PATCH, HVI, DIFF, v)),
    Case("hvntm.3", 185, lambda v: margin(thick(nfet()), ly.HVNTM, DIFF, v)),
    Case("npc.4", 90, lambda v: nfet() + box(ly.NPC, 0, 1000 + v, 500, 500)),
    Case("licon.15", 100, lambda v: on_poly(npc=v)),
    Case("rpm.3", 200, lambda v: resistor(width=1410, margin=v)),
    Case("rpm.4", 110, lambda v: margin(resistor(), PSDM, POLY, v)),
    Case("rpm.5", 95, lambda v: margin(resistor(), ly.NPC, POLY, v)),
    *(area(rule, 500, 530, lambda v, layer=layer: ring(layer, 0, 0, 500, v, 500))
      for rule, layer in (("nsd.11", NSDM), ("psd.11", PSDM), ("lvtn.14", LVTN), ("hvtp.6", HVTP),
                          ("ncm.8", ly.NCM))),
    Case("hvtr.3", 180, lambda v: pfet() + around(ly.HVTR, gate(endcap=0), v)),
    Case("varac.3", 180, lambda v: varactor() + well() + box(HVTP, 500 + v, 0, 1000, 1000)),
    Case("varac.8", 255, lambda v: varactor() + well() + around(HVTP, gate(endcap=0), v)),
    Case("hvntm.4", 185, lambda v: PATCH + box(ly.HVNTM, 1000 + v, 0, 1000, 1000)),
    Case("hvntm.5", 185, lambda v: pfet() + box(ly.HVNTM, 1200 + v, 0, 1000, 1000)),
    barred("hvntm.10", lambda v: box(HVI, 0, 0, 900, 900) + box(ly.HVNTM, 895 - v, 0, 900, 900)),
    barred("x.10", lambda v: resistor() + box(ly.POLY_RES, 0, v, 350, 500)),
    barred("poly.15", lambda v: PATCH + box(ly.DIFF_RES, 0, 0, 500, 1000) + gate(500 + v)),
    barred("rpm.8", lambda v: resistor() + box(POLY, 0, 4000, 350, 280 - v)),
    barred("dnwell.4", lambda v: deep() + box(ly.PNP, 8000 + v, 0, 900, 900)),
    barred("dnwell.7", lambda v: deep() + box(SUBSTRATE_CUT, 0, 0, 8000 + v, 8000)),
    barred("licon.4", lambda v: without(on_poly(), POLY) if v else on_poly()),
    barred("licon.16", lambda v: without(TIE, ly.LICON) if v else TIE),
]

# What neither deck checks, but the foundry or Tiny Tapeout's other scripts do.
BEYOND_THE_DECKS = [
    Case("nwell.urpm", 700, lambda v: LEFT_WELL + moved(resistor(), 500 + v)),
    *(area(rule, 500, length, lambda v, layer=layer: box(layer, 0, 0, 500, v))
      for rule, layer, length in (("nsd.10a", NSDM, 530), ("psd.10a", PSDM, 510),
                                  ("lvtn.13", LVTN, 530), ("hvtp.5", HVTP, 530),
                                  ("ncm.7", ly.NCM, 530))),
    *(barred("x.5", lambda v, layer=layer, mark=mark: box(layer, 0, 0, 900, 900)
             + box(mark, 0, 0, 900 - v, 900))
      for layer, mark in ((ly.MET4, ly.MET4.pin), (POLY, POLY.label), (NWELL, NWELL.pin),
                          (TAP, TAP._replace(datatype=48)))),
    barred("fill.overlap", lambda v: box(ly.MET1, 0, 0, 900, 900)
           + box(ly.MET1._replace(datatype=99), 900 + v, 0, 900, 900)),
    barred("TT.layer", lambda v: TIE + box(ly.Layer("", 68, 0 if v else 4), 0, 0, 900, 900)),
]
# fmt: on
