"""Rules of poly: transistors, varactors and resistors."""

from klayout import db

from flow.physical.drc.checker import Checker
from flow.physical.drc.mask import Mask
from flow.physical.drc.masks import Masks
from pdk_sky130 import layers
from pdk_sky130.rules import RULES


def check_devices(check: Checker, m: Masks) -> None:
    check.width("poly.1a", m.poly)
    check.space("poly.2", m.poly)
    field_edges = m.poly.edges - m.gate.edges - m.varactor.edges
    for rule, mask, crossed in (("poly.4", m.diff, m.gate), ("poly.5", m.tap, m.varactor)):
        edges = (field_edges, mask.edges - crossed.edges)
        check.edges_apart(rule, f"poly to {mask.name}", (m.poly, mask), edges)
    check.forbid("poly.5", "Poly crosses a p-tap.", (m.poly & m.ptap).region, m.poly, m.ptap)
    _transistors(check, m)
    _thresholds(check, m)
    _varactors(check, m)
    _resistors(check, m)


def _inward(edges: db.Edges) -> db.Edges:
    return db.Edges([edge.swapped_points() for edge in edges.each()])


def _transistors(check: Checker, m: Masks) -> None:
    gate = m.gate
    sides, ends = gate.edges & m.poly.edges, gate.edges & m.diff.edges
    check.reach("poly.7", "length of diffusion beyond a gate", sides, m.diff)
    check.reach("poly.8", "length of poly beyond a gate", ends, m.poly)
    check.forbid("poly.11", "A gate is not a rectangle.", gate.region.non_rectangles(), gate)

    def span(rule: str, subject: str, edges: db.Edges, gates: Mask) -> None:
        small = gates.region.with_bbox_min(0, RULES[rule], False)
        check.reach(rule, subject, _inward(edges & small), gates)

    in_cells = (gate & m.standard_cells) - m.hvi
    span("difftap.2", "width of a transistor", ends, gate - in_cells)
    span("difftap.2b", "width of a standard cell's transistor", ends, in_cells)
    thick = ((gate & m.hvi) - (m.ngate & m[layers.LVTN])) | (m.varactor & m.hvi)
    span("hvpoly.13", "length of a 5 V gate", thick.edges & m.poly.edges, thick)
    low = (m.pgate & m[layers.LVTN]) - m.hvi
    span("poly.1b", "length of a low-threshold PFET's gate", sides, low)
    check.apart("difftap.3", m.ngate, m.ptap)
    check.apart("difftap.3", m.pgate, m.ntap)


def _thresholds(check: Checker, m: Masks) -> None:
    """Gates of different thresholds must leave room for the edge of the implant between them."""
    lvtn, hvtp = m[layers.LVTN], m[layers.HVTP]
    diodes = (m.diff & m[layers.DIODE_ID]) - m.hvi
    low_gate = (m.gate & lvtn) - m.hvi - (m.ngate & m.standard_cells)
    low = (low_gate | (diodes & lvtn)).called("a low-threshold device")
    others = ((m.gate - (lvtn - m.hvi)) | m.varactor).called("a gate of another threshold")
    check.apart("lvtn.3a", low, others, RULES["lvtn.3a"] + RULES["lvtn.4b"])
    subject = "space along a diffusion from a gate to a low-threshold gate"
    sides = db.Edges() if low.empty else others.edges & m.poly.edges
    check.reach("lvtn.3b", subject, sides, low, RULES["lvtn.3b"] + RULES["lvtn.4b"], avoid=True)

    high = (((m.pgate | m.varactor | (diodes & m.pdiff)) & hvtp) - m.hvi).called(
        "a high-threshold device"
    )
    plain = ((m.pgate | m.varactor) - high).called("a PFET gate or varactor of another threshold")
    check.apart("hvtp.4", high - m.standard_cells, plain, RULES["hvtp.3"] + RULES["hvtp.4"])
    check.apart("lvtn.9", low, high, RULES["lvtn.4b"] + RULES["lvtn.9"] + RULES["hvtp.3"])


def _varactors(check: Checker, m: Masks) -> None:
    body = m.varactor
    poly = m.poly.touching(body).called("a varactor's poly")
    sides = body.edges & poly.edges
    check.reach("varac.1", "length of a varactor", _inward(sides), body)
    check.reach("varac.2", "width of a varactor", _inward(body.edges - poly.edges), body)
    check.reach("varac.4", "length of tap beyond a varactor", sides, m.ntap)
    check.enclose("varac.5", m.nwell, poly, square=True)
    shared = m.nwell.touching(body - m[layers.HVTP]) & (m.pdiff | m.ptap)
    check.forbid(
        "varac.7", "P+ diffusion shares a varactor's n-well.", shared.region, body, m.pdiff
    )
    _, thick = m.by_voltage(body)
    check.enclose("lvtn.10", m.nwell, thick, RULES["lvtn.10"] + RULES["lvtn.4b"])


def _resistors(check: Checker, m: Masks) -> None:
    marker = m[layers.POLY_RES].called("a poly resistor's marker")
    check.width("poly.3", marker)
    check.width("poly.3", m.plain_resistor)
    limit = RULES["MR_poly.LEN.2"]
    boxes = (shape.bbox() for shape in marker.region.with_bbox_max(0, limit, False).each())
    found = ((box, max(box.width(), box.height())) for box in boxes)
    check.compare("MR_poly.LEN.2", f"longer side of {marker.name}", (marker,), found, limit)

    plain, precise = m.plain_resistor, m.resistor
    check.apart("poly.9", plain | precise, m.active)
    check.apart("poly.9", precise, m.plain_poly)
    if not plain.empty:
        edges = (plain.edges & m.poly.edges, m.plain_poly.edges & m.poly.edges)
        check.edges_apart("poly.9", f"{plain.name} to other poly", (m.poly, m.poly), edges)

    body, head = m.resistor_body, m.resistor_head
    check.width("rpm.1b", body)
    check.width("rpm.1b", body & m[layers.NPC] & (m[layers.PSDM] | m[layers.URPM]))
    check.width("rpm.1b", head)
    length = RULES["licon.1c"] + 2 * RULES["li.5"]
    check.reach("licon.1c", f"length of {head.name}", body.edges & head.edges, head, length)

    # Magic redraws the implant: around each resistor, and across the narrow gaps between them.
    margin, bridge = RULES["rpm.3"], RULES["rpm.2"] // 2
    implant = m.resistor_implant | precise.sized(margin + bridge, -bridge)
    check.width("rpm.1a", implant)
    check.space("rpm.2", implant)
    n_type = (m.ndiff | m.ntap).called("N+ diffusion")
    check.apart("rpm.6", implant, n_type, RULES["rpm.6"] + RULES["nsd.5a"], square=True)
    check.apart("rpm.7", implant, (m.plain_poly | plain).called("other poly"), square=True)
    _, thick = m.by_voltage(m.ndiff)
    check.apart("rpm.9", implant, thick, RULES["rpm.3"] + RULES["rpm.9"], square=True)
