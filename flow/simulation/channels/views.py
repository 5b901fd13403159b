"""Two views of a netlist with several channels: one channel for all, and all with fewer nodes."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from cells import channels
from cells.disjoint_sets import DisjointSets
from cells.hierarchy import COMMON
from cells.netlist import Instance, Netlist, Parasitic, WellDiode, origin
from cells.ports import CHANNEL_SUPPLY
from flow.errors import InputError
from flow.simulation.channels.wires import reduced
from flow.spec.bench import Bench

SHARED = 0  # in place of a channel's number

_REFERENCE, _SUPPLY, _GROUND = "inn", "vdd", "vss"


def is_array(netlist: Netlist, bench: Bench) -> bool:
    """Whether the netlist holds every channel, and not one that stands for them all."""
    return bench.channels > 1 and CHANNEL_SUPPLY not in netlist.ports


def first_channel(netlist: Netlist, bench: Bench) -> Netlist:
    """What the amplifier's testbench takes. A lone amplifier is that already."""
    return Array(netlist, bench).one_channel(1) if is_array(netlist, bench) else netlist


def _summed(capacitors: Iterable[Parasitic]) -> tuple[Parasitic, ...]:
    totals: dict[tuple[str, str], float] = defaultdict(float)
    for each in (each for each in capacitors if each.a != each.b):
        totals[min(each.a, each.b), max(each.a, each.b)] += each.value
    return tuple(Parasitic(a, b, value) for (a, b), value in totals.items())


def _rewired(instance: Instance, node: Callable[[str], str]) -> Instance:
    return replace(instance, nets=tuple(map(node, instance.nets)))


