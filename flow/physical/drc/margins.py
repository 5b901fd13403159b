"""Foundry rules on implants, npc and markers that neither sign-off deck checks in a GDS file.

Magic draws these masks itself and ignores the ones that it reads; the KLayout deck leaves them out.
"""

from flow.physical.drc.checker import Checker
from flow.physical.drc.masks import Masks
from pdk_sky130 import layers
from pdk_sky130.recognition import SUBSTRATE_CUT
from pdk_sky130.rules import IMPLANT_AREAS


def check_margins(check: Checker, m: Masks) -> None:
    nsdm, psdm, npc = m[layers.NSDM], m[layers.PSDM], m[layers.NPC]
    for stem, implant, diff, tap, opposite in (
        ("nsd", nsdm, m.ndiff, m.ntap, m.pdiff | m.ptap),
        ("psd", psdm, m.pdiff, m.ptap, m.ndiff | m.ntap),
    ):
        for rule, mask in ((f"{stem}.5a", diff), (f"{stem}.5b", tap)):
            free = mask.edges - opposite.edges  # an implant ends where a tap is butted
            check.reach(rule, f"margin of {implant.name} around {mask.name}", free, implant)
        apart = (opposite - opposite.touching(diff | tap)).called("diffusion of the other type")
        check.apart(f"{stem}.7", apart, implant)
    bare = (m.tap - nsdm - psdm).region
    check.forbid("nsd.9", "A tap has neither nsdm nor psdm.", bare, m.tap, nsdm, psdm)

    check.enclose("lvtn.4b", m[layers.LVTN], m.gate.touching(m.gate & m[layers.LVTN]))
    check.enclose("hvtp.3", m[layers.HVTP], m.pgate.touching(m.pgate & m[layers.HVTP]))
    check.enclose("hvdifftap.22", m.hvi, m.active & m.hvi)
    check.enclose("hvntm.3", m[layers.HVNTM], m.by_voltage(m.ngate)[1])
    check.apart("npc.4", m.gate, npc)
    check.enclose("licon.15", npc, m.poly_licon)
    check.enclose("rpm.3", m.resistor_implant, m.resistor)
    check.enclose("rpm.4", psdm, m.resistor)
    check.enclose("rpm.5", npc, m.resistor)
    for layer, (_, hole_area) in IMPLANT_AREAS.items():
        check.area(hole_area, m[layer].called(f"a hole in {layer.name}", m[layer].region.holes()))
    _special_implants(check, m)
    _crossings(check, m)

    sentence = "A contact does not join li1 to diffusion, a tap or poly."
    li1 = m[layers.LI1].region
    idle = m.stray_licon.region + m.licon.leaving(li1).outside(li1)
    check.forbid("licon.4", sentence, idle, m.licon)
    uncontacted = m.tap.region.not_interacting(m.tap_licon.cover)
    check.forbid("licon.16", "A tap has no contact.", uncontacted, m.tap)


def _special_implants(check: Checker, m: Masks) -> None:
    hvtp, hvtr, hvntm = m[layers.HVTP], m[layers.HVTR], m[layers.HVNTM]
    check.enclose("hvtr.3", hvtr, m.pgate.touching(m.pgate & hvtr))
    covered = m.varactor.touching(m.varactor & hvtp)
    check.enclose("varac.8", hvtp, covered)
    check.apart("varac.3", m.varactor - covered, hvtp)
    check.apart("hvntm.4", (m.ndiff - m.hvi).called("1.8 V n-diffusion"), hvntm)
    check.apart("hvntm.5", m.pdiff, hvntm)
    astray = hvntm - hvntm.touching(hvntm & m.hvi)
    check.forbid("hvntm.10", "hvntm lies outside hvi.", astray.region, hvntm, m.hvi)


def _crossings(check: Checker, m: Masks) -> None:
    markers = m[layers.POLY_RES] | m[layers.DIFF_RES]
    cut, implant = m[SUBSTRATE_CUT], m.resistor_implant
    for rule, sentence, found in (
        ("x.10", "A contact lies under a resistor's marker.", markers & m.licon),
        ("poly.15", "Poly crosses a diffusion resistor.", m[layers.DIFF_RES] & m.poly),
        ("rpm.8", "Poly crosses the edge of rpm or urpm.", m.poly.touching(m.resistor) - implant),
        ("dnwell.4", "A PNP lies in a deep n-well.", m[layers.PNP] & m.dnwell),
        (
            "dnwell.7",
            "A deep n-well crosses the edge of a substrate cut.",
            m.dnwell.touching(m.dnwell & cut) - cut,
        ),
    ):
        check.forbid(rule, sentence, found.region, found)
