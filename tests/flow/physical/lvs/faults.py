"""Faults to seed in the layout of `drawing.OTA`, each with words that its explanation must hold."""

from pdk_sky130 import layers as L
from tests.flow.physical.lvs.drawing import OTA_PINS, ota

PINS = {pin: pin for pin in OTA_PINS}
M4 = ("fet", "pfet_01v8")


def strapped(first, second, pins=OTA_PINS):
    drawing = ota(pins)
    left, right = (min(drawing.stubs[net]) for net in (first, second))
    low, high = sorted(map(drawing.track, (first, second)))
    drawing.box(L.MET3, min(left, right) - 200, low - 200, max(left, right) + 200, high + 200)
    for x, net in ((left, first), (right, second)):
        drawing.box(L.VIA2, x - 100, drawing.track(net) - 100, x + 100, drawing.track(net) + 100)
    return drawing


FAULTS = {
    "open inside": (
        lambda: ota(m4=(*M4, "out", "x2", "vdd", "vdd", 2000, 1000)),
        "Net x is open",
        "the gate of M4",
    ),
    "open between two pieces with one label": (
        lambda: ota(PINS | {"vdd2": "vdd"}, m4=(*M4, "out", "x", "vdd2", "vdd2", 2000, 1000)),
        "Net vdd is open",
        "2 pieces",
    ),
    "pin cut off from its net": (
        lambda: ota(PINS | {"bias": "bias"}, m5=("fet", "nfet_g5v0d10v5", "tail", "b", "vss", "")),
        "Net bias is open",
        "the gate of M5",
    ),
    "one finger cut off": (
        lambda: ota(
            m3=(*M4, "x", "x", "vdd", "vdd", 1000, 1000),
            m3b=(*M4, "loose", "x", "vdd", "vdd", 1000, 1000),
        ),
        "Net x is open",
        "M3",
    ),
    "short inside": (lambda: strapped("x", "tail"), "shorted", "x", "tail"),
    "short to a pin": (lambda: strapped("zero", "bias"), "Nets bias and zero are shorted"),
    "short between pins": (lambda: strapped("inp", "inn"), "Nets inp and inn are shorted"),
    "swapped pins": (
        lambda: ota(PINS | {"inp": "inn", "inn": "inp"}),
        "Pins inn and inp are swapped",
    ),
    "missing pin": (lambda: ota(OTA_PINS[1:]), "Pin inp of the schematic is not in the layout"),
    "extra pin": (lambda: ota((*OTA_PINS, "tail")), "The layout has a pin tail"),
    "wrong width": (
        lambda: ota(m4=(*M4, "out", "x", "vdd", "vdd", 2050, 1000)),
        "Transistor M4",
        "W = 2.05 um in the layout, but 2 um in the schematic (+2.5 %)",
    ),
    "wrong length": (
        lambda: ota(r1b=("resistor", "zero", "middle", 500, 4000)),
        "Resistor R1",
        "L = 9 um in the layout, but 10 um",
    ),
    "wrong flavour": (
        lambda: ota(m4=("fet", "pfet_01v8_lvt", "out", "x", "vdd", "vdd", 2000, 1000)),
        "Transistor M4",
        "is pfet_01v8_lvt",
    ),
    "wrong diode": (lambda: ota(d1=("diode", "inp", L.NSDM, L.HVI)), "Diode D1", "11v0"),
    "missing device": (lambda: ota(d1=None), "Diode D1 is missing from the layout"),
    "missing plate": (lambda: ota(c1b=None), "Capacitor C1", "count = 1 in the layout, but 2"),
    "extra dummy": (
        lambda: ota(dummy=("fet", "nfet_01v8", "vss", "vss", "vss", "vss")),
        "is not in the schematic: nfet_01v8",
    ),
    "wrong bulk": (
        lambda: ota(m4=(*M4, "out", "x", "vdd", "out", 2000, 1000)),
        "the bulk of M4",
        "should be on net vdd, not on out",
    ),
    "plates the wrong way up": (
        lambda: ota(c1a=("mim", "vss", "zero"), c1b=("mim", "vss", "zero")),
        "the top plate of C1",
    ),
}
