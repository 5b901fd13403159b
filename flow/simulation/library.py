"""A netlist as the few flat lines and model cards that ngspice needs for it.

Loading the stock library takes seconds. This deck gives the same answers in milliseconds.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from statistics import fmean
from typing import Literal, NamedTuple

from cells.channels import instance_of
from cells.hierarchy import COMMON
from cells.netlist import Instance, Netlist, diode_lines, origin
from flow.errors import InputError, MissingToolError
from flow.simulation.model_store import Models, find_models
from flow.simulation.recall import recalled
from flow.spec.bench import Corner
from flow.spice.expressions import ExpressionError
from flow.spice.models.cards import ModelError
from flow.spice.models.corner import CornerModels, Primitive
from flow.spice.models.mismatch import (
    ParallelPieces,
    chosen_mismatch,
    drawn_mismatch,
    gate_area,
    slopes_of,
)
from flow.spice.models.variation import Die
from pdk_sky130.corners import PROCESSES
from pdk_sky130.devices import FLAVOURS

Draws = Literal["both", "process", "mismatch"]  # what a seed varies

_TYPICAL = Corner()
_JUNCTION_SIZES = ("ad", "as", "pd", "ps")
_INNER = "inner#"  # how the names of the nodes within a device begin


class DeckElement(NamedTuple):
    name: str  # in ngspice
    device: str  # in the schematic; empty for a wire
    model: str
    nets: tuple[str, ...]
    card: str = ""  # a `.model` statement, from its type on
    params: str = ""


@dataclass(frozen=True)
class Deck:
    lines: tuple[str, ...]
    elements: tuple[DeckElement, ...]

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(net.lower() for each in self.elements for net in each.nets))


@cache
def models_in_use() -> Models:
    """Found once, so that a process never mixes two sets."""
    return find_models()


@lru_cache(maxsize=64)
def _models_at(process: str, resistors: str, capacitors: str, die: Die | None) -> CornerModels:
    if process not in PROCESSES:
        raise InputError(f"`{process}` is not a process corner: use {', '.join(PROCESSES)}")
    try:
        return CornerModels(models_in_use().folder, process, resistors, capacitors, die)
    except (ModelError, ExpressionError) as error:
        raise MissingToolError(f"the SKY130 models cannot be used: {error}") from error


def fast_deck(
    netlist: Netlist, corner: Corner = _TYPICAL, *, merge: bool = True, draws: Draws = "both"
) -> Deck:
    """The cell at the top level, under its own net names, at a corner's process and temperature."""
    die = corner.deviates.process if corner.deviates else corner.seed
    if draws == "mismatch":
        die = ()
    elif draws == "process":
        corner = replace(corner, seed=None)
    models = _models_at(corner.process, corner.resistors, corner.capacitors, die)
    chosen = dict(corner.deviates.mismatch) if corner.deviates else {}
    cards: dict[str, str] = {}
    lines: list[str] = []
    elements: list[DeckElement] = []
    counts = Counter[str]()  # by model, so that no dummy transistor renames a resistor's nodes
    for first, group in _groups(netlist.instances, merge):
        counts[first.model] += 1
        inner, device = f"{_INNER}{first.model}#{counts[first.model]}".lower(), origin(first.name)
        try:
            if (count := models.terminal_count(first.model)) != len(first.nets):
                raise ModelError(f"it takes {count} terminals, not {len(first.nets)}")
            if corner.channel:
                group = _in_array(group, None if device in netlist.common else corner.channel)
            parts = _expand(models, group, corner.seed, chosen.get(device))
        except (ModelError, ExpressionError) as error:
            reason = f"{first.name} ({first.model}) cannot be simulated: {error}"
            raise InputError(reason) from error
        for part in parts:
            name = f"{part.letter}{len(elements)}"
            card = cards.setdefault(part.card, f"card{len(cards)}") if part.card else ""
            nets = tuple(node.format(*first.nets, inner=inner) for node in part.nodes)
            params = part.params.format(*first.nets, inner=inner)
            lines.append(f"{name} {' '.join(nets)} {card} {params}")
            if part.letter == "r" and "v(" in part.params:
                name = f"r{name}_2"  # ngspice makes it a source, with this resistor for its noise
            elements.append(DeckElement(name, device, first.model, nets, part.card or "", params))
    for letter, nets, value in _wires(netlist):
        name = f"{letter}{len(elements)}"
        lines.append(f"{name} {nets[0]} {nets[1]} {value:.9g}")
        elements.append(DeckElement(name, "", "", nets, params=f"{letter}={value:.9g}"))
    lines += diode_lines(netlist.diodes)
    for each in netlist.diodes:
        line, card = diode_lines([each])
        name, anode, cathode, _, params = line.split(" ", 4)
        own = each.name, each.model, (anode, cathode), card.split(" ", 2)[2], params
        elements.append(DeckElement(name.lower(), *own))
    head = [f".temp {corner.temperature:g}"]
    head += (f".model {name} {text}" for text, name in cards.items())
    return Deck((*head, *lines), tuple(elements))


