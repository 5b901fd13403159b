"""Where the blocks stand.

Transistors and resistors stand in columns, with the input pair's column near the axis. Wide blocks
may span all columns above them. The main capacitor array is at the top, and any other capacitor is
at the bottom of a column.
"""

from math import inf
from typing import NamedTuple

from cells.layout.block import Item, Shape


class Placed(NamedTuple):
    item: Item
    shape: Shape


class Column(NamedTuple):
    blocks: tuple[Placed, ...]  # from the top
    nets: frozenset[str]
    height: int
    x: int


class Arrangement(NamedTuple):
    """A floorplan without its shapes, by the names of items: what the next layout can keep."""

    width: int
    mim: str | None
    spanning: tuple[str, ...]
    columns: tuple[tuple[str, ...], ...]  # from the left


class Floorplan(NamedTuple):
    """The first column is the input pair's, and the spanning blocks share its risers."""

    mim: Placed | None
    spanning: list[Placed]
    columns: list[Column]
    width: int
    height: int
    arrangement: Arrangement


class Room(NamedTuple):
    """The greatest width and height, in nanometres, and the greatest area. Any may be infinite."""

    width: float
    height: float
    area: float = inf

    @property
    def has_sides(self) -> bool:
        return min(self.width, self.height) < inf

    def excess(self, width: int, height: int) -> float:
        """By what share an outline is too large, or 0 if it fits."""
        return max(0, width / max(1, self.width) - 1) + max(0, height / max(1, self.height) - 1)
