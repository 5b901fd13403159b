"""The hints file, in which a designer overrules what is recognised."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cells.circuit import Device
from cells.layout.groups import array_unit, terminals
from cells.sheet import NM_PER_M
from flow.files import read_text
from flow.physical.constraints.matching import NetPair
from flow.spec.keys import MAX_BYTES, SIDE, Range
from flow.spec.nodes import Node, parse_yaml, suggest

_KEYS = (
    "matched",
    "unmatched",
    "mirrored_nets",
    "sensitive_nets",
    "pins",
    "currents",
    "supply",
    "ground",
    "max_width",
    "max_height",
    "recognise",
    "hierarchy",
)
LEFT, RIGHT = _EDGES = ("left", "right")
_MOST = 1_000  # names in one list
_CURRENT = Range("A", 0, 0.1)


@dataclass(frozen=True, kw_only=True)
class Hints:
    """Devices and nets are named as the circuit names them."""

    matched: list[tuple[str, ...]] = field(default_factory=list)
    unmatched: frozenset[str] = frozenset()
    mirrored_nets: list[NetPair] = field(default_factory=list)
    sensitive_nets: tuple[str, ...] = ()
    pins: Mapping[str, str] = field(default_factory=dict)  # the edge of each
    currents: Mapping[str, float] = field(default_factory=dict)
    supply: str | None = None
    ground: str | None = None
    max_width: int | None = None
    max_height: int | None = None
    recognise: bool = True
    hierarchy: bool = True  # whether a subcircuit that is repeated may be drawn once


def read_hints(
    path: Path, ports: Sequence[str], drawn_as: Mapping[str, tuple[Device, ...]]
) -> Hints:
    text = read_text(path, limit=MAX_BYTES)
    if all(line.strip()[:1] in ("", "#") for line in text.splitlines()):
        return Hints()
    given = parse_yaml(text, str(path)).entries("matched: [[M1, M2]]", _KEYS)
    nets = sorted({net for own in drawn_as.values() for each in own for net in terminals(each)})
    reader = _Reader(drawn_as, nets)

    def listed(key: str) -> list[Node]:
        return given[key].items(_MOST) if key in given else []

    def lists(key: str) -> list[Node]:
        """A plain list of names is one group."""
        return listed(key) if all(each.is_list for each in listed(key)) else [given[key]]

    def port(key: str) -> str | None:
        return given[key].choice(ports) if key in given else None

    def side(key: str) -> int | None:
        return round(given[key].quantity(SIDE) * NM_PER_M) if key in given else None

    if port("supply") and port("supply") == port("ground"):
        given["supply"].fail("is the ground too. Name another port.")
    return Hints(
        matched=[reader.group(each) for each in lists("matched")],
        unmatched=frozenset(d.name for each in listed("unmatched") for d in reader.devices(each)),
        mirrored_nets=[reader.net_pair(each) for each in lists("mirrored_nets")],
        sensitive_nets=tuple(each.choice(nets) for each in listed("sensitive_nets")),
        pins=_pins(given["pins"], ports) if "pins" in given else {},
        currents=reader.currents(given["currents"]) if "currents" in given else {},
        supply=port("supply"),
        ground=port("ground"),
        max_width=side("max_width"),
        max_height=side("max_height"),
        recognise=given["recognise"].flag() if "recognise" in given else True,
        hierarchy=given["hierarchy"].flag() if "hierarchy" in given else True,
    )


def _pins(node: Node, ports: Sequence[str]) -> dict[str, str]:
    entries = _by_net(node, "{out: right}", ports)
    return {port: each.choice(_EDGES) for port, each in entries.items()}


def _by_net(node: Node, example: str, nets: Sequence[str]) -> dict[str, Node]:
    spellings = {spelling: net for net in nets for spelling in (net.lower(), net)}
    return {spellings[net]: each for net, each in node.entries(example, spellings).items()}


class _Reader:
    """Each device, and each mirrored net, may be named once."""

    def __init__(self, drawn_as: Mapping[str, tuple[Device, ...]], nets: list[str]) -> None:
        self._drawn_as, self._nets = drawn_as, nets
        self._by_spelling = {f"x{name}".lower(): name for name in drawn_as}
        self._by_spelling |= {name.lower(): name for name in drawn_as}
        self._named: set[str] = set()
        self._mirrored: set[str] = set()

    def devices(self, node: Node) -> tuple[Device, ...]:
        text = node.text()
        if not (name := self._by_spelling.get(text.lower())):
            node.fail(f"'{text}' is no device of the circuit. {suggest(text, self._drawn_as)}")
        if name in self._named:
            node.fail(f"{name} is named twice. Keep one of them.")
        self._named.add(name)
        return self._drawn_as[name]

    def group(self, node: Node) -> tuple[str, ...]:
        items = node.items(_MOST)
        if len(items) < 2:
            node.fail("needs two devices or more.")
        first, *others = dict.fromkeys(each for item in items for each in self.devices(item))
        for other in others:
            if array_unit(other) != array_unit(first):
                node.fail(
                    f"{first.name} and {other.name} cannot be matched: they differ in model, L or "
                    "W/nf. Give them one unit size, and set their ratio with nf or m."
                )
        return tuple(each.name for each in (first, *others))

    def net_pair(self, node: Node) -> NetPair:
        names = [each.choice(self._nets) for each in node.items(_MOST)]
        if len(names) != 2 or len(set(names) - self._mirrored) != 2:
            node.fail("needs two nets, and neither may be in another pair.")
        self._mirrored.update(names)
        return names[0], names[1]

    def currents(self, node: Node) -> dict[str, float]:
        entries = _by_net(node, "{out: 2mA}", self._nets)
        return {net: each.quantity(_CURRENT) for net, each in entries.items()}
