"""Shares a cell's elements out among sheets."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from cells.circuit import Subcircuit
from cells.netlist import DUMMY
from flow.report.schematic import symbols
from flow.report.schematic.currents import reached, stages
from flow.report.schematic.elements import Element, Rails, by_end
from flow.report.schematic.symbols import BOTTOM, GATE, TOP

_TINY = 2  # devices of a block that needs no sheet to itself
_SMALL = 24  # elements that are clearer on one sheet than on several
_LARGE = 64  # too many for one
_FEW_BIASES = 4  # which may stay beside what they bias
_OUTPUT_NAME = re.compile(r"out|^v?o[pnm]?$|^[qyz](_?[nb])?$", re.IGNORECASE)
_TWO_ENDED_PINS = {"a": TOP, "b": BOTTOM, "control": GATE}


@dataclass(eq=False)
class SheetContents:
    title: str
    elements: list[Element] = field(default_factory=list)
    amplifiers: list[Element] = field(default_factory=list)  # symbols, in the signal's order
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    dummies: bool = False


def share_out(
    name: str,
    elements: Sequence[Element],
    ports: Sequence[str],
    rails: Rails,
    subcircuits: Sequence[Subcircuit],
) -> list[SheetContents]:
    """The top sheet first, and the dummies last."""
    dummies = SheetContents("Dummies", list(filter(_is_dummy, elements)), dummies=True)
    working = [each for each in elements if not _is_dummy(each)]
    inputs, outputs = _signal_ports(working, ports, rails)
    top = SheetContents(name, inputs=inputs, outputs=outputs)
    subcircuits = subcircuits or _hierarchy(working)
    sheets = _block_sheets(subcircuits)
    home = {device: sheets[each.title] for each in subcircuits for device in each.devices}
    for element in working:
        home.get(element.name, top).elements.append(element)
    for each in subcircuits:
        own = sheets[each.title]
        if each.symbol == "amplifier":
            own.inputs += [each.pins[pin] for pin in ("inp", "inn") if pin in each.pins]
            own.outputs += [net for pin, net in each.pins.items() if pin.startswith("out")]
        elif each.symbol:
            own.inputs.append(each.pins["a"])
            own.outputs.append(each.pins["b"])
    everything = [top, *dict.fromkeys(sheets.values())]
    if any(each.pins for each in subcircuits):
        _move_strays(everything, rails)
    quiet = rails._replace(grounds=(*rails.grounds, *reference_nets(subcircuits)))
    _move_biases(everything, reached(working, quiet, inputs), rails)
    for each in subcircuits:
        if each.symbol:
            symbol = _symbol_for(each, sheets[each.title])
            (top.amplifiers if each.symbol == "amplifier" else top.elements).append(symbol)
    everything.sort(key=lambda sheet: (sheet is not top, not sheet.outputs))
    return [part for each in (*everything, dummies) for part in _split(each, rails)]


def reference_nets(subcircuits: Sequence[Subcircuit]) -> list[str]:
    """Those that hold a level, and so pass no signal on."""
    return [each.pins["vref"] for each in subcircuits if "vref" in each.pins]


def _block_sheets(subcircuits: Sequence[Subcircuit]) -> dict[str, SheetContents]:
    """By title. Tiny blocks of a kind share a sheet, and others go by their parts' names."""
    kinds: dict[str, dict[str, int]] = defaultdict(Counter)
    for each in subcircuits:
        kinds[each.title.partition(" (")[0]][each.title] += len(each.devices)
    sheets: dict[str, SheetContents] = {}
    for kind, sizes in kinds.items():
        if len(sizes) == 1 or max(sizes.values()) <= _TINY:
            sheets |= dict.fromkeys(sizes, SheetContents(kind))
        else:
            sheets |= {title: SheetContents(title) for title in sizes}
    return sheets


def _is_dummy(element: Element) -> bool:
    top, bottom = element.ends
    idle = top == bottom and (element.gate in (None, top) or DUMMY in element.name.lower())
    return idle or element.pieces[0].is_dummy


def _signal_ports(
    elements: Sequence[Element], ports: Sequence[str], rails: Rails
) -> tuple[list[str], list[str]]:
    """The inputs and the outputs. An output has such a name, or a transistor from a rail on it."""
    signals = [port for port in ports if port not in rails.nets]
    railed = [each for each in elements if each.gate and set(each.ends) & set(rails.nets)]
    references = {each.gate for each in railed if each.gate in each.ends}
    driven = {net for each in railed for net in each.ends} - references
    outputs = [port for port in signals if _OUTPUT_NAME.search(port)]
    inputs = [port for port in signals if port not in (*outputs, *driven, *references)]
    outputs = outputs or [port for port in signals if port in driven]
    ends = [port for port in inputs if port in by_end(elements)]
    if not outputs and len(ends) == 2:  # a resistor or a switch, from one to the other
        return [port for port in inputs if port != ends[1]], ends[1:]
    # A reference voltage comes in as a signal does, but it is the pair's inputs that lead.
    return ["inp", "inn"] if {"inp", "inn"} <= set(inputs) else inputs, outputs


