"""Cuts long resistors into strips in series that have the same resistance in all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil

from cells.circuit import Resistor
from cells.layout.resistors.strip import joint_resistance
from cells.layout.sketch import snap
from pdk_sky130.resistors import resistance, strip_length

_LONGEST_STRIP = 100_000
_SHORTEST_STRIP = 10_000
_MOST_IN_CONTACTS = 0.03  # of a strip's resistance: contacts vary more than the body does
_STEP = 1.2  # between the strip lengths that are offered


def foldings(members: Sequence[Resistor], *, matched: bool) -> Iterator[tuple[Resistor, ...]]:
    """The members of one array in ever shorter strips. Each way is offered once."""
    if not all(member.foldable for member in members):
        yield tuple(members)
        return
    lengths = [member.length for member in members]
    ways = (_matched_counts if matched else _plain_counts)(lengths, _shortest_strip(members[0]))
    for counts in dict.fromkeys(ways):
        yield tuple(map(folded, members, counts))


def folded(resistor: Resistor, count: int) -> Resistor:
    """Cuts each segment in `count`. The bodies make room for the further heads and joints."""
    if count == 1:
        return resistor
    size = resistor.model, resistor.width
    ohms = resistance(*size, resistor.length) - (count - 1) * joint_resistance(resistor)
    length = snap(strip_length(*size, ohms / count))
    return replace(resistor, length=length, segments=resistor.segments * count)


def _shortest_strip(unit: Resistor) -> float:
    size = unit.model, unit.width
    ends = resistance(*size, 0) + joint_resistance(unit)
    return max(_SHORTEST_STRIP, strip_length(*size, ends / _MOST_IN_CONTACTS))


def _plain_counts(lengths: Sequence[int], shortest: float) -> Iterator[tuple[int, ...]]:
    longest = max(lengths)
    count = max(1, min(ceil(longest / _LONGEST_STRIP), int(longest / shortest)))
    while True:
        yield tuple(-(-length * count // longest) for length in lengths)
        count = max(count + 1, int(count * _STEP))
        if longest / count < shortest:
            return


def _matched_counts(lengths: Sequence[int], shortest: float) -> Iterator[tuple[int, ...]]:
    """Strips of about one length, so that the heads are the same share of every member.

    Even counts have a common centroid, so they are taken wherever the strips stay long enough.
    """
    least = min(lengths)
    if least < 2 * shortest:
        strip = max(least, shortest / 2)
        yield tuple(max(1, round(length / strip)) for length in lengths)
        return
    for (pairs,) in _plain_counts([least // 2], shortest):
        yield tuple(2 * round(length * pairs / least) for length in lengths)
