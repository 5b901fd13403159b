"""Wire widths and vias, and what the circuit asks of each net.

met1 and met3 run up and down; met2 and met4 run across.
"""

from collections.abc import Iterable
from typing import NamedTuple

from cells.circuit import Capacitor, Circuit
from cells.layout.sketch import Box, Sketch, even
from pdk_sky130.currents import MAX_CURRENT_DENSITY
from pdk_sky130.layers import (
    CUTS,
    MET1,
    MET2,
    MET3,
    MET4,
    METALS,
    NM_PER_UM,
    VIA,
    VIA2,
    VIA3,
    Layer,
)
from pdk_sky130.rules import CUT_RULES, RULES, WIDE_METAL

# The enclosure of each via across its upright wire and across its level wire.
_ENCLOSURE = {
    VIA: (RULES["via.4a"], RULES["m2.4"]),
    VIA2: (RULES["m3.4"], RULES["via2.4"]),
    VIA3: (RULES["m3.4"], RULES["m4.3"]),
}
OVERHANG = RULES["via.5a"] - RULES["via.4a"]  # of a wire's end beyond the wire that it joins

# The narrowest wires that hold a via.
WIDTH = {
    MET1: RULES["via.1a"] + 2 * RULES["via.4a"],
    MET2: RULES["via2.1a"] + 2 * RULES["via2.4"],
    MET3: RULES["via2.1a"] + 2 * RULES["m3.4"],
    MET4: RULES["via3.1"] + 2 * RULES["m4.3"],
}
SPACE = {MET1: 200, MET2: 200, MET3: RULES["m3.2"] + 20, MET4: RULES["m4.2"] + 20}
PITCH = {layer: WIDTH[layer] + SPACE[layer] for layer in WIDTH}
MAX_WIDTH = WIDE_METAL - 200
_DERATING = 0.1  # of the electromigration limit: vias and voltage drop set the width first


class Wire(NamedTuple):
    """A straight wire: `at` is the x of an upright one and the y of a level one."""

    net: str
    layer: Layer
    at: int
    width: int
    start: int
    end: int

    @property
    def box(self) -> Box:
        low, high = self.at - self.width // 2, self.at + self.width // 2
        if self.layer in (MET1, MET3):
            return Box(low, self.start, high, self.end)
        return Box(self.start, low, self.end, high)

    @property
    def reach(self) -> tuple[int, int]:
        """The stretch that a crossing wire must cover to join this one."""
        return self.at - self.width // 2 - OVERHANG, self.at + self.width // 2 + OVERHANG


def covering(wires: Iterable[Wire]) -> tuple[int, int]:
    """The stretch that joins all of some parallel wires."""
    ends = [end for wire in wires for end in wire.reach]
    return min(ends), max(ends)


def via(sketch: Sketch, cut: Layer, overlap: Box) -> None:
    across, along = _ENCLOSURE[cut]
    side, space = RULES[CUT_RULES[cut].side], RULES[CUT_RULES[cut].space]
    sketch.fill(cut, overlap.grown(-across, -along), side, side + space)


def join(sketch: Sketch, upright: Wire, level: Wire) -> None:
    """Vias where two wires on neighbouring layers cross."""
    cut = CUTS[min(METALS.index(upright.layer), METALS.index(level.layer))]
    via(sketch, cut, Box.about(upright.at, level.at, upright.width, level.width))


def width_for(current: float, layer: Layer) -> int:
    needed = current / (_DERATING * MAX_CURRENT_DENSITY[layer]) * NM_PER_UM
    return min(max(WIDTH[layer], even(needed)), MAX_WIDTH)


class Nets:
    """The circuit's constraints on each net."""

    def __init__(self, circuit: Circuit, used: set[str], slow: Iterable[str] = ()) -> None:
        self.ground, self.supply, self.ports = circuit.ground, circuit.supply, circuit.ports
        self.rails = (self.ground, *(n for n in (self.supply, *circuit.other_rails) if n in used))
        signals = used - set(self.rails)
        thick = [d for d in circuit.devices if not isinstance(d, Capacitor) and d.thick_oxide]
        # The nets of the 5 V n-wells. A deep n-well is on the supply.
        self.thick_wells = {
            each.bulk if each.polarity < 0 else self.supply
            for each in thick
            if each.polarity < 0 or each.bulk != self.ground
        }
        self._pair: dict[str, tuple[str, str]] = {}
        for a, b in circuit.mirrored_nets:
            if a != b and {a, b} <= signals - self._pair.keys():
                self._pair[a] = self._pair[b] = (a, b)
        self.sensitive = {
            each for net in circuit.sensitive_nets if net in signals for each in self.bundle(net)
        }
        self.screened = (set(circuit.screened_nets) & signals) - self.sensitive - self._pair.keys()
        self.slow = frozenset(each for net in slow for each in self.bundle(net))
        self._currents = circuit.currents
        placed = dict.fromkeys(circuit.left_pins, True) | dict.fromkeys(circuit.right_pins, False)
        self._leftward = {self.mirror(pin): leftward for pin, leftward in placed.items()} | placed

    def bundle(self, net: str) -> tuple[str, ...]:
        """The nets that are routed side by side with this one, itself among them."""
        return self._pair.get(net, (net,))

    def bundles(self, nets: Iterable[str]) -> list[tuple[str, ...]]:
        """Sensitive nets first, then other mirrored nets, then the rest."""
        found = {self.bundle(net) for net in nets}
        return sorted(found, key=lambda each: (each[0] not in self.sensitive, -len(each), each))

    def mirror(self, net: str) -> str:
        bundle = self.bundle(net)
        return bundle[-1] if net == bundle[0] else bundle[0]

    def leftward(self, net: str, otherwise: bool) -> dict[str, bool]:
        """For each port in the net's bundle, whether its pin lies on the left edge."""
        ports = (each for each in self.bundle(net) if each in self.ports)
        return {port: self._leftward.get(port, otherwise) for port in ports}

    def shielded(self, net: str) -> bool:
        """Ground on both sides keeps noise off a net, and gives a pair equal neighbours."""
        return net in self.sensitive or net in self._pair or net in self.screened

    def current(self, net: str) -> float:
        return max(abs(self._currents.get(each, 0.0)) for each in self.bundle(net))

    def carries_under(self, net: str, current: float) -> bool:
        """False for a net whose current is not given."""
        return net in self._currents and self.current(net) < current

    def width(self, net: str, layer: Layer, share: float = 1.0) -> int:
        """Of a wire that carries `share` of the net's current."""
        return width_for(share * self.current(net), layer)
