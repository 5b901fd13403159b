"""What tracing a layout finds: its nets, devices and wells. Geometry is in nanometres."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from klayout import db

from cells.netlist import Instance, Netlist
from pdk_sky130.layers import Layer


@dataclass(frozen=True)
class NetLabel:
    text: str
    layer: Layer  # the conductor that it names
    point: db.Point
    is_pin: bool = False  # it stands on a pin shape, or is written on the pin layer
    island: int | None = None  # the same for labels that wires alone join


class WiringPiece(NamedTuple):
    """Wiring that only a well or the substrate joins to the rest of its net."""

    point: db.Point
    is_pin: bool
    carries_current: bool  # it feeds a channel, a resistor or an emitter from another net


@dataclass(frozen=True, eq=False)
class TracedNet:
    """Shapes that conduct to one another. Labels name a net, and never join two."""

    name: str  # unique in any letter case, and safe in SPICE
    labels: tuple[NetLabel, ...]  # the top cell's own
    shapes: Mapping[Layer, list[db.Polygon]]  # merged; only the layers that it has


@dataclass(frozen=True, eq=False)
class Terminal:
    net: str
    layer: Layer | None  # None for a well or the substrate
    shape: db.Polygon  # a gate, a whole source or drain diffusion, a plate, a resistor's end


@dataclass(frozen=True, eq=False)
class TracedDevice:
    """One finger, plate, resistor segment, diode or bipolar."""

    name: str
    model: str  # without the `sky130_fd_pr__` prefix
    terminals: tuple[Terminal, ...]  # in the subcircuit's order
    params: Mapping[str, float]  # as the subcircuit takes them
    layer: Layer  # of the body: poly for a gate, capm for a plate, the resistor's material
    body: db.Polygon
    turned: bool = False  # an oblong plate whose cell is placed at a quarter turn

    def instance(self) -> Instance:
        return Instance(self.name, self.model, tuple(t.net for t in self.terminals), self.params)


@dataclass(frozen=True, eq=False)
class TracedWell:
    """The junction between a well and what it lies in."""

    kind: str  # "nwell" or "dnwell" in the substrate, or "pwell" in a deep n-well
    anode: str  # the net on the p side
    cathode: str
    area: float  # um^2
    perimeter: float  # um
    shape: db.Polygon


@dataclass(frozen=True, kw_only=True)
class Connectivity:
    name: str
    nets: Mapping[str, TracedNet]
    ports: tuple[str, ...]  # the nets with a pin; in a cell without pins, those with a label
    substrate: str
    devices: tuple[TracedDevice, ...]
    wells: tuple[TracedWell, ...]
    conductors: Mapping[Layer, db.Region]  # every net's shapes: no channel, no resistor body
    loose_labels: tuple[NetLabel, ...] = ()  # those with no conductor under them
    soft_joints: Mapping[str, tuple[WiringPiece, ...]] = field(default_factory=dict)  # by net

    def bulk_of(self, net: str) -> str:
        """The silicon that conducts as a part of the net, in words."""
        if net == self.substrate:
            return "the substrate"
        return "an n-well" if any(well.cathode == net for well in self.wells) else "a p-well"

    def netlist(self) -> Netlist:
        instances = tuple(device.instance() for device in self.devices)
        return Netlist(name=self.name, ports=self.ports, instances=instances)


class Counterpart(NamedTuple):
    name: str  # of the schematic's device
    swapped: bool  # the layout has its drain and source, or its two ends, the other way round


@dataclass(frozen=True)
class Correspondence:
    """The schematic's name for each net and device of a layout that matches it."""

    net_names: Mapping[str, str] = field(default_factory=dict)
    device_names: Mapping[str, Counterpart] = field(default_factory=dict)
