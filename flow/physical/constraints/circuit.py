"""From a netlist and its hints to a circuit with layout constraints."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cells.circuit import Capacitor, Circuit, Device, Resistor
from cells.netlist import Netlist
from flow.errors import InputError
from flow.physical.constraints.devices import spelled
from flow.physical.constraints.hints import Hints
from flow.physical.constraints.matching import Match, Matching, recognise
from flow.physical.constraints.pins import with_placed_pins
from flow.physical.constraints.rails import (
    find_ground,
    find_other_rails,
    find_supply,
    has_rail_name,
    in_wells,
)


def describe(netlist: Netlist, devices: Sequence[Device], hints: Hints) -> tuple[Circuit, Matching]:
    ground, supply = _rails(netlist, devices, hints)
    others = find_other_rails([p for p in netlist.ports if p not in (ground, supply)], devices)
    rails = (ground, supply, *others)
    devices = [
        replace(each, bulk=ground) if isinstance(each, Resistor) and not each.bulk else each
        for each in devices
    ]
    if rail := next((net for pair in hints.mirrored_nets for net in pair if net in rails), ""):
        raise InputError(f"{rail} is a rail, and so cannot be among the mirrored_nets")
    free = [each for each in devices if each.name not in hints.unmatched]
    found = Matching([], hints.mirrored_nets, [])
    if hints.recognise:
        found = recognise(free, netlist.ports, rails, hints.mirrored_nets)
    hinted = {name for group in hints.matched for name in group}
    groups = [Match("hint", group) for group in hints.matched]
    for reason, names in found.groups:
        if len(rest := tuple(name for name in names if name not in hinted)) > 1:
            groups.append(Match(reason, rest))
    circuit = Circuit(
        name=netlist.name,
        ports=netlist.ports,
        devices=tuple(devices),
        matched=tuple(group.devices for group in groups),
        mirrored_nets=tuple(found.mirrored_nets),
        sensitive_nets=hints.sensitive_nets,
        currents=hints.currents,
        supply=supply,
        ground=ground,
        other_rails=others,
    )
    notes = [*found.notes, *_in_wells_apart(groups, devices), *_guessed_rails(circuit, hints)]
    return with_placed_pins(circuit, hints.pins), found._replace(groups=groups, notes=notes)


def _in_wells_apart(groups: Sequence[Match], devices: Sequence[Device]) -> Iterator[str]:
    bulks = {each.name: each.bulk for each in devices if not isinstance(each, Capacitor)}
    for _, names in groups:
        if len({bulks.get(name) for name in names}) > 1:
            yield (
                f"{', '.join(names)} differ in their bulks, and so lie in wells of their own with "
                "no common centroid. Put their bulks on one net to have one."
            )


def _guessed_rails(circuit: Circuit, hints: Hints) -> Iterator[str]:
    for key, port, given, use in (
        ("ground", circuit.ground, hints.ground, "the substrate"),
        ("supply", circuit.supply, hints.supply, "the supply"),
    ):
        if port and not given and not has_rail_name(port):
            yield f"{port} is taken for {use}. If that is wrong, give `{key}` in the hints file."


def _rails(netlist: Netlist, devices: Sequence[Device], hints: Hints) -> tuple[str, str]:
    """A circuit with no supply gets a name that no net can have."""
    ground = hints.ground or find_ground([p for p in netlist.ports if p != hints.supply], devices)
    if ground is None:
        raise InputError(
            "no port looks like ground, which the substrate needs. Add a port vss, or name one "
            "in the hints file as `ground`."
        )
    supply = hints.supply or find_supply([p for p in netlist.ports if p != ground], devices)
    isolated = [each.name for each in in_wells(devices, +1) if each.bulk != ground]
    if supply is None and isolated:
        raise InputError(
            f"{', '.join(map(spelled, isolated))}: a bulk that is not {ground} needs a deep n-well "
            "on the supply. Add a port vdd, or name one in the hints file as `supply`."
        )
    return ground, supply or ""
