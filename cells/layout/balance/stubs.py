"""Adds wire to the lighter of two mirrored nets, until they have the same capacitance.

Such a stub runs into free room, so it moves nothing and costs no area.
"""

from collections.abc import Iterator, Sequence

from cells.circuit import Device
from cells.field.capacitance import DEVICE_POLY
from cells.field.rectangles import Floats
from cells.layout.balance.conductors import Conductors
from cells.layout.balance.room import FreeRoom, Stub
from cells.layout.sketch import Box, Sketch, even
from cells.layout.wires import WIDTH, Nets, Wire
from pdk_sky130.layers import CAPM, POLY

_TOLERANCE = 0.01  # half of the 2 % by which mirrored nets may differ
_UNLIKE = 0.25  # nets that differ by more carry unlike devices, as a follower's inputs do
_BARE_WIRE = 0.07e-18  # farads for each nanometre, with no neighbour
_SURROUNDINGS = 5000  # what lies farther from a stub hardly changes its capacitance
_TRIES = 16  # for each pair
_FITTINGS = 3  # of one stub's length
_OVERSHOOT = 1.2
# These layers show an imbalance to a few tenths of a per cent, in half of the time.
_ROUGH = (POLY, DEVICE_POLY, *WIDTH, CAPM)


def balancing_stubs(
    sketches: Sequence[tuple[Sketch, int, int]],
    nets: Nets,
    devices: Sequence[Device],
    boundary: Box,
) -> Iterator[Stub]:
    """The most uneven pair comes first, because a stub loads its neighbours too."""
    conductors = Conductors(sketches, nets)
    number, room = conductors.number, FreeRoom(conductors, nets, devices, boundary)
    pairs = [each for each in nets.bundles(number) if len(number.keys() & each) == 2]
    if not pairs:
        return
    totals = conductors.totals({layer: conductors.layers[layer] for layer in _ROUGH})
    rough, tries = set(pairs), dict.fromkeys(pairs, _TRIES)
    useless: set[Wire] = set()

    def share(pair: tuple[str, ...]) -> float:
        low, high = sorted(totals[number[net]] for net in pair)
        return float(high / low - 1) if tries[pair] and high < (1 + _UNLIKE) * low else 0.0

    while share(pair := max(pairs, key=share)) > _TOLERANCE:
        if pair in rough:
            rough.remove(pair)
            both = [number[net] for net in pair]
            totals[both] = conductors.totals(conductors.about(pair))[both]
            continue
        tries[pair] -= 1
        light, heavy = sorted(pair, key=lambda net: totals[number[net]])
        missing = totals[number[heavy]] - totals[number[light]]
        runs = room.runs(light, missing / _BARE_WIRE)
        if not (run := next((each for each in runs if each.root not in useless), None)):
            tries[pair] = 0
        elif found := _fitted(conductors, run, number[heavy], missing):
            stub, added = found
            totals += added
            conductors.add(stub.wire)
            yield stub
        else:
            useless.add(run.root)


def _fitted(
    conductors: Conductors, run: Stub, image: int, missing: float
) -> tuple[Stub, Floats] | None:
    """As much of a run as makes up what is `missing`, and what that adds to each net."""
    near = conductors.within(run.wire.box.grown(_SURROUNDINGS))
    before = conductors.totals(near)
    for _ in range(_FITTINGS):
        added = conductors.totals(conductors.with_wire(near, run.wire)) - before
        gain = added[conductors.number[run.root.net]] - added[image]
        if gain <= _BARE_WIRE / 4 * abs(run.length):  # it lies beside its image
            return None
        if gain < _OVERSHOOT * missing:
            return run, added
        run = run._replace(length=even(run.length * missing / gain))
    return None
