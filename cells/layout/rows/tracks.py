"""The level met2 wires that join the upright met1 straps of one row."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

from cells.layout.block import Block
from cells.layout.wires import SPACE, WIDTH, Wire, covering, join
from pdk_sky130.layers import MET2


def bus_nets(zones: Iterable[Iterable[str]], outside: set[str]) -> set[str]:
    """Nets that one track cannot finish: those in several zones, or used beyond the group."""
    seen = Counter(net for zone in zones for net in set(zone))
    return {net for net, count in seen.items() if count > 1 or net in outside}


class Guard(NamedTuple):
    """A rail that runs between these nets' tracks and any other's.

    The tracks of the `lowest` nets lie below all others, where no other net can shift them. The
    buses of the `short` nets reach no farther from the middle than their straps.
    """

    rail: str = ""
    nets: frozenset[str] = frozenset()
    lowest: frozenset[str] = frozenset()
    short: frozenset[str] = frozenset()

    def parts(self, below: list[str], above: list[str]) -> bool:
        unlike = self.nets.isdisjoint(below) != self.nets.isdisjoint(above)
        return unlike and [self.rail] not in (below, above)


NO_GUARD = Guard()


@dataclass(frozen=True)
class Tracks:
    """A bus has a level to itself; short links share levels. An empty level is the guard's."""

    levels: list[list[str]]
    widths: list[int]
    buses: set[str]
    guard: Guard

    @classmethod
    def plan(
        cls, nets: Sequence[str], buses: set[str], widths: dict[str, int], guard: Guard = NO_GUARD
    ) -> "Tracks":
        """`nets` are those of the straps, from left to right."""
        last = {net: index for index, net in enumerate(nets)}
        firsts = {net: index for index, net in reversed(list(enumerate(nets)))}
        levels: list[list[str]] = []
        free_from: list[int] = []
        for net in last:
            first = firsts[net]
            if net not in buses and first == last[net]:
                continue
            start, end = (0, len(nets)) if net in buses else (first, last[net] + 1)
            level = next((i for i, free in enumerate(free_from) if free <= start), len(levels))
            if level == len(levels):
                levels.append([])
                free_from.append(0)
            levels[level].append(net)
            free_from[level] = end
        levels.sort(key=guard.lowest.isdisjoint)
        for index in reversed(range(1, len(levels))):
            if guard.parts(levels[index - 1], levels[index]):
                levels.insert(index, [])
        widest = [max((widths[net] for net in level), default=WIDTH[MET2]) for level in levels]
        return cls(levels, widest, buses, guard)

    def beside(self, others: Iterable["Tracks"]) -> "Tracks":
        """With room for the levels of the `others` too, so that rows with them come out alike."""
        widths = zip_longest(self.widths, *(each.widths for each in others), fillvalue=0)
        return replace(self, widths=list(map(max, widths)))

    @property
    def nets(self) -> set[str]:
        return {net for level in self.levels for net in level}

    def height(self, gap: int = SPACE[MET2]) -> int:
        return max(0, sum(self.widths) + gap * (len(self.widths) - 1))

    def _lines(self, bottom: int, gap: int) -> Iterator[tuple[list[str], Wire]]:
        for level, width in zip(self.levels, self.widths, strict=False):
            yield level, Wire(self.guard.rail, MET2, bottom + width // 2, width, 0, 0)
            bottom += width + gap

    def wires(self, bottom: int, gap: int) -> dict[str, Wire]:
        """By net, from `bottom` up, and of no length yet."""
        lines = self._lines(bottom, gap)
        return {net: line._replace(net=net) for level, line in lines for net in level}

    def paint(self, block: Block, straps: Sequence[Wire], bottom: int, gap: int, half: int) -> None:
        """Draws the tracks from `bottom` up; buses run from `-half` to `half`."""
        by_net = defaultdict(list)
        for strap in straps:
            by_net[strap.net].append(strap)
        for net, wire in self.wires(bottom, gap).items():
            start, end = covering(by_net[net])
            if net in self.buses:
                end = max(end, -start) if net in self.guard.short else half
                start = -end
            track = wire._replace(start=start, end=end)
            block.sketch.add(MET2, track.box, net)
            for strap in by_net[net]:
                join(block.sketch, strap, track)
            if net in self.buses:
                block.buses.append(track)
        for level, line in self._lines(bottom, gap):
            if not level:
                block.buses.append(line._replace(start=-half, end=half))
                block.sketch.add(MET2, block.buses[-1].box)
