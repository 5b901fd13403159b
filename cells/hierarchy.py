"""A circuit as two cells: one that is repeated, and one that holds what the copies share."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cells.circuit import Circuit, Device, Fet
from cells.netlist import Netlist

COMMON = "Xcommon"  # the instance of the cell that is not repeated


class Call(NamedTuple):
    name: str  # with SPICE's leading X
    cell: Netlist
    nets: tuple[str, ...]

    @property
    def wiring(self) -> dict[str, str]:
        return dict(zip(self.cell.ports, self.nets, strict=True))


@dataclass(frozen=True, kw_only=True)
class RepeatedCell:
    name: str
    ports: tuple[str, ...]
    common: Circuit  # its ports have the names of their nets
    cell: Circuit
    copies: Mapping[str, Mapping[str, str]]  # by instance, the net on each of the cell's ports

    def nets_on(self, port: str) -> list[str]:
        return list(dict.fromkeys(each[port] for each in self.copies.values()))

    def is_private(self, port: str) -> bool:
        """Whether each copy has this port to itself, as a port of the whole."""
        nets = self.nets_on(port)
        alone = set(nets) <= set(self.ports) - set(self.common.ports)
        return alone and len(nets) == len(self.copies)

    def calls(self, cell: Netlist | None = None, common: Netlist | None = None) -> list[Call]:
        """Of these netlists, or else of the two circuits' own."""
        cell, common = cell or self.cell.netlist(), common or self.common.netlist()
        copies = (
            Call(k, cell, tuple(v[port] for port in cell.ports)) for k, v in self.copies.items()
        )
        return [*([Call(COMMON, common, common.ports)] if common.instances else []), *copies]


def spice_of(name: str, ports: tuple[str, ...], calls: Sequence[Call]) -> str:
    """A subcircuit that holds only these calls, after each one that it calls."""
    top = Netlist(name=name, ports=ports, instances=()).spice().removesuffix(".ends\n")
    lines = (f"{each.name} {' '.join(each.nets)} {each.cell.name}\n" for each in calls)
    cells = {each.cell.name: each.cell for each in calls}.values()
    return "\n".join((*(each.spice() for each in cells), f"{top}{''.join(lines)}.ends\n"))


def _nets(devices: Iterable[Device]) -> dict[str, None]:
    return dict.fromkeys(net for each in devices for one in each.instances() for net in one.nets)


def _through(device: Device, ports: Mapping[str, str]) -> Device:
    if not (ports and isinstance(device, Fet)):
        return device
    return replace(device, g=ports.get(device.g, device.g), s=ports.get(device.s, device.s))


def _with_sides(circuit: Circuit, right: Collection[str]) -> Circuit:
    """Every other signal's pin is on the left."""
    signals = [port for port in circuit.ports if port not in (circuit.supply, circuit.ground)]
    return replace(
        circuit,
        left_pins=tuple(port for port in signals if port not in right),
        right_pins=tuple(port for port in signals if port in right),
    )


def _with_biases_screened(
    cell: Circuit, common: Circuit, copies: Mapping[str, Mapping[str, str]]
) -> tuple[Circuit, Circuit]:
    """A diode holds its net weakly, so whatever couples into it would reach all the copies."""
    diodes = {each.g for each in common.devices if isinstance(each, Fet) and each.g == each.d}
    wired = next(iter(copies.values()))
    ports = tuple(port for port in cell.ports if wired.get(port) in diodes)
    nets = tuple(wired[port] for port in ports)
    return replace(cell, screened_nets=ports), replace(common, screened_nets=nets)


def _part(
    circuit: Circuit, name: str, devices: Collection[Device], ports: Iterable[str]
) -> Circuit:
    """With all that the circuit says of these devices."""
    names, nets, ports = {each.name for each in devices}, _nets(devices), tuple(ports)
    return replace(
        circuit,
        name=f"{circuit.name}_{name}",
        ports=ports,
        devices=tuple(devices),
        matched=tuple(group for group in circuit.matched if names.issuperset(group)),
        mirrored_nets=tuple(pair for pair in circuit.mirrored_nets if nets.keys() >= set(pair)),
        sensitive_nets=tuple(net for net in circuit.sensitive_nets if net in nets),
        loops=(),
        subcircuits=tuple(each for each in circuit.subcircuits if names.issuperset(each.devices)),
        repeated=None,
    )


def hierarchy_of(circuit: Circuit) -> RepeatedCell:
    repeated = circuit.repeated
    assert repeated
    once = [each for each in circuit.devices if each.name not in repeated.devices]
    own = [
        _through(each, repeated.own_ports.get(each.name, {}))
        for each in circuit.devices
        if each.name in repeated.devices
    ]
    wired = next(iter(repeated.copies.values()))
    rails = (circuit.supply, circuit.ground)
    outer = dict.fromkeys((*circuit.ports, *_nets(once), *wired))
    ports = [*(net for net in outer if net in _nets(own) and net not in rails), *rails]
    copies = {k: {port: v.get(port, port) for port in ports} for k, v in repeated.copies.items()}
    shared = [net for net in repeated.ports if net in circuit.ports]
    shared += (net for each in copies.values() for net in each.values() if net in _nets(once))
    right = {*circuit.right_pins, *repeated.right_nets}
    right |= {port for port, net in wired.items() if net in right}
    common = _part(circuit, "common", once, dict.fromkeys(shared))
    cell, common = _with_biases_screened(_part(circuit, repeated.name, own, ports), common, copies)
    return RepeatedCell(
        name=circuit.name,
        ports=repeated.ports,
        common=_with_sides(common, right),
        cell=_with_sides(cell, right),
        copies=copies,
    )


def joined(
    whole: Circuit, cell: Circuit, common: Circuit, copies: Mapping[str, Mapping[str, str]]
) -> RepeatedCell:
    """Of two cells that were described apart. A net lies on the edge that `whole` gives its pin."""
    wired = [each for own in copies.values() for each in own.items()]
    ports = {port for port, net in wired if net in whole.right_pins}
    ports |= set(cell.right_pins) - {port for port, net in wired if net in whole.left_pins}
    ports |= {net for pair in cell.mirrored_nets if ports.intersection(pair) for net in pair}
    nets = {*whole.right_pins} - {net for _, net in wired}
    nets |= {net for port, net in wired if port in ports}
    cell, common = _with_biases_screened(cell, common, copies)
    return RepeatedCell(
        name=whole.name,
        ports=whole.ports,
        common=_with_sides(common, nets),
        cell=_with_sides(cell, ports),
        copies=copies,
    )
