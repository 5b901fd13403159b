"""Splits each net into a few nodes joined by resistors."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import cast

import numpy as np
from scipy.sparse import coo_array, csc_array
from scipy.sparse.csgraph import connected_components, laplacian

from cells.field.rectangles import Floats, Rectangles
from cells.netlist import Parasitic, origin
from flow.physical.parasitics.conductors import TIE, Geometry, Nodes, is_precision_resistor
from flow.physical.parasitics.impedance import held_by_leakage, is_fet, pseudo_resistors
from flow.physical.parasitics.mesh import Mesh, build_mesh
from flow.physical.parasitics.naming import Pins, numbered
from flow.physical.parasitics.reduction import reduce_net
from pdk_sky130.layers import GRID, LI1, NM_PER_UM, NWELL, TAP, Layer
from pdk_sky130.parasitics import ATTOFARAD, FACING

# The least resistor worth a node, in ohms.
FLOOR_ON_PORTS, FLOOR_INSIDE, FLOOR_ON_LEAKAGE = 0.1, 1.0, 1000.0


@dataclass
class _Group:
    """A pin, or the terminals of parallel devices: what will share a node."""

    net: int
    rank: int  # a net is named for its lowest: 0 pins, 1 current terminals, 2 gates
    members: list[tuple[int, int]]  # device and terminal
    areas: list[tuple[Layer, tuple[int, int, int, int]]]
    pin: str = ""


def split_nets(geometry: Geometry, pins: Pins, supply_nets: set[str]) -> Nodes:
    connectivity = geometry.connectivity
    instances = [device.instance() for device in connectivity.devices]
    leaky = pseudo_resistors(instances, supply_nets)
    floating = held_by_leakage(instances, leaky, connectivity.ports)
    # A second label would need a resistor of its own, however small.
    inside = floating.difference(connectivity.ports)
    pins = {net: {net: each[net]} if net in inside else each for net, each in pins.items()}
    groups = [*_pin_groups(geometry, pins), *_device_groups(geometry, leaky)]
    mesh, shares = _mesh(geometry, groups)
    links, capacitance = _conductance(mesh), _rough_capacitance(mesh)
    found = np.diff(shares.indptr) > 0

    names, net_of = list(connectivity.nets), list(range(len(connectivity.nets)))
    taken = {name.lower() for name in (*names, *(group.pin for group in groups))}
    node_of_cell = mesh.net.copy()
    resistors, terminals = [], dict[tuple[int, int], str]()
    by_net = defaultdict(list)
    for index in sorted(range(len(groups)), key=lambda index: groups[index].rank):
        group = groups[index]
        if found[index]:
            by_net[group.net].append(index)
        elif group.pin not in ("", names[group.net]):  # a second name on a well
            resistors.append(Parasitic(names[group.net], group.pin, TIE))
    order = np.argsort(mesh.net, kind="stable")
    bounds = np.searchsorted(mesh.net[order], np.arange(len(names) + 1))
    links, shares = links[order][:, order], shares[order]
    for net, members in sorted(by_net.items()):
        name, own = names[net], slice(bounds[net], bounds[net + 1])
        pin_names = [groups[index].pin for index in members if groups[index].pin]
        floor = FLOOR_ON_PORTS if name in connectivity.ports else FLOOR_INSIDE
        network, of_cell = reduce_net(
            links[own, own],
            shares[:, members][own],
            capacitance[order[own]],
            pins=len(pin_names),
            floor=FLOOR_ON_LEAKAGE if name in floating else floor,
        )
        added = len(network.profiles) - 1
        node = [net, *range(len(names), len(names) + added)]
        names += islice(numbered(name, taken), added)
        net_of += [net] * added
        for k, pin in enumerate(pin_names[1:], 1):
            names[node[network.of_terminal[k]]] = pin
        if pin_names and pin_names[0] != name:
            resistors.append(Parasitic(name, pin_names[0], TIE))
        for a, b, ohms in network.resistors:
            resistors.append(Parasitic(names[node[a]], names[node[b]], ohms))
        for index, place in zip(members, network.of_terminal, strict=True):
            terminals |= dict.fromkeys(groups[index].members, names[node[place]])
        node_of_cell[order[own]] = np.array(node)[of_cell]
    wiring = {
        layer: cells.owned_by(node_of_cell[cells.owner])
        .transposed()
        .stacked()
        .transposed()
        .stacked()
        for layer, cells in mesh.cells.items()
    }
    return Nodes(names, np.array(net_of), wiring, terminals, tuple(resistors))


def _pin_groups(geometry: Geometry, pins: Pins) -> list[_Group]:
    groups = []
    for net, labels in pins.items():
        for pin, label in labels.items():
            x, y = label.point.x, label.point.y
            area = (label.layer, (x - 1, y - 1, x + 1, y + 1))
            groups.append(_Group(geometry.number[net], 0, [], [area], pin))
    return groups


def _device_groups(geometry: Geometry, leaky: set[str]) -> list[_Group]:
    """Bulks, dummies and pseudo-resistors are left out, and so stay on their nets' first nodes."""
    groups: dict[Hashable, _Group] = {}
    for number, device in enumerate(geometry.connectivity.devices):
        instance = device.instance()
        wired = [(k, t, t.layer) for k, t in enumerate(device.terminals) if t.layer is not None]
        if device.name in leaky or len({terminal.net for _, terminal, _ in wired}) == 1:
            continue
        owner = origin(device.name) if origin(device.name) != device.name else ""
        nets = instance.nets
        gate_net = nets[1] if is_fet(instance) else None
        parallel = (owner, device.model, device.params.get("l"), frozenset(nets), gate_net)
        body = device.body.bbox().enlarged(GRID, GRID)
        for k, terminal, layer in wired:
            box = terminal.shape.bbox()
            if is_precision_resistor(device):
                layer = LI1
            else:
                box &= body
            gate = is_fet(instance) and k == 1
            # The segments of a stack differ in their channels' nets, but share a gate.
            key = (terminal.net, gate, owner if gate and owner else parallel)
            if key not in groups:
                groups[key] = _Group(geometry.number[terminal.net], 1 + gate, [], [])
            groups[key].members.append((number, k))
            groups[key].areas.append((layer, (box.left, box.bottom, box.right, box.top)))
    return list(groups.values())


