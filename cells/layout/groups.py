"""Sorts a circuit's devices into the groups that are each drawn as one array."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

from cells.circuit import Bipolar, Capacitor, Circuit, Device, Diode, Fet, Resistor
from cells.disjoint_sets import DisjointSets
from cells.layout.wires import Nets

_SHORT_GATE = 2000


def terminals(device: Device) -> tuple[str, ...]:
    if isinstance(device, Fet):
        return device.d, device.g, device.s, device.b
    if isinstance(device, Capacitor):
        return device.top, device.bottom
    if isinstance(device, Diode):
        return device.anode, device.cathode
    if isinstance(device, Bipolar):
        return device.e, device.b, device.c
    return device.a, device.b, device.bulk


def unit_count(device: Device) -> int:
    if isinstance(device, Fet):
        return device.fingers * device.stack
    return device.segments if isinstance(device, Resistor) else device.units


def unit_size(device: Device) -> tuple[Hashable, ...]:
    """The model and the size of one finger, plate or strip."""
    if isinstance(device, Fet):
        return device.model, device.finger_width, device.length
    if isinstance(device, Capacitor):
        return device.width, device.length
    return device.model, device.width, device.length


def array_unit(device: Device) -> tuple[Hashable, ...]:
    """What devices must share to be drawn in one array."""
    # Diffusion strips of unequal lengths would leave some heads too far from a tap.
    if isinstance(device, Resistor) and device.foldable and not device.polarity:
        return device.model, device.width
    return unit_size(device)


def _bulk(device: Device) -> str | None:
    return None if isinstance(device, Capacitor) else device.bulk


@dataclass(frozen=True)
class Group:
    """Devices in one well. Those that are matched or mirrored have one unit size."""

    members: tuple[Device, ...]
    pairs: tuple[tuple[int, int], ...]  # members that are each other's mirror image
    matched: bool  # as the circuit declares, and so drawn with dummies

    @property
    def nets(self) -> set[str]:
        return {net for member in self.members for net in terminals(member)}

    @property
    def counts(self) -> list[int]:
        return [unit_count(member) for member in self.members]


def nets_beyond(group: Group, groups: Iterable[Group], nets: Nets) -> set[str]:
    """The nets that must leave a group: ports, rails, and those of any other device."""
    own = {member.name for member in group.members}
    others = (member for each in groups for member in each.members if member.name not in own)
    return {*nets.ports, *nets.rails}.union(*map(terminals, others))


def _mirror_score(a: Device, b: Device, nets: Nets) -> int:
    """Positive if the two could be mirror images, and larger the surer that is."""
    mirrored = shared = 0
    for ours, theirs in zip(terminals(a), terminals(b), strict=True):
        if ours == theirs:
            shared += 1
        elif nets.mirror(ours) == theirs:
            mirrored += 1
        elif len(nets.bundle(ours)) + len(nets.bundle(theirs)) > 2:
            return 0
    return mirrored and 2 * mirrored + shared


def _partners(circuit: Circuit, nets: Nets) -> dict[str, str]:
    alike: dict[Hashable, list[Device]] = defaultdict(list)
    for device in circuit.devices:
        if any(nets.mirror(net) != net for net in terminals(device)):
            alike[unit_size(device), unit_count(device)].append(device)
    declared = {name: index for index, names in enumerate(circuit.matched) for name in names}
    candidates = [
        (-score, declared.get(a.name) != declared.get(b.name), a.name, b.name)
        for devices in alike.values()
        for a, b in combinations(devices, 2)
        if (score := _mirror_score(a, b, nets))
    ]
    partners: dict[str, str] = {}
    for _, _, first, second in sorted(candidates):
        if first not in partners and second not in partners:
            partners[first], partners[second] = second, first
    return partners


def find_groups(circuit: Circuit, nets: Nets) -> list[tuple[Group, ...]]:
    """Each entry is one group, or two that mirror each other in wells of their own."""
    partners = _partners(circuit, nets)
    wells: dict[str, list[str]] = defaultdict(list)
    for device in circuit.devices:
        if isinstance(device, Fet) and device.b not in nets.rails:
            wells[device.b].append(device.name)
    declared = {name for names in circuit.matched if len(names) > 1 for name in names}
    loose = [device for device in circuit.devices if device.name not in declared]
    together = [
        *circuit.matched,
        *partners.items(),
        *wells.values(),
        *_neighbours(loose, partners, nets),
    ]
    groups = []
    for members in _merged(circuit.devices, together):
        index = {member.name: i for i, member in enumerate(members)}
        pairs = [(i, index.get(partners.get(name, ""), -1)) for name, i in index.items()]
        matched = len(declared & index.keys()) > 1
        groups.append(Group(members, tuple((a, b) for a, b in pairs if a < b), matched))
    return _with_twins(groups, partners)


def _neighbours(devices: list[Device], partners: dict[str, str], nets: Nets) -> list[list[str]]:
    """Mirrored switches, and passives, which may share an array with others of their block."""
    blocks = {device.name: device.block for device in devices}
    groups: dict[Hashable, list[str]] = defaultdict(list)
    for device in devices:
        short = device.length <= _SHORT_GATE and device.name in partners
        if (short or not isinstance(device, Fet)) and nets.sensitive.isdisjoint(terminals(device)):
            image = blocks.get(partners.get(device.name, ""))
            groups[device.block, image].append(device.name)
    return list(groups.values())


def _merged(devices: Sequence[Device], together: list[Sequence[str]]) -> list[tuple[Device, ...]]:
    """Joins devices that are named together, where they can share an array."""
    kinds = {device.name: (array_unit(device), _bulk(device)) for device in devices}
    joined = DisjointSets[str]()

    for names in together:
        first: dict[Hashable, str] = {}
        for name in names:
            joined.join(first.setdefault(kinds[name], name), name)
    merged: dict[str, list[Device]] = defaultdict(list)
    for device in devices:
        merged[joined.root(device.name)].append(device)
    return [tuple(members) for members in merged.values()]


def _with_twins(groups: list[Group], partners: dict[str, str]) -> list[tuple[Group, ...]]:
    waiting = list(groups)
    entries: list[tuple[Group, ...]] = []
    while waiting:
        group = waiting.pop(0)
        images = {partners.get(member.name) for member in group.members}
        twins = [other for other in waiting if images & {each.name for each in other.members}][:1]
        waiting = [other for other in waiting if other not in twins]
        entries.append((group, *twins))
    return entries
