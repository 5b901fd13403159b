"""The decks that a spec names: their results, the supply that they drive, and what is wrong."""

import hashlib
import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cells.netlist import Netlist
from flow.errors import InputError
from flow.physical.constraints.rails import usual_grounds, usual_supplies
from flow.results import Check
from flow.simulation.user_decks import BINNED, measure_deck
from flow.spec import Spec
from flow.spec.bench import Bench, DeckFile
from flow.spec.nodes import suggest
from flow.spec.user_circuit import UserCircuit
from flow.spice.decks.reader import UserDeck, read_deck
from pdk_sky130.recognition import POLARITIES

_SAME_SUPPLY = 0.002  # of its value


def _read(spec: Spec, schematic: Netlist, index: int, path: Path, pins: Sequence[str]) -> UserDeck:
    assert spec.circuit
    if not path.is_file():
        advice = "Give a file's path from the spec's own folder."
        spec.circuit.fail(f"testbenches[{index + 1}]", f"{path} is no file. {advice}")
    netlist = Path(spec.circuit.netlist)
    return read_deck(path, spec.name, netlist=netlist, ports=schematic.ports, supply_pins=pins)


def _named_pin(circuit: UserCircuit, schematic: Netlist, role: str) -> list[str]:
    if role not in circuit.pins:
        return []
    spelled = {port.lower(): port for port in schematic.ports}
    if (typed := circuit.pins[role]).lower() not in spelled:
        advice = suggest(typed, schematic.ports)
        circuit.fail(f"pins.{role}", f"{schematic.name} has no pin {typed}. {advice}")
    return [spelled[typed.lower()]]


def _supply_pins(circuit: UserCircuit, schematic: Netlist) -> list[str]:
    """The one that the spec names, and each that is called a supply or holds a PFET's well."""
    wells = {each.nets[3] for each in schematic.instances if POLARITIES.get(each.model) == -1}
    others = (*usual_supplies(schematic.ports), *(p for p in schematic.ports if p in wells))
    return list(dict.fromkeys((*_named_pin(circuit, schematic, "vdd"), *others)))


def custom_bench(spec: Spec, schematic: Netlist) -> tuple[Spec, Bench, list[Check]]:
    """For a cell with only its own testbenches, whose supply is theirs unless the spec gives it."""
    circuit = spec.circuit
    assert circuit
    first = Path(circuit.testbenches[0])
    levels = {
        pin: max(_read(spec, schematic, 0, first, [pin]).supply_levels, default=0.0)
        for pin in _supply_pins(circuit, schematic)
    }
    supply = _named_pin(circuit, schematic, "vdd") or sorted(levels, key=lambda pin: -levels[pin])
    if supply and levels[supply[0]] > 0 and "supply" not in circuit.lines:
        spec = replace(spec, supply=levels[supply[0]])
    ground = _named_pin(circuit, schematic, "vss") or usual_grounds(schematic.ports)
    pins = {found[0]: role for role, found in (("vdd", supply), ("vss", ground)) if found}
    bench = Bench(kind="custom", pins=pins, voltages={"vdd": spec.supply, "vss": 0.0})
    unrun = {"Loops and start-up": "with `cell: custom`, only your own testbenches are run"}
    if not supply and not spec.draft:
        unrun["Supply corners"] = "no pin is known as a supply; name one with pins: {vdd: NAME}"
    return spec, bench, [Check(name=k, passed=None, detail=why) for k, why in unrun.items()]


def with_decks(spec: Spec, schematic: Netlist, bench: Bench) -> tuple[Spec, Bench]:
    """Each deck is run once, so that one which ngspice rejects is refused before any slow work."""
    circuit = spec.circuit
    assert circuit
    main = [pin for pin, role in bench.pins.items() if role == "vdd"]
    rails = [pin for pin, role in bench.pins.items() if role == "vss"]
    rails += (*main, *_supply_pins(circuit, schematic))
    paths = [Path(each) for each in circuit.testbenches]
    decks = [_read(spec, schematic, index, path, rails) for index, path in enumerate(paths)]
    taken = Counter((*spec.traits.metrics, *(name for deck in decks for name in deck.results)))
    files = []
    for index, deck in enumerate(decks):
        if not deck.results:
            raise InputError(
                f"{deck.path}: it measures nothing. Add a `.meas` line, or in its control block a "
                "`meas`, or a `let` and a `print` of its name."
            )
        if main:
            _require_supply(spec, index, _read(spec, schematic, index, deck.path, main), main[0])
        if deck.temperature not in (None, spec.temperature):
            logging.getLogger(__name__).warning(
                "%s asks for %g °C, but is run at the spec's temperatures",
                deck.path,
                deck.temperature,
            )
        if deck.binned:
            logging.getLogger(__name__).warning("%s %s", deck.path, BINNED)
        measure_deck(deck, schematic, spec.nominal)
        stem = deck.path.name.partition(".")[0].lower()
        files.append(
            DeckFile(
                path=deck.path.as_posix(),
                netlist=circuit.netlist,
                cell=spec.name,
                ports=schematic.ports,
                supply_pins=tuple(dict.fromkeys(rails)),
                results={f"{stem}.{k}" if taken[k] > 1 else k: k for k in deck.results},
                digest=hashlib.sha256("\n".join(_texts(deck)).encode()).hexdigest()[:32],
                has_devices=bool(deck.devices),
            )
        )
    _require_targets(spec, files)
    results = {name: Path(file.path).name for file in files for name in file.results}
    return replace(spec, deck_results=results), replace(bench, decks=tuple(files))


def _texts(deck: UserDeck) -> Iterator[str]:
    yield from (each.text for each in (*deck.top, *deck.subcircuits, *deck.control))
    yield from (repr(instance) for instance, _ in deck.devices.values())


def _require_supply(spec: Spec, index: int, deck: UserDeck, pin: str) -> None:
    """Or the results would name supplies that the deck never had."""
    assert spec.circuit
    if not deck.supplies:
        spec.circuit.fail(
            f"testbenches[{index + 1}]",
            f"no voltage source at the top level of {deck.path.name} drives {pin}, so its supply "
            "cannot follow the corners.",
        )
    if not any(abs(each / spec.supply - 1) < _SAME_SUPPLY for each in deck.supply_levels):
        raise deck.supplies[0].error(
            f"it drives {pin} at {max(deck.supply_levels):g} V, but the spec's `supply` is "
            f"{spec.supply:g} V. Make the two agree."
        )


def _require_targets(spec: Spec, files: Sequence[DeckFile]) -> None:
    assert spec.circuit
    names = [name for file in files for name in file.results]
    if twice := next((name for name in names if names.count(name) > 1), None):
        spec.circuit.fail("testbenches", f"two files of one name both give {twice}. Rename one.")
    for name in (*spec.deck_targets, *spec.targets):
        rivals = " or ".join(each for each in names if each.endswith(f".{name}"))
        if name in spec.targets and rivals:
            logging.getLogger(__name__).warning(
                "The target %s is on microvolt's own figure. Your testbench's is %s", name, rivals
            )
        elif name in spec.deck_targets and name not in names:
            advice = f"Write {rivals}." if rivals else suggest(name, (*names, *spec.traits.metrics))
            fault = "names more than one result" if rivals else "no testbench measures it"
            spec.circuit.fail(f"targets.{name}", f"{fault}. {advice}")
