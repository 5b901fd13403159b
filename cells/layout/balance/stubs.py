"""Lengthens a wire of the lighter of two mirrored nets, until they have the same capacitance.

A stub runs on from a wire's end into free room, so it moves nothing and costs no area.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from cells.circuit import Device
from cells.field.rectangles import Floats, Rectangles, overlaps
from cells.layout.antenna import spare_perimeter
from cells.layout.balance.conductors import Conductors
from cells.layout.sketch import Box, Sketch, even
from cells.layout.wires import SPACE, WIDTH, Nets, Wire
from pdk_sky130.layers import CAPM, DIFF, MET1, MET3, Layer
from pdk_sky130.rules import RULES

_TOLERANCE = 0.01  # half of what is promised
_BARE_WIRE = 0.07e-18  # farads for each nanometre, with no neighbour
_SHORTEST, _LONGEST = 50, 30_000
_KEEP_AWAY = 1500  # between a sensitive net and a signal, on any two layers
_SURROUNDINGS = 5000  # what lies farther from a stub hardly changes its capacitance
_TRIES = 12  # for each pair


def balancing_stubs(
    sketches: Sequence[tuple[Sketch, int, int]],
    nets: Nets,
    devices: Sequence[Device],
    boundary: Box,
) -> Iterator[Wire]:
    """The most uneven pair comes first, because a stub loads its neighbours too."""
    conductors = Conductors(sketches, nets)
    number = conductors.number
    pairs = [each for each in nets.bundles(number) if len(number.keys() & each) == 2]
    if not pairs:
        return
    # The metals alone show an imbalance to a few tenths of a per cent, in a third of the time.
    totals = conductors.totals({layer: conductors.layers[layer] for layer in (*WIDTH, CAPM)})
    rough = set(pairs)
    tries = dict.fromkeys(pairs, _TRIES)
    useless: set[tuple[Layer, int]] = set()

    def share(pair: tuple[str, ...]) -> float:
        low, high = sorted(totals[number[net]] for net in pair)
        return float(high / low - 1) if tries[pair] else 0.0

    while share(pair := max(pairs, key=share)) > _TOLERANCE:
        if pair in rough:
            rough.remove(pair)
            both = [number[net] for net in pair]
            totals[both] = conductors.totals(conductors.about(pair))[both]
            continue
        tries[pair] -= 1
        light, heavy = sorted(pair, key=lambda net: totals[number[net]])
        missing = totals[number[heavy]] - totals[number[light]]
        runs = _free_runs(conductors, nets, devices, light, boundary, missing / _BARE_WIRE)
        run = next((each for each in runs if (each.layer, each.at) not in useless), None)
        if run is None:
            tries[pair] = 0
        elif found := _fitted(conductors, run, number[heavy], missing):
            stub, added = found
            totals += added
            conductors.add(stub)
            yield stub
        else:
            useless.add((run.layer, run.at))


def _fitted(
    conductors: Conductors, run: Wire, image: int, missing: float
) -> tuple[Wire, Floats] | None:
    """As much of a run as makes up what is `missing`, and what that adds to each net."""
    near = conductors.within(_ordered(run).box.grown(_SURROUNDINGS))
    before = conductors.totals(near)
    for _ in range(3):
        stub = _ordered(run)
        added = conductors.totals(conductors.with_wire(near, stub)) - before
        gain = added[conductors.number[run.net]] - added[image]
        if gain < _BARE_WIRE / 4 * (stub.end - stub.start):  # it lies beside its image
            return None
        if gain < 1.2 * missing:
            return stub, added
        run = run._replace(end=run.start + even((run.end - run.start) * missing / gain))
    return None


def _ordered(run: Wire) -> Wire:
    return run._replace(start=min(run.start, run.end), end=max(run.start, run.end))


def _free_runs(
    conductors: Conductors,
    nets: Nets,
    devices: Sequence[Device],
    net: str,
    boundary: Box,
    wanted: float,
) -> Iterator[Wire]:
    """From the ends of a net's wires, each of which is a run's `start`, and the longest first.

    Those that would couple a signal to a sensitive net come last.
    """
    layers, number = conductors.layers, conductors.number
    signals = number.keys() - {*nets.rails, *nets.bundle(net)}
    shunned = [
        number[each] for each in (signals if net in nets.sensitive else signals & nets.sensitive)
    ]
    metal = Rectangles.joined(layers[layer] for layer in WIDTH)
    plates = layers[CAPM].grown(RULES["capm.11"])
    for kept_from in (metal[np.isin(metal.owner, shunned)].grown(_KEEP_AWAY), Rectangles.of([])):
        runs = []
        for layer, space in SPACE.items():
            drawn = layers[layer]
            barred = [drawn.grown(space), plates, kept_from]
            if layer == MET1:  # so low over a gate, it would shift the threshold
                barred.append(layers[DIFF].grown(space))
            spare = spare_perimeter(devices, net, layer, partial(conductors.perimeter, layer=layer))
            most = even(min(max(wanted, _SHORTEST), _LONGEST, spare / 2))
            if most >= _SHORTEST:
                own = drawn[drawn.owner == number[net]]
                runs += _runs_on(net, layer, own, Rectangles.joined(barred), boundary, most)
        yield from sorted(runs, key=lambda run: (-abs(run.end - run.start), run.layer.number))


def _runs_on(
    net: str, layer: Layer, own: Rectangles, barred: Rectangles, boundary: Box, most: int
) -> Iterator[Wire]:
    """`barred` holds all of the layer's metal, grown by its spacing."""
    width, space = WIDTH[layer], SPACE[layer]
    room = Rectangles.of([(*boundary.grown(-space), 0)])
    if layer in (MET1, MET3):
        own, barred, room = own.transposed(), barred.transposed(), room.transposed()
    own = own[own.y1 - own.y0 >= width]
    low = own.y0 + (own.y1 - own.y0 - width) // 10 * 5
    for way in (1, -1):
        ahead = Rectangles(own.x1 + space, low, own.x1 + space + most, low + width, own.owner)
        i, j = overlaps(ahead, barred)
        ends = np.minimum(own.x1 + most, room.x1)
        np.minimum.at(ends, i, barred.x0[j])
        for y, start, end in zip(low.tolist(), own.x1.tolist(), ends.tolist(), strict=True):
            if end - start >= _SHORTEST:
                yield Wire(net, layer, y + width // 2, width, way * start, way * end)
        own, barred, room = own.mirrored(), barred.mirrored(), room.mirrored()
