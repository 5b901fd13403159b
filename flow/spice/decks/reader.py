"""What a deck holds besides the models and the cell, and the figures that it gives."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cells.netlist import Instance
from flow.errors import InputError
from flow.spice.decks import supplies
from flow.spice.decks.files import DeckText
from flow.spice.decks.hierarchy import Found, Hierarchy
from flow.spice.library import Definition
from flow.spice.statements import Statement

_OPTION = re.compile(r"\.opt", re.IGNORECASE)
_OURS = re.compile(r"\s(temp|scale)\s*=\s*(\{[^}]*\}|'[^']*'|\S+)|\sparser\b", re.IGNORECASE)
_MEASURE = re.compile(r"\.?meas(?:ure)?\s+\w+\s+(\S+)", re.IGNORECASE)
_LET = re.compile(r"let\s+(\w+)\s*=", re.IGNORECASE)
_SWITCHES = ("mc_mm_switch", "mc_pr_switch")


@dataclass(frozen=True, kw_only=True)
class UserDeck:
    path: Path
    cell: str
    pins: tuple[str, ...]  # of the cell, in the order in which the deck calls it
    calls: tuple[str, ...]  # of the cell, by their paths
    top: tuple[Statement, ...]  # with no model file, temperature or SKY130 device
    subcircuits: tuple[Statement, ...]  # those in use, likewise
    control: tuple[Statement, ...]
    devices: Mapping[str, tuple[Instance, Statement]]  # its own SKY130 devices, flat
    supplies: tuple[Statement, ...] = ()  # the sources that follow the supply
    supply_levels: tuple[float, ...] = ()
    # What it asks for itself:
    section: Statement | None = None
    binned: bool = False
    switches: Mapping[str, bool] = field(default_factory=dict)  # of the models' Monte Carlo
    temperature: float | None = None
    seed: int | None = None

    @property
    def results(self) -> dict[str, Statement]:
        """By lower-case name: each measurement, and each `let` that is printed."""
        found = {
            measure[1].lower(): each
            for each in (*self.top, *self.control)
            if (measure := _MEASURE.match(each.text)) and "$" not in measure[1]
        }
        assigned = {let[1].lower() for each in self.control if (let := _LET.match(each.text))}
        for each in self.control:
            printed = each.text.lower().split()[1:] if each.keyword == "print" else []
            found |= {name: each for name in printed if name in assigned and ">" not in printed}
        return found


def read_deck(
    path: Path,
    cell: str,
    *,
    netlist: Path | None = None,
    ports: Sequence[str] = (),
    supply_pins: Collection[str] = (),
    text: str | None = None,
    lines: Sequence[int] = (),
) -> UserDeck:
    """With `ports` the cell is left out, for a netlist with those ports to take its place.

    `netlist` is the cell's own file, which is read if the deck does not define the cell.
    `text` is a deck that was made from the file, and `lines` says where each of its lines was.
    """
    files = DeckText(netlist)
    files.read(path, text, lines)
    start = Statement("", path, 1)
    deck = Hierarchy(files.circuit, start)
    if cell.lower() not in deck.subcircuits and not ports:
        files.read_cell()
        deck = Hierarchy(files.circuit, start)
    found = deck.search(cell, inside=not ports)
    if not found.calls:
        raise InputError(
            f"{path}: nothing in it calls {cell}, so it would not measure your circuit. "
            f"Add a line such as: X1 {' '.join(ports) or '...'} {cell}"
        )
    pins = _pins(deck, cell, ports, found) if ports else deck.subcircuits[cell.lower()].ports
    _check_control(files, deck, cell, not ports, found)
    wanted = {pin.lower() for pin in supply_pins}
    nets = [
        net
        for nodes, _ in found.calls.values()
        for pin, net in zip(pins, nodes, strict=True)
        if pin.lower() in wanted
    ]
    nets += sorted(wanted & deck.global_nets)
    sources = tuple(dict.fromkeys(each for net in nets for each in supplies.sources_of(deck, net)))
    seed = _setting(deck, "seed")
    return UserDeck(
        path=path,
        cell=cell,
        pins=pins,
        calls=tuple(found.calls),
        top=tuple(_kept(deck, deck.top)),
        subcircuits=tuple(line for each in found.used for line in _subcircuit(deck, each)),
        control=tuple(files.control),
        devices=found.devices,
        supplies=sources,
        supply_levels=tuple(level for each in sources for level in supplies.volts(deck, each)),
        section=files.section,
        binned=files.binned,
        switches=_switches(deck),
        temperature=_temperature(deck),
        seed=int(seed[1]) if seed and seed[1].isdigit() else None,
    )


def _pins(deck: Hierarchy, cell: str, ports: Sequence[str], found: Found) -> tuple[str, ...]:
    """A copy of the cell in the deck may have another order than the netlist, but the same pins."""
    own = deck.subcircuits.get(cell.lower())
    pins = own.ports if own else tuple(ports)
    lacking = {port.lower() for port in ports} - {pin.lower() for pin in pins} - deck.global_nets
    if own and (differing := lacking | {*map(str.lower, pins)} - {*map(str.lower, ports)}):
        raise own.start.error(
            f"this {cell} and the netlist differ in the pins {', '.join(sorted(differing))}"
        )
    for nodes, call in found.calls.values():
        if not own and len(nodes) < len(pins):
            pins = tuple(pin for pin in pins if pin.lower() not in deck.global_nets)
        if len(nodes) != len(pins):
            raise call.error(
                f"{call.keyword} has {len(nodes)} nets, but {cell} has {len(pins)} pins: "
                + " ".join(pins)
            )
        if given := sorted(call.fields()[1].keys() - {"m"}):
            raise call.error(f"it sets {given[0]}, but the cell is measured as its netlist stands")
    return pins


def _check_control(files: DeckText, deck: Hierarchy, cell: str, inside: bool, found: Found) -> None:
    """Devices are worked out before ngspice starts, so no command may need them to change."""
    section = files.section.text if files.section else ""
    draws = section == "mc" or section.endswith("_mm") or any(_switches(deck).values())
    for line in files.control:
        if line.keyword in ("reset", "mc_source") and draws:
            raise line.error(
                f"`{line.keyword}` would draw no new die: a Monte Carlo loop within a deck is not "
                "supported. Let the deck measure once, since it is run on every die."
            )
        if line.keyword in ("alter", "altermod") and "sky130_fd_pr__" in line.text.lower():
            raise line.error(f"`{line.keyword}` on a SKY130 device is not supported")
        words, params = line.fields()
        for name in params if line.keyword == "alterparam" else ():
            altered = Hierarchy(files.circuit, deck.top.start)
            owner = altered.subcircuits.get("".join(words[1:2]).lower(), altered.top)
            owner.params[name] = f"2*({owner.params.get(name, '0')})+1"
            if name in _SWITCHES or altered.search(cell, inside).devices != found.devices:
                raise line.error(f"`alterparam` is not supported for {name}, which sets a device")


def _switches(deck: Hierarchy) -> dict[str, bool]:
    given = (name for name in _SWITCHES if name in deck.top.params)
    return {name: bool(deck.value(deck.top.start, name)) for name in given}


def _kept(deck: Hierarchy, circuit: Definition) -> Iterator[Statement]:
    for statement in circuit.body:
        if _OPTION.match(statement.text):
            if len((rest := _OURS.sub("", statement.text)).split()) > 1:
                yield statement._replace(text=rest)
        elif statement.keyword != ".temp" and not deck.is_device(statement):
            yield statement


def _subcircuit(deck: Hierarchy, circuit: Definition) -> Iterator[Statement]:
    yield circuit.start
    yield from _kept(deck, circuit)
    yield circuit.start._replace(text=".ends")


def _setting(deck: Hierarchy, name: str) -> tuple[Statement, str] | None:
    options = (each for each in reversed(deck.top.body) if _OPTION.match(each.text))
    given = ((each, each.fields()[1].get(name)) for each in options)
    return next(((each, text.split()[0]) for each, text in given if text), None)


def _temperature(deck: Hierarchy) -> float | None:
    for each in reversed(deck.top.body):
        if each.keyword == ".temp" or each.keyword.startswith(".temp="):
            return deck.value(each, each.text[len(".temp") :].strip(" ="))
    option = _setting(deck, "temp")
    return deck.value(*option) if option else None
