"""Finds the pairs, mirrors and symmetric nets that a designer would match."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

from cells.circuit import Capacitor, Device, Fet, Resistor
from cells.layout.groups import terminals, unit_count, unit_size
from flow.physical.constraints.ratios import ratioed, unlike_capacitors
from pdk_sky130.devices import FLAVOURS

NetPair = tuple[str, str]

_ANALOG_LENGTH = 3  # in least lengths: shorter devices on one gate are switches, not sources
_MOST_ON_A_TAIL = 16  # beyond this, like devices on one node are a bus and not pairs


class Match(NamedTuple):
    reason: str
    devices: tuple[str, ...]


class Matching(NamedTuple):
    groups: list[Match]
    mirrored_nets: list[NetPair]
    notes: list[str]  # on what should match and cannot

    def record(self) -> dict[str, object]:
        """As results.json has it."""
        return self._asdict() | {"groups": [group._asdict() for group in self.groups]}


def recognise(
    devices: Sequence[Device], ports: Collection[str], rails: Collection[str], seeds: list[NetPair]
) -> Matching:
    """`seeds` are nets that are known to mirror each other."""
    fets = [_upright(each, rails) for each in devices if isinstance(each, Fet) and each.d != each.s]
    symmetry = _Symmetry(devices, rails, seeds)
    inputs = []
    for reason, a, b in _pairs(fets, devices, ports, rails):
        if symmetry.join(a, b, reason) and reason == "differential pair":
            inputs.append((a.g, b.g))
    symmetry.spread()
    mirrors, notes = _mirrors(fets)
    ratios = [Match(reason, (a, b)) for reason, a, b in ratioed(devices, rails)]
    notes += unlike_capacitors(devices, rails)
    mirrored = [*seeds, *inputs, *symmetry.balanced_nets()]
    unique = {frozenset(pair): pair for pair in reversed(mirrored)}
    return Matching(_merged([*symmetry.pairs, *mirrors, *ratios]), sorted(unique.values()), notes)


def _flipped(fet: Fet) -> Fet:
    return replace(fet, d=fet.s, s=fet.d)


def _upright(fet: Fet, rails: Collection[str]) -> Fet:
    """A netlist may give the ends either way round. One on the bulk's rail is the source."""
    return _flipped(fet) if fet.d == fet.b and fet.d in rails else fet


def _grouped(keyed: Iterable[tuple[Hashable, Fet]]) -> list[list[Fet]]:
    groups = defaultdict(list)
    for key, fet in keyed:
        groups[key].append(fet)
    return [group for group in groups.values() if len(group) > 1]


def _pairs(
    fets: Sequence[Fet], devices: Sequence[Device], ports: Collection[str], rails: Collection[str]
) -> Iterator[tuple[str, Fet, Fet]]:
    """The likeliest first: those on the cell's inputs, with their sources where they are given."""
    feeds = defaultdict(set)
    for device in devices:
        ends = (device.d, device.s) if isinstance(device, Fet) else terminals(device)[:2]
        for net in () if isinstance(device, Capacitor) else ends:
            feeds[net].add(device.name)
    either_way = [*fets, *(_flipped(fet) for fet in fets if fet.s not in rails)]
    as_given = set(fets)
    found = []
    for alike in _grouped(((unit_size(fet), fet.fingers, fet.s), fet) for fet in either_way):
        by_joint = {(fet.g, fet.d): fet for fet in alike}
        for a in alike:
            if (b := by_joint.get((a.d, a.g))) and a.name < b.name:
                found.append(((True, False), "cross-coupled pair", a, b))
        tail = alike[0].s
        if tail in rails or len(alike) > _MOST_ON_A_TAIL:
            continue
        for a, b in combinations(alike, 2):
            fed = tail in ports or feeds[tail] - {a.name, b.name}
            if fed and a.g != b.g and a.d != b.d and (a.g, a.d) != (b.d, b.g):
                rank = (a.g not in ports and b.g not in ports, not {a, b} <= as_given)
                if not all(rank):
                    found.append((rank, "differential pair", a, b))
    for _, reason, a, b in sorted(found, key=lambda each: each[0]):
        yield reason, a, b


