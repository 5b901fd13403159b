"""Finds the schematic's pins among the layout's labels."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from cells.disjoint_sets import DisjointSets
from cells.netlist import Netlist
from flow.physical.geometry.connectivity import Connectivity, NetLabel
from flow.physical.geometry.nets.labels import spice_name
from flow.physical.geometry.polygons import place
from pdk_sky130.layers import DNWELL, NWELL
from pdk_sky130.recognition import PWELL

_BUS_BRACKETS = str.maketrans("<>", "[]")
_WELLS = (NWELL, DNWELL, PWELL)


def key(name: str) -> str:
    """Names that differ only in letter case or in the kind of bus bracket are one name."""
    return spice_name(name).lower().translate(_BUS_BRACKETS)


def without_wires(schematic: Netlist) -> tuple[Netlist, dict[str, str]]:
    """The schematic with the two sides of each 0 Ohm link made one net, and each pin's net."""
    wired = DisjointSets[str]()
    root = wired.root

    for wire in schematic.resistors:
        kept, gone = sorted(map(root, (wire.a, wire.b)), key=lambda n: n not in schematic.ports)
        if wire.value == 0:
            wired.join(kept, gone)
    instances = tuple(
        replace(each, nets=tuple(map(root, each.nets))) for each in schematic.instances
    )
    resistors = tuple(each for each in schematic.resistors if each.value != 0)
    joined = replace(schematic, instances=instances, resistors=resistors)
    return joined, {port: root(port) for port in schematic.ports}


@dataclass
class Pins:
    nets: dict[str, str] = field(default_factory=dict)  # the schematic's net, by the layout's
    hints: dict[str, str] = field(default_factory=dict)  # the same, from labels that are no pins
    unlabelled: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    faulty_nets: set[str] = field(default_factory=set)  # the schematic's, already in `faults`
    warnings: list[str] = field(default_factory=list)


def find_pins(layout: Connectivity, schematic: Netlist, net_of: Mapping[str, str]) -> Pins:
    """The layout may have further pins, so long as they reach no device."""
    pins = Pins()
    load = Counter(terminal.net for device in layout.devices for terminal in device.terminals)
    used = dict.fromkeys(net for instance in schematic.instances for net in instance.nets)
    labelled: dict[str, dict[str, NetLabel]] = defaultdict(dict)
    for name, net in layout.nets.items():
        for label in sorted(net.labels, key=lambda label: label.is_pin):
            labelled[key(label.text)][name] = label

    shapeless = []
    pieces: dict[str, dict[str, NetLabel]] = defaultdict(dict)
    common: dict[str, set[str]] = {}  # the pieces that carry every pin of a net
    for port, wanted in net_of.items():
        found = labelled.get(key(port), {})
        if found and not any(label.is_pin for label in found.values()):
            shapeless.append(port)
        if not found:
            pins.unlabelled.append(port)
        else:
            common.setdefault(wanted, set(found)).intersection_update(found)
        pieces[wanted] |= {name: label for name, label in found.items() if label.is_pin} or found
    if shapeless:
        pins.warnings.append(
            f"No pin shape lies under the label of {', '.join(shapeless)}. Magic makes no port of"
            " a bare label, so Netgen fails the pins."
        )
    for wanted in sorted(pieces, key=lambda net: net not in used):
        if not (found := pieces[wanted]):
            continue
        # One pin that reaches nothing, such as an unused supply's stripes, may be in pieces.
        if len(found) > 1 and (wanted in used or not common[wanted]):
            places = " and at ".join(place(label.point) for label in list(found.values())[:4])
            pins.faulty_nets.add(wanted)
            pins.faults.append(
                f"Net {wanted} is open: it is labelled on {len(found)} pieces that no wire joins,"
                f" at {places}."
            )
        drawn = max(found, key=lambda name: load[name])
        if (other := pins.nets.setdefault(drawn, wanted)) != wanted:
            pins.faulty_nets.update((other, wanted))
            first, second = pieces[other][drawn], found[drawn]
            how = "are on one piece of wiring"
            if first.island != second.island or first.layer in _WELLS:
                how = f"are joined through {layout.bulk_of(drawn)}, and not by a wire"
            pins.faults.append(
                f"Nets {other} and {wanted} are shorted: the labels at {place(first.point)} and"
                f" {place(second.point)} {how}."
            )

    claimed = {name for found in pieces.values() for name in found}
    inner = {key(net): net for net in used}
    for name, net in layout.nets.items():
        for label in net.labels:
            if key(label.text) in inner:
                pins.hints.setdefault(name, inner[key(label.text)])
        extra = next((label for label in net.labels if label.is_pin), None)
        if extra and load[name] and name not in claimed:
            pins.faults.append(
                f"The layout has a pin {extra.text} at {place(extra.point)},"
                " which is not a pin of the schematic."
            )
    return pins
