"""From a circuit to its layout: group, shape, place, route, balance."""

import gc
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from math import inf, sqrt
from typing import NamedTuple

from cells.circuit import Circuit, Device, Fet, Resistor
from cells.layout.antenna import dummy_gates, shortfalls
from cells.layout.balance.stubs import balancing_stubs
from cells.layout.block import Block, Item
from cells.layout.groups import terminals
from cells.layout.limits import LayoutError, check_drawable
from cells.layout.placement.floorplan import Arrangement, Floorplan, Placed, Room
from cells.layout.placement.items import find_items, with_dummy_gates
from cells.layout.placement.search import Placer
from cells.layout.result import Layout, OutlineError, PlacedBlock, assemble
from cells.layout.routing.router import RoutedColumn, Router, edge_margin
from cells.layout.rows.array import Well, surround
from cells.layout.sketch import Box, hull
from cells.layout.weights import net_weights, slow_nets, wire_prices
from cells.layout.wires import Nets, Wire
from pdk_sky130.layers import MET3, MET4, Layer

_ATTEMPTS = 6  # each adds dummy gates where the one before left an antenna
_EFFORTS = (1, 2, 3)  # of the placer, for as long as the cell is too wide or too high
_FOR_BLOCKS = 0.96  # of the area within the outer ring; rails and tracks take the rest


class _Drawing(NamedTuple):
    plan: Floorplan
    columns: list[list[PlacedBlock]]
    mim: list[PlacedBlock]  # one or none
    stacks: list[RoutedColumn]
    router: Router
    boundary: Box

    @property
    def instances(self) -> list[PlacedBlock]:
        return [instance for column in (*self.columns, self.mim) for instance in column]

    def excess(self, room: Room) -> float:
        return room.excess(self.boundary.width, self.boundary.height)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Drawing makes so many tuples that the search for cycles among them would slow it."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collection()
def draw(
    circuit: Circuit,
    *,
    max_width: int | None = None,
    max_height: int | None = None,
    max_area: float = inf,
    weights: Mapping[str, float] | None = None,
    like: Arrangement | None = None,
) -> Layout:
    """Lay the circuit out, within `max_width` and `max_height` nanometres where they are given.

    Past `max_area`, in nm^2, the placer minds little else.
    `weights` say what each net's capacitance costs; see `net_weights`, which is the default.
    `like` is from a layout of the same circuit at other sizes. The blocks keep their places, and so
    the parasitics stay near, unless another floorplan is clearly better.
    """
    check_drawable(circuit)
    used = {net for device in circuit.devices for net in terminals(device)} | set(circuit.ports)
    weights = net_weights(circuit) if weights is None else weights
    nets = Nets(circuit, used, slow_nets(weights))
    items = find_items(circuit, nets)
    prices = wire_prices(used, weights, sum(item.area for item in items))
    limits = Room(max_width or inf, max_height or inf)
    edges = 2 * edge_margin(_needs_ring(items, nets))
    inside = _FOR_BLOCKS * max(sqrt(max_area) - edges, 1) ** 2
    room = Room(limits.width - edges, limits.height - edges, inside)
    drawings: list[_Drawing] = []
    for effort in _EFFORTS if max_height else _EFFORTS[-1:] * len(_EFFORTS):
        drawing = _place_and_route(items, nets, prices, room, like, effort)
        drawings.append(drawing)
        if not drawing.excess(limits):
            break
        # Rails and tracks may take room that the placer does not count.
        plan, boundary = drawing.plan, drawing.boundary
        room = Room(
            min(room.width, limits.width - boundary.width + plan.width),
            min(room.height, limits.height - boundary.height + plan.height),
            inside,
        )
    best = min(drawings, key=lambda each: each.excess(limits))
    if circuit.mirrored_nets:
        _balance(best, nets)
    layout = assemble(circuit, best.instances, best.router, best.boundary, best.plan.arrangement)
    if best.excess(limits):
        raise OutlineError(layout, max_width, max_height)
    return layout


def _place_and_route(
    bare: list[Item],
    nets: Nets,
    prices: Mapping[str, float],
    room: Room,
    like: Arrangement | None,
    effort: int,
) -> _Drawing:
    """Does so again, with dummy gates, for as long as an antenna is left."""
    items = list(bare)
    for attempt in range(_ATTEMPTS):
        plan = Placer(items, nets, prices, room).place(like, 0 if attempt else effort)
        drawing, like = _route(plan, nets, _needs_ring(bare, nets)), plan.arrangement
        at_risk = {(fet, nets.bundle(fet.g)): area for fet, area in _antennas(drawing, nets)}
        if not at_risk:
            return drawing
        for (fet, _), area in at_risk.items():
            index = next(i for i, item in enumerate(items) if any(d is fet for d in item.devices))
            items[index] = with_dummy_gates(items[index], dummy_gates(fet, area, nets), nets)
    raise LayoutError(f"the gates on net {fet.g} are too small for the wiring that they need")


