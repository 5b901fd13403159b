"""From a netlist and its hints to a circuit with a designer's intent."""

from collections.abc import Sequence

from cells.circuit import Circuit, Device, Fet
from cells.netlist import Netlist
from flow.errors import InputError
from flow.intent.hints import Hints
from flow.intent.matching import Match, Matching, recognise
from flow.intent.rails import find_ground, find_supply, is_nfet


def describe(netlist: Netlist, devices: Sequence[Device], hints: Hints) -> tuple[Circuit, Matching]:
    ground, supply = _rails(netlist, devices, hints)
    if rail := next((n for pair in hints.mirrored_nets for n in pair if n in (ground, supply)), ""):
        raise InputError(f"{rail} is a rail, and so cannot be among the mirrored_nets")
    free = [each for each in devices if each.name not in hints.unmatched]
    found = Matching([], hints.mirrored_nets, [])
    if hints.recognise:
        found = recognise(free, netlist.ports, (ground, supply), hints.mirrored_nets)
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
    )
    return circuit, found._replace(groups=groups)


def _rails(netlist: Netlist, devices: Sequence[Device], hints: Hints) -> tuple[str, str]:
    """A circuit with no supply gets a name that no net can have."""
    ground = hints.ground or find_ground([p for p in netlist.ports if p != hints.supply], devices)
    if ground is None:
        raise InputError(
            "no port looks like ground, which the substrate needs. Add a port vss, or name one "
            "in the hints file as `ground`."
        )
    supply = hints.supply or find_supply([p for p in netlist.ports if p != ground], devices)
    isolated = [d for d in devices if isinstance(d, Fet) and is_nfet(d) and d.b != ground]
    if supply is None and isolated:
        raise InputError(
            f"the bulk of {isolated[0].name} is not {ground}, so it needs a deep n-well on the "
            "supply. Add a port vdd, or name one in the hints file as `supply`."
        )
    return ground, supply or ""
