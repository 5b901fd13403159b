"""Layouts for tests: devices in a row, a met1 stub from each terminal, a met2 track for each net.

They are drawn for tracing, and keep to no design rule.
"""

from klayout import db

from flow.physical.geometry.layout_file import LoadedLayout
from flow.physical.geometry.tracing import trace
from pdk_sky130 import layers as L

TRACK_PITCH = 1000
FIRST_TRACK = -4000
IMPLANTS = {
    "nfet_01v8": (L.NSDM,),
    "nfet_01v8_lvt": (L.NSDM, L.LVTN),
    "nfet_g5v0d10v5": (L.NSDM, L.HVI),
    "nfet_05v0_nvt": (L.NSDM, L.HVI, L.LVTN),
    "nfet_03v3_nvt": (L.NSDM, L.HVI, L.LVTN, L.NATIVE_ID),
    "pfet_01v8": (L.PSDM,),
    "pfet_01v8_lvt": (L.PSDM, L.LVTN),
    "pfet_01v8_hvt": (L.PSDM, L.HVTP),
    "pfet_g5v0d10v5": (L.PSDM, L.HVI),
}


class Drawing:
    def __init__(self, ground="vss"):
        self.layout = db.Layout()
        self.layout.dbu = 0.001
        self.cell = self.layout.create_cell("cell")
        self.x = 0
        self.stubs = {}
        self.tap(ground, L.PSDM)
        self.x = 4000

    def shapes(self, layer):
        return self.cell.shapes(self.layout.layer(layer.number, layer.datatype))

    def box(self, layers, left, bottom, right, top):
        """From the left edge of the device being drawn."""
        for layer in [layers] if isinstance(layers, L.Layer) else layers:
            self.shapes(layer).insert(db.Box(self.x + left, bottom, self.x + right, top))

    def track(self, net):
        return FIRST_TRACK - TRACK_PITCH * list(self.stubs).index(net)

    def stub(self, net, x, y):
        self.stubs.setdefault(net, []).append(self.x + x)
        track = self.track(net)
        self.box(L.MET1, x - 140, track - 160, x + 140, y + 160)
        self.box(L.VIA, x - 75, track - 75, x + 75, track + 75)

    def contact(self, net, x, y):
        self.box((L.LICON, L.MCON), x - 85, y - 85, x + 85, y + 85)
        self.box(L.LI1, x - 85, y - 165, x + 85, y + 165)
        self.stub(net, x, y)

    def tap(self, net, *implants, x=0):
        self.box(L.TAP, x, 0, x + 500, 500)
        self.box(implants, x - 130, -130, x + 630, 630)
        self.contact(net, x + 250, 250)

    def well(self, net, right, top, *implants):
        self.box((L.NWELL, *implants), -1000, -1500, right + 2000, top + 1000)
        self.tap(net, L.NSDM, x=right + 800)

    def fet(self, model, d, g, s, b, w=1000, length=500, fingers=1, implants=None):
        implants = IMPLANTS[model] if implants is None else implants
        pitch = length + 600
        right = fingers * pitch + 600
        self.box(L.DIFF, 0, 0, right, w)
        self.box(implants, -200, -200, right + 200, w + 200)
        for index in range(fingers + 1):
            self.contact((d, s)[index % 2], index * pitch + 300, 210)
        for index in range(fingers):
            self.box(L.POLY, index * pitch + 600, -900, (index + 1) * pitch, w + 130)
            self.box(L.NPC, index * pitch + 500, -900, (index + 1) * pitch + 100, -400)
            self.contact(g, index * pitch + 600 + length // 2, -650)
        if model.startswith("p"):
            self.well(b, right, w, *{L.HVI} & set(implants))
        self.x += right + 6000

    def varactor(self, gate, well, *implants):
        self.box(L.TAP, 0, 0, 2200, 2000)
        self.box((L.NSDM, L.NWELL, *implants), -500, -500, 2700, 2500)
        self.box(L.POLY, 600, -1200, 1600, 2130)
        self.contact(gate, 1100, -900)
        for x in (300, 1900):
            self.contact(well, x, 250)
        self.x += 8000

    def resistor(self, a, b, w=500, length=5000, markers=(L.URPM, L.PSDM, L.NPC), layer=L.POLY):
        right = length + 2 * 2200
        self.box(layer, 0, 0, right, w)
        self.box(L.POLY_RES if layer == L.POLY else L.DIFF_RES, 2200, 0, 2200 + length, w)
        self.box(markers, -300, -400, right + 300, w + 400)
        self.contact(a, 300, w // 2)
        self.contact(b, right - 300, w // 2)
        self.x += right + 3000

    def mim(self, top, bottom, w=3000, length=4000):
        self.box(L.MET3, -1500, -200, w + 200, length + 200)
        self.box(L.CAPM, 0, 0, w, length)
        self.box(L.VIA3, 500, 500, 700, 700)
        self.box(L.MET4, 400, 400, w + 2300, 800)
        self.box(L.VIA3, w + 1900, 500, w + 2100, 700)
        self.box(L.MET3, w + 1700, 300, w + 2300, 900)
        for net, x in ((top, w + 2000), (bottom, -1000)):
            self.box(L.VIA2, x - 100, 500, x + 100, 700)
            self.box(L.MET2, x - 200, 400, x + 200, 800)
            self.box(L.VIA, x - 75, 525, x + 75, 675)
            self.stub(net, x, 600)
        self.x += w + 7000

    def diode(self, net, *implants, well=None, side=1000):
        self.box((L.DIFF, L.DIODE_ID), 0, 0, side, side)
        self.box(implants, -200, -200, side + 200, side + 200)
        self.contact(net, side // 2, side // 2)
        if well:
            self.well(well, side, side)
        self.x += side + 6000

    def wire(self, pins):
        """A track for each net. `pins` lists labels, or maps nets to them."""
        pins = pins if isinstance(pins, dict) else {pin: pin for pin in pins}
        self.x = 0
        for net in pins:
            self.stubs.setdefault(net, [0])
        for net, xs in self.stubs.items():
            y = self.track(net)
            self.box(L.MET2, min(xs) - 200, y - 200, max(xs) + 200, y + 200)
            if net in pins:
                self.label(pins[net], min(xs), y)
        return self

    def label(self, text, x, y, pin=True):
        if pin:
            self.box(L.MET2.pin, x - 100, y - 100, x + 100, y + 100)
        self.shapes(L.MET2.label).insert(db.Text(text, x, y))

    def loaded(self):
        return LoadedLayout(self.layout, self.cell)

    def traced(self):
        return trace(self.loaded())


OTA = """
.subckt cell inp inn out bias vdd vss
XM1 x inp tail vss sky130_fd_pr__nfet_01v8_lvt L=0.5 W=4 nf=2
XM2 out inn tail vss sky130_fd_pr__nfet_01v8_lvt L=0.5 W=4 nf=2
XM3 x x vdd vdd sky130_fd_pr__pfet_01v8 L=1 W=1 m=2 mult=2
XM4 out x vdd vdd sky130_fd_pr__pfet_01v8 L=1 W=2
XM5 tail bias vss vss sky130_fd_pr__nfet_g5v0d10v5 L=0.5 W=1
XR1 out zero vss sky130_fd_pr__res_xhigh_po W=0.5 L=10
XC1 zero vss sky130_fd_pr__cap_mim_m3_1 W=3 L=4 m=2
XD1 vss inp sky130_fd_pr__diode_pw2nd_05v5 area=1e12 perim=4e6
.ends
"""
OTA_PINS = ("inp", "inn", "out", "bias", "vdd", "vss")
_OTA_DEVICES = {
    "m1": ("fet", "nfet_01v8_lvt", "x", "inp", "tail", "vss", 2000, 500, 2),
    "m2": ("fet", "nfet_01v8_lvt", "tail", "inn", "out", "vss", 1000, 500, 4),
    "m3": ("fet", "pfet_01v8", "x", "x", "vdd", "vdd", 1000, 1000, 2),
    "m4": ("fet", "pfet_01v8", "out", "x", "vdd", "vdd", 2000, 1000),
    "m5": ("fet", "nfet_g5v0d10v5", "tail", "bias", "vss", "vss"),
    "r1a": ("resistor", "out", "middle"),
    "r1b": ("resistor", "zero", "middle"),
    "c1a": ("mim", "zero", "vss"),
    "c1b": ("mim", "zero", "vss"),
    "d1": ("diode", "inp", L.NSDM),
}


def ota(pins=OTA_PINS, **changes):
    """The layout of `OTA`. A change replaces a device's row; None leaves the device out."""
    drawing = Drawing()
    for kind, *arguments in filter(None, (_OTA_DEVICES | changes).values()):
        getattr(drawing, kind)(*arguments)
    return drawing.wire(pins)
