"""Rules of wells, and of what lies in and beside them; latch-up among them."""

from klayout import db

from flow.physical.drc.checker import Checker
from flow.physical.drc.mask import Mask
from flow.physical.drc.masks import Masks
from flow.physical.drc.measure import bisect
from pdk_sky130 import layers
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.rules import RULES

_FARTHEST_TAP = 4  # times the limit: beyond it, the distance to a tap is not followed


def check_wells(check: Checker, m: Masks) -> None:
    check.width("nwell.1", m.nwell)
    check.space("nwell.2a", m.nwell)
    _deep_wells(check, m)
    _well_edges(check, m)
    _high_voltage_wells(check, m)
    _ties(check, m)


def _deep_wells(check: Checker, m: Masks) -> None:
    nwell, deep = m.nwell, m.dnwell
    check.width("dnwell.2", deep)
    check.space("dnwell.3", deep)
    p_type = m.pdiff | m.ptap
    crossing = ((deep.sized(RULES["dnwell.5"]) - deep) & p_type).region
    check.forbid(
        "dnwell.5", "P+ diffusion lies on the edge of a deep n-well.", crossing, deep, p_type
    )
    wall = nwell.called("the n-well wall", (nwell | deep).region)
    check.enclose("nwell.5", wall, deep, square=True)
    tub = (deep - nwell).called("its p-well")
    check.enclose("nwell.6", deep, tub, square=True)
    outer_edges = db.Edges() if deep.empty else nwell.edges.outside_part(deep.region)
    check.edges_apart("nwell.7", "n-well to deep n-well", (nwell, deep), (outer_edges, deep.edges))


def _well_edges(check: Checker, m: Masks) -> None:
    for rules, mask in (
        (("difftap.8", "hvdifftap.17"), m.pdiff),
        (("difftap.10", "hvdifftap.19"), m.ntap),
    ):
        for rule, part in zip(rules, m.by_voltage(mask), strict=True):
            check.enclose(rule, m.nwell, part)
    for rule, part in zip(("difftap.9", "hvdifftap.24"), m.by_voltage(m.ndiff), strict=True):
        check.apart(rule, part, m.nwell)
    check.apart("difftap.11", m.ptap, m.nwell)


def _high_voltage_wells(check: Checker, m: Masks) -> None:
    high, low = m.hv_nwell, m.lv_nwell
    check.space("hvnwell.8", high)
    check.apart("hvnwell.8", high, low)
    marker = m.hvi | m[layers.RDL] | m[layers.VHVI] | m[layers.UHVI]
    bare = m.nwell.touching(m.nwell & marker) - marker
    check.forbid("hvnwell.9", "hvi covers only part of an n-well.", bare.region, m.nwell, m.hvi)
    inside = ((m.pdiff | m.ntap) & high) - m.hvi
    check.forbid("hvdifftap.21", "1.8 V diffusion lies in a 5 V n-well.", inside.region, inside)
    foreign = m.under_foreign_hvi() & high
    sentence = "This has its hvi from another cell, so Magic takes it for 1.8 V diffusion."
    mixed = foreign & high.touching((m.active & m.hvi) - foreign)
    check.forbid("hvdifftap.21", sentence, mixed.region, mixed)
    check.apart("hvdifftap.18", m.ndiff - m.hvi, high, square=True)
    check.apart("hvdifftap.20", m.ptap, high, square=True)
    # Where hvi abuts a 1.8 V well, that stretch of it is let be.
    abutting = (low.sized(layers.GRID) & m.hvi).sized(RULES["hvi.5"] - layers.GRID)
    check.apart("hvi.5", m.hvi - abutting, low, square=True)
    _, outside = m.by_voltage((m.ndiff | m.ptap).called("n-diffusion or p-tap"))
    check.apart("hvi.5", outside, low, RULES["hvi.5"] + RULES["nsd.5a"])


def _ties(check: Checker, m: Masks) -> None:
    contacts = m.tap_licon.called("", m.tap_licon.cover) & m[layers.LI1]
    n_ties, p_ties = contacts & m.ntap, (contacts & m.ptap) - m.nwell
    untied = m.nwell.region.not_interacting(m.ntap.touching(n_ties).region)
    check.forbid("nwell.4", "An n-well has no contacted n-tap.", untied, m.nwell, m.ntap)

    exempt = m.poly | m[layers.DIODE_ID] | m[layers.DIFF_RES]
    ndiff, pdiff = m.ndiff - exempt, (m.pdiff - exempt) & m.nwell
    tubs = m.dnwell - m.nwell
    everywhere = m.active.called("", db.Region(m.active.region.bbox().enlarged(RULES["LU.2"])))
    substrate = everywhere - m.nwell - m.dnwell
    thinnest_wall = RULES["nwell.1"]
    _latch_up(check, "LU.2", ndiff - m.dnwell, p_ties.called("p-tap"), substrate, thinnest_wall)
    _latch_up(check, "LU.2.1", ndiff & m.dnwell, p_ties.called("p-tap"), tubs, thinnest_wall)
    _latch_up(check, "LU.3", pdiff, n_ties.called("n-tap"), m.nwell, RULES["nwell.2a"])


def _latch_up(check: Checker, rule: str, diff: Mask, ties: Mask, well: Mask, step: int) -> None:
    """Spread from the tap contacts through the well, in steps too short to leap a wall."""
    limit = RULES[rule]
    to_centre = RULES["licon.1"] // 2  # the distance is counted from the contact's centre
    fronts = [(ties & well).region]

    def beyond(shapes: db.Region, distance: int) -> db.Region:
        whole, rest = divmod(distance - to_centre, step)
        while len(fronts) <= whole:
            fronts.append(fronts[-1].sized(step) & well.region)
        unreached = shapes - (fronts[whole].sized(rest) & well.region)
        return shapes.overlapping(unreached)

    far = diff.region
    for distance in (*range(to_centre + 2 * step, limit, 4 * step), limit):
        if not far.is_empty():
            far = beyond(far, distance)
    farthest = _FARTHEST_TAP * limit
    lost = far if far.is_empty() else beyond(far, farthest)

    def too_far(shapes: db.Region, slack: int) -> db.Region:
        return beyond(shapes, farthest - slack * layers.GRID)

    slacks = bisect(far.not_in(lost), too_far, 0, (farthest - limit) // layers.GRID)
    found = ((box, farthest - slack * layers.GRID) for box, slack in slacks)
    subject = f"distance from {diff.name} to the nearest {ties.name} contact of its well"
    check.compare(rule, subject, (diff, ties), found, limit, bound="at most")
    required = limit / NM_PER_UM
    sentence = f"The {diff.name} has no {ties.name} contact in its well within {required:g} um."
    check.add(rule, (diff, ties), ((s.bbox(), sentence, None, required) for s in lost.each()), "um")
