"""Small layouts for tests, in nanometres. The figures are SkyWater's, typed in afresh."""

from klayout import db

from flow.physical.geometry.layout_file import LoadedLayout
from pdk_sky130 import layers as ly


def box(layer, x, y, width, height):
    return [(layer, db.Polygon(db.Box(x, y, x + width, y + height)))]


def polygon(layer, *points):
    return [(layer, db.Polygon([db.Point(*point) for point in points]))]


def around(layer, shapes, dx, dy=None):
    extent = sum((shape.bbox() for _, shape in shapes), db.Box())
    return [(layer, db.Polygon(extent.enlarged(dx, dx if dy is None else dy)))]


def ring(layer, x, y, hole_width, hole_height, wall):
    hole = db.Box(x, y, x + hole_width, y + hole_height)
    walls = db.Region(hole.enlarged(wall)) - db.Region(hole)
    return [(layer, shape.dup()) for shape in walls.each()]


def moved(shapes, dx, dy=0):
    return [(layer, shape.moved(dx, dy)) for layer, shape in shapes]


def without(shapes, *layers):
    return [(layer, shape) for layer, shape in shapes if layer not in layers]


def contact(x, y, side=170):
    cut = box(ly.LICON, x, y, side, side)
    return cut + around(ly.LI1, cut, 0, 80)


def tap(implant, x, y, width=410, height=410):
    shape = box(ly.TAP, x, y, width, height)
    centre = ((start + (size - 170) // 2) // 5 * 5 for start, size in ((x, width), (y, height)))
    return shape + around(implant, shape, 125) + contact(*centre)


def well(x=-3000, y=-3000, width=8000, height=8000):
    """An n-well, tied near its top left corner."""
    return box(ly.NWELL, x, y, width, height) + tap(ly.NSDM, x + 600, y + height - 1100)


def diffusion(implant, x, y, width=1000, height=1000):
    shape = box(ly.DIFF, x, y, width, height)
    return shape + around(implant, shape, 125)


def gate(x=0, *, width=1000, length=500, endcap=130):
    return box(ly.POLY, x, -endcap, length, width + 2 * endcap)


def fet(implant, *, width=1000, length=500, drain=700, endcap=130):
    """A transistor whose gate has its lower left corner at the origin."""
    channel = diffusion(implant, -700, 0, 700 + length + drain, width)
    return channel + gate(width=width, length=length, endcap=endcap)


def substrate_tie():
    return tap(ly.PSDM, 0, -7000)


def nfet(**sizes):
    return fet(ly.NSDM, **sizes) + substrate_tie()


def pfet(**sizes):
    return fet(ly.PSDM, **sizes) + well()


def thick(shapes):
    """The same as 5 V devices."""
    return shapes + around(ly.HVI, shapes, 200)


def resistor(*, width=350, head=2080, slot=(190, 2000), implant=ly.URPM, margin=500):
    """An upright precision resistor whose body has its lower left corner at the origin."""
    poly = box(ly.POLY, 0, -head, width, 2000 + 2 * head)
    shapes = poly + box(ly.POLY_RES, 0, 0, width, 2000)
    for y in (-slot[1], 2000):
        cut = box(ly.LICON, (width - slot[0]) // 10 * 5, y, *slot)
        shapes += cut + around(ly.LI1, cut, 75, 80)
    shapes += around(ly.PSDM, poly, 110) + around(ly.NPC, poly, 95)
    return shapes + around(implant, poly, margin, 200)


def varactor(*, width=1000, length=500, beyond=600):
    body = box(ly.TAP, -600, 0, 600 + length + beyond, width)
    shapes = body + around(ly.NSDM, body, 125) + gate(width=width, length=length)
    return shapes + contact(-480, 400)


def capacitor(plate=ly.CAPM, metal=ly.MET3, *, x=0, side=4000, margin=140):
    top = box(plate, x, 0, side, 4000)
    return top + around(metal, top, margin)


def layout_of(shapes, name="cell"):
    layout = db.Layout()
    layout.dbu = 0.001
    top = layout.create_cell(name)
    for layer, shape in shapes:
        top.shapes(layout.layer(layer.number, layer.datatype)).insert(shape)
    return LoadedLayout(layout, top)
