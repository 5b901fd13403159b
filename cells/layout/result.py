"""A finished layout, and how it is put together from blocks and wiring."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import gdstk

from cells.circuit import Capacitor, Circuit, Device, Fet, Resistor
from cells.hierarchy import RepeatedCell, spice_of
from cells.layout.block import Block, Item
from cells.layout.limits import LayoutError
from cells.layout.placement.floorplan import Arrangement
from cells.layout.routing.router import Router
from cells.layout.sketch import Box, PinShape, Sketch
from cells.layout.wires import Wire
from cells.netlist import DUMMY
from pdk_sky130.layers import BOUNDARY, NM_PER_UM

_TIMESTAMP = datetime(2000, 1, 1)  # fixed, so that one circuit always gives the same bytes


@dataclass(frozen=True, kw_only=True)
class Layout:
    """A drawn cell. Its boundary runs from the origin to (`width`, `height`), in nanometres."""

    circuit: Circuit  # as drawn: folded, and with the dummies, whose names start with `dummy`
    cell: gdstk.Cell
    width: int
    height: int
    pins: tuple[PinShape, ...]
    arrangement: Arrangement
    fill: float  # the share under gates and MiM plates, with no dummy but the plates' ring
    hierarchy: RepeatedCell | None = None  # as drawn, where `circuit` is a cell that it repeats

    @property
    def area(self) -> float:
        """In um^2."""
        return self.width * self.height / NM_PER_UM**2

    def spice(self) -> str:
        if whole := self.hierarchy:
            return spice_of(whole.name, whole.ports, whole.calls())
        return self.circuit.netlist().spice()

    def gds(self) -> bytes:
        library = gdstk.Library(self.cell.name)
        library.add(*sorted(self.cell.dependencies(True), key=lambda cell: cell.name), self.cell)
        with TemporaryDirectory(prefix="microvolt-") as folder:  # gdstk writes only to a path
            path = Path(folder) / "layout.gds"
            library.write_gds(path, timestamp=_TIMESTAMP)
            return path.read_bytes()


class OutlineError(LayoutError):
    """No layout was found within the greatest width and height. `nearest` came closest."""

    def __init__(self, nearest: Layout, max_width: int | None, max_height: int | None) -> None:
        limits = [
            f"{size / NM_PER_UM:g} um {way}"
            for size, way in ((max_width, "in width"), (max_height, "in height"))
            if size
        ]
        super().__init__(
            f"{nearest.cell.name} may have {' and '.join(limits)}, and the nearest layout is "
            f"{nearest.width / NM_PER_UM:g} x {nearest.height / NM_PER_UM:g} um"
        )
        self.nearest = nearest


class PlacedBlock(NamedTuple):
    """A painted block in its place."""

    item: Item
    block: Block
    x: int
    y: int

    @property
    def bounds(self) -> Box:
        return self.block.sketch.bounds().moved(self.x, self.y)

    @property
    def buses(self) -> list[Wire]:
        return [
            bus._replace(at=bus.at + self.y, start=bus.start + self.x, end=bus.end + self.x)
            for bus in self.block.buses
        ]


def assemble(
    circuit: Circuit,
    instances: list[PlacedBlock],
    router: Router,
    boundary: Box,
    arrangement: Arrangement,
) -> Layout:
    dx, dy = -boundary.left, -boundary.bottom
    pins = [pin._replace(box=pin.box.moved(dx, dy)) for pin in router.pins]
    pins.sort(key=lambda pin: circuit.ports.index(pin.name))
    sketch = Sketch()
    sketch.absorb(router.sketch, dy, dx=dx)
    sketch.add(BOUNDARY, boundary.moved(dx, dy))
    cell = sketch.cell(circuit.name, pins)
    for index, (item, block, x, y) in enumerate(instances):
        child = block.sketch.cell(
            re.sub(r"\W", "_", f"{circuit.name}_{index}_{item.name}", flags=re.ASCII)
        )
        cell.add(gdstk.Reference(child, ((x + dx) / NM_PER_UM, (y + dy) / NM_PER_UM)))
    dummies = _named(circuit, [dummy for each in instances for dummy in each.block.dummies])
    folded = {r.name: replace(r, foldable=False) for each in instances for r in each.block.folded}
    drawn = (folded.get(device.name, device) for device in circuit.devices)
    covered = sum(map(_covered, circuit.devices)) + sum(each.block.ring_area for each in instances)
    return Layout(
        circuit=replace(circuit, devices=(*drawn, *dummies)),
        cell=cell,
        width=boundary.width,
        height=boundary.height,
        pins=tuple(pins),
        arrangement=arrangement,
        fill=covered / (boundary.width * boundary.height),
    )


def _covered(device: Device) -> int:
    if isinstance(device, Fet):
        return device.finger_width * device.length * device.fingers * device.stack
    return device.width * device.length * device.units if isinstance(device, Capacitor) else 0


def _named(circuit: Circuit, dummies: list[Device]) -> list[Device]:
    """Dummies that are alike become one device, under a name that the circuit has not used."""
    taken = {device.name.lower() for device in circuit.devices}
    names = (name for i in range(len(dummies) + len(taken)) if (name := f"{DUMMY}{i}") not in taken)
    named: list[Device] = []
    for dummy, count in Counter(dummies).items():
        if isinstance(dummy, Fet):
            named.append(replace(dummy, name=next(names), fingers=count))
        elif isinstance(dummy, Resistor):
            named += [replace(dummy, name=next(names)) for _ in range(count)]
        else:
            named.append(replace(dummy, name=next(names), units=count))
    return named
