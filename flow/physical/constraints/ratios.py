"""Finds the resistors and PNPs whose ratio a designer would rely on."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import combinations, pairwise

from cells.circuit import Bipolar, Device, Resistor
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