class Array:
    """A flat netlist, schematic or extracted, sorted by the channel that each name belongs to."""

    def __init__(self, netlist: Netlist, bench: Bench) -> None:
        self._netlist, self._bench = netlist, bench
        self._owners = {
            f"{port}{number}": (number, port)
            for port in bench.private_ports
            for number in range(1, bench.channels + 1)
        }
        self._devices: dict[int, list[Instance]] = defaultdict(list)
        for each in netlist.instances:
            self._devices[self.owner(each.name)[0]].append(each)
        if absent := [k for k in range(1, bench.channels + 1) if k not in self._devices]:
            raise InputError(
                f"{netlist.name} has no instance {channels.instance_of(absent[0])}, and so its "
                f"{bench.channels} channels cannot be told apart."
            )
        self._wires: dict[str, list[Parasitic]] = defaultdict(list)  # by net
        self._loads: list[Parasitic] = []  # resistors between two nets, such as a board's
        for wire in netlist.resistors:
            net = origin(wire.a)
            (self._wires[net] if net == origin(wire.b) else self._loads).append(wire)
        self._capacitors: dict[int, list[Parasitic]] = defaultdict(list)
        for capacitor in netlist.capacitors:
            for number in {self.owner(capacitor.a)[0], self.owner(capacitor.b)[0]}:
                self._capacitors[number].append(capacitor)

    def owner(self, name: str) -> tuple[int, str]:
        """The channel of a device or a node, and the name that a lone amplifier has for it."""
        if name not in self._owners:
            if (whole := origin(name)) != name:
                number, own = self.owner(whole)
                self._owners[name] = number, own + name.removeprefix(whole)
            elif (path := name.partition("."))[0] == COMMON:
                self._owners[name] = SHARED, path[2]
            else:
                channel = channels.number_of(path[0]) if path[2] else None
                self._owners[name] = (channel, path[2]) if channel else (SHARED, name)
        return self._owners[name]

    def guess(self, volts: Mapping[str, float]) -> dict[str, float]:
        """For every net, from the voltages of one channel."""
        nets = {origin(node) for each in self._netlist.instances for node in each.nets}
        lone = ((net, self.owner(net)[1]) for net in sorted(nets))
        return {net: volts[own] for net, own in lone if own in volts}

    @cached_property
    def _buses(self) -> list[str]:
        """The nets that channels have in common."""
        nodes = (node for k, own in self._devices.items() if k for e in own for node in e.nets)
        return [net for net in dict.fromkeys(map(origin, nodes)) if not self.owner(net)[0]]

    def _thinned(
        self, kept: Collection[str], nets: Iterable[str]
    ) -> tuple[list[Parasitic], dict[str, str]]:
        wires, nearest = list[Parasitic](), dict[str, str]()
        for net in nets:
            own, moved = reduced(self._wires.get(net, ()), net, kept)
            wires += own
            nearest |= moved
        return wires, nearest

    def one_channel(self, number: int) -> Netlist:
        """That channel and what all share, under a lone amplifier's names, and always selected.

        The other channels leave their load on each bus. What hangs on a shared reference is
        divided among them all, since the testbench multiplies its current.
        """
        own, common, count = self._devices[number], self._devices[SHARED], self._bench.channels
        nodes = [{node for each in part for node in each.nets} for part in (own, common)]
        nodes[1] |= {node for each in self._loads for node in (each.a, each.b)}
        kept = nodes[0] | nodes[1]
        wires, nearest = self._thinned(kept, (net for net in self._buses if net != _SUPPLY))
        (fed, near_own), (feeding, near_common) = (self._thinned(e, [_SUPPLY]) for e in nodes)
        for net in self._wires.keys() - self._buses:
            wires += self._wires[net] if self.owner(net)[0] in (SHARED, number) else ()
        wires.sort(key=lambda each: origin(each.a))

        def outside(node: str) -> str:
            channel, name = self.owner(near_common.get(node) or nearest.get(node, node))
            return name if channel in (SHARED, number) else _GROUND

        def inside(node: str) -> str:
            if _is(_SUPPLY, node):
                return channels.on_channel_supply(near_own.get(node, node))
            return outside(node)

        def selected(node: str) -> str:
            return channels.selecting(origin(node)) or inside(node)

        def share(*ends: str) -> float:
            """Of an element that is no part of this channel."""
            if not (self._bench.shared_reference and any(_is(_REFERENCE, e) for e in ends)):
                return 1.0
            return 0.0 if any(self.owner(end)[0] for end in ends) else 1 / count

        def moved(each: Parasitic, power: int) -> Iterator[Parasitic]:
            owners = {self.owner(each.a)[0], self.owner(each.b)[0]}
            node, scale = (inside, 1.0) if number in owners else (outside, share(each.a, each.b))
            if scale and (a := node(each.a)) != (b := node(each.b)):
                yield Parasitic(a, b, each.value * scale**power)

        def in_common(each: Instance) -> Iterator[Instance]:
            owners = {self.owner(node)[0] for node in each.nets}
            if not owners <= {SHARED, number}:  # as is the switch on another channel's pad
                return
            if (scale := share(*each.nets)) < 1:
                each = replace(each, params={**each.params, "m": scale * each.params.get("m", 1)})
            name = each.name if each.is_dummy else self.owner(each.name)[1]
            yield replace(_rewired(each, outside), name=name)

        def well(each: WellDiode) -> Iterator[WellDiode]:
            owners = {self.owner(each.anode)[0], self.owner(each.cathode)[0]}
            if owners <= {SHARED, number}:
                node = inside if number in owners else outside
                name = each.name.replace(f"{channels.instance_of(number)}.", "")
                yield replace(each, name=name, anode=node(each.anode), cathode=node(each.cathode))

        capacitors = dict.fromkeys((*self._capacitors[number], *self._capacitors[SHARED]))
        shared = [instance for each in common for instance in in_common(each)]
        private = [replace(_rewired(e, selected), name=self.owner(e.name)[1]) for e in own]
        loaded = {self.owner(net)[1] for net in self._buses} - {*self._bench.voltages, _REFERENCE}
        ports = (self.owner(port) for port in self._netlist.ports)
        return replace(
            self._netlist,
            ports=(*(name for k, name in ports if k in (SHARED, number)), CHANNEL_SUPPLY),
            instances=(*shared, *private, *channels.others(private, loaded, count)),
            resistors=(
                *(Parasitic(outside(e.a), outside(e.b), e.value) for e in (*wires, *feeding)),
                *(Parasitic(inside(e.a), inside(e.b), e.value) for e in fed),
                *(load for each in self._loads for load in moved(each, -1)),
            ),
            capacitors=_summed(own for each in capacitors for own in moved(each, 1)),
            diodes=tuple(diode for each in self._netlist.diodes for diode in well(each)),
            common=tuple(dict.fromkeys(origin(each.name) for each in shared)),
        )

    def merged(self) -> Netlist:
        """Every channel. Only the buses keep their resistance, through which channels can meet.

        The fingers of a device are on one node of a bus, so that they are simulated as one.
        """
        buses, nodes = set(self._buses), DisjointSets[str]()
        users: dict[str, set[int]] = defaultdict(set)
        for number, own in self._devices.items():
            for node in (node for each in own for node in each.nets):
                users[node].add(number)
        first: dict[tuple[str, int, str], str] = {}
        for each in (each for each in self._netlist.instances if not each.is_dummy):
            for terminal, node in enumerate(each.nets):
                if (net := origin(node)) in buses and node != net and len(users[node]) == 1:
                    nodes.join(first.setdefault((origin(each.name), terminal, net), node), node)
        kept = {nodes.root(node) for node in first.values()}
        kept |= {node for each in self._loads for node in (each.a, each.b)}
        kept |= {node for node, own in users.items() if own - {min(own)}}
        wires, nearest = list[Parasitic](), dict[str, str]()
        for net in self._buses:
            own_wires = self._wires.get(net, ())
            joined = (Parasitic(nodes.root(e.a), nodes.root(e.b), e.value) for e in own_wires)
            left, moved = reduced(joined, net, kept, most_arms=3)
            wires += left
            nearest |= moved

        def merged(node: str) -> str:
            root = nodes.root(node)
            return nearest.get(root, root) if origin(node) in buses else origin(node)

        netlist = replace(self._netlist, resistors=tuple(self._loads)).renamed(merged)
        return replace(
            netlist,
            resistors=(*wires, *netlist.resistors),
            capacitors=_summed(netlist.capacitors),
        )


def _is(net: str, node: str) -> bool:
    return origin(node) == net
