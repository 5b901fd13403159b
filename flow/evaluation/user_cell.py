"""Learns from the user's netlist what a topology would have declared."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from cells.disjoint_sets import DisjointSets
from cells.netlist import Netlist
from flow.errors import InputError, SimulationError
from flow.evaluation.user_testbenches import custom_bench, with_decks
from flow.physical.constraints.matching import Matching
from flow.physical.constraints.netlist_matching import find_matching
from flow.physical.constraints.source import read_given
from flow.results import Check
from flow.simulation import ratings
from flow.simulation.loop_finder import find_loops
from flow.simulation.measure import measure
from flow.simulation.pin_map import user_bench
from flow.simulation.testbenches.settling import unless_lost
from flow.simulation.testbenches.stability import LATCHED
from flow.spec import Spec, format_quantity
from flow.spec.bench import Bench, Measurement
from flow.spec.metrics import MAIN
from flow.spice import read_netlist

OPERATING_POINT = "Operating point"

_OFF_LEVEL = 0.1  # of the supply, between two outputs' common mode and vref
_SWAPPED = {"inp": "inn", "inn": "inp"}
_NAMED = 6


@dataclass(frozen=True, kw_only=True)
class UserCell:
    spec: Spec  # with the limit that its devices put on the supply
    schematic: Netlist
    bench: Bench
    at_rest: Measurement  # empty, if the schematic has no operating point
    matching: Matching
    checks: list[Check]

    @property
    def benches(self) -> dict[str, Bench]:
        return {MAIN: self.bench}


def existing_file(spec: Spec, key: str) -> Path:
    """The spec's `netlist` or `layout`."""
    assert spec.circuit
    path = Path(getattr(spec.circuit, key))
    if not path.is_file():
        fault = "is a folder" if path.is_dir() else "does not exist"
        spec.circuit.fail(key, f"{path} {fault}. Give a file's path from the spec's own folder.")
    return path


def read_schematic(spec: Spec) -> Netlist:
    assert spec.circuit
    path = existing_file(spec, "netlist")
    try:
        given = read_given(path, spec.name, ())
        if given.left_out:
            read_netlist(path, spec.name)  # which gives the line, if an element is at fault
    except InputError as error:
        key = "name" if "no subcircuit is named" in str(error) else "netlist"
        spec.circuit.fail(key, str(error))
    if given.left_out:
        spec.circuit.fail("netlist", f"{given.left_out[0]} Only a whole circuit can be simulated.")
    return given.netlist


def user_cell(spec: Spec, netlist: Netlist) -> UserCell:
    """A pin map or a supply that cannot be right is refused."""
    schematic = _without_links(netlist)
    if spec.kind == "custom":
        return _custom_cell(spec, schematic)
    bench = user_bench(spec, schematic)
    spec, bench = with_decks(_with_supply_limit(spec, schematic, bench), schematic, bench)
    spec = replace(spec, output="differential" if "outp" in bench.pins.values() else "single")
    rails = [pin for pin, name in bench.pins.items() if name in ("vdd", "vss", *bench.logic_ports)]
    matching = find_matching(schematic, rails)
    point = Measurement()
    try:
        point = measure(schematic, bench, spec.nominal, metrics=())
        bench = bench.near(point.nodes)
        faults = [*_faults_at_rest(spec, schematic, bench, point)]
    except SimulationError as error:
        faults = [f"the schematic has none, so no loop was looked for: {error}"]
    else:
        _require_polarity(spec, schematic, bench)
        if spec.traits.amplifies:
            bench = replace(
                bench, loops=find_loops(schematic, bench, point, matching.mirrored_nets)
            )
    named = list(dict.fromkeys(faults))
    more = f"; and {len(named) - _NAMED} more" if named[_NAMED:] else ""
    good = "at rest on the highest supply, every transistor is within its rated voltage"
    check = Check(
        name=OPERATING_POINT, passed=not named, detail="; ".join(named[:_NAMED]) + more or good
    )
    return UserCell(
        spec=spec,
        schematic=schematic,
        bench=bench,
        at_rest=point,
        matching=matching,
        checks=[check],
    )


def _custom_cell(spec: Spec, schematic: Netlist) -> UserCell:
    spec, bench, checks = custom_bench(spec, schematic)
    spec, bench = with_decks(_with_supply_limit(spec, schematic, bench), schematic, bench)
    matching = find_matching(schematic, list(bench.pins))
    unknown = Measurement()  # only the decks know how it is driven
    return UserCell(
        spec=spec,
        schematic=schematic,
        bench=bench,
        matching=matching,
        checks=checks,
        at_rest=unknown,
    )


def _without_links(netlist: Netlist) -> Netlist:
    """An ammeter or a 0 Ohm link is a wire, as it is to LVS. One between two pins has to stay."""
    wired = DisjointSets[str]()
    for link in netlist.resistors:
        kept, gone = sorted(map(wired.root, (link.a, link.b)), key=lambda n: n not in netlist.ports)
        if link.value == 0 and gone not in netlist.ports:
            wired.join(kept, gone)
    return netlist.renamed(wired.root)


def _with_supply_limit(spec: Spec, schematic: Netlist, bench: Bench) -> Spec:
    assert spec.circuit
    limit, fet = ratings.supply_limit(schematic, bench.port("vdd"))
    limited = replace(spec, circuit=replace(spec.circuit, max_supply=limit))
    for key, volts in (("supply", spec.supply), ("corners", _highest_supply(limited))):
        if fet and round(volts, 6) > limit:
            spec.circuit.fail(
                key,
                f"{format_quantity(volts, 'V')} is over the {limit:g} V that {fet.name} "
                f"({fet.model}) is rated for, and no transistor on the supply is rated for more.",
            )
    return limited


def _highest_supply(spec: Spec) -> float:
    return spec.supply * max(corner.supply_scale for corner in spec.corner_list())


def _faults_at_rest(
    spec: Spec, schematic: Netlist, bench: Bench, point: Measurement
) -> Iterator[str]:
    highest = _highest_supply(spec)
    corner = replace(spec.nominal, supply_scale=highest / spec.supply)
    volts = measure(schematic, bench, corner, metrics=()).nodes
    yield from ratings.forced_pins(bench, highest, volts)
    yield from ratings.overstresses(schematic, volts)
    outputs = [point.nodes[pin] for pin, name in bench.pins.items() if name in ("outp", "outn")]
    if outputs and (wanted := bench.voltages.get("vref")) is not None:
        level = sum(outputs) / len(outputs)
        if abs(level - wanted) > _OFF_LEVEL * spec.supply:
            yield f"the outputs' common mode is {level:.2f} V, where vref asks for {wanted:.2f} V"


def _require_polarity(spec: Spec, schematic: Netlist, bench: Bench) -> None:
    """An OTA's gain must be positive from inp, or the testbench would latch it."""
    assert spec.circuit
    if not spec.traits.open_loop:
        return
    swapped = replace(bench, pins={pin: _SWAPPED.get(n, n) for pin, n in bench.pins.items()})

    def margin(each: Bench) -> float | None:
        with unless_lost():
            return measure(schematic, each, spec.nominal, ["phase_margin"]).metrics.get(
                "phase_margin"
            )
        return None

    if margin(bench) in (None, LATCHED) and margin(swapped) not in (None, LATCHED):
        spec.circuit.fail(
            "pins.inp", f"{bench.port('inp')} is the inverting input. Swap inp and inn."
        )
