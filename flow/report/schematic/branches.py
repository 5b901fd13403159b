"""Places a sheet of transistors: the supply above, ground below, and a column for each branch."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate, pairwise, product
from statistics import fmean

from flow.report.schematic.chains import room_for, stacked
from flow.report.schematic.columns import Columns, SheetColumn
from flow.report.schematic.drawing import PlacedSymbol
from flow.report.schematic.elements import Element
from flow.report.schematic.order import ColumnGroup, ordered
from flow.report.schematic.shapes import (
    DOWN,
    LEFT,
    RIGHT,
    STEP,
    UP,
    Point,
    Rectangle,
    snap_up,
    text_width,
)
from flow.report.schematic.symbols import GATE
from flow.report.schematic.wiring import Placement, Surroundings

_ROW_PITCH = 100
_NEVER = -1_000_000  # the clearance between things that cannot meet
_GAP = 14  # between the things of two columns


class BranchPlacer:
    def __init__(self, elements: Sequence[Element], around: Surroundings):
        self.plan = plan = Columns(elements, around)
        self.groups = ordered(plan)
        self.columns = [plan.all[i] for group in self.groups for i in group.columns()]
        self.place = {each: i for i, column in enumerate(self.columns) for each in column.elements}
        self.on: dict[str, list[Element]] = defaultdict(list)
        for each in elements:
            for net in plan.wired(each):
                self.on[net].append(each)
        self.rows: list[list[Element]] = [[] for _ in range(plan.row_count)]
        for each in sorted(plan.row, key=self.place.__getitem__):
            self.rows[plan.row[each]].append(each)
        self.facing: dict[Element, Point] = {}
        self.sharing: dict[Element, Element] = {}  # gates under one label, by the first of them
        self._face_gates()

    def placement(self, slack: int) -> Placement:
        """With `slack` more tracks between rows and between columns."""
        heights, tracks = self._heights(slack)
        laid = {column: self._lay(column, heights, slack) for column in self.columns}
        taken: list[Rectangle] = []
        placed: list[PlacedSymbol] = []
        for group in self.groups:
            offsets = _spread(group, [laid[each][1] for each in self.plan.all], slack)
            boxes = [b for i, x in offsets.items() for b in _shifted(laid[self.plan.all[i]][1], x)]
            last = max((each.x for each in placed), default=0)
            x = max(_clearance(taken, boxes, slack), last + 2 * STEP - min(offsets.values()))
            taken += _shifted(boxes, x)
            for i, offset in offsets.items():
                placed += [each.shifted(x + offset) for each in laid[self.plan.all[i]][0]]
        apart: dict[tuple[Element, str], Hashable] = {
            (each, GATE): self.sharing.get(each, each) for each in self.plan.named
        }
        return Placement(placed, apart, tracks, rail_gap=slack * STEP)

    def _face_gates(self) -> None:
        """A gate faces what it is wired to. One that is only named faces its like, or outward."""
        plan, partner = self.plan, self.plan.symmetry.partner
        neighbours = [pair for row in self.rows for pair in pairwise(row)]
        for a, b in sorted(neighbours, key=lambda pair: partner.get(pair[0]) is not pair[1]):
            if self._alike(a, b) and not self.facing.keys() & {a, b} and self._in_sight(a, b):
                self.facing |= {a: RIGHT, b: LEFT}
                self.sharing[b] = a
        self.face_to_face = set(self.facing)
        for each in plan.row:
            if not each.gate:  # its caption goes outward
                self.facing[each] = RIGHT if self._side(each) < 0 else LEFT
            elif each not in self.facing:
                self.facing[each] = (
                    self._outward(each) if each in plan.named else self._toward(each)
                )
        for column, side in product(self.columns, (LEFT, RIGHT)):
            gates = [e for e in column.elements if e.gate and self.facing.get(e) == side]
            for a, b in pairwise(gates):
                if self._alike(a, b):
                    self._share(a, b)

    def _alike(self, a: Element, b: Element) -> bool:
        named = a in self.plan.named and b in self.plan.named
        return named and a.gate == b.gate and a.gate not in self.plan.around.rails.nets

    def _in_sight(self, a: Element, b: Element) -> bool:
        """Whether a wire between their gates would be short, and keep the symmetry."""
        plan, between = self.plan, self.columns[self.place[a] + 1 : self.place[b]]
        crossed = any(top <= plan.row[a] < bottom for top, bottom in map(plan.reach, between))
        return not crossed and len(between) <= 2 and abs(self._side(a)) == abs(self._side(b))

    def _share(self, a: Element, b: Element) -> None:
        first, old = self.sharing.get(a, a), self.sharing.get(b, b)
        self.sharing = {key: first if own is old else own for key, own in self.sharing.items()}
        self.sharing[old] = first

    def _side(self, element: Element) -> int:
        """-1 in the left column of a pair, +1 in the right one, and 0 in any other."""
        if not (other := self.plan.partner.get(self.plan.column[element])):
            return 0
        return 1 if self.place[other.elements[0]] < self.place[element] else -1

    def _outward(self, element: Element) -> Point:
        column = self.plan.all.index(self.plan.column[element])
        last = any(column in group.middle[1:][-1:] for group in self.groups)
        return RIGHT if last or self._side(element) > 0 else LEFT

    def _toward(self, element: Element) -> Point:
        """The branch that drives it. If that is its own, it is the other gates on its net, and
        first those in its own row and its own half of a pair."""
        plan, here, net = self.plan, self.place[element], element.gate or ""
        others = [each for each in self.on[net] if self.place[each] != here]
        gates = [each for each in others if each.gate == net]
        if any(net in each.ends for each in plan.column[element].elements):
            aims = [each for each in gates if plan.row.get(each) == plan.row[element]] or gates
            aims = [each for each in aims if self._side(each) == self._side(element)] or aims
        else:
            drivers = [each for each in others if net in each.ends]
            aims = [each for each in drivers if each.gate == net] or drivers
        if not aims:
            return self._outward(element)
        return RIGHT if fmean(self.place[each] for each in aims) > here else LEFT

    def _heights(self, slack: int) -> tuple[list[int], dict[str, int]]:
        """Of each row, and of the track on which each net runs across between two rows."""
        plan = self.plan
        spans = {
            net: sorted(self.place[each] for each in own) for net, own in self.on.items() if own
        }
        lanes: dict[int | None, list[list[str]]] = defaultdict(list)
        for net in sorted(spans, key=lambda net: spans[net][0]):
            if spans[net][0] < spans[net][-1]:
                own = lanes[plan.level(net)]
                free = [lane for lane in own if spans[lane[-1]][-1] < spans[net][0]]
                if not free:
                    free = [[]]
                    own += free
                max(free, key=lambda lane: plan.symmetry.image.get(net) in lane).append(net)
        pitches = (
            _ROW_PITCH + STEP * (len(lanes[gap]) + slack) for gap in range(1, plan.row_count)
        )
        heights = list(accumulate(pitches, initial=0))

        def weight(lane: list[str]) -> int:
            """Nets that come mostly from above take the upper tracks."""
            return sum(len(plan.under.get(net, ())) - len(plan.over.get(net, ())) for net in lane)

        tracks = {
            net: heights[gap - 1] + STEP * (3 + slack // 2 + index)
            for gap in range(1, plan.row_count)
            for index, lane in enumerate(sorted(lanes[gap], key=weight))
            for net in lane
        }
        return heights, tracks

    def _lay(
        self, column: SheetColumn, heights: list[int], slack: int
    ) -> tuple[list[PlacedSymbol], list[Rectangle]]:
        """At x = 0, with the room that it needs."""
        plan = self.plan
        gaps = [-3 * STEP, *((a + b) // (2 * STEP) * STEP for a, b in pairwise(heights))]
        gaps.append(heights[-1] + 3 * STEP)
        top, bottom = (gaps[level] for level in plan.reach(column))
        labelled = {
            net
            for each in column.elements
            for net in each.nets.values()
            if net not in plan.driven or (net in plan.around.shared and len(self.on[net]) == 1)
        }
        labelled |= {each.gate for each in column.elements if each.gate and each in plan.named}
        if column.chains:
            return self._lay_bundle(column, top, labelled, slack)
        placed, boxes = [], [Rectangle(-STEP / 2, top, STEP / 2, bottom)]
        for each in column.elements:
            upright = plan.drops[each].upper == each.ends[0]
            at = (0, heights[plan.row[each]])
            placed.append(PlacedSymbol.facing(each, at, UP if upright else DOWN, self.facing[each]))
            boxes += self._room(placed[-1], labelled)
        return placed, boxes

    def _room(self, placed: PlacedSymbol, labelled: set[str]) -> list[Rectangle]:
        element = placed.element
        if element not in (*self.sharing, *self.sharing.values()):
            return [room_for(placed, labelled)]
        gate = placed.terminals[GATE]
        if element in self.face_to_face:  # the label stands over the wire between them
            reach, height = text_width(gate.net) / 2, STEP / 4
        else:  # it stands beside the wire that runs up or down to the other gate
            reach, height = text_width(gate.net) + 2 * STEP, 4 * STEP
        x, y = gate.point
        far = x + gate.direction[0] * reach
        return [placed.bounds, Rectangle.between((x, y - height), (far, y + height))]

    def _lay_bundle(
        self, column: SheetColumn, y: int, labelled: set[str], slack: int
    ) -> tuple[list[PlacedSymbol], list[Rectangle]]:
        plan, here = self.plan, self.place[column.elements[0]]

        def position(net: str) -> tuple[float, bool, str]:
            places = [self.place[each] for each in self.on[net] if self.place[each] != here]
            near = net in plan.driven and places
            return fmean(places) if near else here, net not in plan.around.inputs, net

        chains = [chain.starting_at(min(chain.ends, key=position)) for chain in column.chains]
        gates = [plan.level(each.gate) for each in column.elements if each.gate in plan.driven]
        below = [level for level in gates if level is not None and level > plan.reach(column)[0]]
        way = DOWN if 2 * len(below) > len(gates) else UP
        if way == UP:
            chains.reverse()
            y += STEP * bool(gates)  # so that a wire from a gate runs straight across
        placed = stacked(chains, y, way, labelled, _GAP + slack * STEP)
        shift = snap_up((y - placed[-1].y) / 2)
        placed = [each.shifted(0, shift) for each in placed]
        ends = {net for chain in chains for net in chain.ends if net in plan.around.shared}
        box = Rectangle.around(room_for(each, labelled | ends) for each in placed)
        return placed, [box.grown(STEP / 2)]


def _shifted(boxes: Iterable[Rectangle], dx: int) -> list[Rectangle]:
    return [each._replace(left=each.left + dx, right=each.right + dx) for each in boxes]


def _clearance(left: Sequence[Rectangle], right: Sequence[Rectangle], slack: int) -> int:
    """How far the right ones must move to pass the left ones."""
    needs = (
        a.right - b.left + _GAP + slack * STEP
        for a in left
        for b in right
        if a.top < b.bottom and b.top < a.bottom
    )
    return snap_up(max(needs, default=_NEVER))


def _spread(group: ColumnGroup, boxes: Sequence[Sequence[Rectangle]], slack: int) -> dict[int, int]:
    """The x of each column of a group, with its axis at 0."""
    offsets: dict[int, int] = {}
    taken: list[Rectangle] = []
    for i in group.middle:
        offsets[i] = max(_clearance(taken, boxes[i], slack), 0)
        taken += _shifted(boxes[i], offsets[i])
    shift = -snap_up(max(offsets.values(), default=0) / 2)
    offsets = {i: x + shift for i, x in offsets.items()}
    for i in group.middle:  # one that is alone in its rows stands on the axis
        others = [box for k in group.middle if k != i for box in boxes[k]]
        if _clearance(others, boxes[i], slack) == _NEVER:
            offsets[i] = 0
    taken = [box for i, x in offsets.items() for box in _shifted(boxes[i], x)]
    half = -shift
    for left, right in group.pairs:
        half = max(
            half + 2 * STEP,
            _clearance(boxes[left], taken, slack),
            _clearance(taken, boxes[right], slack),
            snap_up(_clearance(boxes[left], boxes[right], slack) / 2),
        )
        offsets |= {left: -half, right: half}
        taken += [*_shifted(boxes[left], -half), *_shifted(boxes[right], half)]
    return offsets
