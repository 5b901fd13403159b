"""Names for the extracted netlist: the schematic's where there is one, else the labels'."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count

from cells.netlist import PIECE, Netlist
from flow.physical.geometry.connectivity import Connectivity, Correspondence, NetLabel, TracedDevice
from flow.physical.geometry.nets.labels import spice_name
from flow.physical.parasitics.impedance import is_fet

GROUND = "0"
_OTHER_END = {"ad": "as", "as": "ad", "pd": "ps", "ps": "pd", "nrd": "nrs", "nrs": "nrd"}

Pins = Mapping[str, Mapping[str, NetLabel]]  # by net, then by name; the net's own name comes first


def numbered(stem: str, taken: set[str]) -> Iterator[str]:
    """Names for the pieces of a net. `taken` is in lower case, since SPICE ignores case."""
    return (name for k in count(1) if (name := f"{stem}{PIECE}{k}").lower() not in taken)


def renamed(
    traced: Connectivity, lvs: Correspondence | None, schematic: Netlist | None
) -> Connectivity:
    """A substrate that nothing names becomes SPICE's ground."""
    names = dict(lvs.net_names) if lvs else {}
    if traced.substrate not in names and not traced.nets[traced.substrate].labels:
        names[traced.substrate] = GROUND
    ports = schematic.ports if schematic else tuple(names.get(p, p) for p in traced.ports)
    spelling = {port.lower(): port for port in ports}
    taken = {name.lower() for name in names.values()}
    for net in traced.nets:
        if net not in names:
            name = spelling.get(net.lower(), net)
            while name.lower() in taken:
                name += "_"
            taken.add(name.lower())
            names[net] = name

    pieces: Counter[str] = Counter()

    def device(each: TracedDevice) -> TracedDevice:
        terminals = [replace(t, net=names[t.net]) for t in each.terminals]
        name, params = each.name, each.params
        if lvs and (counterpart := lvs.device_names.get(name)):
            name = f"{counterpart.name}{PIECE}{pieces[counterpart.name]}"
            pieces[counterpart.name] += 1
            if counterpart.swapped:
                other = 2 if is_fet(each.instance()) else 1
                terminals[0], terminals[other] = terminals[other], terminals[0]
                params = {key: params[_OTHER_END.get(key, key)] for key in params}
        return replace(each, name=name, terminals=tuple(terminals), params=params)

    return replace(
        traced,
        name=schematic.name if schematic else spice_name(traced.name),
        nets={names[name]: replace(net, name=names[name]) for name, net in traced.nets.items()},
        ports=ports,
        substrate=names[traced.substrate],
        devices=tuple(map(device, traced.devices)),
        wells=tuple(
            replace(well, anode=names[well.anode], cathode=names[well.cathode])
            for well in traced.wells
        ),
    )


def find_pins(connectivity: Connectivity, *, with_aliases: bool) -> Pins:
    """Where each labelled net has its name, and any other names that it carries.

    Without aliases, only the names of ports count.
    """
    taken = {name.lower() for name in connectivity.nets}
    ports = {port.lower(): port for port in connectivity.ports}
    pins = {}
    for name, net in connectivity.nets.items():
        labels = sorted(
            net.labels,
            key=lambda label: (spice_name(label.text).lower() != name.lower(), not label.is_pin),
        )
        if not labels or not (with_aliases or name in connectivity.ports):
            continue
        pins[name] = {name: labels[0]}
        for label in labels[1:]:
            alias = spice_name(label.text)
            if (key := alias.lower()) not in taken and (with_aliases or key in ports):
                taken.add(key)
                pins[name][ports.get(key, alias)] = label
    return pins
