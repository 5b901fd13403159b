"""Brings a cell's pins out of its sides.

Each signal leaves on its own layer, met2 or met4, and meets a met3 lane that no other uses. So no
two wires can collide.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import cycle, pairwise

from cells.layout.sketch import Box, PinShape, Sketch, hull
from cells.layout.wires import Wire, join, via
from flow.errors import InputError
from pdk_sky130.layers import CUTS, MET2, MET3, MET4, METALS, Layer

WIRE = 500  # a square of this side holds a via, and has more than any metal's least area
PITCH = 1_000


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """A cell, and any wiring that travels with it. Signal pins lie on its left and right sides."""

    box: Box
    signals: tuple[PinShape, ...]
    ground: PinShape  # reaches the left side
    supply: PinShape | None  # reaches the right side
    wiring: Sketch = field(default_factory=Sketch)
    turned: bool = False  # the cell in it, by a quarter to the left about the origin

    def __post_init__(self) -> None:
        reaching = [
            *(
                (pin, pin.layer in (MET2, MET4) and (self._on_left(pin) or self._on_right(pin)))
                for pin in self.signals
            ),
            (self.ground, self.ground.layer == MET4 and self._on_left(self.ground)),
        ]
        if self.supply:
            reaching.append(
                (self.supply, self.supply.layer == MET4 and self._on_right(self.supply))
            )
        if stray := [pin.name for pin, reaches in reaching if not reaches]:
            raise InputError(
                f"pin {stray[0]} is not where a wire can reach it from the side of the cell. "
                "Build the cell again."
            )

    def moved(self, dx: int, dy: int) -> "Obstacle":
        def pin(own: PinShape) -> PinShape:
            return own._replace(box=own.box.moved(dx, dy))

        wiring = Sketch()
        wiring.absorb(self.wiring, dy, dx=dx)
        return replace(
            self,
            box=self.box.moved(dx, dy),
            signals=tuple(map(pin, self.signals)),
            ground=pin(self.ground),
            supply=self.supply and pin(self.supply),
            wiring=wiring,
        )

    def _on_left(self, pin: PinShape) -> bool:
        return pin.box.left == self.box.left

    def _on_right(self, pin: PinShape) -> bool:
        return pin.box.right == self.box.right

    @property
    def sides(self) -> tuple[list[PinShape], list[PinShape]]:
        left = [pin for pin in self.signals if self._on_left(pin)]
        return left, [pin for pin in self.signals if pin not in left]

    def lanes(self) -> Iterator[tuple[PinShape, int]]:
        """Each signal, and the x of its lane."""
        left, right = self.sides
        for pins, edge, step in ((left, self.box.left, -PITCH), (right, self.box.right, PITCH)):
            yield from ((pin, edge + step * count) for count, pin in enumerate(pins, 1))


def extend(sketch: Sketch, pin: PinShape, left: int, right: int) -> Wire:
    """Draws the pin on, at its own width, until it covers the stretch from `left` to `right`."""
    box = pin.box
    start, end = min(left, box.left), max(right, box.right)
    stub = Wire(pin.name, pin.layer, (box.bottom + box.top) // 2, box.height, start, end)
    sketch.add(stub.layer, stub.box)
    return stub


def lane(sketch: Sketch, block: Obstacle, pin: PinShape, x: int, y: int) -> Wire:
    """Takes a signal out to `x`, and from there to a level wire at `y`.

    From a met2 pin it hops over met4, so that its length is no antenna on the cell's gates.
    """
    wire = Wire(pin.name, MET3, x, WIRE, 0, 0)
    stub = extend(sketch, pin, *wire.reach)
    join(sketch, wire, stub)
    hop = _hop(block, stub.at, y) if pin.layer == MET2 else ()
    stops = [Box.about(x, at, WIRE, WIRE) for at in (stub.at, *hop, y)]
    stops[0] = wire._replace(start=stub.reach[0], end=stub.reach[1]).box
    for layer, ends in zip(cycle((MET3, MET4)), pairwise(stops)):
        sketch.add(layer, hull(list(ends)))
    for at in hop:
        via_stack(sketch, x, at, MET3, MET4)
    return wire


def _hop(block: Obstacle, start: int, end: int) -> tuple[int, ...]:
    """The two ends of the first stretch that no met4 pin crosses, if there is room for one."""
    pins = (*block.signals, block.ground, block.supply)
    taken = [pin.box.grown(PITCH) for pin in pins if pin and pin.layer == MET4]
    step = PITCH if end > start else -PITCH
    for stretch in pairwise(range(start + step, end - step, step)):
        if not any(box.bottom < at < box.top for box in taken for at in stretch):
            return stretch
    return ()


def via_stack(sketch: Sketch, x: int, y: int, low: Layer, high: Layer) -> Box:
    pad = Box.about(x, y, WIRE, WIRE)
    sketch.add(low, pad)
    for below, above in pairwise(range(METALS.index(low), METALS.index(high) + 1)):
        sketch.add(METALS[above], pad)
        via(sketch, CUTS[below], pad)
    return pad


def turn(block: Obstacle) -> Obstacle:
    """The block on its side, with its pins led round the corners to the new sides."""
    sketch, box, (left, right) = Sketch(), block.box, block.sides
    outer = Box(
        box.left - (len(left) + 2) * PITCH,
        box.bottom - PITCH,
        box.right + (len(right) + 2) * PITCH,
        box.top + PITCH,
    )
    signals = []
    for pin, x in block.lanes():
        upward = pin.box.bottom - box.bottom > box.top - pin.box.top
        y = outer.top - WIRE // 2 if upward else outer.bottom + WIRE // 2
        lane(sketch, block, pin, x, y)
        signals.append(PinShape(pin.name, MET2, _turned(via_stack(sketch, x, y, MET2, MET3))))

    def rail(pin: PinShape, left: int, bottom: int, top: int) -> PinShape:
        upright = Box(left, bottom, left + PITCH, top)
        sketch.add(MET4, upright)
        extend(sketch, pin, upright.left, upright.right)
        return pin._replace(box=_turned(upright))

    ground, supply = block.ground, block.supply
    ground = rail(ground, outer.left, ground.box.bottom, outer.top)
    supply = supply and rail(supply, outer.right - PITCH, outer.bottom, supply.box.top)
    wiring = Sketch(
        [(layer, _turned(each)) for layer, each in sketch.boxes],
        [cuts._replace(box=_turned(cuts.box)) for cuts in sketch.cuts],
    )
    return Obstacle(
        box=_turned(outer),
        signals=tuple(signals),
        ground=ground,
        supply=supply,
        wiring=wiring,
        turned=True,
    )


def _turned(box: Box) -> Box:
    return Box(-box.top, box.left, -box.bottom, box.right)
