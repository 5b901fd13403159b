"""Keeps tera-ohm nodes from being lost in a double's rounding.

A transistor model hides resistors of 50 to 300 Ohm at its terminals. Beside a channel of 1e-14 S
their rounding is a leak that moves a summing node by millivolts, anew at each Newton step. In an
idle transistor they carry nothing, so they can be made far larger without changing any figure.
The same holds for a transistor that conducts, but only in series with an idle one.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from flow.simulation.library import Deck, DeckElement
from pdk_sky130.recognition import POLARITIES

_IDLE = 1e-8  # siemens: a channel below this holds a node only slowly
_SHARE = 1e-5  # of an idle channel's resistance, the part that its terminals are given
_MAX_TERMINAL = 1e5  # Ohm: still nothing when a large signal turns the channel on
_IN_SERIES = _SHARE / _IDLE  # Ohm: at most that part of the idle channel that it is in series with
_MAX_IN_SERIES = 1e-5  # siemens: a stronger channel may be a switch, and feel such terminals
_WEAK = 2e-6  # siemens: the 50 Ohm in the body of such a channel add under 1e-5 to its noise
_TERMINALS = re.compile(r" (nrd|nrs)=\S+")  # in ohms, as the fast deck's sheet resistance is 1


@dataclass(frozen=True)
class Floating:
    """The nodes that only idle transistors hold, and those transistors."""

    nodes: frozenset[str] = frozenset()
    terminals: Mapping[str, float] = field(default_factory=dict)  # ohms, by schematic device
    in_series: frozenset[str] = frozenset()  # devices that conduct, but between such nodes alone
    weak: frozenset[str] = frozenset()  # devices that are spared the three nodes of their body

    def terminal_ohms(self, device: str) -> float | None:
        """None if the device keeps the model's own resistors."""
        return _IN_SERIES if device in self.in_series else self.terminals.get(device)


def with_terminals(line: str, ohms: float) -> str:
    """A transistor's line with these source and drain resistors, and none in its body."""
    return f"{_TERMINALS.sub('', line)} nrd={ohms:.3g} nrs={ohms:.3g} rbodymod=0"


def deck_lines(deck: Deck, floating: Floating | None) -> list[str]:
    """Until it is known what floats, no transistor has any resistor."""
    devices = {each.name: each.device for each in deck.elements if each.model in POLARITIES}

    def conditioned(line: str) -> str:
        if (device := devices.get(line.partition(" ")[0])) is None:
            return line
        if floating is None:
            return with_terminals(line, 0.0)
        if (ohms := floating.terminal_ohms(device)) is not None:
            return with_terminals(line, ohms)
        return f"{line} rbodymod=0" if device in floating.weak else line

    return [*map(conditioned, deck.lines)]


def find_floating(
    deck: Deck, slopes: Mapping[DeckElement, tuple[float, float]], driven: Iterable[str]
) -> Floating:
    """`slopes` are each channel's gm and gds at rest; sources hold the `driven` nodes."""
    conductances = {element: sum(own) for element, own in slopes.items()}
    # The body's noise comes in by gm, which is little in a stack's many segments in triode.
    felt = {e.device for e, (gm, gds) in slopes.items() if gm**2 > _WEAK * (gm + gds)}
    neighbours: dict[str, list[str]] = defaultdict(list)
    for element in deck.elements:
        if element.name[0] in "rb":
            a, b = element.nets[:2]
        elif conductances.get(element, 0.0) > _IDLE:
            a, _, b, _ = element.nets
        else:
            continue
        neighbours[a].append(b)
        neighbours[b].append(a)
    held = set(driven)
    frontier = list(held)
    while frontier:
        reached = set(neighbours[frontier.pop()]) - held
        held |= reached
        frontier += reached

    strongest: dict[str, float] = defaultdict(float)
    touching, anchored = set(), set()
    for element, conductance in conductances.items():
        strongest[element.device] = max(strongest[element.device], conductance)
        drain, _, source, bulk = element.nets
        if not held.issuperset((drain, source, bulk)):
            touching.add(element.device)
        if not held.isdisjoint((drain, source)):
            anchored.add(element.device)
    return Floating(
        frozenset(net.lower() for each in conductances for net in each.nets if net not in held),
        {
            device: _SHARE / max(conductance, _SHARE / _MAX_TERMINAL)
            for device, conductance in strongest.items()
            if device in touching and conductance <= _IDLE
        },
        frozenset(
            each for each in touching - anchored if _IDLE < strongest[each] <= _MAX_IN_SERIES
        ),
        frozenset(strongest.keys() - felt),
    )
