"""The user's netlist under the names that the testbenches use."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from cells.circuit import Loop
from cells.netlist import Netlist, origin
from flow.spec.bench import Bench

_GROUND = "0"  # SPICE's own, which an extraction also gives a substrate that has no tap
# What a testbench, or ngspice itself, would take for a node or a vector of its own.
_RESERVED = re.compile(
    r"inp|inn|out[pn]?|vref|vdd|vss|gnd|all[vi]?|time|frequency|temper|hertz|\w?tb_.*"
)


def safe_name(net: str, taken: set[str]) -> str:
    """One that means nothing to ngspice, and is not yet `taken`. It then is."""
    name = re.sub(r"[^a-z0-9]+", "_", net.lower()).strip("_")
    if not name[:1].isalpha() or _RESERVED.fullmatch(name):
        name = f"net_{name}"
    while name in taken:
        name += "x"
    taken.add(name)
    return name


class Renamed(NamedTuple):
    """A cell and its bench, as if microvolt had named its nets."""

    netlist: Netlist
    bench: Bench
    names: Mapping[str, str]  # the new name of each net; empty where nothing changed


def for_testbench(netlist: Netlist, bench: Bench) -> Renamed:
    """Follows the bench's map of pins. A cell of our own has none, and stays as it is."""
    if not bench.pins:
        return Renamed(netlist, bench, {})
    names = {_GROUND: "vss", **bench.pins}
    taken = {name.lower() for name in (*names.values(), *bench.voltages)}

    def new_name(node: str) -> str:
        if node in bench.pins:
            return names[node]
        if (net := origin(node)) not in names:
            names[net] = safe_name(net, taken)
        return names[net] + node.removeprefix(net)

    ports = tuple(bench.pins[port] for port in netlist.ports if port in bench.pins)
    cell = replace(netlist.renamed(new_name), ports=tuple(dict.fromkeys((*ports, "vss"))))
    guess = {names[net]: volts for net, volts in bench.node_guess.items() if net in names}
    devices = {origin(each.name) for each in netlist.instances}
    loops = tuple(_as_drawn(loop, devices) for loop in bench.loops)
    return Renamed(cell, replace(bench, pins={}, node_guess=guess, loops=loops), names)


def _as_drawn(loop: Loop, devices: set[str]) -> Loop:
    """A layout may draw transistors in parallel as one, which then has the name of one of them."""

    def drawn(gates: Iterable[str]) -> tuple[str, ...]:
        return tuple(name for name in gates if name in devices) or tuple(gates)

    return replace(loop, gates=drawn(loop.gates), opposite=drawn(loop.opposite))
