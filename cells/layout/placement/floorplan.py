"""Where the blocks stand.

Transistors and resistors stand in columns, with the input pair's on the axis. The largest mirrored
groups may span all columns above them. The main capacitor array is at the top, and any other
capacitor is at the bottom of a column.
"""

from collections.abc import Sequence
from typing import NamedTuple

from cells.layout.block import Item, Shape


class Placed(NamedTuple):
    item: Item
    shape: Shape


class Column(NamedTuple):
    blocks: tuple[Placed, ...]  # from the top
    nets: frozenset[str]
    width: int
    height: int
    x: int = 0


class Arrangement(NamedTuple):
    """A floorplan without its sizes, by the names of items: what a next layout can keep."""

    mim_width: int
    spanning: tuple[str, ...]
    columns: tuple[tuple[str, ...], ...]  # from the left


class Floorplan(NamedTuple):
    """The first column is the axis's, and the spanning blocks share its risers."""

    mim: Placed | None
    spanning: list[Placed]
    columns: list[Column]

    @property
    def arrangement(self) -> Arrangement:
        columns = sorted(self.columns, key=lambda column: column.x)
        return Arrangement(
            self.mim.shape.width if self.mim else 0,
            tuple(item.name for item, _ in self.spanning),
            tuple(tuple(item.name for item, _ in column.blocks) for column in columns),
        )


def about_axis(axis: Column, others: Sequence[Column]) -> list[Column]:
    """From the left, with about as much on one side of `axis` as on the other."""
    sides: tuple[list[Column], list[Column]] = ([], [])
    for column in sorted(others, key=lambda column: -column.width):
        min(sides, key=lambda side: sum(each.width for each in side)).append(column)
    left, right = (sorted(side, key=_distance_from_axis) for side in sides)
    return [*reversed(left), axis, *right]


def _distance_from_axis(column: Column) -> tuple[bool, bool, int]:
    items = [item for item, _ in column.blocks]
    return (
        any(item.plates for item in items),
        not any(item.sensitive for item in items),
        -sum(item.symmetric for item in items),
    )


def spread(row: Sequence[Column], axis: int, room: int) -> list[Column]:
    """Sets each column's x, with `row[axis]` as near to 0 as `room` allows, and puts it first."""
    centred = sum(column.width for column in row[:axis]) + row[axis].width // 2
    total = sum(column.width for column in row)
    x = -max(min(centred, room // 2), total - room // 2)
    placed = []
    for column in row:
        placed.append(column._replace(x=x + column.width // 2))
        x += column.width
    return [placed.pop(axis), *placed]
