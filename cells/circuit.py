"""A sized circuit: devices, nets and the designer's intent, with no coordinate.

Sizes are integer nanometres on the manufacturing grid.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import ClassVar

from cells.netlist import PIECE, Instance, Netlist
from pdk_sky130.devices import DIFFUSION_LENGTH, DIODE_TYPES, FLAVOURS, MIM_MODEL, PNP_EMITTERS
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.recognition import DIODE_AREA_SCALE, DIODE_PERIMETER_SCALE, MODELS
from pdk_sky130.resistors import RESISTOR_TYPES, model_name


def _series(name: str, first: str, last: str, count: int) -> list[tuple[str, str, str]]:
    """The name and the two nets of each of `count` devices in series."""
    nets = [first, *(f"{name}_s{index}" for index in range(1, count)), last]
    return [
        (name if count == 1 else f"{name}{PIECE}{index}", a, b)
        for index, (a, b) in enumerate(pairwise(nets))
    ]


@dataclass(frozen=True, kw_only=True)
class Fet:
    """`stack` transistors in series on one gate, each of `fingers` fingers in parallel."""

    name: str
    model: str
    d: str
    g: str
    s: str
    b: str
    finger_width: int
    length: int
    fingers: int = 1
    stack: int = 1
    block: str = ""  # devices of one block are placed together
    # The models scale a corner's threshold shift by an instance's whole width, so that `nf` fingers
    # are not `nf` times one. A ratio that must hold is written as copies of one finger, as an
    # extractor writes it.
    by_finger: bool = False

    @property
    def bulk(self) -> str:
        return self.b

    @property
    def polarity(self) -> int:
        return FLAVOURS[self.model].polarity

    @property
    def thick_oxide(self) -> bool:
        return FLAVOURS[self.model].thick_oxide

    def instances(self) -> list[Instance]:
        finger = self.finger_width / NM_PER_UM
        diffusion = DIFFUSION_LENGTH / NM_PER_UM
        fingers, copies = (1, self.fingers) if self.by_finger else (self.fingers, 1)
        drains, sources = (self.fingers + 1) // 2 / copies, (self.fingers // 2 + 1) / copies
        params = {
            "l": self.length / NM_PER_UM,
            "w": finger * fingers,
            "nf": fingers,
            "ad": drains * finger * diffusion,
            "as": sources * finger * diffusion,
            "pd": drains * 2 * (finger + diffusion),
            "ps": sources * 2 * (finger + diffusion),
            **({"m": copies, "mult": copies} if copies > 1 else {}),
        }
        return [
            Instance(name, self.model, (d, self.g, s, self.b), params)
            for name, d, s in _series(self.name, self.d, self.s, self.stack)
        ]


@dataclass(frozen=True, kw_only=True)
class Capacitor:
    """`units` MiM plates in parallel."""

    name: str
    top: str
    bottom: str
    width: int
    length: int
    units: int = 1
    block: str = ""

    def instances(self) -> list[Instance]:
        params = {
            "w": self.width / NM_PER_UM,
            "l": self.length / NM_PER_UM,
            "m": self.units,
            "mult": self.units,  # mismatch scales with `mult`, the value with `m`
        }
        return [Instance(self.name, MIM_MODEL, (self.top, self.bottom), params)]


@dataclass(frozen=True, kw_only=True)
class Resistor:
    """`segments` strips of poly or diffusion in series, each `length` long."""

    name: str
    model: str  # without the suffix of a fixed width
    a: str
    b: str
    bulk: str
    width: int
    length: int
    segments: int = 1
    block: str = ""
    foldable: bool = False  # the layout may cut its strips into more, of the same resistance

    @property
    def polarity(self) -> int:
        return RESISTOR_TYPES[self.model].polarity

    @property
    def thick_oxide(self) -> bool:
        return RESISTOR_TYPES[self.model].thick_oxide

    def instances(self) -> list[Instance]:
        model = MODELS[model_name(self.model, self.width)]
        params = {} if model.width else {"w": self.width / NM_PER_UM}
        params["l"] = self.length / NM_PER_UM
        return [
            Instance(name, model.name, (a, b, self.bulk)[: len(model.terminals)], params)
            for name, a, b in _series(self.name, self.a, self.b, self.segments)
        ]


@dataclass(frozen=True, kw_only=True)
class Diode:
    """`units` rectangles of diffusion in parallel. The other terminal is the well about them."""

    name: str
    model: str
    anode: str
    cathode: str
    width: int
    length: int
    units: int = 1
    block: str = ""

    @property
    def polarity(self) -> int:
        return DIODE_TYPES[self.model].polarity

    @property
    def thick_oxide(self) -> bool:
        return DIODE_TYPES[self.model].thick_oxide

    @property
    def bulk(self) -> str:
        return self.anode if self.polarity > 0 else self.cathode

    @property
    def diffusion(self) -> str:
        return self.cathode if self.polarity > 0 else self.anode

    def instances(self) -> list[Instance]:
        params = {
            "area": self.width * self.length / NM_PER_UM**2 * DIODE_AREA_SCALE,
            "perim": 2 * (self.width + self.length) / NM_PER_UM * DIODE_PERIMETER_SCALE,
            "m": self.units,
        }
        return [Instance(self.name, self.model, (self.anode, self.cathode), params)]


@dataclass(frozen=True, kw_only=True)
class Bipolar:
    """`units` PNPs in parallel. The model sets the emitter's size."""

    name: str
    model: str
    c: str
    b: str
    e: str
    units: int = 1
    block: str = ""
    # It stands in the substrate as an NFET does, with its collector for a bulk.
    polarity: ClassVar[int] = +1
    thick_oxide: ClassVar[bool] = False

    @property
    def bulk(self) -> str:
        return self.c

    @property
    def width(self) -> int:
        return PNP_EMITTERS[self.model]

    @property
    def length(self) -> int:
        return self.width

    def instances(self) -> list[Instance]:
        params = {"m": self.units, "mult": self.units}
        return [Instance(self.name, self.model, (self.c, self.b, self.e), params)]


