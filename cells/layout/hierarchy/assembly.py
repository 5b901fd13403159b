"""Stacks the drawn cells, and wires their pins to the buses and to the edges."""

from collections.abc import Sequence
from dataclasses import replace

import gdstk

from cells.circuit import Circuit
from cells.hierarchy import RepeatedCell
from cells.layout.hierarchy.buses import Bus, strip_width
from cells.layout.result import Layout
from cells.layout.routing.router import PIN_LENGTH
from cells.layout.sketch import Box, PinShape, Sketch, even
from cells.layout.wires import SPACE, Wire, join
from pdk_sky130.layers import BOUNDARY, MET3, MET4, NM_PER_UM
from pdk_sky130.rules import RULES

BETWEEN_RINGS = even(RULES["psd.2"])
OVER_COMMON = even(RULES["nwell.2a"])  # the common cell may have no guard ring


def only_pins(circuit: Circuit, like: Layout) -> Layout:
    """Where the copies share no device, the row beneath them holds a wire for each port."""
    pins, bottom = [], SPACE[MET4]
    for port in circuit.ports:
        rail = (pin.box.height for pin in like.pins if pin.name == like.circuit.ground)
        height = next(rail) if port in (circuit.supply, circuit.ground) else PIN_LENGTH
        left = like.width - PIN_LENGTH if port in circuit.right_pins else 0
        pins.append(PinShape(port, MET4, Box(left, bottom, left + PIN_LENGTH, bottom + height)))
        bottom += height + PIN_LENGTH
    return replace(like, circuit=circuit, height=bottom, pins=tuple(pins), fill=0.0)


def _extended(pin: PinShape, start: int, end: int, y: int = 0) -> Wire:
    """A pin's wire, from `start` to `end`."""
    box = pin.box
    return Wire(pin.name, pin.layer, y + (box.bottom + box.top) // 2, box.height, start, end)


def _tap(sketch: Sketch, pin: PinShape, bus: Wire, y: int = 0) -> None:
    low, high = bus.reach
    wire = _extended(pin, min(low, pin.box.left), max(high, pin.box.right), y)
    sketch.add(wire.layer, wire.box)
    join(sketch, bus, wire)


def _to_edge(sketch: Sketch, pin: PinShape, frame: Box, *, right: bool) -> PinShape:
    """Draws the pin out to one side of the frame, and gives the pin that it has there."""
    span = (pin.box.left, frame.right) if right else (frame.left, pin.box.right)
    sketch.add(pin.layer, _extended(pin, *span).box)
    start = frame.right - PIN_LENGTH if right else frame.left
    return pin._replace(box=_extended(pin, start, start + PIN_LENGTH).box)


def _widen(cell: gdstk.Cell, sketch: Sketch, frame: Box) -> None:
    """Adds the wires to the cell, and makes the frame its boundary."""
    cell.filter([(BOUNDARY.number, BOUNDARY.datatype)], paths=False, labels=False)
    sketch.add(BOUNDARY, frame)
    cell.add(*sketch.cell(cell.name).polygons)


def _with_buses(
    hierarchy: RepeatedCell, layout: Layout, buses: Sequence[Bus], frame: Box
) -> list[PinShape]:
    """Completes the repeated cell, and gives the pins that it has to itself."""
    sketch, pins = Sketch(), {pin.name: pin for pin in layout.pins}
    for bus in (each for each in buses if each.through):
        sketch.add(MET3, bus.wire._replace(end=frame.top).box)
        _tap(sketch, pins[bus.port], bus.wire)
    private = [
        _to_edge(sketch, pin, frame, right=port in layout.circuit.right_pins)
        for port, pin in pins.items()
        if hierarchy.is_private(port)
    ]
    _widen(layout.cell, sketch, frame)
    return private


def _common_row(
    hierarchy: RepeatedCell, layout: Layout, buses: Sequence[Bus], frame: Box, sketch: Sketch
) -> list[PinShape]:
    """Joins the common cell to the buses, and gives the pins of the whole that lie beside it."""
    circuit, pins = layout.circuit, {pin.name: pin for pin in layout.pins}
    for bus in buses:
        sketch.add(MET3, bus.wire._replace(end=frame.top).box)
        if pin := pins.get(bus.wire.net):
            _tap(sketch, pin, bus.wire)
    outer = []
    for pin in (each for each in layout.pins if each.name in hierarchy.ports):
        if pin.name in (circuit.supply, circuit.ground):
            outer.append(pin._replace(box=_extended(pin, frame.left, frame.right).box))
        else:
            outer.append(_to_edge(sketch, pin, frame, right=pin.name in circuit.right_pins))
    return outer


def assemble_column(
    hierarchy: RepeatedCell, cell: Layout, common: Layout, buses: Sequence[Bus]
) -> Layout:
    inner = max(cell.width, common.width)
    left, right = (strip_width(buses, right=side) for side in (False, True))
    placed = [
        bus._replace(wire=bus.wire._replace(at=inner + bus.wire.at if bus.right else -bus.wire.at))
        for bus in buses
    ]
    pitch, floor = cell.height + BETWEEN_RINGS, common.height + OVER_COMMON
    row, sketch = Box(-left, 0, inner + right, pitch), Sketch()
    private = _with_buses(hierarchy, cell, placed, row)
    pins = _common_row(hierarchy, common, placed, row._replace(top=floor), sketch)
    drawn = [common.cell] if common.circuit.devices else []
    references = [gdstk.Reference(each, (left / NM_PER_UM, 0)) for each in drawn]
    own = {pin.name: pin for pin in cell.pins}
    for index, nets in enumerate(hierarchy.copies.values()):
        y = floor + index * pitch
        references.append(gdstk.Reference(cell.cell, (left / NM_PER_UM, y / NM_PER_UM)))
        pins += (PinShape(nets[port], layer, box.moved(0, y)) for port, layer, box in private)
        for bus in (each for each in placed if not each.through):
            sketch.add(MET3, bus.wire._replace(start=y, end=y + pitch).box)
            if nets[bus.port] == bus.wire.net:
                _tap(sketch, own[bus.port], bus.wire, y)
    height, top = floor + len(hierarchy.copies) * pitch, Sketch()
    top.absorb(sketch, 0, dx=left)
    pins = [pin._replace(box=pin.box.moved(left, 0)) for pin in pins]
    pins.sort(key=lambda pin: hierarchy.ports.index(pin.name))
    for _, layer, box in pins:
        top.add(layer, box)
    top.add(BOUNDARY, Box(0, 0, row.width, height))
    covered = common.fill * common.area + len(hierarchy.copies) * cell.fill * cell.area
    return replace(
        cell,
        hierarchy=replace(hierarchy, cell=cell.circuit, common=common.circuit),
        cell=top.cell(hierarchy.name, pins).add(*references),
        width=row.width,
        height=height,
        pins=tuple(pins),
        fill=covered * NM_PER_UM**2 / (row.width * height),
    )
