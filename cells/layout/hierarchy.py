"""Copies of one cell in a column, above the cell that holds what they share.

Each net that they share is an upright bus on met3, in a strip beside the cells. The repeated cell
holds its stretch of each, so its copies are joined by standing one on another.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import gdstk

from cells.circuit import Circuit
from cells.hierarchy import RepeatedCell
from cells.layout.engine import draw
from cells.layout.estimate import estimate_area
from cells.layout.placement.floorplan import Arrangement
from cells.layout.result import Layout, OutlineError
from cells.layout.routing.router import edge_margin
from cells.layout.sketch import Box, PinShape, Sketch, even
from cells.layout.weights import net_weights
from cells.layout.wires import SPACE, WIDTH, Wire, join
from pdk_sky130.layers import BOUNDARY, MET3, MET4, NM_PER_UM
from pdk_sky130.parasitics import SHEET_RESISTANCE
from pdk_sky130.rules import RULES, WIDE_METAL

_BETWEEN_RINGS = even(RULES["psd.2"])
_OVER_COMMON = even(RULES["nwell.2a"])  # it may have no ring
_MOST_DROP = 4e-3  # volts along a rail, from its pin to the furthest copy
_FROM_PLATES = even(RULES["capm.2b"] - edge_margin(ringed=True))  # one may lie just inside
_WIDEST_RAIL = 20_000
_WIDEST = 202_000  # of a column that still lies in a tile on its side
_LOW_CELL = 0.85  # its height, in sides of a square of its area
_PIN_LENGTH = 1_000
_COMMON_ROWS = (0.9, 1.0, 1.1, 1.25)  # areas that are tried for its row, over the estimate


class _Bus(NamedTuple):
    port: str  # of the repeated cell
    wire: Wire  # `at` is its distance from the cells
    right: bool
    through: bool  # whether every copy is on it


def _rail_width(hierarchy: RepeatedCell, rail: str) -> int:
    cell, count = hierarchy.cell, len(hierarchy.copies)
    length = count * sqrt(estimate_area(cell)) * NM_PER_UM
    current = count * abs(cell.currents.get(rail, 0.0))
    needed = SHEET_RESISTANCE[MET3] * length * current / 2 / _MOST_DROP
    return min(max(even(needed), WIDTH[MET3]), _WIDEST_RAIL)


def _strip(hierarchy: RepeatedCell, ports: Iterable[str], *, right: bool) -> list[_Bus]:
    cell, buses, edge, space = hierarchy.cell, [], 0, _FROM_PLATES
    for port in ports:
        nets = hierarchy.nets_on(port)
        # A bias's own return is as wide as the ground, so that far less drops along it.
        is_rail = nets in ([cell.supply], [cell.ground]) and not right
        width = _rail_width(hierarchy, nets[0]) if is_rail else WIDTH[MET3]
        for net in nets:
            own = RULES["m3.3d"] if width >= WIDE_METAL else SPACE[MET3]
            edge += max(space, own) + width
            wire = Wire(net, MET3, edge - width // 2, width, 0, 0)
            buses.append(_Bus(port, wire, right, through=len(nets) == 1))
            space = own
    return buses


def _plan_buses(hierarchy: RepeatedCell) -> list[_Bus]:
    """Grounds stand between the supply, the biases and an input, and beside a shared output."""
    cell = hierarchy.cell
    left, right = (
        [port for port in side if not hierarchy.is_private(port)]
        for side in (cell.left_pins, cell.right_pins)
    )
    paired = {net for pair in cell.mirrored_nets for net in pair}
    left.sort(key=lambda port: (port in paired, hierarchy.nets_on(port) == [cell.ground]))
    outputs = [port for port in right if len(hierarchy.nets_on(port)) == 1]
    others = [port for port in right if port not in outputs]
    right = [*outputs, *[cell.ground] * bool(outputs and others), *others]
    return [
        *_strip(hierarchy, (cell.supply, cell.ground, *left), right=False),
        *_strip(hierarchy, right, right=True),
    ]


def _strip_width(buses: Sequence[_Bus], *, right: bool) -> int:
    ends = (bus.wire.reach[1] + SPACE[MET3] // 2 for bus in buses if bus.right == right)
    return even(max(ends, default=0))


def _nearest(
    circuit: Circuit,
    sides: tuple[int | None, int | None],
    weights: Mapping[str, float],
    like: Arrangement | None = None,
) -> Layout:
    try:
        return draw(circuit, max_width=sides[0], max_height=sides[1], weights=weights, like=like)
    except OutlineError as error:
        return error.nearest


def _only_pins(circuit: Circuit, like: Layout) -> Layout:
    """Where the copies share no device, the row beneath them holds a wire for each port."""
    pins, bottom = [], SPACE[MET4]
    for port in circuit.ports:
        rail = (pin.box.height for pin in like.pins if pin.name == like.circuit.ground)
        height = next(rail) if port in (circuit.supply, circuit.ground) else _PIN_LENGTH
        left = like.width - _PIN_LENGTH if port in circuit.right_pins else 0
        pins.append(PinShape(port, MET4, Box(left, bottom, left + _PIN_LENGTH, bottom + height)))
        bottom += height + _PIN_LENGTH
    return replace(like, circuit=circuit, height=bottom, pins=tuple(pins), fill=0.0)


def _level(pin: PinShape, start: int, end: int, y: int = 0) -> Wire:
    """A pin's wire, drawn on."""
    box = pin.box
    return Wire(pin.name, pin.layer, y + (box.bottom + box.top) // 2, box.height, start, end)


def _tap(sketch: Sketch, pin: PinShape, bus: Wire, y: int = 0) -> None:
    low, high = bus.reach
    wire = _level(pin, min(low, pin.box.left), max(high, pin.box.right), y)
    sketch.add(wire.layer, wire.box)
    join(sketch, bus, wire)


def _to_edge(sketch: Sketch, pin: PinShape, frame: Box, *, right: bool) -> PinShape:
    """Draws the pin out to one side of the frame, and gives the pin that it has there."""
    span = (pin.box.left, frame.right) if right else (frame.left, pin.box.right)
    sketch.add(pin.layer, _level(pin, *span).box)
    start = frame.right - _PIN_LENGTH if right else frame.left
    return pin._replace(box=_level(pin, start, start + _PIN_LENGTH).box)


def _framed(cell: gdstk.Cell, sketch: Sketch, frame: Box) -> gdstk.Cell:
    """The cell with more wires, in a wider boundary."""
    cell.filter([(BOUNDARY.number, BOUNDARY.datatype)], paths=False, labels=False)
    sketch.add(BOUNDARY, frame)
    return cell.add(*sketch.cell(cell.name).polygons)


def _with_buses(
    hierarchy: RepeatedCell, layout: Layout, buses: Sequence[_Bus], frame: Box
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
    _framed(layout.cell, sketch, frame)
    return private


def _common_row(
    hierarchy: RepeatedCell, layout: Layout, buses: Sequence[_Bus], frame: Box, sketch: Sketch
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
            outer.append(pin._replace(box=_level(pin, frame.left, frame.right).box))
        else:
            outer.append(_to_edge(sketch, pin, frame, right=pin.name in circuit.right_pins))
    return outer


def _assemble(
    hierarchy: RepeatedCell, cell: Layout, common: Layout, buses: Sequence[_Bus]
) -> Layout:
    inner = max(cell.width, common.width)
    left, right = (_strip_width(buses, right=side) for side in (False, True))
    placed = [
        bus._replace(wire=bus.wire._replace(at=inner + bus.wire.at if bus.right else -bus.wire.at))
        for bus in buses
    ]
    pitch, floor = cell.height + _BETWEEN_RINGS, common.height + _OVER_COMMON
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


def draw_hierarchy(
    hierarchy: RepeatedCell,
    *,
    max_width: int | None = None,
    max_height: int | None = None,
    frequency: float | None = None,
    like: Arrangement | None = None,
) -> Layout:
    """As `draw`. The layout's `circuit` and `arrangement` are those of the repeated cell."""
    buses, count = _plan_buses(hierarchy), len(hierarchy.copies)
    strips = sum(_strip_width(buses, right=side) for side in (False, True))
    width, height = max_width and max(max_width - strips, 1), None
    own = estimate_area(hierarchy.cell) * NM_PER_UM**2
    shared = estimate_area(hierarchy.common) * NM_PER_UM**2
    weights, common = net_weights(hierarchy.cell, frequency), None

    def common_within(width: int) -> Layout:
        """The lowest row. Whatever it leaves of the column's width is lost."""
        own, rows = net_weights(hierarchy.common, frequency), list[Layout]()
        for height in (round(each * shared / width) for each in _COMMON_ROWS):
            rows.append(_nearest(hierarchy.common, (width, height), own))
            if rows[-1].width <= width and rows[-1].height <= height:
                break
        return min(rows, key=lambda row: (max(row.width, width), row.height))

    if max_height:  # the copies share what the common cell leaves
        if shared:
            common = common_within(width or round((count * own + shared) / max_height))
        floor = common.height if common else 2 * _PIN_LENGTH * (len(hierarchy.common.ports) + 2)
        height = max((max_height - floor - _OVER_COMMON) // count - _BETWEEN_RINGS, 1)

    def column(sides: tuple[int | None, int | None]) -> Layout:
        cell = _nearest(hierarchy.cell, sides, weights, like)
        row = common or (
            common_within(cell.width) if shared else _only_pins(hierarchy.common, cell)
        )
        return _assemble(hierarchy, cell, row, buses)

    shapes = [(width, height)]
    if not (width or height):  # the strips take less of a wide cell, which the placer cannot know
        shapes.append((_WIDEST - strips, round(_LOW_CELL * sqrt(own))))
    layout = min(map(column, shapes), key=lambda each: (each.width > _WIDEST, each.area))
    if layout.width > (max_width or layout.width) or layout.height > (max_height or layout.height):
        raise OutlineError(layout, max_width, max_height)
    return layout
