"""What is right once flattened, but wrong to Magic, which reads each cell of a GDS file alone."""

from klayout import db

from flow.physical.drc.checker import Checker
from flow.physical.drc.mask import Mask
from flow.physical.drc.masks import Masks
from pdk_sky130 import layers
from pdk_sky130.layers import CAP2M, CAPM, DIFF, LI1, LICON, NSDM, NWELL, POLY, PSDM, TAP, Layer
from pdk_sky130.rules import CUT_RULES, RULES


def check_hierarchy(check: Checker, m: Masks) -> None:
    _split_devices(check, m)
    for layer in m.cuts:
        sentence = (
            f"Arrays of {layer.name} from two cells overlap, but are not the same, which"
            " Magic faults. Draw each cut in one cell only."
        )
        check.forbid("cell.overlap", sentence, _unlike_arrays(m, layer), m[layer])


def _split_devices(check: Checker, m: Masks) -> None:
    def split(part: Mask, layer: Layer, other: Layer, *, nested: bool = False) -> db.Region:
        if part.empty or m[other].empty or m.loaded.top.is_leaf():
            return db.Region()
        return m.loaded.without_own(layer, other, nested=nested) & part.region & m[other].region

    def report(found: db.Region, layer: Layer, other: Layer) -> None:
        sentence = (
            f"Here {layer.name} has its {other.name} from another cell. Magic reads each cell"
            " alone, and so misreads the device: draw both in one cell, or flatten it."
        )
        check.forbid("cell.split", sentence, found, m[layer], m[other])

    for part, layer, other in (
        (m.gate, DIFF, POLY),
        (m.varactor, TAP, POLY),
        (m.ndiff | m.ntap, DIFF, NSDM),
        (m.ptap, DIFF, PSDM),
        (m.ntap, TAP, NSDM),
        (m.ptap, TAP, PSDM),
        (m.ndiff & m.hvi, DIFF, LICON),
        (m.resistor, POLY, layers.RPM),
        (m.resistor, POLY, layers.URPM),
        (m.resistor & m[layers.POLY_RES], POLY, layers.NPC),
        (m.resistor & m[layers.POLY_RES] & m[layers.RPM], POLY, PSDM),
        (m[CAPM], CAPM, layers.MET3),
        (m[CAPM], layers.VIA3, CAPM),
        (m[CAP2M], CAP2M, layers.MET4),
        (m[CAP2M], layers.VIA4, CAP2M),
    ):
        report(split(part, layer, other), layer, other)
    # Magic hands an n-well up to the cells that hold its own, but not down.
    for part, layer in ((m.pdiff | m.ntap, DIFF), (m.ntap, TAP)):
        report(split(part, layer, NWELL, nested=True), layer, NWELL)
    # A tap's contact may come from another cell whole, but it is lost if only its li1 does.
    if not (bare := split(m.tap, TAP, LI1)).is_empty():
        report((bare & m.tap_licon.region) - m.loaded.without_own(TAP, LICON), LICON, LI1)


def _unlike_arrays(m: Masks, layer: Layer) -> db.Region:
    """Magic makes one contact of the cuts of a cell that stand at their least spacing.

    Two contacts may overlap only if they are the same, or lie in one row of cuts.
    """
    loaded = m.loaded
    index = loaded.layout.find_layer(layer.number, layer.datatype)
    if index is None or loaded.top.is_leaf():
        return db.Region()
    if db.Region(loaded.top.begin_shapes_rec(index)).count() == loaded.drawn(layer).count():
        return db.Region()
    side, space = (RULES[rule] for rule in CUT_RULES.get(layer, ("licon.1", "licon.2"))[:2])
    reach = space // 2
    arrays = loaded.from_each_cell(
        lambda cell: db.Region(cell.shapes(index)).sized(reach).merged().sized(-reach)
    )
    whole = arrays.merged()
    arrays.merged_semantics = False
    strips = db.Shapes()
    for array in arrays.overlapping(arrays.not_in(whole)).each():
        for strip in array.decompose_trapezoids(db.Polygon.TD_htrapezoids):
            strips.insert(strip.bbox())
    faults = db.Region()
    for a in (shape.box for shape in strips.each()):
        for b in (shape.box for shape in strips.each_overlapping(a)):
            both = a + b
            if a != b and min(both.width(), both.height()) > side:
                faults.insert(a & b)
    return faults.merged()