class _Symmetry:
    """Which nets and devices are each other's image, grown outward from the first pairs."""

    def __init__(self, devices: Sequence[Device], rails: Collection[str], seeds: list[NetPair]):
        self.pairs: list[Match] = []
        self._image = {rail: rail for rail in rails}
        self._image |= {a: b for pair in seeds for a, b in (pair, pair[::-1])}
        self._paired: set[str] = set()
        self._on: dict[str, list[Device]] = defaultdict(list)
        for device in devices:
            for net in dict.fromkeys(terminals(device)):
                self._on[net].append(device)

    def join(self, a: Device, b: Device, reason: str) -> bool:
        if a.name in self._paired or b.name in self._paired or a.name == b.name:
            return False
        if type(a) is not type(b) or (unit_size(a), unit_count(a)) != (unit_size(b), unit_count(b)):
            return False
        image: dict[str, str] = {}
        for ours, theirs in zip(terminals(a), terminals(b), strict=True):
            for net, other in ((ours, theirs), (theirs, ours)):
                if image.setdefault(net, self._image.get(net, other)) != other:
                    return False
        self._image |= image
        self._paired |= {a.name, b.name}
        self.pairs.append(Match(reason, (a.name, b.name)))
        return True

    def spread(self) -> None:
        done: set[NetPair] = set()
        while waiting := [pair for pair in self._mirrored() if pair not in done]:
            done.update(waiting)
            for ours, theirs in waiting:
                for a, given in product(self._on[ours], self._on[theirs]):
                    for b in _both_ways(given):
                        if (ours, theirs) in zip(terminals(a), terminals(b), strict=False):
                            self.join(a, b, "mirror images")

    def _mirrored(self) -> list[NetPair]:
        return [(a, b) for a, b in self._image.items() if a < b]

    def balanced_nets(self) -> list[NetPair]:
        """Those on which every device has its image."""
        return [
            pair
            for pair in self._mirrored()
            if all(device.name in self._paired for net in pair for device in self._on[net])
        ]


def _both_ways(device: Device) -> tuple[Device, ...]:
    if isinstance(device, Fet):
        return device, _flipped(device)
    if isinstance(device, Resistor):
        return device, replace(device, a=device.b, b=device.a)
    return (device,)


def _mirrors(fets: Sequence[Fet]) -> tuple[list[Match], list[str]]:
    """Like devices on the gate of a diode-connected one, or on one gate and one source."""
    diodes = {(fet.model, fet.length, fet.g) for fet in fets if fet.g in (fet.d, fet.s)}

    def keyed() -> Iterator[tuple[Hashable, Fet]]:
        for fet in fets:
            if (key := (fet.model, fet.length, fet.g)) in diodes:
                yield key, fet
            elif fet.length >= _ANALOG_LENGTH * FLAVOURS[fet.model].min_length:
                yield (*key, fet.s), fet

    found, notes = [], []
    for members in _grouped(keyed()):
        first = members[0]
        mirror = (first.model, first.length, first.g) in diodes
        for alike in _grouped(((fet.finger_width, fet.b), fet) for fet in members):
            names = tuple(fet.name for fet in alike)
            found.append(Match("current mirror" if mirror else "current sources", names))
        if mirror and len({fet.finger_width for fet in members}) > 1:
            notes.append(
                f"{', '.join(fet.name for fet in members)} form a mirror, but differ in W/nf. "
                "Only those with one finger width are matched."
            )
    return found, notes


def _merged(matches: list[Match]) -> list[Match]:
    """Groups that share a device become one, under the reason of the later."""
    merged: list[Match] = []
    for match in matches:
        touching = [each for each in merged if set(each.devices) & set(match.devices)]
        names = (name for each in (*touching, match) for name in each.devices)
        merged = [each for each in merged if each not in touching]
        merged.append(Match(match.reason, tuple(dict.fromkeys(names))))
    return merged
