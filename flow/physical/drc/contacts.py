"""Rules of licon1, the contact from li1 down to diffusion, taps and poly."""

from klayout import db

from flow.physical.drc.checker import Checker
from flow.physical.drc.masks import Masks
from flow.physical.drc.measure import distances
from flow.physical.drc.wiring import check_cut_size
from pdk_sky130 import layers
from pdk_sky130.rules import RULES


def check_contacts(check: Checker, m: Masks) -> None:
    check_cut_size(check, "licon.1", m.square)
    check.space("licon.2", m.licon)
    li1 = m[layers.LI1]
    astride = m.square.leaving(li1.region)
    if not astride.is_empty():
        astride = astride.overlapping(li1.region & astride)
    check.enclose("li.5", li1, m.square.called("a contact", astride), 0)
    check.enclose_ends("li.5", li1, m.licon)
    _on_diffusion(check, m)
    _on_poly(check, m)
    _slots(check, m)


def _on_diffusion(check: Checker, m: Masks) -> None:
    on_diff, on_tap = m.diff_licon, m.tap_licon
    diff = m[layers.DIFF].called("diffusion")
    sides = [(diff, on_diff)]
    if not (marker := m[layers.DIODE_ID]).empty:
        # To Magic a diode is another material, so its marker's edge is an edge of the diffusion.
        on_diode, others = on_diff.split("a diode's contact", marker)
        sides = [((diff & marker).called("the marked diode"), on_diode), (diff - marker, others)]
    for material, contacts in sides:
        check.enclose("licon.5a", material, contacts)
        check.enclose_ends("licon.5c", material, contacts)
    tap = m.active.called("the tap")
    check.enclose("licon.7", tap, on_tap, 0)
    check.enclose_ends("licon.7", tap, on_tap)
    bare = m.tap - m.ntap - m.ptap
    sentence = "A contact lies on a tap that has neither nsdm nor psdm."
    check.forbid("nsd.9", sentence, (bare & on_tap).region, m.tap, on_tap)
    check.apart("licon.5b", on_tap, m.diff)
    check.apart("licon.10", on_tap, m.varactor)
    for contacts in (on_diff, on_tap):
        in_cells, others = contacts.split(contacts.name, m.standard_cells)
        check.apart("licon.11", others, m.poly)
        check.apart("licon.11a", in_cells, m.gate)
        check.apart("licon.11", in_cells, m.gate & m.hvi)
        check.apart("licon.13", contacts, m[layers.NPC])


def _on_poly(check: Checker, m: Masks) -> None:
    contacts = m.poly_licon
    check.enclose("licon.8", m.poly, contacts)
    check.enclose_ends("licon.8a", m.poly, contacts)
    check.apart("licon.14", contacts, m.active)
    for cuts in (contacts, m.slot):
        check.apart("licon.9", cuts, m[layers.PSDM], may_overlap=True)
    p_type = (m.pdiff | m.ptap).called("P+ diffusion")
    check.apart("licon.9", contacts, p_type, RULES["licon.9"] + RULES["psd.5a"])


def _slots(check: Checker, m: Masks) -> None:
    slots, squares = m.slot, m.square
    for rule, name, side, off_size in (
        ("licon.1b", "width", min, db.Region.with_bbox_min),
        ("licon.1c", "length", max, db.Region.with_bbox_max),
    ):
        boxes = (shape.bbox() for shape in off_size(slots.region, RULES[rule], True).each())
        found = ((box, side(box.width(), box.height())) for box in boxes)
        check.compare(
            rule, f"{name} of {slots.name}", (slots,), found, RULES[rule], bound="exactly"
        )
    check.forbid("licon.1b", "A contact is not a rectangle.", slots.region.non_rectangles(), slots)
    resistors = m.resistor & m[layers.PSDM]
    resistors = resistors.touching(m[layers.POLY_RES])
    sentence = "A slot contact lies off a precision resistor: poly, psdm, a marker, rpm or urpm."
    check.forbid("licon.1", sentence, (slots - resistors).region, slots, resistors)
    sentence = "A square contact touches rpm or urpm."
    touching = squares.near(m.resistor_implant, 1).interacting(m.resistor_implant.region)
    check.forbid("licon.1b", sentence, touching, squares, m.resistor_implant)

    for rule, name, length in (("licon.2b", "end", "licon.1b"), ("licon.2c", "side", "licon.1c")):
        pairs = slots.edges.with_length(RULES[length], False).space_check(RULES[rule])
        subject = f"space between resistor contacts, {name} to {name},"
        check.compare(rule, subject, (slots,), distances(pairs), RULES[rule])
    check.apart("licon.2d", squares, slots)