def _mesh(geometry: Geometry, groups: Sequence[_Group]) -> tuple[Mesh, csc_array]:
    """The mesh, and each group's shares of its nodes as a column."""
    rows = defaultdict(list)
    for index, group in enumerate(groups):
        for layer, box in group.areas:
            rows[layer].append((*box, index))
    areas = {layer: Rectangles.of(each) for layer, each in rows.items()}
    is_pin = np.array([bool(group.pin) for group in groups], dtype=bool)
    mesh = build_mesh(
        geometry,
        {layer: r[~is_pin[r.owner]] for layer, r in areas.items()},
        {layer: r[is_pin[r.owner]] for layer, r in areas.items()},
    )
    net = np.array([group.net for group in groups], dtype=np.int64)
    shares = csc_array((len(mesh.net), len(groups)))
    for layer, r in areas.items():
        if layer in mesh.cells:
            area, node, share = mesh.under(layer, r.owned_by(net[r.owner]))
            shares = shares + csc_array((share, (node, r.owner[area])), shape=shares.shape)
    return mesh, shares


def _conductance(mesh: Mesh) -> csc_array:
    """With each net grounded somewhere. Pieces that only a well joins are tied together at taps."""
    size = len(mesh.net)
    a, b, siemens = mesh.links
    links = coo_array((siemens, (a, b)), shape=(size, size))
    piece = connected_components(links, directed=False)[1]
    taps_first = np.append(mesh.cells[TAP].owner, np.arange(size))
    ends = taps_first[np.unique(piece[taps_first], return_index=True)[1]]
    _, first, net = np.unique(mesh.net[ends], return_index=True, return_inverse=True)
    hubs = ends[first]
    ties = coo_array((np.full(len(ends), 1 / TIE), (ends, hubs[net])), shape=links.shape)
    ground = coo_array((np.ones(len(hubs)), (hubs, hubs)), shape=links.shape)
    return csc_array(cast(csc_array, laplacian(links + ties, symmetrized=True)) + ground)


def _rough_capacitance(mesh: Mesh) -> Floats:
    """Of each cell as a lone wire over the substrate: enough to tell which nets are slow."""
    farads = np.zeros(len(mesh.net))
    for layer, facing in FACING.items():
        cells = mesh.cells[layer]
        length = np.maximum(cells.x1 - cells.x0, cells.y1 - cells.y0) / NM_PER_UM
        plate = facing[NWELL].area * cells.areas() / NM_PER_UM**2
        farads[cells.owner] = (plate + 2 * facing[NWELL].down * length) * ATTOFARAD
    return farads
