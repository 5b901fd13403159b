"""Rules of diffusion, taps and the implants that dope them."""

from klayout import db

from flow.physical.drc.checker import Checker
from flow.physical.drc.mask import Mask
from flow.physical.drc.masks import Masks
from flow.physical.drc.measure import distances
from pdk_sky130 import layers
from pdk_sky130.rules import BARRED_LAYERS, IMPLANT_AREAS, RULES, WIDTH_AND_SPACE

_INNER_CORNER = 91  # degrees: edges that meet at a right angle still face one another


def check_diffusion(check: Checker, m: Masks) -> None:
    check.width("difftap.1", m[layers.DIFF].called("diffusion"))
    check.width("difftap.1", m[layers.TAP].called("a tap"))
    check.space("difftap.3", m.active)
    if not (fill := m.active.called("diffusion fill", m.loaded.fill(layers.DIFF))).empty:
        check.width("difftap.1", fill)
        check.space("difftap.3", m.active | fill)
    check.area("nsd.10b", m.ntap)
    check.area("psd.10b", m.ptap)
    _butted(check, m, m.ndiff, m.ptap, "psd.5b")
    _butted(check, m, m.pdiff, m.ntap, "nsd.5b")
    _high_voltage(check, m)
    _implants(check, m)


def _butted(check: Checker, m: Masks, diff: Mask, tap: Mask, flush_rule: str) -> None:
    tap = tap.touching(diff)
    diff = diff.touching(tap)
    joints = diff.edges & tap.edges
    for rule, part in zip(("difftap.4", "hvdifftap.16"), m.by_voltage(tap), strict=True):
        subject = f"length of {part.name} butted against diffusion"
        check.reach(rule, subject, joints & part.region, part)
    subject = f"length of {tap.name} between two diffusions"
    check.reach("difftap.5", subject, joints, diff - m.hvi, avoid=True)
    subject = f"space from {tap.name} to the gate that it is butted beside"
    check.reach("poly.6", subject, tap.edges & joints, m.gate, avoid=True)
    steps = (tap.edges - joints).separation_check(
        diff.edges - joints, RULES[flush_rule], ignore_angle=_INNER_CORNER
    )
    sentence = "A butted tap and its diffusion are not flush, so the implants cannot part them."
    check.add(flush_rule, (tap, diff), ((p.bbox(), sentence, None, None) for p in steps.each()))


def _high_voltage(check: Checker, m: Masks) -> None:
    (_, diff), (ndiff_low, ndiff), (pdiff_low, pdiff), (_, ptap) = map(
        m.by_voltage, (m.diff, m.ndiff, m.pdiff, m.ptap)
    )
    check.width("hvdifftap.14", diff)
    check.space("hvdifftap.15a", diff)
    check.edges_apart(
        "hvdifftap.15b",
        f"{ndiff.name} to {ptap.name}",
        (ndiff, ptap),
        (ndiff.edges - ptap.edges, ptap.edges - ndiff.edges),
    )
    cut = m.active.touching(m.active & m.hvi) - m.hvi
    sentence = "hvi covers only part of a diffusion or tap."
    check.forbid("hvdifftap.22", sentence, cut.region, m.active, m.hvi)
    between = RULES["hvdifftap.22"] + RULES["hvdifftap.23"]
    check.apart("hvdifftap.23", ndiff, ndiff_low.called("1.8 V n-diffusion"), between)
    check.apart("hvdifftap.23", pdiff, pdiff_low.called("1.8 V p-diffusion"), between)

    limit = RULES["MR_hv.SP.10"]
    free = ndiff.region.not_interacting(ptap.region)
    pairs = free.isolated_check(limit).interacting(ptap.region)
    subject = "space between two 5 V n-diffusions with a p-tap between them"
    check.compare("MR_hv.SP.10", subject, (ndiff, ptap), distances(pairs), limit)
    diodes = (ndiff & m[layers.DIODE_ID]) - m[layers.LVTN]
    margins = 2 * RULES["hvntm.3"]
    check.space("hvntm.2", diodes.called("5 V n-diode"), RULES["hvntm.2"] + margins)


def _implants(check: Checker, m: Masks) -> None:
    for layer, (width, space) in WIDTH_AND_SPACE.items():
        if width:
            check.width(width, m[layer])
        check.space(space, m[layer])
    for layer, (area, _) in IMPLANT_AREAS.items():
        # A standard cell's implants are made whole by its neighbours'.
        check.area(area, m[layer] - m[layer].touching(m.standard_cells))
    for layer, rule in BARRED_LAYERS.items():
        check.forbid(rule, f"Layer {layer.name} may not be drawn.", m[layer].region, m[layer])

    nsdm, psdm, diff = m[layers.NSDM], m[layers.PSDM], m[layers.DIFF]
    both = (nsdm & psdm & diff).region
    check.forbid("nsd.8", "nsdm and psdm overlap on diffusion.", both, nsdm, psdm, diff)
    bare = (m.pdiff - psdm - m.poly).region
    check.forbid("nsd.9", "Diffusion has neither nsdm nor psdm.", bare, nsdm, psdm, diff)
    check.width("hvtr.1", m[layers.HVTR])
    check.apart("hvtr.2", m[layers.HVTR], m[layers.HVTP])

    lvtn = m[layers.LVTN]
    astride = lvtn.touching(m.nwell).region.not_inside(m.nwell.region)
    edges: db.Edges = astride.edges() & m.nwell.region
    rows = ((e.bbox(), "lvtn crosses the edge of an n-well.", None, None) for e in edges.each())
    check.add("MR_lvtn.OVL.2", (lvtn, m.nwell), rows)
