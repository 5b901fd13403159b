"""Gathers transistors that need no matching, to share a well, a guard ring and diffusion."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from math import inf

from cells.circuit import Fet
from cells.layout.fets.array import fet_shapes
from cells.layout.groups import Group, nets_beyond
from cells.layout.routing.risers import channel_width
from cells.layout.wires import Nets

_WIDEST = 12_000  # of a finger: the taps between rows reach all of it
_MOST_MEMBERS = 12  # with more, each row's tracks would cross too many other devices


def with_shared_wells(entries: Sequence[tuple[Group, ...]], nets: Nets) -> list[tuple[Group, ...]]:
    """Joins groups of one model, well and block wherever that makes them smaller together."""
    groups = [group for entry in entries for group in entry]
    kinds: dict[Hashable, list[Group]] = defaultdict(list)
    result = []
    for entry in entries:
        group, first = entry[0], entry[0].members[0]
        plain = len(entry) == 1 and not (
            group.matched or group.pairs or group.nets & nets.sensitive
        )
        if isinstance(first, Fet) and plain and first.finger_width <= _WIDEST:
            kinds[first.model, first.b, first.block].append(group)
        else:
            result.append(entry)

    def area(group: Group) -> float:
        shapes = fet_shapes(group, nets, nets_beyond(group, groups, nets))
        return min(
            (max(each.width, channel_width(each.nets, nets)) * each.height for each in shapes),
            default=inf,
        )

    for alike in kinds.values():
        current, *waiting = _chained(alike, nets)
        own = area(current) if waiting else 0
        for group in waiting:
            both, alone = Group(current.members + group.members, (), matched=False), area(group)
            if len(both.members) <= _MOST_MEMBERS and (joint := area(both)) < own + alone:
                current, own = both, joint
            else:
                result.append((current,))
                current, own = group, alone
        result.append((current,))
    return result


def _chained(groups: list[Group], nets: Nets) -> list[Group]:
    """From narrow fingers to wide ones, each next to one with which it shares the most."""

    def distance(last: Group, group: Group) -> tuple[int, bool, int]:
        ours, theirs = last.members[-1], group.members[0]
        assert isinstance(ours, Fet) and isinstance(theirs, Fet)
        abuts = {ours.d, ours.s} & {theirs.d, theirs.s}
        return theirs.finger_width, not abuts, -len(last.nets & group.nets - set(nets.rails))

    waiting = sorted(groups, key=lambda group: distance(group, group)[0])
    order = [waiting.pop(0)]
    while waiting:
        order.append(min(waiting, key=lambda group: distance(order[-1], group)))
        waiting.remove(order[-1])
    return order
