"""Assigns the heights at which met4 tracks cross the columns."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, count

from cells.layout.sketch import Box
from cells.layout.wires import PITCH, SPACE
from pdk_sky130.layers import MET4


class Levels:
    """Level 0 is just below y = 0, and levels above it add height.

    No track passes over `keep_off`, and one passes over `avoid` only for want of other room.
    """

    def __init__(self, depth: int, keep_off: Sequence[Box], avoid: Sequence[Box]) -> None:
        self._lowest = min(0, 1 - depth // PITCH[MET4])
        self._keep_off, self._avoid = keep_off, avoid
        self._taken: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def claim(self, widths: Sequence[int], start: int, end: int, near: float | None) -> list[int]:
        """The y of each of some wires side by side: close to `near`, or else above y = 0."""
        needed = -(-(sum(widths) + len(widths) * SPACE[MET4]) // PITCH[MET4])

        def room(first: int) -> Box:
            return Box(start, (first - 1) * PITCH[MET4], end, (first - 1 + needed) * PITCH[MET4])

        def free(first: int) -> bool:
            taken = (span for level in range(first, first + needed) for span in self._taken[level])
            crossed = any(low < end and start < high for low, high in taken)
            return not crossed and not any(map(room(first).overlaps, self._keep_off))

        def imbalance(first: int) -> tuple[int, int]:
            """Twins lie one above the other, so a track along their middle loads both alike."""
            own = room(first)
            crossed = [box for box in self._avoid if own.overlaps(box)]
            off_middle = (abs(box.bottom + box.top - own.bottom - own.top) for box in crossed)
            return len(crossed), sum(off_middle)

        within, above = [], 1
        if near is not None:
            wanted, above = near / PITCH[MET4] - needed / 2, max(self._lowest, 2 - needed)
            within = sorted(
                range(self._lowest, above),
                key=lambda each: (*imbalance(each), abs(each - wanted)),
            )
        first = next(filter(free, chain(within, count(above))))
        for level in range(first, first + needed):
            self._taken[level].append((start - SPACE[MET4], end + SPACE[MET4]))
        y, ys = room(first).bottom + SPACE[MET4] // 2, []
        for width in widths:
            ys.append(y + width // 2)
            y += width + SPACE[MET4]
        return ys
