"""Finds the free room into which a net's wiring could run on."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cells.circuit import Device
from cells.field.rectangles import Rectangles, overlaps, spread
from cells.layout.antenna import spare_perimeter
from cells.layout.balance.conductors import Conductors
from cells.layout.sketch import Box, Sketch, even
from cells.layout.wires import OVERHANG, PITCH, SPACE, WIDTH, Nets, Wire, join
from pdk_sky130.layers import CAPM, DIFF, GRID, MET1, MET3, MET4, Layer
from pdk_sky130.rules import RULES

_SHORTEST, _LONGEST = 50, 30_000
_PAD = even(RULES["m4.4a"] / WIDTH[MET4])  # the shortest met4 that may stand alone
_KEEP_AWAY = 1500  # between a sensitive net and a signal, on any two layers


class Stub(NamedTuple):
    """From `root`, which is a wire's end or a pad on a `riser`, for a signed length."""

    root: Wire
    length: int
    riser: Wire | None = None

    @property
    def wire(self) -> Wire:
        start, end = self.root.start, self.root.end
        return self.root._replace(start=start + min(0, self.length), end=end + max(0, self.length))

    def paint(self, sketch: Sketch) -> None:
        sketch.add(self.root.layer, self.wire.box)
        if self.riser:
            join(sketch, self.riser, self.root)


class FreeRoom:
    def __init__(
        self, conductors: Conductors, nets: Nets, devices: Sequence[Device], boundary: Box
    ) -> None:
        self._conductors, self._nets = conductors, nets
        self._devices, self._boundary = devices, boundary

    def runs(self, net: str, wanted: float) -> Iterator[Stub]:
        """The longest first, up to `wanted`. Those that would couple a signal to a sensitive net
        come last.
        """
        nets, layers, number = self._nets, self._conductors.layers, self._conductors.number
        signals = number.keys() - {*nets.rails, *nets.bundle(net)}
        shunned = signals if net in nets.sensitive else signals & nets.sensitive
        metal = Rectangles.joined(layers[layer] for layer in WIDTH)
        near = metal[np.isin(metal.owner, [number[each] for each in shunned])].grown(_KEEP_AWAY)
        plates = layers[CAPM].grown(RULES["capm.11"])
        for kept_from in ([plates, near], [plates]):
            runs = [run for layer in WIDTH for run in self._on(layer, net, kept_from, wanted)]
            yield from sorted(runs, key=lambda run: -abs(run.length))

    def _on(
        self, layer: Layer, net: str, kept_from: list[Rectangles], wanted: float
    ) -> Iterator[Stub]:
        conductors, width, space = self._conductors, WIDTH[layer], SPACE[layer]
        perimeter = partial(conductors.perimeter, layer=layer)
        spare = spare_perimeter(self._devices, net, layer, perimeter) / 2 - _PAD - width
        most = even(min(max(wanted, _SHORTEST), _LONGEST, spare))
        if most < _SHORTEST:
            return
        # So low over a gate, met1 would shift its threshold.
        others = [conductors.layers[each] for each in (layer, DIFF)[: 1 + (layer == MET1)]]
        barred = Rectangles.joined([*(each.grown(space) for each in others), *kept_from])
        own, room = conductors.own(net, layer), Rectangles.of([(*self._boundary.grown(-space), 0)])
        if layer in (MET1, MET3):
            own, barred, room = own.transposed(), barred.transposed(), room.transposed()
        own = own[own.y1 - own.y0 >= width]
        low = own.y0 + (own.y1 - own.y0 - width) // (2 * GRID) * GRID
        wires = Rectangles(own.x0, low, own.x1, low + width, own.owner)
        for (left, y, right, _), length in _ahead(wires, barred, room, space, most):
            end = right if length > 0 else left
            yield Stub(Wire(net, layer, y + width // 2, width, end, end), length)
        if layer == MET4:
            pads = _pads(conductors.own(net, MET3), barred, room)
            for (left, y, right, _), length in _ahead(pads, barred, room, space, most):
                riser = Wire(net, MET3, (left + right) // 2, WIDTH[MET3], 0, 0)
                yield Stub(Wire(net, layer, y + width // 2, width, left, right), length, riser)


def _pads(met3: Rectangles, barred: Rectangles, room: Rectangles) -> Rectangles:
    """The places on some risers at which met4 is free."""
    risers = met3[met3.x1 - met3.x0 >= WIDTH[MET3]]
    last = (risers.y1 - OVERHANG - WIDTH[MET4]) // PITCH[MET4]
    first = np.minimum((risers.y0 + OVERHANG) // PITCH[MET4], last)
    index, level = spread(first + 1, last + 1)
    left = ((risers.x0 + risers.x1)[index] - _PAD) // (2 * GRID) * GRID
    low = level * PITCH[MET4]
    pads = Rectangles(left, low, left + _PAD, low + WIDTH[MET4], index)
    free = (room.x0 <= pads.x0) & (pads.x1 <= room.x1) & (room.y0 <= pads.y0) & (pads.y1 <= room.y1)
    free[overlaps(pads, barred)[0]] = False
    return pads[free]


def _ahead(
    wires: Rectangles, barred: Rectangles, room: Rectangles, space: int, most: int
) -> Iterator[tuple[Box, int]]:
    """How far level wires can go on, either way. The `barred` may hold them, grown by `space`."""
    boxes = list(map(Box, *(column.tolist() for column in wires.columns()[:4])))
    for way in (1, -1):
        start = wires.x1 + space
        i, j = overlaps(Rectangles(start, wires.y0, start + most, wires.y1, wires.owner), barred)
        ends = np.minimum(wires.x1 + most, room.x1)
        np.minimum.at(ends, i, barred.x0[j])
        for box, length in zip(boxes, (ends - wires.x1).tolist(), strict=True):
            if length >= _SHORTEST:
                yield box, way * length
        wires, barred, room = wires.mirrored(), barred.mirrored(), room.mirrored()
