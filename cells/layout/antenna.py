"""Finds gates too small for the metal that hangs on them while the chip is etched.

The cure is a dummy gate on the same net. A diode would serve too, but would leak.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from math import ceil, inf, sqrt

from cells.circuit import Capacitor, Device, Diode, Fet, Resistor
from cells.layout.sketch import even
from cells.layout.wires import Nets
from pdk_sky130.devices import FLAVOURS, MAX_FET_LENGTH, MIN_FINGER_WIDTH
from pdk_sky130.layers import Layer
from pdk_sky130.rules import ANTENNA_RULES

# By oxide: a 1.8 V gate would break down on a 5 V gate's net.
_DUMMIES = {f.thick_oxide: f for f in FLAVOURS.values() if f.polarity > 0 and not f.implant}
_SPARE = 1.5  # the wires move when a dummy gate is added


def gate_area_needed(layer: Layer, perimeter: int, *, diffusion: bool = False) -> float:
    rule = ANTENNA_RULES[layer]
    assert rule.thickness is not None
    return perimeter * rule.thickness / (rule.ratio + diffusion * rule.diode_bonus)


def shortfalls(
    devices: Sequence[Device], edges: Counter[tuple[str, Layer]], layer: Layer, nets: Nets
) -> Iterator[tuple[Fet, float]]:
    """A gate of each net at risk, with the gate area that is missing.

    `devices` are those that the metal in `edges` has joined by the time that `layer` is etched.
    """
    fets = [device for device in devices if isinstance(device, Fet)]
    ringed = {fet.b for fet in fets} & set(nets.rails)  # a guard ring is diode enough for anything
    # Diffusion makes no allowance for the many vias of a capacitor.
    plates = {net for c in devices if isinstance(c, Capacitor) for net in (c.top, c.bottom)}
    diffusion = {net for fet in fets for net in (fet.d, fet.s, fet.b)}
    diffusion |= {device.diffusion for device in devices if isinstance(device, Diode)}
    conducting = _through_resistors(devices)
    areas: Counter[str] = Counter()
    for fet in fets:
        areas[fet.g] += fet.finger_width * fet.length * fet.fingers * fet.stack
    for net, fet in {fet.g: fet for fet in fets if fet.g not in ringed}.items():
        # Checkers differ on whether a resistor passes the charge on, so both views must hold.
        for joined in ({net}, conducting.get(net)):
            if not joined or joined & ringed:
                continue
            perimeter = sum(edges[each, layer] for each in joined)
            protected = bool(joined & diffusion) and not joined & plates
            needed = gate_area_needed(layer, perimeter, diffusion=protected)
            if needed > (area := sum(areas[each] for each in joined)):
                yield fet, _SPARE * needed - area
                break


def spare_perimeter(
    devices: Sequence[Device], net: str, layer: Layer, perimeter: Callable[[str], int]
) -> float:
    """How much a net may gain on a layer, even if all of it hangs on its smallest finger."""
    joined = _through_resistors(devices).get(net, {net})
    gates = (d.finger_width * d.length for d in devices if isinstance(d, Fet) and d.g in joined)
    return min(gates, default=inf) / gate_area_needed(layer, 1) - sum(map(perimeter, joined))


def _through_resistors(devices: Sequence[Device]) -> dict[str, set[str]]:
    """For each net on a resistor, all that resistors join to it."""
    joined: dict[str, set[str]] = {}
    for each in devices:
        if isinstance(each, Resistor):
            nets = joined.get(each.a, {each.a}) | joined.get(each.b, {each.b})
            joined |= dict.fromkeys(nets, nets)
    return joined


def dummy_gates(fet: Fet, area: float, nets: Nets) -> tuple[Fet, ...]:
    """Dummy gates of at least `area`, for a gate's net and for its mirror image."""
    flavour = _DUMMIES[fet.thick_oxide]
    fingers = ceil(area / MAX_FET_LENGTH**2)
    side = max(MIN_FINGER_WIDTH, flavour.min_length, even(sqrt(area / fingers)))
    ground = nets.ground
    return tuple(
        Fet(
            name="",
            model=flavour.model,
            d=ground,
            g=each,
            s=ground,
            b=ground,
            finger_width=side,
            length=side,
            fingers=fingers,
        )
        for each in nets.bundle(fet.g)
    )
