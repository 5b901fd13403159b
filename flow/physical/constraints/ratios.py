"""Finds the resistors, capacitors and PNPs whose ratio a designer would rely on."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import combinations, pairwise

from cells.circuit import Bipolar, Capacitor, Device, Fet, Resistor
from cells.layout.groups import array_unit

_LARGEST_RATIO = 16


def ratioed(devices: Sequence[Device], rails: Collection[str]) -> Iterator[tuple[str, str, str]]:
    """A reason and two names. Dummies, which have both ends on one net, are left out."""
    alike: dict[Hashable, list[Resistor]] = defaultdict(list)
    bipolars: dict[str, list[str]] = defaultdict(list)
    for device in devices:
        if isinstance(device, Resistor) and device.a != device.b:
            alike[array_unit(device), device.bulk].append(device)
        elif isinstance(device, Bipolar) and device.e != device.b:
            bipolars[device.model].append(device.name)
    yield from _capacitors(_live_capacitors(devices, rails), rails)
    for names in bipolars.values():
        yield from (("ratioed PNPs", *pair) for pair in pairwise(names))
    for resistors in alike.values():
        # Copies in parallel are one resistor, which has nothing to match in itself.
        distinct = {(each.length, frozenset((each.a, each.b))) for each in resistors}
        by_length = defaultdict(list)
        on_net: dict[str, dict[int, str]] = defaultdict(dict)
        for each in resistors:
            by_length[each.length].append(each.name)
            for net in sorted({each.a, each.b}.difference(rails)):
                on_net[net][each.length] = each.name
        for length, names in by_length.items():
            if sum(length == other for other, _ in distinct) > 1:
                yield from (("equal resistors", *pair) for pair in pairwise(names))
        for met in on_net.values():
            for short, long in combinations(sorted(met), 2):
                if long % short == 0 and long <= _LARGEST_RATIO * short:
                    yield "resistor divider", met[short], met[long]


def unlike_capacitors(devices: Sequence[Device], rails: Collection[str]) -> Iterator[str]:
    """A note for each gate on which capacitors set a ratio that no array can hold."""
    gates = {each.g for each in devices if isinstance(each, Fet)}
    on_gate = defaultdict(list)
    for each in _live_capacitors(devices, rails):
        if each.top not in rails and each.bottom not in rails:
            for net in sorted(gates & {each.top, each.bottom}):
                on_gate[net].append(each)
    for net, met in on_gate.items():
        if len(set(map(array_unit, met))) > 1:
            yield (
                f"{', '.join(each.name for each in met)} meet on {net}, but differ in W or L. Only "
                "plates of one size are matched: set a ratio that matters with m."
            )


def _live_capacitors(devices: Sequence[Device], rails: Collection[str]) -> list[Capacitor]:
    """Without dummies and those that decouple the rails."""
    plates = (each for each in devices if isinstance(each, Capacitor) and each.top != each.bottom)
    return [each for each in plates if each.top not in rails or each.bottom not in rails]


def _capacitors(
    capacitors: Sequence[Capacitor], rails: Collection[str]
) -> Iterator[tuple[str, str, str]]:
    """Plates of one size that share a net, or that are on no rail, as switches may join those."""
    together: dict[Hashable, list[str]] = defaultdict(list)
    for each in capacitors:
        nets = [net for net in (each.top, each.bottom) if net not in rails]
        for place in (*nets, None) if len(nets) == 2 else nets:
            together[array_unit(each), place].append(each.name)
    for names in together.values():
        yield from (("ratioed capacitors", *pair) for pair in pairwise(names))
