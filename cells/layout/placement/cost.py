"""What a floorplan costs, in nm^2: its area, its proportions and its wires."""

from collections.abc import Mapping
from functools import cache
from itertools import accumulate
from math import log

from cells.layout.placement.floorplan import Room
from cells.layout.placement.packing import Fit, Fitted, Members, Packer, Packing
from cells.layout.wires import Nets

# The room in Tiny Tapeout's 1x2 and 2x2 tiles, upright or turned, less the outer ring.
_TILES = (
    (Room(143_500, 208_000), Room(202_000, 140_500)),
    (Room(317_000, 208_000), Room(202_000, 314_000)),
)
# As shares of the area.
_ELONGATED, _LOPSIDED, _OUTSIDE_TILE, _OUTSIDE_ROOM, _PER_EXCESS = 0.03, 0.03, 0.1, 0.5, 4.0
_FILLED = 0.05  # of the room that columns fill: of two packings alike, the emptier can gain more

_Reach = list[tuple[int, int, int]]  # a net's index, and the depths between which its buses lie


def centres(fitted: Fitted) -> list[int]:
    """The x of each column, with the axis's column as near to 0 as the width allows."""
    edges = [0, *accumulate(fit.width for fit in fitted.columns)]
    centred = edges[fitted.axis] + fitted.columns[fitted.axis].width // 2
    left = max(min(centred, fitted.width // 2), fitted.across - fitted.width // 2)
    return [edge + fit.width // 2 - left for edge, fit in zip(edges, fitted.columns, strict=False)]


class Cost:
    """`prices` are in nm^2 for each nanometre of a net's wire."""

    def __init__(self, packer: Packer, nets: Nets, prices: Mapping[str, float], room: Room) -> None:
        self._packer, self._room = packer, room
        items = [*packer.items, *filter(None, [packer.mim])]
        on_mim = packer.mim.nets if packer.mim else set()
        # Mirrored nets run side by side, and so count as one.
        bundles = nets.bundles({net for item in items for net in item.nets} - set(nets.rails))
        self._prices: list[float] = []
        self._on_mim: list[bool] = []
        # The edges that a net's pins take, if it lies nearer to the right one or to the left.
        self._leftward: list[tuple[set[bool], ...]] = []
        self._bundles_of: list[list[int]] = [[] for _ in packer.items]
        for bundle in bundles:
            users = [i for i, item in enumerate(packer.items) if not item.nets.isdisjoint(bundle)]
            edges = tuple(set(nets.leftward(bundle[0], near).values()) for near in (False, True))
            shared = not on_mim.isdisjoint(bundle)
            if users and len(users) + any(edges) + shared > 1:
                for user in users:
                    self._bundles_of[user].append(len(self._prices))
                self._prices.append(sum(prices[net] for net in bundle))
                self._on_mim.append(shared)
                self._leftward.append(edges)
        self._reach = cache(self._column_reach)

    def outline(self, fitted: Fitted) -> float:
        width, height = fitted.width, fitted.height
        factor = 1 + _ELONGATED * log(width / height) ** 2
        if excess := self._room.excess(width, height):
            factor += _OUTSIDE_ROOM + _PER_EXCESS * excess
        elif not self._room.has_sides:
            for upright, turned in _TILES:
                if excess := min(upright.excess(width, height), turned.excess(width, height)):
                    factor += min(_OUTSIDE_TILE, _OUTSIDE_TILE / 3 + excess)
        factor += _PER_EXCESS * max(width * height / self._room.area - 1, 0.0)
        filled = sum(fit.width * fit.height for fit in fitted.columns)
        return (
            factor * width * height + _FILLED * filled + (fitted.mim.penalty if fitted.mim else 0)
        )

    def wires(self, packing: Packing, fitted: Fitted) -> float:
        """As the router runs them: a riser in each column, and one track between the columns."""
        xs, above = centres(fitted), fitted.spanning.height
        total = _LOPSIDED * abs(xs[fitted.axis]) * fitted.height
        # By net: its first and last column, and the depths that a track would have to join.
        seen: dict[int, list[int]] = {}
        for i, (members, fit) in enumerate(zip(packing.columns, fitted.columns, strict=True)):
            x = xs[i]
            if i == fitted.axis:
                own, reach = self._reach(0, (packing.spanning, fitted.spanning), (members, fit))
            else:
                own, reach = self._reach(above, (members, fit))
            total += own
            for net, start, end in reach:
                if (span := seen.get(net)) is None:
                    seen[net] = [x, x, start, end]
                else:
                    span[1] = x
                    if start > span[2]:
                        span[2] = start
                    if end < span[3]:
                        span[3] = end
        half = fitted.width // 2
        for net, (left, right, start, end) in seen.items():
            length = right - left + (start - end if start > end else 0)
            for leftward in self._leftward[net][left + right <= 0]:
                length += half + left if leftward else half - right
            total += self._prices[net] * length
        return total

    def _column_reach(self, depth: int, *stacks: tuple[Members, Fit]) -> tuple[float, _Reach]:
        """The cost of the risers of a column that starts at `depth`, and the reach of each."""
        spans: dict[int, list[int]] = {}
        for members, fit in stacks:
            for member, shape in zip(members, self._packer.shapes(members, fit), strict=True):
                start, end = depth + shape.height // 4, depth + 3 * shape.height // 4
                for net in self._bundles_of[member]:
                    spans.setdefault(net, [start, end])[1] = end
                depth += shape.height
        # The capacitor array's buses are at depth 0, and serve as the tracks of its nets.
        own = sum(
            self._prices[net] * (end if self._on_mim[net] else end - start)
            for net, (start, end) in spans.items()
        )
        return own, [(net, a, b) for net, (a, b) in spans.items() if not self._on_mim[net]]
