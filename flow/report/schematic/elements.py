"""What stands on a sheet: a device, a series stack of like devices, or a subcircuit's symbol."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from cells.netlist import Instance, Netlist, origin
from flow.errors import InputError
from flow.report.schematic import symbols
from flow.report.schematic.captions import Caption, family_of
from flow.report.schematic.symbols import BOTTOM, BULK, GATE, TOP, Symbol

# By the first word of the model's name, and the number of terminals.
_SYMBOLS = {
    ("nfet", 4): symbols.NFET,
    ("pfet", 4): symbols.PFET,
    ("pnp", 3): symbols.PNP,
    ("cap", 2): symbols.CAPACITOR,
    ("res", 3): symbols.RESISTOR,
    ("res", 2): symbols.BARE_RESISTOR,
    ("diode", 2): symbols.DIODE,
}


class Rails(NamedTuple):
    """The main one of each kind comes first."""

    supplies: tuple[str, ...]
    grounds: tuple[str, ...]

    @property
    def nets(self) -> tuple[str, ...]:
        return (*self.supplies, *self.grounds)


@dataclass(frozen=True, eq=False)
class Element:
    name: str
    symbol: Symbol
    nets: Mapping[str, str]  # by pin; a bulk on its usual rail is left out
    caption: tuple[str, ...]
    pieces: tuple[Instance, ...] = ()  # in series; a subcircuit has none
    members: tuple[str, ...] = ()  # a subcircuit's devices

    @property
    def ends(self) -> tuple[str, str]:
        return self.nets[TOP], self.nets[BOTTOM]

    @property
    def gate(self) -> str | None:
        return self.nets.get(GATE)

    @property
    def joints(self) -> list[str]:
        """The nets between its pieces, on which a dummy may lie."""
        return [_pins(each)[_end_pins(self.symbol)[1]] for each in self.pieces[:-1]]

    @property
    def kind(self) -> tuple[object, ...]:
        """What two elements share if they can be each other's mirror image."""
        if not self.pieces:
            return (self.symbol,)
        first = self.pieces[0]
        return first.model, len(self.pieces), *(first.params.get(key) for key in ("w", "l", "m"))

    def other_end(self, net: str) -> str:
        top, bottom = self.ends
        return bottom if net == top else top


def by_end(elements: Sequence[Element]) -> dict[str, list[Element]]:
    """The elements that end on each net."""
    found = defaultdict(list)
    for each in elements:
        for net in dict.fromkeys(each.ends):
            found[net].append(each)
    return found


def elements_of(netlist: Netlist, rails: Rails, caption: Caption) -> list[Element]:
    uses = Counter(net for each in netlist.instances if not each.is_dummy for net in each.nets)
    joints = {net for net, count in uses.items() if count == 2 and net not in netlist.ports}
    families = defaultdict(list)
    for each in netlist.instances:
        families[re.sub(r"\[\d+]$", "", origin(each.name))].append(each)
    return [
        _element(name, pieces, rails, caption)
        for family, instances in families.items()
        for name, pieces in _stacks(family, instances, joints)
    ]


def _symbol(instance: Instance) -> Symbol:
    symbol = _SYMBOLS.get((family_of(instance), len(instance.nets)))
    if symbol is None:
        raise InputError(f"{instance.name} is a {instance.model}, which has no schematic symbol")
    return symbol


def _pins(instance: Instance) -> dict[str, str]:
    return dict(zip(_symbol(instance).pins, instance.nets, strict=True))


def _end_pins(symbol: Symbol) -> list[str]:
    return [pin for pin in symbol.pins if pin in (TOP, BOTTOM)]


def _stacks(
    name: str, instances: list[Instance], joints: Collection[str]
) -> Iterator[tuple[str, tuple[Instance, ...]]]:
    """The pieces of one device as one, if they are alike and in series."""
    first, last = _end_pins(_symbol(instances[0]))

    def follows(a: Instance, b: Instance) -> bool:
        ours, theirs = _pins(a), _pins(b)
        shared = all(ours.get(pin) == theirs.get(pin) for pin in (GATE, BULK))
        alike = (a.model, a.params) == (b.model, b.params)
        return alike and shared and ours[last] == theirs[first] and ours[last] in joints

    if len(instances) > 1 and all(follows(a, b) for a, b in pairwise(instances)):
        yield name, tuple(instances)
    else:
        yield from ((each.name, (each,)) for each in instances)


def _element(name: str, pieces: tuple[Instance, ...], rails: Rails, caption: Caption) -> Element:
    symbol, nets = _symbol(pieces[0]), _pins(pieces[0])
    last = _end_pins(symbol)[1]
    nets[last] = _pins(pieces[-1])[last]
    usual = rails.supplies if symbol.polarity < 0 else rails.grounds
    if nets.get(BULK) in usual[:1] or nets.get(BULK) in set(usual) & {nets[TOP], nets[BOTTOM]}:
        del nets[BULK]
    return Element(name, symbol, nets, (name, *caption(pieces)), pieces)
