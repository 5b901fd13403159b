"""An extracted netlist's wiring capacitance, added up by net."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from cells.netlist import Netlist


@dataclass(frozen=True)
class NetCapacitances:
    """In farads. Devices and well diodes hold their own capacitance, which is not in here."""

    total: Mapping[str, float]
    pairs: Mapping[tuple[str, str], float]  # the two nets in order

    def between(self, a: str, b: str) -> float:
        return self.pairs.get((min(a, b), max(a, b)), 0.0)


def net_of_nodes(netlist: Netlist) -> dict[str, str]:
    """The net of each node that a wire resistor feeds. Any other node is a net itself."""
    nets: dict[str, str] = {}
    for wire in netlist.resistors:  # each starts from a node already reached
        nets[wire.b] = nets.get(wire.a, wire.a)
    return nets


def net_capacitances(netlist: Netlist) -> NetCapacitances:
    """The same figures for either mode, by the schematic's names if it was extracted with one."""
    nets = net_of_nodes(netlist)
    total: defaultdict[str, float] = defaultdict(float)
    pairs: defaultdict[tuple[str, str], float] = defaultdict(float)
    for each in netlist.capacitors:
        a, b = sorted(nets.get(node, node) for node in (each.a, each.b))
        if a != b:
            total[a] += each.value
            total[b] += each.value
            pairs[a, b] += each.value
    return NetCapacitances(dict(total), dict(pairs))
