"""Puts a traced layout's devices, wires and wells together as one netlist."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cells.field.capacitance import couple
from cells.netlist import Netlist, Parasitic
from flow.physical.geometry.connectivity import Connectivity
from flow.physical.parasitics.conductors import TIE, Geometry, Nodes, is_precision_resistor
from flow.physical.parasitics.folding import folded, summed, without_islands
from flow.physical.parasitics.naming import GROUND, find_pins
from flow.physical.parasitics.wells import supplies, well_parasitics
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.parasitics import ATTOFARAD, RESISTOR_HEAD


def with_parasitics(
    connectivity: Connectivity, *, resistance: bool, threshold: float, aliases: bool
) -> Netlist:
    """With `aliases`, a net's further labels are nodes too, and its further pins are ports."""
    geometry = Geometry(connectivity, fine=resistance)
    ground = connectivity.substrate
    supply_nets = supplies(connectivity.ports, ground, connectivity.wells)
    pins = find_pins(connectivity, with_aliases=aliases)
    further_ports = {
        name: net
        for net in connectivity.ports
        for name, label in pins.get(net, {}).items()
        if name != net and (not aliases or label.is_pin == pins[net][net].is_pin)
    }
    diodes, capacitors = well_parasitics(connectivity.wells, supply_nets)
    islands = set(connectivity.nets).difference(
        (ground, *connectivity.ports),
        (terminal.net for device in connectivity.devices for terminal in device.terminals),
        (net for diode in diodes for net in (diode.anode, diode.cathode)),
    )
    if resistance:
        from flow.physical.parasitics.resistance import split_nets  # SciPy is slow to import

        wired = {net: each for net, each in pins.items() if net not in islands}
        nodes = split_nets(geometry, wired, supply_nets)
    else:
        nodes = Nodes(
            list(connectivity.nets),
            np.arange(len(connectivity.nets)),
            geometry.wiring(),
            resistors=tuple(Parasitic(net, name, TIE) for name, net in further_ports.items()),
        )

    names = nodes.names
    wires = couple({**nodes.wiring, **geometry.surroundings()}, nodes.net, geometry.substrate)
    for a, b, value in zip(wires.a.tolist(), wires.b.tolist(), wires.value.tolist(), strict=True):
        capacitors.append(Parasitic(names[a], names[b], value))
    capacitors += _resistor_heads(connectivity, nodes)
    network = without_islands(summed(capacitors), islands, ground, threshold)
    net_of = {name: names[net] for name, net in zip(names, nodes.net, strict=True)}
    grounded = ground in (GROUND, *connectivity.ports)  # or the substrate would float
    instances = (device.instance() for device in connectivity.devices)
    return Netlist(
        name=connectivity.name,
        ports=tuple(dict.fromkeys((*connectivity.ports, *further_ports))),
        instances=tuple(
            replace(
                each, nets=tuple(nodes.terminals.get((i, k), n) for k, n in enumerate(each.nets))
            )
            for i, each in enumerate(instances)
        ),
        resistors=nodes.resistors
        if grounded
        else (*nodes.resistors, Parasitic(ground, GROUND, TIE)),
        capacitors=folded(network, net_of, nodes.resistors, ground, threshold),
        diodes=diodes,
        extracted=True,
    )


def _resistor_heads(connectivity: Connectivity, nodes: Nodes) -> Iterator[Parasitic]:
    for number, device in enumerate(connectivity.devices):
        if is_precision_resistor(device):
            *heads, bulk = device.terminals
            for k, head in enumerate(heads):
                box = head.shape.bbox()
                outline = head.shape.perimeter() - min(box.width(), box.height())
                plate = RESISTOR_HEAD.area * head.shape.area() / NM_PER_UM**2
                value = (plate + RESISTOR_HEAD.down * outline / NM_PER_UM) * ATTOFARAD
                yield Parasitic(nodes.terminals.get((number, k), head.net), bulk.net, value)
