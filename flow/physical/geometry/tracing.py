"""Traces a layout into nets, devices and wells, from its shapes alone."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from klayout import db

from flow.physical.geometry.connectivity import (
    Connectivity,
    NetLabel,
    TracedDevice,
    TracedNet,
    TracedWell,
    WiringPiece,
)
from flow.physical.geometry.devices import DeviceFinder
from flow.physical.geometry.layout_file import LoadedLayout
from flow.physical.geometry.nets.conduction import SUBSTRATE, NetShapes, Wiring
from flow.physical.geometry.nets.labels import find_labels, name_nets
from flow.physical.geometry.nets.layers import Materials, split_materials
from flow.physical.geometry.polygons import area_um2, in_order, perimeter_um, vertex
from pdk_sky130.layers import DNWELL, METALS, NWELL, Layer
from pdk_sky130.recognition import MODELS, PWELL, Kind


def trace(loaded: LoadedLayout) -> Connectivity:
    """Raises UnrecognisedDeviceError rather than leave a device out."""
    materials = split_materials(loaded)
    wiring = Wiring(loaded.top.name, materials)
    islands = wiring.nets()

    labels: dict[int, list[NetLabel]] = defaultdict(list)
    loose_labels: list[NetLabel] = []
    found_labels = find_labels(loaded, wiring)
    for label, island in found_labels:
        (loose_labels if island is None else labels[wiring.net(island)]).append(label)
    names = name_nets(islands, labels)

    def name_of(island: int) -> str:
        return names[wiring.net(island)]

    finder = DeviceFinder(loaded, materials, wiring, name_of)
    devices = finder.find()
    wired = {island: vertex(shape) for island, shape in finder.wired_islands.items()}
    # In a cell without pins, the labels stand for them.
    has_pins = any(label.is_pin for label, _ in found_labels)
    on_metal = [(label, i) for label, i in found_labels if i and label.layer in METALS]
    ports = {i: label.point for label, i in on_metal if label.is_pin or not has_pins}
    wired |= {i: label.point for label, i in on_metal if label.is_pin}
    fed = {wiring.island(layer, vertex(shape)) for layer, shape in _current_paths(devices)}
    pieces = defaultdict(list)
    for island, point in wired.items():
        pieces[name_of(island)].append(WiringPiece(point, island in ports, island in fed))

    pins = [net for net, own in labels.items() if any(label.is_pin for label in own)]
    return Connectivity(
        name=loaded.top.name,
        nets={
            names[net]: TracedNet(
                names[net], tuple(labels.get(net, ())), NetShapes(wiring, members)
            )
            for net, members in islands.items()
        },
        ports=tuple(sorted(names[net] for net in pins or labels)),
        substrate=name_of(SUBSTRATE),
        devices=devices,
        wells=tuple(_wells(materials, wiring, name_of)),
        conductors=materials.conductors,
        loose_labels=tuple(loose_labels),
        soft_joints={net: tuple(own) for net, own in pieces.items() if len(own) > 1},
    )


def _current_paths(devices: Iterable[TracedDevice]) -> Iterator[tuple[Layer, db.Polygon]]:
    """The terminals through which a steady current flows. A dummy has none."""
    for device in devices:
        kind, ends = MODELS[device.model.lower()].kind, device.terminals
        if kind is Kind.FET:
            drain, gate, source, bulk = ends
            always_off = gate.net == bulk.net and bulk.net in (drain.net, source.net)
            ends = () if always_off else (drain, source)
        elif kind is Kind.RESISTOR:
            ends = ends[:2]
        elif kind is not Kind.BIPOLAR:
            continue
        if len({end.net for end in ends}) > 1:
            yield from ((end.layer, end.shape) for end in ends if end.layer)


def _wells(
    materials: Materials, wiring: Wiring, name_of: Callable[[int], str]
) -> Iterator[TracedWell]:
    nwell, deep, pwell = (materials.conductors[layer] for layer in (NWELL, DNWELL, PWELL))

    def n_side(shape: db.Polygon) -> str:
        point = vertex(shape)
        return name_of(wiring.island(NWELL, point) or wiring.island(DNWELL, point) or SUBSTRATE)

    def well(kind: str, anode: int, shape: db.Polygon) -> TracedWell:
        size = area_um2(shape), perimeter_um(shape)
        return TracedWell(kind, name_of(anode), n_side(shape), *size, shape)

    # A deep n-well and the n-wells that touch it face the substrate as one body.
    bodies = (nwell + deep).merged()
    for shape in in_order(bodies.not_interacting(deep)):
        yield well("nwell", wiring.around(shape), shape)
    for shape in in_order(bodies.interacting(deep)):
        yield well("dnwell", wiring.around(shape), shape)
    for shape in in_order(pwell.inside(deep)):
        yield well("pwell", wiring.pwell(vertex(shape)), shape)
