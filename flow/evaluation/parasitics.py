"""An extracted netlist's parasitics under the names that a designer knows, and each taken out."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from cells.netlist import Netlist, Parasitic, origin

Kind = Literal["capacitance", "resistance", "well"]
Nets = tuple[str, ...]

UNITS: dict[Kind, str] = {"capacitance": "F", "resistance": "Ohm", "well": "um2"}

_ALIKE = 0.95  # the least ratio of two parasitics that are each other's mirror image
_WORDS: dict[Kind, str] = {"capacitance": "", "resistance": "wire of ", "well": "well diode, "}


class Suspect(NamedTuple):
    """The capacitance between two nets, a net's wire or a well; and its mirror image, if any."""

    kind: Kind
    places: tuple[Nets, ...]
    values: tuple[float, ...]  # farads, ohms to the furthest node, or square microns

    @property
    def size(self) -> float:
        return self.values[0]

    def __str__(self) -> str:
        return _WORDS[self.kind] + " and ".join(" to ".join(nets) for nets in self.places)


def _ends(capacitor: Parasitic) -> Nets:
    return tuple(sorted((origin(capacitor.a), origin(capacitor.b))))


def _capacitances(netlist: Netlist) -> dict[Nets, float]:
    totals: dict[Nets, float] = defaultdict(float)
    for each in netlist.capacitors:
        totals[_ends(each)] += each.value
    return {nets: farads for nets, farads in totals.items() if nets[0] != nets[1]}


def _furthest(net: str, wires: Sequence[Parasitic]) -> float:
    """The greatest resistance from a net's pin, or its first node, to another of its nodes."""
    ends = dict.fromkeys(node for each in wires for node in (each.a, each.b))
    index = {node: place for place, node in enumerate(sorted(ends, key=lambda node: node != net))}
    matrix = np.zeros((len(index), len(index)))
    for each in wires:
        pair = [index[each.a], index[each.b]]
        matrix[np.ix_(pair, pair)] += np.array([[1, -1], [-1, 1]]) / each.value
    return float(np.linalg.inv(matrix[1:, 1:]).diagonal().max())


def _resistances(netlist: Netlist) -> dict[Nets, float]:
    wires: dict[str, list[Parasitic]] = defaultdict(list)
    for each in netlist.resistors:
        if origin(each.a) == origin(each.b):
            wires[origin(each.a)].append(each)
    return {(net,): _furthest(net, own) for net, own in wires.items()}


def _wells(netlist: Netlist) -> dict[Nets, float]:
    areas: dict[Nets, float] = defaultdict(float)
    for each in netlist.diodes:
        areas[origin(each.cathode), origin(each.anode)] += each.area
    return areas


def _roles(netlist: Netlist) -> dict[str, Hashable]:
    """What is wired to each net. Mirrored nets have the same, though not only they do."""
    wired: dict[str, Counter[Hashable]] = defaultdict(Counter)
    for each in netlist.instances:
        device = each.model, each.params.get("w"), each.params.get("l")
        for index, net in enumerate(each.nets):
            terminal = 0 if index == 2 and len(each.nets) == 4 else index  # a source is a drain
            wired[origin(net)][device, terminal] += 1
    return {net: frozenset(devices.items()) for net, devices in wired.items()}


def _paired(
    kind: Kind, found: Mapping[Nets, float], roles: Mapping[str, Hashable]
) -> list[Suspect]:
    """Largest first."""
    suspects: list[Suspect] = []
    waiting: dict[Hashable, int] = {}
    for nets, value in sorted(found.items(), key=lambda each: (-each[1], each[0])):
        role = frozenset(roles.get(net, net) for net in nets)
        index = waiting.pop(role, None)
        if index is not None and value > _ALIKE * (twin := suspects[index]).size:
            suspects[index] = Suspect(kind, (*twin.places, nets), (twin.size, value))
        elif value > 0:
            waiting[role] = len(suspects)
            suspects.append(Suspect(kind, (nets,), (value,)))
    return suspects


def suspects_in(extracted: Netlist, held: Collection[str]) -> dict[Kind, tuple[Suspect, ...]]:
    """What lies between two nets that are `held` by sources can do nothing, and is left out."""

    def free(found: Mapping[Nets, float]) -> dict[Nets, float]:
        return {nets: value for nets, value in found.items() if not set(nets) <= set(held)}

    kinds: dict[Kind, Mapping[Nets, float]] = {
        "capacitance": free(_capacitances(extracted)),
        "well": free(_wells(extracted)),
        "resistance": _resistances(extracted),
    }
    roles = _roles(extracted)
    return {kind: tuple(_paired(kind, found, roles)) for kind, found in kinds.items()}


def lumped(extracted: Netlist) -> Netlist:
    """With each net as one node, which is quicker to simulate."""
    capacitors = tuple(Parasitic(a, b, c) for (a, b), c in _capacitances(extracted).items())
    return replace(extracted.renamed(origin), capacitors=capacitors)


def without(netlist: Netlist, suspects: Iterable[Suspect]) -> Netlist:
    gone = {(each.kind, nets) for each in suspects for nets in each.places}
    netlist = netlist.renamed(lambda n: origin(n) if ("resistance", (origin(n),)) in gone else n)
    return replace(
        netlist,
        capacitors=tuple(c for c in netlist.capacitors if ("capacitance", _ends(c)) not in gone),
        diodes=tuple(
            d for d in netlist.diodes if ("well", (origin(d.cathode), origin(d.anode))) not in gone
        ),
    )