def _hierarchy(elements: Sequence[Element]) -> list[Subcircuit]:
    """The instances of a designer's own subcircuits, as far down as keeps the sheets readable."""
    found: list[Subcircuit] = []

    def divide(names: list[str], path: str) -> None:
        inner: dict[str, list[str]] = {}
        for name in names:
            instance, dot, _ = name.removeprefix(path).partition(".")
            inner.setdefault(path + instance + dot if dot else path, []).append(name)
        own = inner.pop(path, [])
        for prefix, members in inner.items():
            if len(names) > _SMALL and len(members) > _FEW_BIASES:
                divide(members, prefix)
            else:
                own += members
        if path and own:
            found.append(Subcircuit(path[:-1], devices=own))

    divide([each.name for each in elements], "")
    return sorted(found, key=lambda each: each.title)


def _move_strays(sheets: Sequence[SheetContents], rails: Rails) -> None:
    """A lone current source belongs with the branch that it feeds."""
    ends = [
        Counter(net for each in sheet.elements if each.symbol.polarity for net in each.ends)
        for sheet in sheets
    ]
    for sheet, own in zip(sheets, ends, strict=True):
        for each in [each for each in sheet.elements if each.symbol.polarity]:
            nets = set(each.ends) - set(rails.nets)
            if len(nets) == 1 and own[net := nets.pop()] == 1 and net not in sheet.outputs:
                count, index = max((counts[net], -i) for i, counts in enumerate(ends))
                if count > 1:
                    sheet.elements.remove(each)
                    sheets[-index].elements.append(each)


def _move_biases(sheets: list[SheetContents], signal: set[str], rails: Rails) -> None:
    """Branches that no signal reaches join the bias sheet that feeds them, or make one."""

    def is_bias(stage: Sequence[Element]) -> bool:
        return signal.isdisjoint(net for each in stage for net in each.ends)

    homes = [sheet for sheet in sheets[1:] if sheet.elements and is_bias(sheet.elements)]
    for sheet in [each for each in sheets if each is sheets[0] or each.outputs]:
        found = [stage for stage in stages(sheet.elements, rails) if is_bias(stage)]
        count = sum(map(len, found))
        crowded = count > _FEW_BIASES and len(sheet.elements) > _SMALL / 2
        floating = not by_end(sheet.elements).keys().isdisjoint(sheet.inputs)  # as a resistor is
        if not homes and count < len(sheet.elements) and (crowded or (floating and count > _TINY)):
            homes.append(SheetContents("Bias"))
            sheets.append(homes[0])
        for stage in found if homes and count < len(sheet.elements) else ():
            gates = {each.gate for each in stage}
            home = max(homes, key=lambda own: not gates.isdisjoint(by_end(own.elements)))
            home.elements += stage
            sheet.elements = [each for each in sheet.elements if each not in stage]


def _symbol_for(subcircuit: Subcircuit, sheet: SheetContents) -> Element:
    members = tuple(each.name for each in sheet.elements if each.name in subcircuit.devices)
    role = re.split(r":| \(", subcircuit.title)[0]
    if subcircuit.symbol == "amplifier":
        symbol = symbols.amplifier(subcircuit.pins)
        nets = {pin: subcircuit.pins[pin] for pin in symbol.pins}
        return Element(subcircuit.title, symbol, nets, (role,), members=members)
    controlled = "control" in subcircuit.pins
    symbol = symbols.CONTROLLED_SWITCH if controlled else symbols.TWO_ENDED[subcircuit.symbol]
    nets = {
        ours: subcircuit.pins[pin]
        for pin, ours in _TWO_ENDED_PINS.items()
        if pin in subcircuit.pins
    }
    # A resistor goes by its part's name, and a switch by its control.
    caption = subcircuit.title.partition(" (")[2][:-1] if subcircuit.symbol == "resistor" else role
    lines = () if GATE in nets else (caption or role,)
    return Element(subcircuit.title, symbol, nets, lines, members=members)


def _split(sheet: SheetContents, rails: Rails) -> Iterator[SheetContents]:
    """One that is too large is cut between stages where it can be."""
    if sheet.amplifiers or 0 < len(sheet.elements) <= _LARGE:
        yield sheet
        return
    parts: list[list[Element]] = []
    for stage in stages(sheet.elements, rails):
        for start in range(0, len(stage), _LARGE):
            piece = stage[start : start + _LARGE]
            if not parts or len(parts[-1]) + len(piece) > _LARGE / 2:
                parts.append([])
            parts[-1] += piece
    for number, part in enumerate(parts, 1):
        title = f"{sheet.title}, {number} of {len(parts)}"
        yield SheetContents(title, part, [], sheet.inputs, sheet.outputs, sheet.dummies)
