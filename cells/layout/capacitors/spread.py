"""A pattern for any counts, in which no column has more capacitors than it has lanes for.

Plates are taken two at a time, opposite each other through the centre, so every centroid lies
there. An odd count begins with three plates that balance. Only single plates stand off the centre.
Sites are counted in half pitches.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count

from cells.layout.capacitors.pattern import PlatePattern, Site

_Kind = tuple[int, ...]  # a capacitor, or two that are each other's mirror image
_Claim = dict[Site, int]
_NEAR_ROWS = 7


def spread_pattern(
    counts: Sequence[int], pairs: Sequence[tuple[int, int]], rows: int, lanes: int
) -> PlatePattern:
    """`rows` is odd if any count is, and at least 2. A column holds up to `lanes` capacitors.

    The small capacitors go round the centre, and the large ones take turns to fill the columns.
    """
    paired = {member for pair in pairs for member in pair}
    kinds: list[_Kind] = [*pairs, *((each,) for each in range(len(counts)) if each not in paired)]
    kinds.sort(key=lambda kind: counts[kind[0]])
    large = [kind for kind in kinds if counts[kind[0]] > rows]
    # Lanes are kept for the large ones, without which the middle columns would hold only dummies.
    kept = min(map(len, large), default=0)
    field = _Field(counts, rows, lanes, max(lanes - kept, 2 if pairs else 1))
    for kind in kinds:
        if counts[kind[0]] % 2:
            field.take(field.single(kind) if counts[kind[0]] == 1 else field.three(kind))
        if kind not in large:
            field.gather(kind)
    field.fill(large)
    columns = max(abs(x) for x, _ in field.owners) + 1
    return PlatePattern(columns, rows, field.owners, even_pitch=True)


class _Field:
    """Rows of sites, as long as they need to be."""

    def __init__(self, counts: Sequence[int], rows: int, lanes: int, for_small: int) -> None:
        self.owners: _Claim = {}
        self.wanted = list(counts)
        self._counts, self._lanes, self._for_small = counts, lanes, for_small
        self._first = 1 - rows % 2
        self._heights = sorted(range(1 - rows, rows, 2), key=abs)
        self._in_column: dict[int, set[int]] = defaultdict(set)

    def take(self, claim: _Claim) -> None:
        self.owners |= claim
        for (x, _), owner in claim.items():
            self._in_column[x].add(owner)
            self.wanted[owner] -= 1

    def _claim(self, kind: _Kind, sites: Sequence[Site], lanes: int) -> _Claim:
        """These sites for a capacitor and their mirror images for its partner, if all are open."""
        claim = {
            (side * x, y): owner
            for side, owner in zip((1, -1), kind, strict=False)
            for x, y in sites
        }
        if len(claim) < len(sites) * len(kind) or any(site in self.owners for site in claim):
            return {}
        for column in {x for x, _ in claim}:
            there = self._in_column[column]
            new = {owner for (x, _), owner in claim.items() if x == column} - there
            if new and len(there) + len(new) > lanes:
                return {}
        return claim

    def _outward(self) -> Iterator[Site]:
        """Every site, in squares of growing size about the centre."""
        for reach in count(self._first, 2):
            ys = [y for y in self._heights if abs(y) <= reach]
            square = [(x, y) for x in {-reach, reach} for y in ys]
            square += [(x, y) for y in ys if abs(y) == reach for x in range(2 - reach, reach, 2)]
            yield from sorted(
                square, key=lambda site: (site[0] ** 2 + site[1] ** 2, abs(site[0]), site)
            )

    def single(self, kind: _Kind) -> _Claim:
        claims = (self._claim(kind, [site], self._for_small) for site in self._outward())
        return next(filter(None, claims))

    def three(self, kind: _Kind) -> _Claim:
        """Three sites near the centre that have their centroid on it."""
        near = self._heights[:_NEAR_ROWS]
        levels = [(a, b, -a - b) for a in near for b in near if -a - b in near]
        levels.sort(key=lambda ys: sum(y * y for y in ys))
        claims = (
            self._claim(kind, list(zip(xs, ys, strict=True)), self._for_small)
            for xs in _balanced_columns()
            if all(len(self._in_column[x] | {kind[0]}) <= self._for_small for x in xs)
            for ys in levels
        )
        return next(filter(None, claims))

    def gather(self, kind: _Kind) -> None:
        """Gives a capacitor the rest of its plates, as near to the centre as there is room."""
        for x, y in self._outward():
            if not self.wanted[kind[0]]:
                return
            if (x, y) not in self.owners:
                self.take(self._claim(kind, [(x, y), (-x, -y)], self._for_small))

    def fill(self, large: list[_Kind]) -> None:
        """Each column goes to the capacitor that has the least of its share so far."""
        for x in count(self._first, 2):
            waiting = [kind for kind in large if self.wanted[kind[0]]]
            if not waiting:
                return
            for kind in sorted(waiting, key=self._share):
                for y in self._heights:
                    if self.wanted[kind[0]]:
                        self.take(self._claim(kind, [(x, y), (-x, -y)], self._lanes))

    def _share(self, kind: _Kind) -> float:
        """What a capacitor will have of its plates when it is halfway through one more column."""
        total = self._counts[kind[0]]
        return (total - self.wanted[kind[0]] + len(self._heights) / len(kind)) / total


def _balanced_columns() -> Iterator[tuple[int, int, int]]:
    """Every three columns whose mean is the axis, from the middle outward."""
    for far in count(0, 2):
        for near in range(far // 4 * 2, -1, -2):
            yield far, -near, near - far
            yield -far, near, far - near
