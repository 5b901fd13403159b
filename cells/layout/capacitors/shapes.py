"""Chooses the patterns in which an array of MiM capacitors is offered to the placer."""

from collections.abc import Iterator
from math import inf, isqrt

from cells.circuit import Capacitor
from cells.layout.block import Shape
from cells.layout.capacitors.array import PlateArray
from cells.layout.capacitors.binary import binary_shapes, is_binary
from cells.layout.capacitors.pattern import pattern_in_twos, plate_pattern
from cells.layout.capacitors.spread import spread_pattern
from cells.layout.groups import Group
from cells.layout.wires import Nets

_TALLEST = 400_000
_TALL = 2  # rows to a column: an array that can be this tall needs no other pattern
_MOST_LANES = 6  # capacitors in one column: more only lay more wires over each other's plates
_MOST_TRADED = 1000  # plates: centring more of them by trading sites takes too long
_GIVE_UP = 4  # crowded patterns in a row: taller ones only put more capacitors in a column
_ROW_STEP = 1.12
_SCATTER = 1.5  # single plates may lie this much farther out than in the best shape


def mim_shapes(group: Group, nets: Nets) -> list[Shape]:
    """Dense patterns come first. Where their small capacitors crowd the middle columns, or their
    centroids do not meet, a spread pattern takes over.
    """
    if is_binary(group, nets):
        return binary_shapes(group, nets)
    unit, total = group.members[0], sum(group.counts)
    assert isinstance(unit, Capacitor)
    most = min(total, 4 * isqrt(total), max(1, _TALLEST // unit.length))
    if not group.matched:
        patterns = (
            plate_pattern(group.counts, group.pairs, rows, centred=False)
            for rows in range(1, most + 1)
        )
        arrays = [PlateArray(group, nets, pattern) for pattern in patterns]
        return [array.shape() for array in arrays if array.wired]
    odd = any(count % 2 for count in group.counts)
    arrays = [] if odd else list(_in_twos(group, nets, most))
    if not arrays and total <= _MOST_TRADED:
        arrays = _centred(group, nets, range(1, most + 1, 1 + odd))
    # A spread pair has each one's wires over the other's plates, so there it is the last resort.
    enough = most // 2 if group.pairs else inf
    if not any(a.pattern.rows >= min(enough, _TALL * a.pattern.columns) for a in arrays):
        arrays += _spread(group, nets, 2 + odd)
        if 1 in group.counts:
            least = min(each.pattern.centroid_error() for each in arrays)
            arrays = [each for each in arrays if each.pattern.centroid_error() <= _SCATTER * least]
    return [array.shape() for array in arrays]


def _in_twos(group: Group, nets: Nets, most: int) -> Iterator[PlateArray]:
    for rows in range(2 + most // 32 * 2, min(most, most // 2 + 4) + 1, 2):
        array = PlateArray(group, nets, pattern_in_twos(group.counts, group.pairs, rows))
        if array.wired:
            yield array


def _centred(group: Group, nets: Nets, row_counts: range) -> list[PlateArray]:
    """Those with the least centroid error, which only single plates may have."""
    arrays, crowded = [], 0
    for rows in row_counts:
        pattern = plate_pattern(group.counts, group.pairs, rows, centred=True)
        array = PlateArray(group, nets, pattern)
        crowded = 0 if array.wired else crowded + 1
        if crowded == _GIVE_UP:
            break
        if array.wired and not pattern.centroid_error(2):
            arrays.append(array)
    errors = [array.pattern.centroid_error() for array in arrays]
    # A single row always has room for its lanes, but is no shape for a large array.
    best = min(errors[len(errors) // 4 :], default=0) + 1e-9
    return [array for array, error in zip(arrays, errors, strict=True) if error <= best]


def _spread(group: Group, nets: Nets, fewest_rows: int) -> Iterator[PlateArray]:
    """From about 16 times as wide as high to the reverse, with as many lanes as have room."""
    side, lanes = isqrt(sum(group.counts)), _MOST_LANES
    rows = fewest_rows + side // 8 * 2
    while rows <= max(fewest_rows, 4 * side):
        array = PlateArray(group, nets, spread_pattern(group.counts, group.pairs, rows, lanes))
        if array.wired:
            yield array
        elif lanes > 2:  # the narrowest plate has room for two
            lanes -= 1
            continue
        rows += max(2, round(rows * (_ROW_STEP - 1) / 2) * 2)
