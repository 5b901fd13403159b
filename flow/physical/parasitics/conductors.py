"""A traced layout's conductors as arrays, with nets by number."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import klayout.db as db
import numpy as np

from cells.field.capacitance import DEVICE_POLY, RESISTOR_BODY, slant_marker
from cells.field.rectangles import Ints, Rectangles
from cells.netlist import Parasitic
from flow.physical.geometry.connectivity import Connectivity, TracedDevice
from flow.physical.parasitics.outlines import STAIR, Outlines
from pdk_sky130.layers import DIFF, NWELL, POLY, TAP, Layer
from pdk_sky130.parasitics import BOTTOM_PLATE, SHEET_RESISTANCE
from pdk_sky130.resistors import PRECISION_RESISTORS

SOLID = (DIFF, TAP, *BOTTOM_PLATE)  # each polygon of these is at one potential
TIE = 1e-3  # ohms between two nodes that must keep their own names


def is_precision_resistor(device: TracedDevice) -> bool:
    """Its model includes its heads and their contacts."""
    return device.model.startswith(PRECISION_RESISTORS)


@dataclass(frozen=True)
class Nodes:
    """The nodes of the extracted netlist. The first are the nets themselves, in order."""

    names: list[str]
    net: Ints
    wiring: Mapping[Layer, Rectangles]  # owned by nodes
    # By device and terminal number, where a terminal is not on its net's own node.
    terminals: Mapping[tuple[int, int], str] = field(default_factory=dict)
    resistors: tuple[Parasitic, ...] = ()


class Geometry:
    def __init__(self, connectivity: Connectivity, *, fine: bool) -> None:
        self.connectivity = connectivity
        self.number = {name: index for index, name in enumerate(connectivity.nets)}
        self.substrate = self.number[connectivity.substrate]
        # Owned by the polygon's number at first, since a mesh tells polygons apart.
        self.outlines, self.net_of_polygon = {}, {}
        for layer in (*SOLID, *SHEET_RESISTANCE):
            found = list(self.polygons(layer))
            self.outlines[layer] = Outlines(((p, i) for i, (p, _) in enumerate(found)), fine=fine)
            self.net_of_polygon[layer] = np.array([net for _, net in found], dtype=np.int64)

    def polygons(self, layer: Layer) -> Iterator[tuple[db.Polygon, int]]:
        for index, net in enumerate(self.connectivity.nets.values()):
            for polygon in net.shapes.get(layer, ()):
                yield polygon, index

    @cached_property
    def nwells(self) -> Rectangles:
        return Outlines(self.polygons(NWELL)).rows()

    def wiring(self) -> dict[Layer, Rectangles]:
        """Conductors, owned by their nets."""
        rows = {layer: outlines.rows() for layer, outlines in self.outlines.items()}
        return {layer: r.owned_by(self.net_of_polygon[layer][r.owner]) for layer, r in rows.items()}

    def surroundings(self) -> dict[Layer, Rectangles]:
        """The wells and device bodies that the wiring lies over, and where its edges slant."""
        pwells = Outlines(
            (well.shape, self.number[well.anode])
            for well in self.connectivity.wells
            if well.kind == "pwell"
        )
        modelled, bodies = db.Region(), db.Region()
        for device in self.connectivity.devices:
            if is_precision_resistor(device):
                for end in device.terminals[:2]:
                    modelled.insert(end.shape)
            if device.model.startswith("res_") and device.layer in (POLY, DIFF):
                bodies.insert(device.body)
            elif device.layer == POLY:
                modelled.insert(device.body)
        slants = {
            slant_marker(layer): db.Edges(outlines.slanted).extended(0, 0, STAIR, STAIR, False)
            for layer, outlines in self.outlines.items()
            if outlines.slanted
        }
        return {
            **{mark: _rows(region, 0) for mark, region in slants.items()},
            NWELL: Rectangles.joined((self.nwells, pwells.rows())),
            DEVICE_POLY: _rows(modelled, 0),
            RESISTOR_BODY: _rows(bodies, self.substrate),
        }


def _rows(region: db.Region, owner: int) -> Rectangles:
    return Outlines((polygon, owner) for polygon in region.each_merged()).rows()
