"""A user's deck at one corner or on one die, with the fast path's cards for the model library."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

from cells.netlist import Netlist
from flow.errors import InputError, SimulationError
from flow.simulation.library import Deck, Draws, fast_deck
from flow.simulation.program import run_program
from flow.simulation.testbenches.stimulus import outer_sources
from flow.spec.bench import Bench, Corner, Measurement
from flow.spice.decks.reader import UserDeck, read_deck
from flow.spice.decks.supplies import at_supply
from flow.spice.statements import Statement

BINNED = "names the PDK's binned models, but is run with its continuous ones"

_SHORT_TRANSIENT = "a short transient for its operating point, as when a node floats"
_OWN = "_sky130"  # ends the names of the deck's own devices, which stand among its other elements
_ANALYSES = (".op", ".dc", ".ac", ".tran", ".noise", ".tf", ".sp", ".pz", ".disto", ".sens")
_PROBE = re.compile(r"@m\.(\S+?)\.msky130_fd_pr__\w+(?=\[)", re.IGNORECASE)
_SET_TEMPERATURE = re.compile(r"(?i)((?:set|options?)\s+temp\s*=\s*)[-+\d.e]+$")
# A measurement's name is padded, and a printed one's is not.
_VALUE = re.compile(r"^(\S+?)( = | *=  +)([-+]?(?:[\d.]+(?:e[-+]?\d+)?|nan|inf))(,\S+)?", re.M)
_FAILED = re.compile(r"^ *\.?meas(?:ure)? +\w+ +(\S+) .*failed!", re.IGNORECASE | re.MULTILINE)
_WHY_FAILED = re.compile(r"^Error: measure +(\S+) .*?: *(.*)", re.MULTILINE)
_UNSET = re.compile(r"^Error: &?(\w+): no such variable", re.MULTILINE)


def measure_decks(
    netlist: Netlist, bench: Bench, corner: Corner, names: Collection[str]
) -> Measurement:
    """Those of a bench's decks that give one of these figures."""
    metrics, unmeasured, fall_backs = {}, {}, set[str]()
    for file in bench.decks:
        if wanted := {name: own for name, own in file.results.items() if name in names}:
            deck = _deck(
                file.path, file.netlist, file.cell, file.ports, file.supply_pins, file.digest
            )
            found = measure_deck(deck, netlist, corner, outer_sources(bench))
            fall_backs.update(found.fall_backs)
            for name, own in wanted.items():
                if own in found.metrics:
                    metrics[name] = found.metrics[own]
                else:
                    unmeasured[name] = found.unmeasured.get(own, f"{file.path} was edited")
    return Measurement(metrics=metrics, unmeasured=unmeasured, fall_backs=tuple(fall_backs))


@lru_cache(maxsize=64)
def _deck(
    path: str, netlist: str, cell: str, ports: tuple[str, ...], rails: tuple[str, ...], _digest: str
) -> UserDeck:
    return read_deck(Path(path), cell, netlist=Path(netlist), ports=ports, supply_pins=rails)


def measure_deck(
    deck: UserDeck, netlist: Netlist, corner: Corner, sources: Sequence[str] = ()
) -> Measurement:
    """Each of the deck's results, or the reason why it has none."""
    lines = deck_lines(deck, netlist, corner, sources=sources)
    # A temperature that the control block sets just once is no sweep, and would undo the corner.
    fixed = [each for each in lines if _SET_TEMPERATURE.match(each.text)]
    lines = [each for each in lines if [each] != fixed]
    try:
        with TemporaryDirectory(prefix="microvolt-") as folder:
            said = "\n".join(run_deck(each, Path(folder)) for each in _passes(deck, lines))
    except SimulationError as error:
        return Measurement(metrics={}, unmeasured=dict.fromkeys(deck.results, str(error)))
    return _results(deck, said)


def run_deck(lines: Sequence[Statement], folder: Path) -> str:
    said = run_program(lines, folder)
    # ngspice puts nothing in place of `$&lost`, so `$&lost - 2` goes on as a believable -2.
    for name in _UNSET.findall(said):
        use = re.compile(rf"(let|alter|meas)\b.*\$&?{name}\b", re.IGNORECASE)
        if any(use.match(each.text) for each in lines):
            raise SimulationError(f"the deck goes on to use {name}, which has no value")
    return said


def fall_backs_in(said: str) -> tuple[str, ...]:
    """ngspice's last resort is the end of a 10 us transient, which may be far from rest."""
    return (_SHORT_TRANSIENT,) if "Transient op started" in said else ()