def _in_array(group: ParallelPieces, channel: int | None) -> ParallelPieces:
    """Under the names that they have in the whole, so that they draw the very same mismatch."""
    path = instance_of(channel) if channel else COMMON
    return group._replace(pieces=tuple(f"{path}.{name}" for name in group.pieces))


def _wires(netlist: Netlist) -> list[tuple[str, tuple[str, str], float]]:
    capacitance: dict[tuple[str, str], float] = defaultdict(float)
    for each in netlist.capacitors:
        if each.a != each.b:
            capacitance[min(each.a, each.b), max(each.a, each.b)] += each.value
    return [
        *(("r", (each.a, each.b), each.value) for each in netlist.resistors),
        *(("c", nets, value) for nets, value in capacitance.items()),
    ]


def _parallel_groups(instances: Iterable[Instance]) -> Iterable[list[Instance]]:
    """The pieces of each device that differ in nothing but their junctions' sizes."""
    groups: dict[Hashable, list[Instance]] = defaultdict(list)
    for each in instances:
        params = each.params
        ignored = _JUNCTION_SIZES if _junctions_are_linear(each) else ()
        shape = frozenset(item for item in params.items() if item[0] not in ignored)
        # ngspice leaves `m` out of the noise of a resistor that depends on its voltage.
        alone = each.name if each.model.startswith(("res_", "cap_var")) else None
        groups[origin(each.name), each.model, each.nets, shape, alone].append(each)
    return groups.values()


def _junctions_are_linear(instance: Instance) -> bool:
    """BSIM4 takes the gate's edge from each perimeter, and treats an empty junction apart."""
    size = instance.params.get
    return (
        instance.model in FLAVOURS
        and min(size("ad", 0.0), size("as", 0.0)) > 0
        and min(size("pd", 0.0), size("ps", 0.0)) >= size("w", 1.0)
    )


@recalled
def _groups(instances: tuple[Instance, ...], merge: bool) -> list[tuple[Instance, ParallelPieces]]:
    """Each with its first piece. They are the same at every corner and on every die."""
    counts = Counter(origin(each.name) for each in instances)
    areas: dict[str, float] = defaultdict(float)
    for each in instances:
        areas[origin(each.name)] += gate_area(each)
    live = (each for each in instances if len(set(each.nets)) > 1)
    found = []
    for pieces in _parallel_groups(live) if merge else ([each] for each in live):
        first, names = pieces[0], tuple(each.name for each in pieces)
        params, slopes = tuple(_merged(pieces).items()), tuple(slopes_of(first).items())
        whole = counts[origin(first.name)], areas[origin(first.name)]
        found.append((first, ParallelPieces(first.model, params, names, slopes, *whole)))
    return found


def _merged(pieces: Sequence[Instance]) -> dict[str, float]:
    params = dict(pieces[0].params)
    copies = params.get("m", 1.0)
    params.setdefault("mult", copies)  # copies average their mismatch only through `mult`
    params["m"] = copies * len(pieces)
    if len(pieces) > 1 and _junctions_are_linear(pieces[0]):
        params |= {key: fmean([each.params[key] for each in pieces]) for key in _JUNCTION_SIZES}
    return params


@lru_cache(maxsize=1024)
def _expand(
    models: CornerModels, group: ParallelPieces, seed: int | None, deviate: float | None
) -> tuple[Primitive, ...]:
    if seed is not None:
        return models.expand(group.model, dict(group.params), *drawn_mismatch(models, group, seed))
    if deviate is not None:
        mismatch = chosen_mismatch(models, group, deviate)
        return models.expand(group.model, dict(group.params), *mismatch)
    return _expand_nominal(models, group.model, group.params)


@lru_cache(maxsize=1024)
def _expand_nominal(
    models: CornerModels, model: str, params: tuple[tuple[str, float], ...]
) -> tuple[Primitive, ...]:
    return models.expand(model, dict(params))
