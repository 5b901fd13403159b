"""Cells named `t` of one device each, with pins that Magic can read. Sizes are in nanometres."""

from klayout import db

from pdk_sky130 import layers as ly


def _cell():
    layout = db.Layout()
    layout.dbu = 0.001
    return layout, layout.create_cell("t")


def _add(cell, layer, shape):
    cell.shapes(cell.layout().layer(layer.number, layer.datatype)).insert(shape)


def _pin(cell, name, layer, x, y):
    _add(cell, layer.label, db.Text(name, x, y))
    _add(cell, layer.pin, db.Box(100).moved(x, y))


def _diffusion(cell, contacts):
    """N-type, 2 x 3 um, beside a substrate tap."""
    for layer, implant, box in (
        (ly.DIFF, ly.NSDM, db.Box(0, 0, 2000, 3000)),
        (ly.TAP, ly.PSDM, db.Box(500).moved(-1200, 1000)),
    ):
        _add(cell, layer, box)
        _add(cell, implant, box.enlarged(130))
    for name, (x, y) in contacts.items():
        _add(cell, ly.LICON, db.Box(170).moved(x, y))
        _add(cell, ly.LI1, db.Box(400).moved(x, y))
        _pin(cell, name, ly.LI1, x, y)


def diode(marker_edge=2000):
    layout, cell = _cell()
    _diffusion(cell, {"k": (1000, 1000), "vss": (-1200, 1000)})
    _add(cell, ly.DIODE_ID, db.Box(0, 0, marker_edge, 3000))
    return layout


def p_diode(*markers):
    layout = diode()
    layout.swap_layers(*(layout.layer(each.number, each.datatype) for each in (ly.NSDM, ly.PSDM)))
    for layer in (ly.NWELL, *markers):
        left = -3000 if layer == ly.NWELL else -200
        _add(layout.cell("t"), layer, db.Box(left, -200, 2200, 3200))
    return layout


def transistor():
    layout, cell = _cell()
    _diffusion(cell, {"d": (1000, 300), "s": (1000, 2700), "g": (2700, 1500), "b": (-1200, 1000)})
    _add(cell, ly.POLY, db.Box(-200, 1250, 3000, 1750))
    return layout


def two_wires():
    layout, cell = _cell()
    for name, x in (("a", -500), ("b", 5500)):
        _add(cell, ly.MET1, db.Box(1000).moved(x, 500))
        _pin(cell, name, ly.MET1, x, 500)
    return layout


def metal_resistor(*, pin_across=False):
    """Five squares of met1."""
    layout = two_wires()
    cell = layout.cell("t")
    for layer in (ly.MET1, ly.MET1._replace(datatype=13)):
        _add(cell, layer, db.Box(0, 0, 5000, 1000))
    if pin_across:
        points = [db.Point(*xy) for xy in ((-500, 500), (-500, 2000), (5500, 2000), (5500, 500))]
        _add(cell, ly.MET1.pin, db.Path(points, 200))
    return layout


def mim(width, height, turns=0):
    """Its sides are in microns."""
    width, height = 1000 * width, 1000 * height
    layout, top = _cell()
    cell = layout.create_cell("plate") if turns else top
    _add(cell, ly.CAPM, db.Box(0, 0, width, height))
    _add(cell, ly.MET3, db.Box(-500, -500, width + 2000, height + 500))
    _add(cell, ly.VIA3, db.Box(200).moved(2000, 2000))
    _add(cell, ly.MET4, db.Box(2000).moved(2000, 2000))
    turn = db.Trans(turns, False, 0, 0)
    if turns:
        top.insert(db.CellInstArray(cell, turn))
    for name, layer, x in (("top", ly.MET4, 2000), ("bot", ly.MET3, width + 1500)):
        at = turn * db.Point(x, 2000)
        _add(top, layer, db.Box(400).moved(at.x, at.y))
        _pin(top, name, layer, at.x, at.y)
    return layout
