"""Which device owns each finger or strip of an array of rows.

One quadrant is chosen and the other three are its images, so that centroids coincide. The lower
rows repeat the upper ones with each mirrored pair exchanged, so that its nets are loaded alike.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cells.circuit import Fet
from cells.layout.groups import Group

Owner = int | None  # a member's index, or a dummy
_Site = tuple[Owner, ...]  # its images: upper left, upper right, then lower left, lower right
_ROW_COUNTS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 21, 26, 32, 33, 44, 60, 61, 90, 91)


class UnitDevice(NamedTuple):
    """A finger or strip, and the two nets of the series piece that it belongs to."""

    member: int
    ends: tuple[str, str]
    piece: int


Row = list[UnitDevice | None]


def arrangements(group: Group, *, balanced: bool = True, run: int = 2) -> Iterator[list[Row]]:
    """The group in ever more rows, each listed from the bottom.

    Matched members take turns in runs of `run` units.
    """
    counts = group.counts
    pairs = group.pairs if balanced else ()
    ends = [
        [
            (each.nets[0], each.nets[2 if isinstance(member, Fet) else 1])
            for each in member.instances()
        ]
        for member in group.members
    ]
    for rows in _ROW_COUNTS:
        if rows > sum(counts):
            return
        if not (group.matched or group.pairs):
            owners = _in_order(counts, rows)
        elif rows % 2 == 0:
            # An odd count has its centroid in place only with a middle row.
            centred = pairs or not any(count % 2 for count in counts)
            owners = _quadrants(counts, pairs, rows // 2, run) if centred else []
        else:
            owners = [] if pairs else _about_a_middle_row(counts, rows, run)
        if owners and all(owners):
            yield _numbered(owners, ends, counts, {second for _, second in pairs})


def _in_order(counts: Sequence[int], rows: int) -> list[list[Owner]]:
    owners: list[Owner] = [member for member, count in enumerate(counts) for _ in range(count)]
    length = -(-len(owners) // rows)
    return [owners[row * length : (row + 1) * length] for row in range(rows)]


def _interleaved(kinds: list[tuple[int, _Site, _Site]], run: int) -> list[_Site]:
    """Spreads `count` sites of each kind evenly, in runs of even length, and odd ones last."""
    runs, odd = [], []
    for order, (count, *sites) in enumerate(kinds):
        twos = count // 2
        turns = -(-2 * twos // run)
        for turn in range(turns):
            length = 2 * ((turn + 1) * twos // turns - turn * twos // turns)
            runs.append(((turn + 0.5) / turns, order, [sites[turn % 2]] * length))
        odd += [sites[turns % 2]] * (count % 2)
    return [site for *_, own in sorted(runs, key=lambda each: each[:2]) for site in own] + odd


def _quadrants(
    counts: Sequence[int], pairs: Sequence[tuple[int, int]], half: int, run: int
) -> list[list[Owner]]:
    paired = {member for pair in pairs for member in pair}
    alone = [member for member in range(len(counts)) if member not in paired]
    kinds: list[tuple[int, _Site, _Site]] = [
        (counts[a] // 2, (a, b, b, a), (b, a, a, b)) for a, b in pairs
    ]
    kinds += [(counts[a] // 4, (a,) * 4, (a,) * 4) for a in alone]
    twos = [a for a in alone if counts[a] % 4 >= 2]
    kinds += [(1, (a, b, b, a), (a, b, b, a)) for a, b in zip(twos[::2], twos[1::2], strict=False)]
    # What is left stands in upright twos, as near the centre as it can.
    odd: list[Owner] = [a for a in alone if counts[a] % 2]
    left: list[_Site] = [(twos[-1],) * 2] if len(twos) % 2 else []
    left += [pair for pair in pairs if counts[pair[0]] % 2]
    left += zip(odd[::2], [*odd[1::2], None], strict=False)
    centre = left.pop(0) if len(left) % 2 else ()
    sites: list[_Site] = [
        (a[0], b[0], a[1], b[1]) for a, b in zip(left[::2], left[1::2], strict=True)
    ]
    sites += _interleaved(kinds, run)
    length = -(-len(sites) // half)
    if half > 1 and length > 4:
        length += length % 2  # keeps each two in one row
    upper, lower = [], []
    for row in range(half):
        own = sites[row * length : (row + 1) * length]
        middle = centre if row == 0 else ()
        upper.append([*(s[0] for s in reversed(own)), *middle[:1], *(s[1] for s in own)])
        lower.append([*(s[2] for s in reversed(own)), *middle[1:], *(s[3] for s in own)])
    return [*reversed(lower), *upper]


def _about_a_middle_row(counts: Sequence[int], rows: int, run: int) -> list[list[Owner]]:
    middle = list(counts) if rows == 1 else [count % 4 for count in counts]
    while sum(middle) + 2 <= sum(counts) / rows:
        fullest = max(range(len(counts)), key=lambda member: counts[member] - middle[member])
        middle[fullest] += 4
    odd = [member for member, count in enumerate(middle) if count % 2]
    odd.sort(key=lambda member: counts[member])
    centre = [odd.pop(0)] if len(odd) % 2 else []
    sites: list[_Site] = list(zip(odd[::2], odd[1::2], strict=True))
    sites += _interleaved([(count // 2, (a, a), (a, a)) for a, count in enumerate(middle)], run)
    row = [*(site[0] for site in reversed(sites)), *centre, *(site[1] for site in sites)]
    if rows == 1:
        return [row]
    outer = _quadrants([a - b for a, b in zip(counts, middle, strict=True)], (), rows // 2, run)
    return [*outer[: rows // 2], row, *outer[rows // 2 :]]


def _numbered(
    owners: list[list[Owner]],
    ends: list[list[tuple[str, str]]],
    counts: Sequence[int],
    images: set[int],
) -> list[Row]:
    """Assigns each member's places to its series pieces; `images` take them upside down."""
    places: list[list[tuple[int, int]]] = [[] for _ in counts]
    for y, row in enumerate(owners):
        for x, owner in enumerate(row):
            if owner is not None:
                places[owner].append((y, x))
    rows: list[Row] = [[None] * len(row) for row in owners]
    for member, own in enumerate(places):
        own.sort(key=lambda place: (-place[0] if member in images else place[0], place[1]))
        parallel = counts[member] // len(ends[member])
        for index, (y, x) in enumerate(own):
            piece = index // parallel
            rows[y][x] = UnitDevice(member, ends[member][piece], piece)
    return rows
