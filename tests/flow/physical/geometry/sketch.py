"""Small layouts drawn in microns, and what a circuit solver makes of their extraction."""

from typing import Self

import numpy as np
from klayout import db

from cells.netlist import Netlist
from flow.physical.geometry.layout_file import LoadedLayout
from flow.physical.geometry.tracing import trace
from flow.physical.parasitics import NetCapacitances, extract_traced, net_capacitances
from pdk_sky130.layers import (
    CAPM,
    DIFF,
    LI1,
    LICON,
    MET3,
    MET4,
    NSDM,
    NWELL,
    POLY,
    PSDM,
    TAP,
    VIA3,
    Layer,
)


class Sketch:
    def __init__(self) -> None:
        self.layout = db.Layout()
        self.cell = self.layout.create_cell("sketch")

    def shapes(self, layer: Layer) -> db.Shapes:
        return self.cell.shapes(self.layout.layer(layer.number, layer.datatype))

    def box(self, layer: Layer, x0: float, y0: float, x1: float, y1: float, name: str = "") -> Self:
        self.shapes(layer).insert(db.DBox(x0, y0, x1, y1))
        return self.label(layer, (x0 + x1) / 2, (y0 + y1) / 2, name) if name else self

    def label(self, layer: Layer, x: float, y: float, name: str) -> Self:
        self.shapes(layer.label).insert(db.DText(name, x, y))
        return self

    def cut(self, layer: Layer, x: float, y: float) -> Self:
        return self.box(layer, x - 0.085, y - 0.085, x + 0.085, y + 0.085)

    def tap(self, implant: Layer, x: float, y: float, name: str = "") -> Self:
        for layer in (TAP, implant):
            self.box(layer, x - 0.25, y - 0.25, x + 0.25, y + 0.25)
        return self.cut(LICON, x, y).box(LI1, x - 0.25, y - 0.25, x + 0.25, y + 0.25, name)

    def fet(self, implant: Layer, x: float, y: float) -> Self:
        """1 by 1 um, with li1 pads at (x -+ 1, y) and, for the gate, at (x, y + 1)."""
        self.box(DIFF, x - 1.25, y - 0.5, x + 1.25, y + 0.5)
        self.box(implant, x - 1.4, y - 0.65, x + 1.4, y + 0.65)
        self.box(POLY, x - 0.5, y - 0.7, x + 0.5, y + 1.25)
        for u, v in ((x - 1, y), (x + 1, y), (x, y + 1)):
            self.cut(LICON, u, v).box(LI1, u - 0.25, v - 0.25, u + 0.25, v + 0.25)
        return self

    def diode_connected_pfet(self, x: float, y: float) -> Self:
        """In a 5 by 4 um well that joins its left pad; the gate joins its right pad."""
        self.fet(PSDM, x, y).box(NWELL, x - 3, y - 2, x + 2, y + 2).tap(NSDM, x - 2, y)
        self.box(LI1, x - 2, y - 0.25, x - 1, y + 0.25).box(LI1, x, y + 0.75, x + 1.25, y + 1.25)
        return self.box(LI1, x + 0.75, y, x + 1.25, y + 1)

    def mim(self, x: float, y: float, side: float) -> Self:
        """With its lower left corner at (x, y), and a 1 um pad of met4 at its centre."""
        u, v = x + side / 2, y + side / 2
        self.box(MET3, x - 0.2, y - 0.2, x + side + 0.2, y + side + 0.2)
        self.box(CAPM, x, y, x + side, y + side).cut(VIA3, u, v)
        return self.box(MET4, u - 0.5, v - 0.5, u + 0.5, v + 0.5)

    def extract(self, mode: str = "c", threshold: float = 0.0) -> Netlist:
        return extract_traced(trace(LoadedLayout(self.layout, self.cell)), mode, threshold)

    def capacitances(self, mode: str = "c", threshold: float = 0.0) -> NetCapacitances:
        return net_capacitances(self.extract(mode, threshold))


def resistance(netlist: Netlist, a: str, b: str) -> float:
    """Between two nodes, through the wire resistors."""
    nodes = sorted({node for wire in netlist.resistors for node in (wire.a, wire.b)})

    def across(first: str, second: str) -> np.ndarray:
        return np.array([(node == first) - (node == second) for node in nodes], dtype=float)

    conductance = sum(np.outer(v := across(r.a, r.b), v) / r.value for r in netlist.resistors)
    return float(across(a, b) @ np.linalg.pinv(conductance) @ across(a, b))
