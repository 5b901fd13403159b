"""A netlist as the few flat lines and model cards that ngspice needs for it.

Loading the stock library takes seconds. This deck gives the same answers in milliseconds.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from statistics import fmean
from typing import Literal

from cells.netlist import Instance, Netlist, diode_lines, origin
from flow.errors import InputError, MissingToolError
from flow.simulation.model_store import Models, find_models
from flow.spec.bench import Corner
from flow.spice.expressions import Draw, ExpressionError
from flow.spice.models.cards import ModelError
from flow.spice.models.corner import CornerModels, Primitive
from flow.spice.models.variation import Die, deviates
from pdk_sky130.corners import PROCESSES
from pdk_sky130.devices import FLAVOURS

Draws = Literal["both", "process", "mismatch"]  # what a seed varies

_TYPICAL = Corner()
_JUNCTION_SIZES = ("ad", "as", "pd", "ps")


@dataclass(frozen=True)
class DeckElement:
    name: str  # in ngspice
    device: str  # in the schematic; empty for a wire
    model: str
    nets: tuple[str, ...]


@dataclass(frozen=True)
class Deck:
    lines: tuple[str, ...]
    elements: tuple[DeckElement, ...]


@cache
def models_in_use() -> Models:
    """Found once, so that a process never mixes two sets."""
    return find_models()


@lru_cache(maxsize=32)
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
    draw_for = _mismatch(netlist, corner)
    cards: dict[str, str] = {}
    lines: list[str] = []
    elements: list[DeckElement] = []
    live = (each for each in netlist.instances if len(set(each.nets)) > 1)
    for index, group in enumerate(_parallel_groups(live) if merge else ([each] for each in live)):
        first, inner = group[0], f"inner#{index}"
        device = origin(first.name)
        for part in _expand(models, group, draw_for(group)):
            name = f"{part.letter}{len(elements)}"
            card = cards.setdefault(part.card, f"card{len(cards)}") if part.card else ""
            line = f"{name} {' '.join(part.nodes)} {card} {part.params}"
            lines.append(line.format(*first.nets, inner=inner))
            nets = tuple(node.format(*first.nets, inner=inner) for node in part.nodes)
            if part.letter == "r" and "v(" in part.params:
                name = f"r{name}_2"  # ngspice makes it a source, with this resistor for its noise
            elements.append(DeckElement(name, device, first.model, nets))
    for letter, nets, value in _wires(netlist):
        name = f"{letter}{len(elements)}"
        lines.append(f"{name} {nets[0]} {nets[1]} {value:.9g}")
        elements.append(DeckElement(name, "", "", nets))
    lines += diode_lines(netlist.diodes)
    elements += (
        DeckElement(f"d{each.name}".lower(), each.name, each.model, (each.anode, each.cathode))
        for each in netlist.diodes
    )
    head = [f".temp {corner.temperature:g}"]
    head += (f".model {name} {text}" for text, name in cards.items())
    return Deck((*head, *lines), tuple(elements))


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


def _expand(
    models: CornerModels, group: Sequence[Instance], draw: Draw | None
) -> tuple[Primitive, ...]:
    first = group[0]
    params = dict(first.params)
    copies = params.get("m", 1.0)
    params.setdefault("mult", copies)  # copies average their mismatch only through `mult`
    params["m"] = copies * len(group)
    if len(group) > 1 and _junctions_are_linear(first):
        params |= {key: fmean([each.params[key] for each in group]) for key in _JUNCTION_SIZES}
    try:
        if (count := models.terminal_count(first.model)) != len(first.nets):
            raise ModelError(f"it takes {count} terminals, not {len(first.nets)}")
        if draw is None:
            return _expand_nominal(models, first.model, tuple(params.items()))
        return models.expand(first.model, params, draw)
    except (ModelError, ExpressionError) as error:
        raise InputError(f"{first.name} ({first.model}) cannot be simulated: {error}") from error


@lru_cache(maxsize=1024)
def _expand_nominal(
    models: CornerModels, model: str, params: tuple[tuple[str, float], ...]
) -> tuple[Primitive, ...]:
    return models.expand(model, dict(params))


def _mismatch(netlist: Netlist, corner: Corner) -> Callable[[Sequence[Instance]], Draw | None]:
    """What gives the mismatch of each group of parallel pieces, where it has any."""
    if corner.seed is not None:
        return partial(_mean_draw, corner.seed)
    if corner.deviates is None:
        return lambda _: None
    chosen = dict(corner.deviates.mismatch)
    pieces = Counter(origin(each.name) for each in netlist.instances)

    def draw_for(group: Sequence[Instance]) -> Draw | None:
        # A device's mean is out by so many of its own deviations when its pieces share them alike.
        device = origin(group[0].name)
        return (lambda: chosen[device] / math.sqrt(pieces[device])) if device in chosen else None

    return draw_for


def mismatch_draws(seed: int, instance: Instance) -> Draw:
    return deviates(seed, f"instance {instance.name}")


def _mean_draw(seed: int, group: Sequence[Instance]) -> Draw:
    """Each piece draws by its own name, so merging leaves a sample as it was, to first order."""
    draws = [mismatch_draws(seed, each) for each in group]
    return lambda: fmean([draw() for draw in draws])
