"""Draws opamp.gds as one might by hand: the devices in a row, over a track for each net.

`python draw.py LAYER` runs the output to its pin on LAYER, li1 or met1. Sizes are in microns.
"""

import sys
from pathlib import Path

import gdstk

LAYERS = {"nwell": (64, 20), "diff": (65, 20), "tap": (65, 44), "poly": (66, 20), "npc": (95, 20)}
LAYERS |= {"nsdm": (93, 44), "psdm": (94, 20), "lvtn": (125, 44), "capm": (89, 44)}
LAYERS |= {name: (67 + up, 20) for up, name in enumerate(("li1", "met1", "met2", "met3", "met4"))}
LAYERS |= {name: (66 + up, 44) for up, name in enumerate(("licon", "mcon", "via", "via2", "via3"))}
PIN, LABEL = 16, 5  # datatypes
NETS = ("VSS", "VDD", "IBIAS", "VP", "VN", "tail", "x", "y", "VOUT")
TRACKS = {net: -2 - index for index, net in enumerate(NETS)}
cell = gdstk.Cell("opamp")


def box(layer, left, bottom, right, top, datatype=None):
    number, drawing = LAYERS[layer]
    cell.add(gdstk.rectangle((left, bottom), (right, top), number, datatype or drawing))


def square(layer, x, y, side, datatype=None):
    box(layer, x - side / 2, y - side / 2, x + side / 2, y + side / 2, datatype)


def pin(net, layer, x, y):
    square(layer, x, y, 0.16, PIN)
    cell.add(gdstk.Label(net, (x, y), layer=LAYERS[layer][0], texttype=LABEL))


def contact(net, x, heights):
    """A column of contacts, and a wire from it down to the net's track."""
    for y in heights:
        square("licon", x, y, 0.17)
        square("mcon", x, y, 0.17)
    box("li1", x - 0.165, heights[0] - 0.165, x + 0.165, heights[-1] + 0.165)
    box("met1", x - 0.16, TRACKS[net] - 0.16, x + 0.16, heights[-1] + 0.16)
    square("via", x, TRACKS[net], 0.15)


def transistor(x, kind, width, length, drain, gate, source):
    """With its tap on the left."""
    own, other, bulk = ("psdm", "nsdm", "VDD") if kind == "p" else ("nsdm", "psdm", "VSS")
    half, heights = length / 2, [0.25 + step / 2 for step in range(2 * width)]
    box("diff", x - half - 0.5, 0, x + half + 0.5, width)
    for implant in (own, "lvtn") if kind == "n_lvt" else (own,):
        box(implant, x - half - 0.7, -0.2, x + half + 0.7, width + 0.2)
    box("poly", x - half, -0.9, x + half, width + 0.15)
    square("npc", x, -0.65, 0.4)
    contact(gate, x, [-0.65])
    contact(source, x - half - 0.3, heights)
    contact(drain, x + half + 0.3, heights)
    box("tap", x - 2, 0, x - 1.6, width)
    box(other, x - 2.2, -0.2, x - 1.4, width + 0.2)
    contact(bulk, x - 1.8, heights)


def capacitor(x, side, top, bottom):
    box("capm", x, 1, x + side, 1 + side)
    box("met3", x - 0.5, 0.5, x + side + 0.5, 1.5 + side)
    box("met3", x, TRACKS[bottom] - 0.3, x + 1, 0.5)
    square("via2", x + 0.5, TRACKS[bottom], 0.2)
    box("met4", x + 3, TRACKS[top] - 0.3, x + 4, 3)
    square("met3", x + 3.5, TRACKS[top], 0.6)
    for cut, y in (("via2", TRACKS[top]), ("via3", TRACKS[top]), ("via3", 2)):
        square(cut, x + 3.5, y, 0.2)


def output_wire(layer):
    """From the output's track to its pin, along the foot of the cell."""
    square("via", 62, TRACKS["VOUT"], 0.15)
    box("met1", 61.84, -11.16, 62.16, TRACKS["VOUT"] + 0.16)
    if layer == "li1":
        square("mcon", 62, -11, 0.17)
    box(layer, -3, -11.085, 62.085, -10.915)
    pin("VOUT", layer, -2.9, -11)


transistor(0, "n", 2, 1, "IBIAS", "IBIAS", "VSS")
transistor(4, "n", 2, 1, "tail", "IBIAS", "VSS")
transistor(8, "n_lvt", 16, 1, "x", "VN", "tail")
transistor(12, "n_lvt", 16, 1, "y", "VP", "tail")
transistor(16, "n", 20, 1, "VOUT", "IBIAS", "VSS")
box("nwell", 18.5, -1.2, 38.5, 20.5)
transistor(21, "p", 6, 1, "x", "x", "VDD")
transistor(25, "p", 6, 1, "y", "x", "VDD")
for place in (29, 33, 37):
    transistor(place, "p", 20, 0.5, "VOUT", "y", "VDD")
capacitor(40, 28, top="y", bottom="VOUT")
for name, height in TRACKS.items():
    box("met2", -3, height - 0.2, 63 if name == "VOUT" else 44, height + 0.2)
for name in ("VSS", "VDD", "IBIAS", "VP", "VN"):
    pin(name, "met2", -2.8, TRACKS[name])
output_wire(sys.argv[1])

library = gdstk.Library()
library.add(cell)
library.write_gds(Path(__file__).with_name("opamp.gds"))
