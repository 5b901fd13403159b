"""Cases for the rules of li1, metals, vias, capacitors, grid and antennas."""

from pdk_sky130 import layers as ly
from tests.flow.physical.drc.case import Case, barred
from tests.flow.physical.shapes import (
    around,
    box,
    capacitor,
    contact,
    moved,
    nfet,
    polygon,
    ring,
)


def width(rule, layer, limit):
    return Case(rule, limit, lambda v: box(layer, 0, 0, v, 5000))


def space(rule, layer, limit, side=3000):
    square = box(layer, 0, 0, side, side)
    return Case(rule, limit, lambda v: square + moved(square, side + v))


def area(rule, side, length, draw):
    values = (side * (length - 5) / 1e6, side * length / 1e6)
    return Case(rule, length, draw, reports=values)


def _metal(layer, ids, least, gap, size, hole=None, wide=None):
    cases = [
        width(ids[0], layer, least),
        space(ids[1], layer, gap),
        area(ids[2], *size, lambda v: box(layer, 0, 0, size[0], v)),
    ]
    if hole:
        cases.append(area(ids[3], *hole, lambda v: ring(layer, 0, 0, hole[0], v, 2000)))
    if wide:
        plate, wire = box(layer, -3005, 0, 3005, 4000), box(layer, 0, 0, 500, 2000)
        branch = box(layer, 0, 0, 2000, 500)
        cases += [
            Case(ids[4], wide, lambda v: plate + moved(wire, v)),
            Case(ids[5], wide, lambda v: plate + branch + moved(branch, 0, 500 + v)),
        ]
    return cases


def _via(cut, below, above, side, gap, margins):
    def on(cuts, **special):
        shapes = list(cuts)
        for layer in (below, above):
            shapes += around(layer, cuts, *special.get(layer.name, (1000,)))
        return shapes

    one = box(cut, 0, 0, side[1], side[1])
    cases = [
        Case(*side, lambda v: on(box(cut, 0, 0, v, side[1]))),
        Case(*side, lambda v: on(box(cut, 0, 0, side[1], v)), step=5),
        Case(*gap, lambda v: on(one + moved(one, side[1] + v))),
    ]
    for layer, (rule, limit, *ends) in zip((below, above), margins, strict=True):
        key = layer.name
        cases.append(
            Case(rule, limit, lambda v, k=key: on(one, **{k: (v, 1500)}))
            if limit
            else Case(rule, 0, lambda v, k=key: on(one, **{k: (v, 1500)}), reports=(0, 0))
        )
        if ends:
            cases.append(Case(*ends, lambda v, k=key, m=limit: on(one, **{k: (m, v)})))
    return cases


def _capacitor(plate, metal, under, floor, over, roof, sides, margin):
    name, body = plate.name, capacitor(plate, metal)
    broad = capacitor(plate, metal, margin=3000)

    def via(cut, x, other):
        shape = box(cut, x, 1500, sides[cut], sides[cut])
        return shape + around(other, shape, 700)

    def pair(gap):
        return body + moved(body, 4280 + gap)

    return [
        Case(f"{name}.1", 1000, lambda v: capacitor(plate, metal, side=v)),
        Case(f"{name}.2a", 840, lambda v: broad + moved(broad, 4000 + v)),
        Case(f"{name}.2b", 1200, pair),
        Case(f"{name}.3", 140, lambda v: capacitor(plate, metal, margin=v)),
        Case(f"{name}.4", margin, lambda v: body + via(over, v, roof)),
        Case(f"{name}.5", margin, lambda v: broad + via(over, 4000 + v, roof)),
        barred(f"{name}.7", lambda v: broad + box(plate, 0, 0, 4000 - v, 2000)),
        Case(f"{name}.8", 140, lambda v: broad + via(under, 4000 + v, floor)),
        Case(f"{name}.11", 1340, lambda v: body + box(metal, 4000 + v, 0, 1000, 1000)),
    ]


def slanted(layer, lean):
    return polygon(layer, (0, 0), (lean, 3000), (9000, 3000), (9000, 0))


CUT_SIDES = {ly.MCON: 170, ly.VIA: 150, ly.VIA2: 200, ly.VIA3: 200, ly.VIA4: 800}


def antenna(top, size, *, diode=False):
    """A 0.42 x 0.15 um gate wired up to `top`: a wire `size` long, or that many cuts."""
    shapes = nfet(width=420, length=150) + box(ly.POLY, 0, 550, 150, 150)
    if top == ly.POLY:
        return shapes + box(ly.POLY, 0, 0, 150, size)
    shapes += box(ly.POLY, -200, 700, 2500, 330) + contact(0, 780)
    if top == ly.LICON:
        return shapes + [s for i in range(size) for s in contact(340 * i, 780)]
    if diode:
        shapes += contact(-500, 125) + box(ly.LI1, -500, 125, 170, 800)
        shapes += box(ly.LI1, -500, 780, 600, 170)
    for metal, cut in zip(ly.METALS, (*ly.CUTS, None), strict=True):
        if metal == top:
            wide = 1600 if top == ly.MET5 else 400
            return shapes + box(metal, -400, 400, size, 1000 + wide)
        side = CUT_SIDES[cut]
        count = size if cut == top else 1
        cuts = [s for i in range(count) for s in box(cut, 2 * (side + 10) * i, 780, side, side)]
        shapes += cuts + around(metal, cuts, 200)
        if cut == top:
            return shapes + around(ly.METALS[ly.CUTS.index(cut) + 1], cuts, 600)
    return shapes


