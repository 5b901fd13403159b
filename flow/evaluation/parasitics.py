"""An extracted netlist's parasitics under the names that a designer knows, and each taken out."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from cells.netlist import Netlist, Parasitic, origin
from cells.ports import CHANNEL_SUPPLY

Kind = Literal["capacitance", "resistance", "well"]
Nets = tuple[str, ...]

UNITS: dict[Kind, str] = {"capacitance": "F", "resistance": "Ohm", "well": "um2"}

# Two parasitics are each other's mirror image if their nets look alike to this depth, and their
# values are within this ratio. A circuit with one output is symmetric only from near by.
_MIRRORS = ((8, 0.3), (1, 0.95))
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
        places = (("vdd" if net == CHANNEL_SUPPLY else net for net in own) for own in self.places)
        return _WORDS[self.kind] + " and ".join(map(" to ".join, places))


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


def _roles(netlist: Netlist, depth: int) -> dict[str, int]:
    """Nets share a number if the circuit looks the same from each, as far as `depth` devices."""
    devices = [each for each in netlist.renamed(origin).instances if not each.is_dummy]
    roles = {net: 0 for each in devices for net in each.nets}
    for _ in range(depth):
        wired: dict[str, Counter[Hashable]] = defaultdict(Counter)
        for each in devices:
            terminals = (0, 1, 0, 3) if len(each.nets) == 4 else range(len(each.nets))
            ends = list(zip(terminals, each.nets, strict=True))  # a source is a drain
            beyond = tuple(sorted((terminal, roles[net]) for terminal, net in ends))
            for terminal, net in ends:
                wired[net][each.model, *map(each.params.get, "wl"), terminal, beyond] += 1
        numbers: dict[Hashable, int] = {}
        roles = {n: numbers.setdefault(frozenset(wired[n].items()), len(numbers)) for n in roles}
    return roles


def _paired(suspects: Iterable[Suspect], roles: Mapping[str, int], ratio: float) -> list[Suspect]:
    """Of `suspects`, largest first, each takes the next in the same role that is `ratio` of it."""
    found: list[Suspect] = []
    waiting: dict[Hashable, int] = {}
    for each in suspects:
        role = frozenset(roles.get(net, net) for net in each.places[0])
        index = None if each.places[1:] else waiting.pop(role, None)
        if index is not None and each.size > ratio * (twin := found[index]).size:
            found[index] = Suspect(each.kind, twin.places + each.places, twin.values + each.values)
            continue
        if not each.places[1:]:
            waiting[role] = len(found)
        found.append(each)
    return found


def suspects_in(extracted: Netlist, held: Collection[str]) -> dict[Kind, tuple[Suspect, ...]]:
    """What lies between two nets that are `held` by sources can do nothing, and is left out."""

    def free(found: Mapping[Nets, float]) -> dict[Nets, float]:
        return {nets: value for nets, value in found.items() if not set(nets) <= set(held)}

    kinds: dict[Kind, Mapping[Nets, float]] = {
        "capacitance": free(_capacitances(extracted)),
        "well": free(_wells(extracted)),
        "resistance": _resistances(extracted),
    }
    mirrors = [(_roles(extracted, depth), ratio) for depth, ratio in _MIRRORS]

    def suspects(kind: Kind) -> tuple[Suspect, ...]:
        ranked = sorted(kinds[kind].items(), key=lambda each: (-each[1], each[0]))
        found = [Suspect(kind, (nets,), (value,)) for nets, value in ranked if value > 0]
        for roles, ratio in mirrors:
            found = _paired(found, roles, ratio)
        return tuple(found)

    return {kind: suspects(kind) for kind in kinds}


def lumped(extracted: Netlist) -> Netlist:
    """With each net as one node, which is quicker to simulate."""
    capacitors = tuple(Parasitic(a, b, c) for (a, b), c in _capacitances(extracted).items())
    return replace(extracted.renamed(origin), capacitors=capacitors)


def without(netlist: Netlist, suspects: Iterable[Suspect]) -> Netlist:
    gone = {(each.kind, nets) for each in suspects for nets in each.places}
    if netlist.resistors and (joined := {nets[0] for kind, nets in gone if kind == "resistance"}):
        netlist = netlist.renamed(lambda node: origin(node) if origin(node) in joined else node)
    return replace(
        netlist,
        capacitors=tuple(c for c in netlist.capacitors if ("capacitance", _ends(c)) not in gone),
        diodes=tuple(
            d for d in netlist.diodes if ("well", (origin(d.cathode), origin(d.anode))) not in gone
        ),
    )
