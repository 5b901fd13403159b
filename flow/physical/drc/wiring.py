"""Rules of li1, the metals, the vias between them, and the MiM capacitors among them."""

from flow.physical.drc.checker import Checker, capital
from flow.physical.drc.mask import CutLayer, Mask
from flow.physical.drc.masks import Masks
from flow.physical.drc.measure import distances
from pdk_sky130 import layers
from pdk_sky130.layers import Layer
from pdk_sky130.rules import CUT_RULES, METAL_RULES, RULES, WIDE_METAL, MetalRules
from pdk_sky130.rules_layers import FILL_BLOCKS


def check_wiring(check: Checker, m: Masks) -> None:
    for layer, rules in METAL_RULES.items():
        drawn = m[layer]
        _metal(check, rules, drawn)
        # Magic takes pin and label shapes for metal, and a resistor's whole head for li1.
        implied = m[layer.pin] | m[layer.label]
        implied = implied | m.resistor_head if layer == layers.LI1 else implied
        if not (implied - drawn).empty:
            _metal(check, rules, drawn | implied)
        for block in (m[each] for each in FILL_BLOCKS[layer]):
            check.apart(rules.space, block - block.touching(drawn), drawn)
    check.width("li.7", m[layers.LI1_RES].called("an li1 resistor"))
    for below, cut, above in zip(layers.METALS, layers.CUTS, layers.METALS[1:], strict=False):
        _via(check, cut, m[below], m.cuts[cut], m[above])
    for layer in (layers.POLY, *layers.METALS):
        # Magic paints fill over a wire, and then faults what is left of the wire and its vias.
        fill = m[layer].called("fill", m.loaded.fill(layer))
        covered = fill & fill.called(layer.name, m.loaded.drawn(layer))
        sentence = f"Fill or mask data lies on drawn {layer.name}."
        check.forbid("fill.overlap", sentence, covered.region, fill)
    _capacitor(check, m, layers.CAPM, layers.VIA2, layers.MET3, layers.VIA3)
    _capacitor(check, m, layers.CAP2M, layers.VIA3, layers.MET4, layers.VIA4)


def check_cut_size(check: Checker, rule: str, cuts: Mask) -> None:
    side = RULES[rule]
    odd = cuts.region.with_area(side * side, True) + cuts.region.with_bbox_max(side, True)
    boxes = (shape.bbox() for shape in odd.rectangles().each())
    found = ((box, box.width() if box.width() != side else box.height()) for box in boxes)
    check.compare(rule, f"side of {cuts.name}", (cuts,), found, side, bound="exactly")
    check.forbid(rule, f"{capital(cuts.name)} is not a square.", odd.non_rectangles(), cuts)


def _metal(check: Checker, rules: MetalRules, metal: Mask) -> None:
    check.width(rules.width, metal)
    check.space(rules.space, metal)
    check.area(rules.area, metal)
    if rules.hole_area:
        check.area(rules.hole_area, metal.called(f"a hole in {metal.name}", metal.region.holes()))
    if rules.wide_space and rules.wide_branch_space:
        large = metal.called(metal.name, metal.region.with_bbox_min(WIDE_METAL + 1, None, False))
        wide = large.sized(-WIDE_METAL // 2, WIDE_METAL // 2) & large
        limit = RULES[rules.wide_space]
        near = metal & wide.sized(limit)
        edges = (wide.edges & large.edges, near.edges)
        check.edges_apart(
            rules.wide_space, f"wide {metal.name} to {metal.name}", (metal, metal), edges
        )
        branches = (near - wide).called(f"{metal.name} beside wide {metal.name}")
        check.space(rules.wide_branch_space, branches)


def _pad(cut: Layer) -> int:
    """Magic draws a via together with the least margin of the metal below it."""
    return RULES[CUT_RULES[cut].below]


def _via(check: Checker, layer: Layer, below: Mask, cuts: CutLayer, above: Mask) -> None:
    rules = CUT_RULES[layer]
    check_cut_size(check, rules.side, cuts)
    check.space(rules.space, cuts, pad=_pad(layer))
    for metal, all_round, ends in (
        (below, rules.below, rules.below_ends),
        (above, rules.above, rules.above_ends),
    ):
        check.enclose(all_round, metal, cuts)
        if ends:
            check.enclose_ends(ends, metal, cuts, sides=_pad(layer))


def _capacitor(
    check: Checker, m: Masks, layer: Layer, under: Layer, bottom: Layer, over: Layer
) -> None:
    name = layer.name
    plate, metal = m[layer], m[bottom]
    check.width(f"{name}.1", plate)
    check.space(f"{name}.2a", plate)
    check.enclose(f"{name}.3", metal, plate)
    on_plate, beside = m.cuts[over].split(over.name, plate)
    check.enclose(f"{name}.4", plate, on_plate)
    check.apart(f"{name}.5", beside, plate, pad=_pad(over))
    bent = plate.region.non_rectangles()
    check.forbid(f"{name}.7", f"A plate of {name} is not a rectangle.", bent, plate)
    lower = m.cuts[under]
    if under == layers.VIA3 and not plate.empty:
        # A via on the lower capacitor may lie under this plate, but not under its edge.
        stacked, lower = lower.split("a via3 on capm", m[layers.CAPM])
        check.enclose(f"{name}.8", plate, stacked.split(stacked.name, plate)[0], 0)
    check.apart(f"{name}.8", lower, plate, pad=_pad(under))

    limit = RULES[f"{name}.2b"]
    bottoms = (plate & metal).sized(RULES[f"{name}.3"])
    if layer == layers.CAPM:
        pairs = bottoms.region.isolated_check(limit).not_inside(metal.region)
    else:
        pairs = metal.touching(plate).region.isolated_check(limit)
    subject = f"space between bottom plates of {metal.name}"
    check.compare(f"{name}.2b", subject, (metal, plate), distances(pairs), limit)
    others = (metal - metal.touching(bottoms)).called(f"other {metal.name}")
    if layer == layers.CAPM:
        check.apart(f"{name}.2b", others, bottoms.called("a capacitor's bottom plate"))
    subject = f"{name} to {metal.name} that is not under it"
    edges = (plate.edges, metal.edges if not plate.empty else plate.edges)
    check.edges_apart(f"{name}.11", subject, (plate, metal), edges)