def _balance(drawing: _Drawing, nets: Nets) -> None:
    wiring, blocks = drawing.router.sketch, drawing.instances
    sketches = [(wiring, 0, 0), *((each.block.sketch, each.x, each.y) for each in blocks)]
    devices = _devices(each.item for each in blocks)
    for stub in balancing_stubs(sketches, nets, devices, drawing.boundary):
        stub.paint(wiring)


def _needs_ring(items: list[Item], nets: Nets) -> bool:
    """Round sensitive nets and capacitors, and where no block's own ring ties the substrate."""
    devices = _devices(items)
    tied = any(
        surround(each, nets).well is Well.SUBSTRATE
        for each in devices
        if isinstance(each, Fet | Resistor)
    )
    return not tied or any(item.plates or item.sensitive for item in items)


def _route(plan: Floorplan, nets: Nets, ringed: bool) -> _Drawing:
    spanning = _paint_column(plan.spanning, 0, 0)
    below = -sum(shape.height for _, shape in plan.spanning)
    floor = below - max(column.height for column in plan.columns)
    columns = [_paint_column(column.blocks, column.x, below, floor) for column in plan.columns]
    columns[0][:0] = spanning
    stacks = [
        RoutedColumn(
            column.x,
            column.nets,
            [bus for instance in own for bus in instance.buses],
            next((each.bounds for each in own if each.item.plates), None),
            [box.moved(each.x, each.y) for each in own for box in each.block.small_pairs],
        )
        for column, own in zip(plan.columns, columns, strict=True)
    ]
    mim = [PlacedBlock(item, shape.paint(), 0, 0) for item, shape in filter(None, [plan.mim])]
    boxes = [instance.bounds for column in columns for instance in column]
    extent = hull(boxes + [each.bounds._replace(bottom=0, top=0) for each in mim])
    router = Router(
        stacks, [bus for each in mim for bus in each.buses], extent, nets, ringed=ringed
    )
    mim = [each._replace(y=router.top) for each in mim]
    top = max([extent.top, *(each.bounds.top for each in mim)])
    boundary = router.finish([bus for each in mim for bus in each.buses], top)
    return _Drawing(plan, columns, mim, stacks, router, boundary)


def _paint_column(blocks: Iterable[Placed], x: int, y: int, floor: int = 0) -> list[PlacedBlock]:
    """Paints blocks one under another.

    A capacitor stands on the `floor`, which leaves room for tracks, and has its buses on top.
    """
    instances = []
    for item, shape in blocks:
        block = shape.paint()
        y -= shape.height
        if item.plates:
            upright, block, y = block, Block(), floor
            block.absorb(upright, shape.height, flip=True)
        instances.append(PlacedBlock(item, block, x, y))
    return instances


def _antennas(drawing: _Drawing, nets: Nets) -> Iterator[tuple[Fet, float]]:
    """The gates at risk. Before met4 is made, only the capacitor array's buses join columns."""
    everything = drawing.instances
    devices = _devices(each.item for each in everything)
    whole = _edges(everything, drawing.router.wires)
    yield from shortfalls(devices, whole, MET4, nets)
    joined = {bus.net for each in drawing.mim for bus in each.buses}
    yield from (risk for risk in shortfalls(devices, whole, MET3, nets) if risk[0].g in joined)
    for column, stack in zip(drawing.columns, drawing.stacks, strict=True):
        own = _devices(each.item for each in column)
        risks = shortfalls(own, _edges(column, stack.risers), MET3, nets)
        yield from (risk for risk in risks if risk[0].g not in joined)


def _devices(items: Iterable[Item]) -> list[Device]:
    return [device for item in items for device in item.devices]


def _edges(instances: list[PlacedBlock], wires: list[Wire]) -> Counter[tuple[str, Layer]]:
    edges: Counter[tuple[str, Layer]] = Counter()
    for instance in instances:
        edges.update(instance.block.edges)
    for wire in wires:
        edges[wire.net, wire.layer] += wire.box.perimeter
    return edges
