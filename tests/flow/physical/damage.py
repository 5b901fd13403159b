"""Seeded random damage to a layout, of the kinds that a slip of the mouse makes."""

from klayout import db

from pdk_sky130 import layers as ly
from pdk_sky130.rules_layers import MASK_LAYERS

_LAYERS = (*MASK_LAYERS, ly.POLY_RES, ly.DIODE_ID, ly.STANDARD_CELL_ID)


def shapes_of(loaded):
    """The flat shapes of a layout, centred on the origin."""
    centre = loaded.top.bbox().center()
    shift = db.Vector(-centre.x // 5 * 5, -centre.y // 5 * 5)
    return [(layer, s.moved(shift)) for layer in _LAYERS for s in loaded.region(layer).each()]


def damaged(shapes, random):
    """The shapes with one of them moved, stretched, notched, copied or gone; and what was done."""
    layer = random.choice(sorted({layer for layer, _ in shapes}))
    index = random.choice([i for i, (own, _) in enumerate(shapes) if own == layer])
    shape = db.Region(shapes[index][1])

    def length():
        return 5 * random.choice((1, 2, 4, 8, 16, 32, 64, 128, 200)) * random.choice((1, 1, 3))

    def offset():
        return random.choice((-1, 0, 1)) * length()

    edge = random.choice(list(shapes[index][1].each_edge()))
    corner = edge.p1 + db.Vector(offset(), offset())
    patch = db.Region(db.Box(corner, corner + db.Vector(150 + length(), 150 + length())))
    depth = length()
    kind, result = random.choice(
        [
            ("moved", shape.moved(offset(), offset())),
            ("copied", shape + shape.moved(3 * offset(), 3 * offset())),
            ("stretched", shape + db.Edges(edge).extended_out(depth)),
            ("shrunk", shape - db.Edges(edge).extended_in(depth)),
            ("patched", shape + patch),
            ("notched", shape - patch),
            ("removed", db.Region()),
        ]
    )
    changed = [(layer, each.dup()) for each in result.merged().each()]
    return shapes[:index] + changed + shapes[index + 1 :], f"{layer.name} {kind}"
