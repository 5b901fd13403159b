"""Finds a subcircuit that a designer's netlist repeats, so that it can be drawn once."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cells.circuit import Circuit
from cells.hierarchy import Call
from cells.netlist import Instance, Netlist
from flow.physical.constraints.hints import Hints

_FEWEST_DEVICES = 6  # a smaller subcircuit is a gate or a unit, which is best drawn with the rest
_LEAST_SHARE = 0.5  # of all the devices, in the copies


class Repeated(NamedTuple):
    cell: Netlist
    common: Netlist  # all else; it may be empty
    copies: dict[str, dict[str, str]]  # by instance, the net on each of the cell's ports

    def in_cell(self, name: str) -> str | None:
        """What the cell calls a device, or a net that is within one copy or on its port."""
        instance, dot, own = name.partition(".")
        if dot and instance in self.copies:
            return own
        ports = (port for nets in self.copies.values() for port, net in nets.items() if net == name)
        return next(ports, None)


def _nets(instances: Iterable[Instance]) -> dict[str, None]:
    return dict.fromkeys(net for each in instances for net in each.nets)


def _copy(flat: Netlist, call: Call) -> tuple[Netlist, dict[str, str]] | None:
    """As this call has it, with its parameters. A global net is a port like any other."""
    path, pins = f"{call.name}.", dict(zip(call.nets, call.cell.ports, strict=True))
    own = [each for each in flat.instances if each.name.startswith(path)]
    outer = [net for net in _nets(own) if not net.startswith(path)]
    wiring = {pins[net]: net for net in pins if net in outer}
    wiring |= {net: net for net in outer if net not in pins}
    if len(pins) < len(call.nets) or len(wiring) < len(outer):
        return None
    others = _nets(each for each in flat.instances if not each.name.startswith(path))
    if any(net.startswith(path) for net in others):  # an ammeter has joined it to an outer net
        return None
    ports = {net: port for port, net in wiring.items()}
    instances = (
        replace(
            each,
            name=each.name.removeprefix(path),
            nets=tuple(ports.get(net, net.removeprefix(path)) for net in each.nets),
        )
        for each in own
    )
    return Netlist(name=call.cell.name, ports=tuple(wiring), instances=tuple(instances)), wiring


def find_repeated(flat: Netlist, calls: Sequence[Call], whole: Circuit) -> Repeated | None:
    """The one that makes up most of the circuit, if its copies meet only on like ports."""
    groups: dict[str, list[tuple[str, Netlist, dict[str, str]]]] = defaultdict(list)
    for call in calls:
        if copy := _copy(flat, call):
            groups[repr(copy[0])].append((call.name, *copy))
    best = max(groups.values(), key=lambda g: (len(g) - 1) * len(g[0][1].instances), default=[])
    if len(best) < 2 or whole.other_rails:
        return None
    cell, copies = best[0][1], {name: wiring for name, _, wiring in best}
    size, wired = len(cell.instances), {each for own in copies.values() for each in own.items()}
    on_rails = [
        {port for port, net in wired if net == rail} for rail in (whole.supply, whole.ground)
    ]
    if (
        size < _FEWEST_DEVICES
        or size * len(copies) < _LEAST_SHARE * len(flat.instances)
        or len({net for _, net in wired}) < len(wired)  # as in a chain, from an output to an input
        or any(sum(port in own for port, _ in wired) != 1 for own in on_rails)
    ):
        return None
    rest = tuple(each for each in flat.instances if each.name.partition(".")[0] not in copies)
    users = Counter(net for own in copies.values() for net in own.values())
    # A port has a bus unless every copy has a pin of the whole to itself on it.
    alone = {net for net in flat.ports if users[net] == 1 and net not in _nets(rest)}
    bused = {port for port, net in wired if net not in alone}
    on_buses = {net for port, net in wired if port in bused}
    ports = [net for net in flat.ports if net not in alone or net in on_buses]
    ports += (net for net in _nets(rest) if net in users)
    common = Netlist(name=f"{flat.name}_common", ports=tuple(dict.fromkeys(ports)), instances=rest)
    return Repeated(cell, common, copies) if common.name.lower() != cell.name.lower() else None


def _for_part(hints: Hints, own: Callable[[str], str | None]) -> Hints:
    """Those that lie wholly in one cell, under its names."""

    def named(names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(name for each in names if (name := own(each))))

    groups = (tuple(named(each)) for each in hints.matched if all(map(own, each)))
    pairs = (named(each) for each in hints.mirrored_nets if all(map(own, each)))
    by_size = sorted(hints.currents.items(), key=lambda each: abs(each[1]))  # the greatest holds
    return Hints(
        matched=list(dict.fromkeys(groups)),
        unmatched=frozenset(named(hints.unmatched)),
        mirrored_nets=list(dict.fromkeys((first, second) for first, second in pairs)),
        sensitive_nets=tuple(named(hints.sensitive_nets)),
        currents={name: value for net, value in by_size if (name := own(net))},
        supply=own(hints.supply or ""),
        ground=own(hints.ground or ""),
        recognise=hints.recognise,
    )


def split_hints(hints: Hints, found: Repeated) -> tuple[Hints, Hints] | None:
    """For the cell and for the rest; or none, if they match what lies in different cells.

    What is said of one copy holds for all. The supply's current is shared among them.
    """
    rest = {*found.common.ports, *_nets(found.common.instances)}
    rest |= {each.name for each in found.common.instances}
    homes = [rest]
    for instance, wiring in found.copies.items():
        inner = (*_nets(found.cell.instances), *(each.name for each in found.cell.instances))
        homes.append({*wiring.values(), *(f"{instance}.{name}" for name in inner)})
    for group in (*hints.matched, *hints.mirrored_nets):
        if not any(home.issuperset(group) for home in homes):
            return None
    for first, second in hints.mirrored_nets:
        if (port := found.in_cell(first)) and port == found.in_cell(second):  # of two copies
            return None
    cell = _for_part(hints, found.in_cell)
    count, rails = len(found.copies), (cell.supply, cell.ground)
    currents: Mapping[str, float] = {k: v / count ** (k in rails) for k, v in cell.currents.items()}
    common = _for_part(hints, lambda name: name if name in rest else None)
    return replace(cell, currents=currents), common