def _antenna(rule, top, size, step, ratio, limit, **diode):
    return Case(rule, size, lambda v: antenna(top, v, **diode), step, (ratio / 0.063, limit))


def _wire(rule, top, length, thickness, limit, wide=1400, **diode):
    sidewall = 2 * (length + 5 + wide) * thickness / 1e6
    return _antenna(rule, top, length, 5, sidewall, limit, **diode)


def _large_gate(size):
    """A via4 alone is ten times the small gate's area, so this one's is twice as large."""
    return antenna(ly.VIA4, 1) + box(ly.POLY, 0, -130, size, 680)


# fmt: off
WIRING = [
    *_metal(ly.LI1, ["li.1", "li.3", "li.6"], 170, 170, (170, 330)),
    *_metal(ly.MET1, ["m1.1", "m1.2", "m1.6", "m1.7", "m1.3b", "m1.3a"],
            140, 140, (200, 415), (350, 400), 280),
    *_metal(ly.MET2, ["m2.1", "m2.2", "m2.6", "m2.7", "m2.3b", "m2.3a"],
            140, 140, (260, 260), (350, 400), 280),
    *_metal(ly.MET3, ["m3.1", "m3.2", "m3.6", "m3.7", "m3.3d", "m3.3c"],
            300, 300, (400, 600), (400, 500), 400),
    *_metal(ly.MET4, ["m4.1", "m4.2", "m4.4a", "m4.7", "m4.5b", "m4.5a"],
            300, 300, (400, 600), (400, 500), 400),
    *_metal(ly.MET5, ["m5.1", "m5.2", "m5.4", "m5.7"], 1600, 1600, (2000, 2000), (350, 400)),
    *(Case("m2.2", 140, lambda v, key=key: box(ly.MET2, 0, 0, 900, 900)
           + box(ly.Layer("", *key), 900 + v, 0, 900, 900))
      for key in ((41, 28), (69, 99), (105, 52))),
    Case("difftap.3", 270, lambda v: nfet() + box(ly.Layer("", 23, 28), 1200 + v, 0, 900, 900)),
    Case("li.7", 290, lambda v: box(ly.LI1, 0, 0, v, 3000) + box(ly.LI1_RES, 0, 500, v, 2000)),
    *_via(ly.MCON, ly.LI1, ly.MET1, ("ct.1", 170), ("ct.2", 190),
          [("ct.4", 0), ("m1.4", 30, "m1.5", 60)]),
    *_via(ly.VIA, ly.MET1, ly.MET2, ("via.1a", 150), ("via.2", 170),
          [("via.4a", 55, "via.5a", 85), ("m2.4", 55, "m2.5", 85)]),
    *_via(ly.VIA2, ly.MET2, ly.MET3, ("via2.1a", 200), ("via2.2", 200),
          [("via2.4", 40, "via2.5", 85), ("m3.4", 65)]),
    *_via(ly.VIA3, ly.MET3, ly.MET4, ("via3.1", 200), ("via3.2", 200),
          [("via3.4", 60, "via3.5", 90), ("m4.3", 65)]),
    *_via(ly.VIA4, ly.MET4, ly.MET5, ("via4.1", 800), ("via4.2", 800),
          [("via4.4", 190), ("m5.3", 310)]),
    *_capacitor(ly.CAPM, ly.MET3, ly.VIA2, ly.MET2, ly.VIA3, ly.MET4, CUT_SIDES, 140),
    *_capacitor(ly.CAP2M, ly.MET4, ly.VIA3, ly.MET3, ly.VIA4, ly.MET5, CUT_SIDES, 200),
    Case("x.1b", 1000, lambda v: box(ly.MET1, 0, 0, v, 1000), 1, (0.001, 0)),
    Case("x.2", 0, lambda v: slanted(ly.LI1, v), 3000, (45, 90)),
    Case("x.3a", 3000, lambda v: slanted(ly.MET1, v), -5, (45.05, 45)),
    Case("x.3a", 3000, lambda v: slanted(ly.NSDM, v), 5, (None, 45)),
]

ANTENNAS = [
    _antenna("ar_poly.1", ly.POLY, 8470, 5, 2 * (8475 + 130 + 150) * 180e-6, 50),
    _antenna("ar_licon.1", ly.LICON, 6, 1, 7 * 0.17**2, 3),
    _wire("ar_li.1", ly.LI1, 22_225, 100, 75),
    _antenna("ar_mcon.1", ly.MCON, 6, 1, 7 * 0.17**2, 3),
    _wire("ar_met1.1", ly.MET1, 34_600, 350, 400),
    # 0.7 x 0.42 um of diffusion raise the limit to 400 + 2200 + 400 * 0.294.
    _wire("ar_met1.1", ly.MET1, 243_180, 350, 2717.6, diode=True),
    _antenna("ar_via.1", ly.VIA, 16, 1, 17 * 0.15**2, 6),
    _wire("ar_met2.1", ly.MET2, 34_600, 350, 400),
    _antenna("ar_via2.1", ly.VIA2, 9, 1, 10 * 0.2**2, 6),
    _wire("ar_met3.1", ly.MET3, 14_350, 800, 400),
    _antenna("ar_via3.1", ly.VIA3, 9, 1, 10 * 0.2**2, 6),
    _wire("ar_met4.1", ly.MET4, 14_350, 800, 400),
    Case("ar_via4.1", 255, _large_gate, -5, (0.64 / (0.25 * 0.42), 6)),
    _wire("ar_met5.1", ly.MET5, 7900, 1200, 400, wide=2600),
]
# fmt: on
