"""Chooses the floorplan: packs the columns to a fixed set of heights, and keeps the best."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from math import inf, log, sqrt

from cells.layout.block import Item, Shape
from cells.layout.placement.floorplan import (
    Arrangement,
    Column,
    Floorplan,
    Placed,
    about_axis,
    spread,
)
from cells.layout.placement.packing import OFF_AXIS, Packer
from cells.layout.routing.risers import channel_width
from cells.layout.wires import Nets

# The room in a 1x2 Tiny Tapeout tile, upright or turned, less the outer ring.
_TILES = ((143_500, 208_000), (202_000, 140_500))
# Costs, as shares of the whole area.
_ELONGATED, _LOPSIDED, _OUTSIDE_TILE, _TOO_WIDE, _CHANGE = 0.03, 0.06, 0.1, 100.0, 0.04
_MOST_SPANNING = 2
_SMALL_MIM = 0.3  # of the whole area
_WIDTHS = tuple(0.5 * 1.16**step for step in range(10))  # in sides of a square of the whole area
_CLOSER = (1.04, 1.0, 0.98, 0.96, 0.93, 0.9)  # further heights to try, about the best so far
_MANY_ITEMS = 24  # with more, every second height is left out
_HEIGHT_RANGE = 0.3  # a packing is also tried this share lower and higher than it was made for


def place(
    items: Sequence[Item],
    nets: Nets,
    max_width: int | None,
    like: Arrangement | None = None,
    *,
    settled: bool = False,
) -> Floorplan:
    """The arrangement `like` is kept if `settled`, or else unless another is clearly better."""
    items = sorted(items, key=lambda item: -item.area)
    whole = sum(item.area for item in items)
    mim = next((item for item in items if item.plates), None)
    kept = like and _kept(like, mim if like.mim_width else None, items, nets, max_width)
    if kept and settled:
        return kept.plan
    axial, side = _axial(items), sqrt(whole)
    stride = 1 if len(items) <= _MANY_ITEMS else 2
    # A small capacitor may do better in a column than above them all.
    tops = [mim, None] if mim and mim.area < _SMALL_MIM * whole else [mim]
    searches = [
        _Search(top, axial[:count], items, nets, max_width)
        for top in tops
        for count in range(max(0, min(len(axial), len(items) - bool(top) - 1, _MOST_SPANNING)) + 1)
    ]
    widths = [side * share for share in _WIDTHS[::stride]] + [max_width] * bool(max_width)
    for search in searches:
        search.pack(search.area / width for width in widths if width)
    best = min(searches, key=lambda search: search.cost)
    best.pack([best.height * share for share in _CLOSER[::stride]])
    return kept.plan if kept and kept.cost < best.cost * (1 + _CHANGE) else best.plan


def _kept(
    like: Arrangement, mim: Item | None, items: list[Item], nets: Nets, max_width: int | None
) -> "_Search | None":
    by_name = {item.name: item for item in items if item is not mim}
    names = [*like.spanning, *(name for column in like.columns for name in column)]
    if not by_name or sorted(names) != sorted(by_name):
        return None
    search = _Search(mim, [by_name[name] for name in like.spanning], items, nets, max_width)
    columns = [tuple(by_name[name] for name in column) for column in like.columns]
    if any(sum(item.plates for item in column) > 1 for column in columns):
        return None
    search.keep(columns, like.mim_width)
    return search


def _axial(items: list[Item]) -> list[Item]:
    """The mirrored groups, in the order of their claim to the axis."""
    mirrored = [item for item in items if item.symmetric and not item.plates]
    inputs = [item for item in mirrored if item.input_pair][:1]
    return inputs + [item for item in mirrored if item not in inputs]


def _cost(width: int, height: int, max_width: int | None) -> float:
    factor = 1 + _ELONGATED * log(width / height) ** 2
    if not any(width <= across and height <= up for across, up in _TILES):
        factor += _OUTSIDE_TILE
    if max_width is not None and width > max_width:
        factor += _TOO_WIDE * width / max(1, max_width)
    return factor * width * height


class _Search:
    """The best floorplan so far with one choice of the blocks that span all columns."""

    plan: Floorplan

    def __init__(
        self,
        mim: Item | None,
        spanning: list[Item],
        items: list[Item],
        nets: Nets,
        max_width: int | None,
    ) -> None:
        self._mim, self._spanning, self._max_width = mim, spanning, max_width
        self._tops: Sequence[Shape | None] = mim.shapes if mim else [None]
        self._items = [item for item in items if item is not mim and item not in spanning]
        self._lead = next(iter(_axial(self._items) or self._items), None)
        self._packer = self._lead and Packer(self._items, self._lead, nets)
        # The capacitor array reaches the rails through the axis's column.
        self._rails = mim.shapes[0].nets & set(nets.rails) if mim else frozenset()
        self._channel = cache(lambda names: channel_width(names, nets))
        self._options = cache(self._column_options)
        self.area = sum(item.area for item in self._items)
        self.cost, self.height = inf, 0

    def pack(self, heights: Iterable[float]) -> None:
        if not self._packer:
            self._evaluate(
                [Column((), self._rails, self._channel(self._rails), 0)], 0, ordered=True
            )
            return
        lowest = max(item.shapes[0].height for item in self._items)
        for height in sorted({max(lowest, round(each)) for each in heights}):
            columns = [tuple(self._items[i] for i in sorted(c)) for c in self._packer.pack(height)]
            axis = self._axis(columns)
            for row in self._by_height(columns):
                off = abs(log(max(each.height for each in row) / height))
                if off < _HEIGHT_RANGE or self.cost == inf:
                    self._evaluate(row, axis, ordered=False)

    def keep(self, columns: list[tuple[Item, ...]], mim_width: int) -> None:
        if self._mim:
            self._tops = [min(self._mim.shapes, key=lambda top: abs(top.width - mim_width))]
        for row in self._by_height(columns):
            self._evaluate(row, self._axis(columns), ordered=True)

    def _axis(self, columns: list[tuple[Item, ...]]) -> int:
        return next(index for index, column in enumerate(columns) if self._lead in column)

    def _column_options(self, items: tuple[Item, ...]) -> list[Column]:
        """From low and wide to tall and narrow. Sensitive blocks are on top."""
        above: frozenset[str] = frozenset()
        if self._lead in items:
            above = self._rails.union(*(s.nets for item in self._spanning for s in item.shapes))
        options: list[Column] = []
        widths = {shape.width for item in items for shape in item.shapes}
        for width in sorted(widths, reverse=True):
            blocks = [Placed(item, shape) for item in items if (shape := item.lowest(width))]
            if len(blocks) < len(items):
                break
            blocks.sort(key=lambda b: (b.item.plates, not b.item.sensitive, -b.shape.width))
            names = frozenset().union(*(shape.nets for _, shape in blocks))
            width = max(self._channel(names | above), *(shape.width for _, shape in blocks))
            if not options or width < options[-1].width:
                height = sum(shape.height for _, shape in blocks)
                options.append(Column(tuple(blocks), names, width, height))
        return options

    def _by_height(self, columns: list[tuple[Item, ...]]) -> Iterator[list[Column]]:
        """The columns at their narrowest, and then with the tallest widened, step by step."""
        options = [list(self._options(column)) for column in columns]
        while all(options):
            yield [own[-1] for own in options]
            max(options, key=lambda own: own[-1].height).pop()

    def _evaluate(self, row: list[Column], axis: int, *, ordered: bool) -> None:
        """The columns under each shape of what stands above them."""
        across, height = sum(each.width for each in row), max(each.height for each in row)
        others = row[:axis] + row[axis + 1 :]
        off_axis = sum(item.area for each in others for item, _ in each.blocks if item.symmetric)
        for top in self._tops:
            width = max(across, top.width if top else 0)
            spans = [Placed(item, item.lowest(width) or item.shapes[-1]) for item in self._spanning]
            width = max([width, *(shape.width for _, shape in spans)])
            above = sum(shape.height for _, shape in spans) + (top.height if top else 0)
            cost = _cost(width, height + above, self._max_width) + OFF_AXIS * off_axis
            cost += top.penalty if top else 0
            if cost >= self.cost:
                continue
            line = row if ordered else about_axis(row[axis], others)
            first, *rest = spread(line, line.index(row[axis]), width)
            cost += _LOPSIDED * abs(first.x) * (height + above)
            if cost < self.cost:
                names = first.nets.union(self._rails, *(shape.nets for _, shape in spans))
                mim = Placed(self._mim, top) if self._mim and top else None
                self.plan = Floorplan(mim, spans, [first._replace(nets=names), *rest])
                self.cost, self.height = cost, height