# These lie in or over a well, their `bulk`. Their `polarity` is +1 where that must be a p-well, -1
# where it must be an n-well, and 0 where either will do.
WellDevice = Fet | Resistor | Diode | Bipolar
Device = WellDevice | Capacitor


@dataclass(frozen=True)
class Loop:
    """A feedback loop, named by the transistors at whose gates it can be cut."""

    name: str
    gates: tuple[str, ...]
    opposite: tuple[str, ...] = ()  # the gates that a differential loop drives the other way
    # Other loops that are held open while this one is measured (Bode's sequence of closures).
    without: tuple[str, ...] = ()
    # Found in a netlist, which does not say what the loop is for.
    inferred: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class Subcircuit:
    """Devices that the schematic shows on a sheet of their own. Those of one title share it.

    A `symbol` stands for them on the top sheet: an "amplifier", with the pins inp, inn and out, or
    outp and outn, and a buffer if it has no inn; or a "resistor" or "switch" from pin a to pin b.
    """

    title: str
    symbol: str = ""
    pins: dict[str, str] = field(default_factory=dict)  # the net on each
    devices: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Repetition:
    """Devices that a circuit holds once, and that stand for many copies of one cell."""

    name: str  # of that cell, after the circuit's own
    devices: frozenset[str]
    ports: tuple[str, ...]  # of the whole
    copies: Mapping[str, Mapping[str, str]]  # by instance, each port that is on another net
    # By transistor: a net that its gate or its source reaches by one of those ports.
    own_ports: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    right_nets: tuple[str, ...] = ()  # shared nets that run beside the outputs


@dataclass(frozen=True, kw_only=True)
class Circuit:
    name: str
    ports: tuple[str, ...]
    devices: tuple[Device, ...]
    # The devices of a group share a model and a unit size, and are drawn about one centroid.
    matched: tuple[tuple[str, ...], ...] = ()
    mirrored_nets: tuple[tuple[str, str], ...] = ()
    sensitive_nets: tuple[str, ...] = ()
    screened_nets: tuple[str, ...] = ()  # only kept between grounds, as sensitive ones are too
    switching_nets: tuple[str, ...] = ()  # whose steps would disturb whatever they run past
    # Any other pin lies with its mirror image, or else where its wire is shortest.
    left_pins: tuple[str, ...] = ()
    right_pins: tuple[str, ...] = ()
    currents: Mapping[str, float] = field(default_factory=dict)  # amperes that a net carries
    loops: tuple[Loop, ...] = ()
    subcircuits: tuple[Subcircuit, ...] = ()
    supply: str = "vdd"
    ground: str = "vss"  # also the substrate
    other_rails: tuple[str, ...] = ()  # further supplies, none above `supply`, and grounds
    repeated: Repetition | None = None

    def copies_of(self, device: str) -> int:
        repeated = self.repeated
        return len(repeated.copies) if repeated and device in repeated.devices else 1

    def netlist(self) -> Netlist:
        instances = tuple(each for device in self.devices for each in device.instances())
        return Netlist(name=self.name, ports=self.ports, instances=instances)
