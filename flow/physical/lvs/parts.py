"""A netlist with its parallel devices, and its resistors in series, taken together."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace

from cells.netlist import Instance
from flow.errors import InputError
from pdk_sky130.recognition import MODELS, Kind, Model

# The two terminals that may change places. A MiM's plates may not: the bottom one is loaded.
_ENDS = {Kind.FET: (0, 2), Kind.RESISTOR: (0, 1)}


@dataclass(frozen=True, eq=False)
class Part:
    """One device, or several parts that lie the same way round between the same nets."""

    model: Model  # of its first device
    nets: tuple[str, ...]
    instance: Instance | None = None
    flipped: bool = False  # the instance lists its ends the other way round
    parts: tuple["Part", ...] = ()
    in_series: bool = False

    @property
    def family(self) -> tuple[str, int]:
        """Parts of one family can stand in each other's place, whatever their flavour."""
        return self.model.kind.value, len(self.nets)

    @property
    def roles(self) -> tuple[int, ...]:
        """A number for each terminal, which is the same for two that may change places."""
        first, last = _ENDS.get(self.model.kind, (0, 0))
        return tuple(first if index == last else index for index in range(len(self.nets)))

    def turned_nets(self) -> tuple[str, ...]:
        first, last = _ENDS.get(self.model.kind, (0, 0))
        nets = list(self.nets)
        nets[first], nets[last] = nets[last], nets[first]
        return tuple(nets)

    def turned(self) -> "Part":
        if self.model.kind not in _ENDS:
            return self
        parts = tuple(part.turned() for part in self.parts[:: -1 if self.in_series else 1])
        return Part(
            self.model, self.turned_nets(), self.instance, not self.flipped, parts, self.in_series
        )

    def leaves(self) -> Iterator[tuple["Part", Instance]]:
        if self.instance:
            yield self, self.instance
        for part in self.parts:
            yield from part.leaves()


def reduced(instances: Iterable[Instance], pins: Collection[str]) -> list[Part]:
    parts = _in_parallel(map(_leaf, instances))
    while len(chained := _in_series(parts, pins)) < len(parts):
        parts = _in_parallel(chained)
    return parts


def _leaf(instance: Instance) -> Part:
    model = MODELS.get(instance.model.lower())
    if model is None or len(model.terminals) != len(instance.nets):
        raise InputError(f"{instance.name} is a {instance.model}, which LVS does not know")
    return Part(model, instance.nets, instance)


def _joined(parts: list[Part], nets: tuple[str, ...], *, in_series: bool) -> Part:
    if len(parts) == 1:
        return parts[0]
    members = tuple(
        member
        for part in parts
        for member in (part.parts if part.parts and part.in_series == in_series else (part,))
    )
    return replace(parts[0], nets=nets, instance=None, parts=members, in_series=in_series)


def _in_parallel(parts: Iterable[Part]) -> list[Part]:
    groups: dict[tuple[Kind, tuple[str, ...]], list[Part]] = defaultdict(list)
    for part in parts:
        group = groups[part.model.kind, min(part.nets, part.turned_nets())]
        group.append(part.turned() if group and group[0].nets != part.nets else part)
    return [_joined(group, group[0].nets, in_series=False) for group in groups.values()]


def _in_series(parts: list[Part], pins: Collection[str]) -> list[Part]:
    users = defaultdict(list)
    for part in parts:
        for net in part.nets:
            users[net].append(part)
    links = {
        net: pair
        for net, pair in users.items()
        if len(pair) == 2 and net not in pins and _may_chain(net, *pair)
    }
    result = []
    chained: set[Part] = set()
    for part in parts:
        if part in chained or (part.nets[0] in links and part.nets[1] in links):
            continue
        chained.add(last := part)
        chain = [part.turned() if part.nets[0] in links else part]
        while (net := chain[-1].nets[1]) in links:
            last = next(each for each in links[net] if each is not last)
            chained.add(last)
            chain.append(last if last.nets[0] == net else last.turned())
        nets = (chain[0].nets[0], *chain[-1].nets[1:])
        result.append(_joined(chain, nets, in_series=True))
    return result + [part for part in parts if part not in chained]  # closed rings


def _may_chain(net: str, first: Part, second: Part) -> bool:
    return (
        first is not second
        and first.model.kind is second.model.kind is Kind.RESISTOR
        and first.nets[2:] == second.nets[2:]
        and net not in first.nets[2:]
        and len({leaf.model for part in (first, second) for leaf, _ in part.leaves()}) == 1
    )
