"""Which way current runs through each element, and so the row in which it stands."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import combinations
from typing import NamedTuple

import numpy as np

from flow.report.schematic.elements import Element, Rails, by_end
from flow.report.schematic.symbols import CAPACITOR

# By polarity. They are in no simple ratio, so that only symmetry leaves two nets at one voltage.
_CONDUCTANCES = {+1: 1.0, -1: 0.83, 0: 0.61}
_OUTSIDE, _LEAK, _SAME = 1e-2, 1e-10, 1e-6


class Drop(NamedTuple):
    upper: str
    lower: str


def _voltages(channels: Sequence[Element], rails: Rails, fed: Collection[str]) -> dict[str, float]:
    """As if every channel were a resistor, and the nets `fed` from outside were held midway."""
    index = {net: i for i, net in enumerate(by_end(channels))}
    ties = np.array([_OUTSIDE if net in fed else _LEAK for net in index])
    matrix, currents = np.diag(ties), ties / 2
    for each in channels:
        ends = [index[net] for net in each.ends]
        matrix[np.ix_(ends, ends)] += _CONDUCTANCES[each.symbol.polarity] * (2 * np.eye(2) - 1)
    for net in index.keys() & rails.nets:
        matrix[index[net]], currents[index[net]] = 0, net in rails.supplies
        matrix[index[net], index[net]] = 1
    return dict(zip(index, np.linalg.solve(matrix, currents), strict=True))


def drops(elements: Sequence[Element], rails: Rails, fed: Collection[str]) -> dict[Element, Drop]:
    """Of the elements that stand upright. The others carry no steady current, and lie across."""
    two_ended = [each for each in elements if len(set(each.ends)) == 2]
    channels = [each for each in two_ended if each.symbol is not CAPACITOR]
    volts = _voltages(channels, rails, fed) if channels else {}
    found, free = {}, []
    for each in two_ended:
        top, bottom = each.ends
        if top in rails.supplies or bottom in rails.grounds:
            found[each] = Drop(top, bottom)
        elif top in rails.grounds or bottom in rails.supplies:
            found[each] = Drop(bottom, top)
        elif each in channels and abs(volts[top] - volts[bottom]) > _SAME:
            as_given = each.symbol.polarity or volts[top] > volts[bottom]
            found[each] = Drop(top, bottom) if as_given else Drop(bottom, top)
            free.append(each)
    if not found.keys() & channels:
        found |= _legs(channels, fed)
    for a, b in combinations(free, 2):  # a transmission gate
        opposed = a.symbol.polarity * b.symbol.polarity < 0
        if opposed and a in found and b in found and found[a] == found[b][::-1]:
            del found[a], found[b]
    _turn_contradicted(found, [e for e in free if e in found], volts, fed)
    return found


def _legs(channels: Sequence[Element], fed: Collection[str]) -> dict[Element, Drop]:
    """In a ladder with no rail, those that come from outside and meet others stand upright."""
    on = by_end(channels)
    legs = {on[net][0]: Drop(net, on[net][0].other_end(net)) for net in on if len(on[net]) == 1}
    legs = {each: drop for each, drop in legs.items() if drop.upper in fed and not each.gate}
    return legs if any(len(on[drop.lower]) > 2 for drop in legs.values()) else {}


def _turn_contradicted(
    found: dict[Element, Drop], free: list[Element], volts: dict[str, float], fed: Collection[str]
) -> None:
    """A netlist may swap a drain and a source. That shows as a dead end, or as a loop."""
    uphill = [each for each in free if volts[found[each].upper] < volts[found[each].lower]]
    while uphill:
        steady = (drop for each, drop in found.items() if each.symbol is not CAPACITOR)
        uppers, lowers = ({*nets, *fed} for nets in zip(*steady, strict=True))
        wrong = [e for e in uphill if found[e].upper not in lowers or found[e].lower not in uppers]
        if not (wrong := wrong or [each for each in _loop(found) if each in uphill][:1]):
            return
        for each in wrong:  # all at once, so that the halves of a pair stay alike
            uphill.remove(each)
            found[each] = Drop(*found[each][::-1])


def _above(found: dict[Element, Drop], rails: Collection[str] = ()) -> dict[Element, list[Element]]:
    feeding = defaultdict(list)
    for each, drop in found.items():
        if drop.lower not in rails:
            feeding[drop.lower].append(each)
    return {each: feeding[drop.upper] for each, drop in found.items()}


def _loop(found: dict[Element, Drop]) -> list[Element]:
    try:
        TopologicalSorter(_above(found)).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []


def rows(found: dict[Element, Drop], rails: Rails) -> dict[Element, int]:
    """From the top. Each transistor stands as near to its source's rail as it can."""
    above = _above(found, rails.nets)
    downward = list(TopologicalSorter(above).static_order())
    under = dict.fromkeys(downward, 0)  # how many rows must follow
    for each in reversed(downward):
        for other in above[each]:
            under[other] = max(under[other], under[each] + 1)
    last = max(1, *under.values()) if under else 0
    row: dict[Element, int] = {}
    for each in downward:
        polarity = each.symbol.polarity
        hangs = polarity < 0 if polarity else found[each].lower not in rails.grounds
        highest = max((row[other] + 1 for other in above[each]), default=0)
        row[each] = highest if hangs else last - under[each]
    for diode in (each for each in downward if each.gate in each.ends):
        # It stands beside a lone transistor that copies it, as a beta multiplier's does.
        mates = [e for e in row if e.gate == diode.gate and e.symbol is diode.symbol]
        mates.remove(diode)
        highest = max((row[each] + 1 for each in above[diode]), default=0)
        lowest = min((row[each] - 1 for each in row if diode in above[each]), default=last)
        if len(mates) == 1 and highest <= row[mates[0]] <= lowest:
            row[diode] = row[mates[0]]
    return row


def stages(elements: Sequence[Element], rails: Rails) -> Iterator[list[Element]]:
    """The groups that are joined by their ends, other than through a rail."""
    on, seen = by_end(elements), set()
    for first in elements:
        if first in seen:
            continue
        stage = [first]
        seen.add(first)
        for each in stage:
            for net in each.ends:
                if net not in rails.nets:
                    stage += [other for other in on[net] if other not in seen]
                    seen.update(on.pop(net))
        yield stage


def reached(elements: Sequence[Element], rails: Rails, inputs: Collection[str]) -> set[str]:
    """The nets that a signal on the inputs gets to, through gates and along channels."""
    on, nets = by_end(elements), list(inputs)
    for each in elements:
        if each.gate and each.gate not in each.ends:
            on[each.gate].append(each)
    for net in nets:
        nets += [end for each in on.pop(net, ()) for end in each.ends if end not in rails.nets]
    return set(nets)
