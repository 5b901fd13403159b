"""Which capacitor owns each site of an array of unit plates.

The right half is chosen; the left is its mirror image with each mirrored pair exchanged. Large
capacitors take whole columns, so that few wires cross another's plates. Sites are counted in half
pitches from the centre.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

Site = tuple[int, int]
_NOBODY = -1


@dataclass
class _Kind:
    """A capacitor or a mirrored pair. One with no members holds the spare sites."""

    members: tuple[int, ...]
    wanted: int  # sites in the right half, or for a lone capacitor twice that
    sites: list[Site] = field(default_factory=list)
    axis: int = 0  # the sum of y over a lone capacitor's sites on the axis

    @property
    def share(self) -> int:
        return self.wanted if len(self.members) == 2 else self.wanted // 2

    @property
    def tilt(self) -> int:
        return 2 * sum(y for _, y in self.sites) + self.axis


@dataclass(frozen=True)
class PlatePattern:
    columns: int
    rows: int
    owners: dict[Site, int]  # spare sites are left out
    even_pitch: bool  # whether the centroids need the rows evenly spaced

    def centroid_error(self, fewest: int = 1) -> float:
        """How far the centroids of capacitors of `fewest` plates or more are from the centre, in
        half pitches, summed.
        """
        sums: dict[int, complex] = {}
        for (x, y), owner in self.owners.items():
            sums[owner] = sums.get(owner, 0) + complex(x, y)
        counts = Counter(self.owners.values())
        return sum(abs(sums[owner]) / count for owner, count in counts.items() if count >= fewest)


def plate_pattern(
    counts: Sequence[int], pairs: Sequence[tuple[int, int]], rows: int, *, centred: bool
) -> PlatePattern:
    """Unless their centroids are to be `centred`, the two of a pair take a side each."""
    columns = -(-sum(counts) // rows)
    while not (owners := _assign(counts, pairs, columns, rows, centred)):
        columns += 1
    return PlatePattern(columns, rows, owners, even_pitch=centred)


def pattern_in_twos(
    counts: Sequence[int], pairs: Sequence[tuple[int, int]], rows: int
) -> PlatePattern:
    """For even counts and rows. Each plate has a partner opposite it, through the centre.

    A pair lies as a cross-quad, with as much of one member as of the other in every row and every
    column. So a strap that is laid over the array couples to both alike, whichever way it runs.
    """
    paired = {member for pair in pairs for member in pair}
    alone = [member for member in range(len(counts)) if member not in paired]
    left_over = [member for member in alone if counts[member] % 4]
    kinds = [_Kind((a, b), counts[a] // 2) for a, b in pairs]
    kinds += [_Kind((a, a), counts[a] // 4) for a in alone if counts[a] >= 4]
    kinds += [_Kind(two, 1) for two in _in_twos(left_over)]
    kinds.sort(key=lambda kind: kind.wanted)
    columns = 2 * -(-sum(kind.wanted for kind in kinds) // (rows // 2))
    _allot(kinds, [(x, y) for x in range(1, columns, 2) for y in range(1, rows, 2)], rows // 2)
    owners = {}
    for kind in kinds:
        a, b = kind.members
        for x, y in kind.sites:
            owners[x, y] = owners[-x, -y] = a
            owners[-x, y] = owners[x, -y] = b
    placed = {site: owner for site, owner in owners.items() if owner != _NOBODY}
    return PlatePattern(columns, rows, placed, even_pitch=False)


def binary_pattern(bits: int, rows: int) -> dict[Site, int]:
    """For even rows. Owner 0 is the terminating unit, and owner 1 the least significant bit.

    Sites are dealt like the marks on a ruler, each with its opposite through the centre: every
    second to the top bit, every fourth to the next, and so on. So each bit has its share of every
    column, and of the array's edge. A column holds no more than log2(rows) + 1 bits, rounded up.
    """
    owners, half = {}, 2 ** (bits - 1)
    for column, first in enumerate(range(0, half, rows)):
        x, count = 2 * column + 1, min(rows, half - first)
        for place, y in enumerate(range(1 - count, count, 2)):
            # Each column starts one site further on, or a row would belong to one bit.
            mark = first + (place + column - count // 2) % count
            owners[x, y] = owners[-x, -y] = bits + 1 - (mark & -mark).bit_length()
    return owners | {(1, 1): 1, (-1, -1): 0}


def _in_twos(members: list[int]) -> list[tuple[int, int]]:
    return list(zip(members[::2], [*members[1::2], _NOBODY], strict=False))


def _assign(
    counts: Sequence[int], pairs: Sequence[tuple[int, int]], columns: int, rows: int, centred: bool
) -> dict[Site, int] | None:
    paired = {member for pair in pairs for member in pair}
    kinds = [_Kind(pair, counts[pair[0]]) for pair in pairs]
    kinds += [
        _Kind((member,), count) for member, count in enumerate(counts) if member not in paired
    ]
    kinds.sort(key=lambda kind: kind.wanted)
    heights = sorted(range(1 - rows, rows, 2), key=abs)
    if centred and columns % 2 == 0 and any(count % 2 and count > 1 for count in counts):
        return None  # an odd count balances only about a column on the axis
    owners = _fill_axis(kinds, heights) if columns % 2 and (centred or not pairs) else {}
    free = [(x, y) for x in range(1 + columns % 2, columns, 2) for y in heights]
    # Odd plates that found no room on the axis face each other across it.
    odd = [kind.members[0] for kind in kinds if len(kind.members) == 1 and kind.wanted % 2]
    kinds[:0] = [_Kind(two, 1) for two in _in_twos(odd)]
    if sum(kind.share for kind in kinds) > len(free):
        return None
    spare = _Kind((), 0, _allot(kinds, free, rows))
    for index, kind in enumerate(kinds):
        later = [spare, *kinds[index + 1 :]]
        signs = [1] * len(kind.sites)
        if centred:
            _level(kind, later)
            signs = _balance(kind, later) if len(kind.members) == 2 else signs
        for (x, y), sign in zip(kind.sites, signs, strict=True):
            owners[-sign * x, y], owners[sign * x, y] = kind.members[0], kind.members[-1]
    return {site: owner for site, owner in owners.items() if owner != _NOBODY}


def _fill_axis(kinds: list[_Kind], heights: list[int]) -> dict[Site, int]:
    owners = {}
    free = list(heights)
    for kind in kinds:
        if len(kind.members) == 1 and kind.wanted % 2 and free:
            # Two sites off the axis can offset only an even number of rows.
            y = next((y for y in free if y % 4 == 0 or kind.wanted == 1), free[0])
            free.remove(y)
            owners[0, y], kind.axis = kind.members[0], y
            kind.wanted -= 1
    levels = [y for y in free if y > 0 and -y in free]
    small = [kind for kind in kinds if len(kind.members) == 1 and kind.wanted <= len(heights) // 2]
    for kind in (*small, *reversed(kinds)):
        kept = 2 if kind.axis or (len(kind.members) == 2 and kind.wanted % 2) else 0
        while kind.wanted - 2 >= kept and len(levels) >= len(kind.members):
            kind.wanted -= 2
            for member in kind.members[:: 1 if len(levels) // 2 % 2 else -1]:
                y = levels.pop(0)
                owners[0, y] = owners[0, -y] = member
    return owners


def _allot(kinds: list[_Kind], free: list[Site], rows: int) -> list[Site]:
    """Small capacitors go round the centre and the rest take columns in turn. Returns the spare."""
    nearest = sorted(free, key=lambda site: site[0] ** 2 + site[1] ** 2)
    for kind in kinds:
        if kind.share <= rows // 2:
            kind.sites, nearest = nearest[: kind.share], nearest[kind.share :]
    left = set(nearest)
    spare: list[Site] = []
    column, taker = 0, kinds[0]
    for site in free:
        if site not in left:
            continue
        if site[0] != column or len(taker.sites) == taker.share:
            column = site[0]
            taker = min(kinds, key=lambda kind: (len(kind.sites) + 1) / (kind.share + 1))
        (taker.sites if len(taker.sites) < taker.share else spare).append(site)
    return spare


def _swap(kind: _Kind, ours: Site, other: _Kind, theirs: Site) -> None:
    kind.sites[kind.sites.index(ours)], other.sites[other.sites.index(theirs)] = theirs, ours


def _level(kind: _Kind, later: list[_Kind]) -> None:
    """Trades sites with those not yet settled until the centroid is at y = 0."""
    while tilt := kind.tilt:
        ours = {y: (x, y) for x, y in sorted(kind.sites)}.values()
        trades = [
            (abs(tilt + 2 * (b[1] - a[1])), abs(a[0] - b[0]), abs(b[1]), index, a, b)
            for index, other in enumerate(later)
            for b in other.sites
            for a in ours
            if (b[1] - a[1]) * tilt < 0
        ]
        if not trades or min(trades)[0] >= abs(tilt):
            return
        *_, index, a, b = min(trades)
        _swap(kind, a, later[index], b)


def _balance(kind: _Kind, later: list[_Kind]) -> list[int]:
    """For each site of a pair, 1 or -1: which member takes it, so that both centre on x = 0."""
    signs, lean = _signs(kind.sites)
    if lean:
        # The columns' sum may have the wrong parity: move one site along its row.
        own = set(kind.sites)
        trades = [
            ((x + step, y), other, (x, y))
            for other in later
            for x, y in sorted(other.sites)
            for step in (-2, 2)
            if (x + step, y) in own
        ]
        for ours, other, theirs in trades[:8]:
            moved, rest = _signs([theirs if site == ours else site for site in kind.sites])
            if not rest:
                _swap(kind, ours, other, theirs)
                return moved
    return signs


def _signs(sites: list[Site]) -> tuple[list[int], int]:
    """Whole columns take turns from the outside in; single sites then change hands."""
    lean, by_column = 0, {}
    for x, count in sorted(Counter(x for x, _ in sites).items(), reverse=True):
        by_column[x] = -1 if lean > 0 else 1
        lean += by_column[x] * x * count
    signs = [by_column[x] for x, _ in sites]
    while lean:
        pulls = {sign * x: i for i, (sign, (x, _)) in enumerate(zip(signs, sites, strict=True))}
        flips = [*combinations(pulls, 1), *combinations(pulls, 2)]
        best = min(flips, key=lambda flip: abs(lean - 2 * sum(flip)))
        if abs(lean - 2 * sum(best)) >= abs(lean):
            break
        lean -= 2 * sum(best)
        for pull in best:
            signs[pulls[pull]] *= -1
    return signs, lean