def deck_lines(
    deck: UserDeck,
    netlist: Netlist | None,
    corner: Corner,
    draws: Draws = "both",
    sources: Sequence[str] = (),
) -> list[Statement]:
    """Each line keeps the place that it came from. With no netlist, the deck holds the cell.

    `sources` drive those of the netlist's ports that the deck does not know.
    """

    def ours(*texts: str) -> Iterator[Statement]:
        return (Statement(text, deck.path, 1) for text in texts)

    lines = [*ours("* a user's deck"), *deck.subcircuits]
    scale = corner.supply_scale
    lines += deck.top if scale == 1 else at_supply(deck.top, deck.supplies, scale)
    own = _own_devices(deck, corner, draws)
    lines += ours(*(t if t[0] == "." else t.replace(" ", f"{_OWN} ", 1) for t in own.lines))
    probes = {path: f"@{name}{_OWN}" for path, name in _transistors(own).items()}
    if netlist:
        cell = fast_deck(netlist, corner, draws=draws)
        body = (text for text in cell.lines if not text.startswith(".temp"))
        lines += ours(f".subckt {deck.cell} {' '.join(deck.pins)}", *body, *sources, ".ends")
        for device, name in _transistors(cell).items():
            within, dot, leaf = device.lower().rpartition(".")
            probes |= {f"{x}.{within}{dot}x{leaf}": f"@m.{x}.{name}" for x in deck.calls}
    if any(each.keyword.startswith(".meas") for each in deck.top):
        lines += ours(".save all")  # or `vdb(out)` in a measurement leaves nothing saved
    ending = ("quit",) * any(each.keyword == "run" for each in deck.control)  # or it runs again
    lines += (*ours(".control"), *deck.control, *ours(*ending, ".endc")) if deck.control else ()
    return [
        each._replace(text=_PROBE.sub(lambda p: probes.get(p[1].lower(), p[0]), each.text))
        for each in (*lines, *ours(".end"))
    ]


def _own_devices(deck: UserDeck, corner: Corner, draws: Draws) -> Deck:
    instances = tuple(instance for instance, _ in deck.devices.values())
    try:
        return fast_deck(Netlist(name="", ports=(), instances=instances), corner, draws=draws)
    except InputError as error:
        if culprit := deck.devices.get(str(error).partition(" ")[0]):
            raise culprit[1].error(str(error)) from error
        raise


def _transistors(deck: Deck) -> dict[str, str]:
    """The element of each device that is a single one; a part of a device must not pass for it."""
    parts = defaultdict(list)
    for element in deck.elements:
        if element.name.startswith("m"):
            parts[element.device].append(element.name)
    return {device: names[0] for device, names in parts.items() if len(names) == 1}


def _passes(deck: UserDeck, lines: list[Statement]) -> Iterator[list[Statement]]:
    """ngspice measures only the last of a deck's analyses, so each kind gets a pass of its own."""

    def kind(line: Statement) -> str:
        if line.keyword.startswith(".meas"):
            return "." + "".join(line.text.lower().split()[1:2])
        return line.keyword if line.keyword in _ANALYSES else ""

    kinds = dict.fromkeys(kind(each) for each in deck.top if each.keyword.startswith(".meas"))
    present = {each.keyword for each in deck.top}
    if deck.control or not kinds or not present.issuperset(kinds):
        yield lines
    else:
        yield from ([each for each in lines if kind(each) in ("", one)] for one in kinds)


def _results(deck: UserDeck, said: str) -> Measurement:
    measured: dict[str, set[str]] = defaultdict(set)
    printed: dict[str, set[str]] = defaultdict(set)
    for name, equals, value, imaginary in _VALUE.findall(said):
        is_real = not imaginary or float(imaginary[1:]) == 0
        (printed if equals == " = " else measured)[name.lower()].add(value if is_real else "nan")
    failed = dict.fromkeys(map(str.lower, _FAILED.findall(said)), "") | dict(
        _WHY_FAILED.findall(said)
    )
    metrics, unmeasured = {}, {}
    for name, line in deck.results.items():
        values = {float(each) for each in (printed if line.keyword == "print" else measured)[name]}
        place = f"{line.path.name}, line {line.line}"
        if name in failed:
            why = f": {failed[name].strip()}" if failed[name] else ""
            unmeasured[name] = f"the measurement failed{why} ({place})"
        elif not values or not all(map(math.isfinite, values)):
            unmeasured[name] = f"ngspice gave no single real value ({place})"
        elif len(values) > 1:
            unmeasured[name] = f"it took {len(values)} values; give each its own name ({place})"
        else:
            metrics[name] = values.pop()
    return Measurement(metrics=metrics, unmeasured=unmeasured, fall_backs=fall_backs_in(said))
