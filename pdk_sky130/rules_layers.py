"""Which layers the design rules cover, and what angles each may take."""

from itertools import chain

from pdk_sky130 import layers
from pdk_sky130.layers import Layer
from pdk_sky130.recognition import FOREIGN_MARKERS, RESISTOR_MARKERS, SUBSTRATE_CUT
from pdk_sky130.rules import BARRED_LAYERS, WIDTH_AND_SPACE

MANHATTAN_LAYERS = (layers.DIFF, layers.TAP, layers.POLY, layers.LICON, layers.LI1, *layers.CUTS)
DIAGONAL_LAYERS = layers.METALS[1:]  # any other may take any angle, but no corner under 45 degrees

# Those that must lie on the grid.
MASK_LAYERS = (
    *MANHATTAN_LAYERS,
    *DIAGONAL_LAYERS,
    *WIDTH_AND_SPACE,
    *BARRED_LAYERS,
    layers.NWELL,
    layers.DNWELL,
    layers.HVTR,
    layers.CAPM,
    layers.CAP2M,
    layers.PWELL_RES,
    layers.VHVI,
    layers.UHVI,
)


def _also_printed(layer: Layer, mask: int, *additions: tuple[int, int]) -> tuple[Layer, ...]:
    found = [Layer(f"{layer.name}.mask", *key) for key in ((mask, 0), *additions)]
    if layer not in (layers.LICON, *layers.CUTS):
        found += [Layer(f"{layer.name}.fill", *key) for key in ((layer.number, 99), (mask, 28))]
    return tuple(found)


# Fill, mask data and additions to a mask: on the chip, each is the layer itself.
ALSO_PRINTED = {
    row[0]: _also_printed(*row)
    for row in (
        (layers.DIFF, 23, (22, 20), (22, 21), (22, 23)),
        (layers.POLY, 28, (33, 44), (33, 43)),
        (layers.LICON, 43, (106, 44), (106, 43)),
        (layers.LI1, 56, (115, 44), (115, 43)),
        (layers.MCON, 35, (101, 44), (101, 43)),
        (layers.MET1, 36, (62, 20), (62, 21)),
        (layers.VIA, 40, (105, 20), (105, 21)),
        (layers.MET2, 41, (105, 44), (105, 43)),
        (layers.VIA2, 44, (108, 20), (108, 21)),
        (layers.MET3, 34, (107, 20), (107, 21)),
        (layers.VIA3, 50, (112, 20), (112, 21)),
        (layers.MET4, 51, (112, 43)),
        (layers.VIA4, 58, (117, 20), (117, 21)),
        (layers.MET5, 59),
    )
}

# Where the shuttle may put no fill. Magic keeps wires away from their edges.
FILL_BLOCKS = {
    metal: tuple(Layer(f"{metal.name}.block", *key) for key in ((metal.number, 98), *keys))
    for metal, *keys in (
        (layers.LI1,),
        (layers.MET1, (62, 24)),
        (layers.MET2, (105, 52)),
        (layers.MET3, (107, 24)),
        (layers.MET4, (112, 4)),
        (layers.MET5, (117, 4)),
    )
}

# The pin and label layers of each drawn one, by their datatypes.
PIN_LAYERS = {
    layer: tuple(
        Layer(f"{layer.name}.{purpose}", layer.number, datatype)
        for purpose, datatype in (("pin", pin), ("label", label))
        if datatype
    )
    for layer, pin, label in (
        *((each, 16, 5) for each in (layers.NWELL, layers.POLY, *layers.METALS)),
        (layers.PAD, 16, 5),
        (layers.DIFF, 16, 6),
        (layers.TAP, 48, 5),
        *((cut, 58, None) for cut in (layers.LICON, layers.VIA, layers.VIA2)),
        *((cut, 48, None) for cut in (layers.MCON, layers.VIA3, layers.VIA4)),
        (layers.PNP, None, 59),
        (layers.NPN, None, 5),
    )
}

# Pins, labels, outlines and markers: they make no mask, and need no rule beyond those checked.
INERT_LAYERS = (
    *chain(*PIN_LAYERS.values(), *FILL_BLOCKS.values()),
    Layer("diff.block", layers.DIFF.number, 98),
    Layer("poly.block", layers.POLY.number, 98),
    *(marker for markers in RESISTOR_MARKERS.values() for marker in markers),
    layers.PWELL_PIN,
    layers.PWELL_LABEL,
    layers.NPN,
    layers.PNP,
    layers.DIODE_ID,
    layers.NATIVE_ID,
    layers.STANDARD_CELL_ID,
    layers.BOUNDARY,
    SUBSTRATE_CUT,
    Layer("text", 83, 44),
    Layer("outline", 236, 0),
)

# They mark devices or areas that have rules of their own, which are not checked.
PARTLY_CHECKED_LAYERS = (
    *FOREIGN_MARKERS,
    layers.PWDE,
    layers.VHVI,
    layers.UHVI,
    layers.PAD,
    Layer("areaid.seal", 81, 1),
    Layer("areaid.lowTapDensity", 81, 14),
    Layer("ldntm", 11, 44),
    Layer("pwbm", 19, 44),
)

KNOWN_LAYERS = {
    (layer.number, layer.datatype): layer
    for layer in chain(MASK_LAYERS, INERT_LAYERS, PARTLY_CHECKED_LAYERS, *ALSO_PRINTED.values())
}
