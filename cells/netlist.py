"""A flat netlist, and its SPICE text. Schematic and extracted views share this form."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from pdk_sky130.devices import MODEL_PREFIX
from pdk_sky130.drawn_diodes import DRAWN_DIODE_CARDS
from pdk_sky130.recognition import DIODE_AREA_SCALE, DIODE_PERIMETER_SCALE, METAL_RESISTORS
from pdk_sky130.well_diodes import WELL_DIODE_CARDS

# `m1__3` is a finger or segment of device `m1`; `out__7` is a node along the wire of net `out`.
PIECE = "__"
DUMMY = "dummy"  # with a number, the name of a device that the layout adds


@lru_cache(maxsize=1 << 16)
def origin(name: str) -> str:
    """The schematic device or net that a piece belongs to."""
    stem, mark, index = name.rpartition(PIECE)
    return origin(stem) if mark and stem and index.isdigit() else name


@dataclass(frozen=True)
class Instance:
    """A call of a PDK subcircuit."""

    name: str  # without SPICE's leading X
    model: str  # without the `sky130_fd_pr__` prefix
    nets: tuple[str, ...]
    params: Mapping[str, float]  # as the subcircuit takes them: lower-case keys, sizes in microns

    @property
    def is_dummy(self) -> bool:
        """Whether it is named as the layout engine names its dummies, and can carry no current."""
        if not re.fullmatch(rf"(.+\.)?{DUMMY}\d+", self.name):
            return False
        if len(self.nets) != 4:
            return len(set(self.nets)) == 1
        drain, gate, source, bulk = self.nets
        return gate == bulk or drain == source == bulk


@dataclass(frozen=True)
class Parasitic:
    """A wire's resistance or capacitance, in ohms or farads."""

    a: str
    b: str
    value: float


@dataclass(frozen=True)
class WellDiode:
    """The junction between a well and what it lies in, which no transistor model holds."""

    name: str  # without SPICE's leading D
    model: str  # a key of WELL_DIODE_CARDS
    anode: str
    cathode: str
    area: float  # um^2
    perimeter: float  # um


def diode_lines(diodes: Sequence[WellDiode]) -> list[str]:
    """SPICE elements for well diodes, with the cards that they need."""
    lines = [
        f"D{d.name} {d.anode} {d.cathode} {d.model} area={d.area:.9g} pj={d.perimeter:.9g}"
        for d in diodes
    ]
    for model in sorted({diode.model for diode in diodes}):
        lines.append(_diode_card(model, WELL_DIODE_CARDS[model]))
    return lines


def _diode_card(name: str, figures: Mapping[str, float]) -> str:
    return f".model {name} d " + " ".join(f"{key}={value:.6g}" for key, value in figures.items())


def _element(each: Instance, *, own_card: bool) -> str:
    # The stock library has a card for each metal resistor, and a subcircuit for all else.
    letter, params = "R_" if each.model in METAL_RESISTORS.values() else "X", each.params
    if own_card:
        area, perimeter = params["area"] / DIODE_AREA_SCALE, params["perim"] / DIODE_PERIMETER_SCALE
        letter, params = "D", {"area": area, "pj": perimeter}
    sizes = (f"{key}={value:.9g}" for key, value in params.items())
    return " ".join((letter + each.name, *each.nets, MODEL_PREFIX + each.model, *sizes))


@dataclass(frozen=True, kw_only=True)
class Netlist:
    name: str
    ports: tuple[str, ...]
    instances: tuple[Instance, ...]
    resistors: tuple[Parasitic, ...] = ()
    capacitors: tuple[Parasitic, ...] = ()
    diodes: tuple[WellDiode, ...] = ()
    extracted: bool = field(default=False, compare=False)  # so it is for ngspice, not for Netgen
    global_nets: tuple[str, ...] = field(default=(), compare=False)  # `.global` ones among ports
    # Where it is one channel, the devices that all share. A set would print differently in each
    # process, and a journal knows a netlist by its `repr`.
    common: tuple[str, ...] = ()

    @property
    def listed_ports(self) -> tuple[str, ...]:
        """Those of the `.subckt` line. An extraction that stands in for a file keeps its line."""
        return tuple(p for p in self.ports if not (self.extracted and p in self.global_nets))

    def renamed(self, net: Callable[[str], str]) -> "Netlist":
        """With each node under a new name. A parasitic whose ends become one node is dropped."""

        def moved(parasitics: tuple[Parasitic, ...]) -> tuple[Parasitic, ...]:
            renamed = (Parasitic(net(each.a), net(each.b), each.value) for each in parasitics)
            return tuple(each for each in renamed if each.a != each.b)

        return replace(
            self,
            instances=tuple(replace(i, nets=tuple(map(net, i.nets))) for i in self.instances),
            resistors=moved(self.resistors),
            capacitors=moved(self.capacitors),
            diodes=tuple(
                replace(each, anode=net(each.anode), cathode=net(each.cathode))
                for each in self.diodes
            ),
        )

    def spice(self) -> str:
        """One subcircuit, with no model file included."""
        listed = self.listed_ports
        lines = [f"* {self.name}", *(f".global {net}" for net in self.ports if net not in listed)]
        lines.append(f".subckt {self.name} {' '.join(listed)}")
        carded = {e.model for e in self.instances if self.extracted} & DRAWN_DIODE_CARDS.keys()
        lines += (_element(each, own_card=each.model in carded) for each in self.instances)
        lines += (_diode_card(MODEL_PREFIX + m, DRAWN_DIODE_CARDS[m]) for m in sorted(carded))
        for letter, parasitics in (("R", self.resistors), ("C", self.capacitors)):
            lines += [f"{letter}{i} {p.a} {p.b} {p.value:.6g}" for i, p in enumerate(parasitics)]
        return "\n".join((*lines, *diode_lines(self.diodes), ".ends", ""))
