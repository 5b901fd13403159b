"""Verilog modules that stand for layouts."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from flow.report.views.ports import Port

_PLAIN = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
_BIT = re.compile(r"(.+)\[(0|[1-9]\d{0,5})\]")
# The words of Verilog and SystemVerilog that a designer might give to a cell or a pin.
_KEYWORDS = re.compile(
    r"always|and|assert|assign|before|begin|bind|bins|bit|break|buf|bufif[01]|byte|case|cell|"
    r"checker|class|config|const|context|cover|cross|default|design|disable|dist|do|edge|else|"
    r"end|event|export|final|for|force|fork|function|generate|global|highz[01]|if|import|initial|"
    r"inout|input|inside|instance|int|integer|interface|join|large|let|library|local|logic|medium|"
    r"module|nand|negedge|new|nor|not|notif[01]|null|or|output|parameter|posedge|primitive|"
    r"priority|program|pull(0|1|down|up)|pure|r?[cnp]mos|r?tran(if[01])?|randc?|real|ref|reg|"
    r"release|repeat|return|sequence|signed|small|soft|static|string|strong[01]?|super|supply[01]|"
    r"table|task|this|time|tri(0|1|and|or|reg)?|type|unique|unsigned|use|var|void|wait|wand|"
    r"weak[01]?|while|wire|with|wor|xnor|xor"
)


def identifier(name: str) -> str:
    return name if _PLAIN.fullmatch(name) and not _KEYWORDS.fullmatch(name) else f"\\{name} "


def _buses(ports: Sequence[Port]) -> dict[str, list[Port]]:
    """Ports by their Verilog name. Bits with no gap between them make a bus, highest first."""
    bits: dict[str, dict[int, Port]] = defaultdict(dict)
    for port in ports:
        if found := _BIT.fullmatch(port.name):
            bits[found[1]][int(found[2])] = port
    names = {port.name for port in ports}
    buses = {}
    for port in ports:
        stem = found[1] if (found := _BIT.fullmatch(port.name)) else ""
        own = bits.get(stem, {})
        if own and stem not in names and max(own) - min(own) + 1 == len(own):
            buses[stem] = [own[index] for index in sorted(own, reverse=True)]
        else:
            buses[port.name] = [port]
    return buses


def module(name: str, ports: Sequence[Port], body: Sequence[str] = ()) -> str:
    declared = []
    for bus, members in _buses(ports).items():
        high, low = (each.name.removeprefix(bus).strip("[]") for each in (members[0], members[-1]))
        span = f"[{high}:{low}] " if high else ""
        declared.append(f"    {members[0].direction} wire {span}{identifier(bus)}")
    lines = [f"module {identifier(name)} (", ",\n".join(declared), ");"]
    return "\n".join((*lines, *(f"    {line}" for line in body), "endmodule", ""))


def black_box(name: str, ports: Sequence[Port]) -> str:
    return "/// sta-blackbox\n(* blackbox *)\n" + module(name, ports)


def instance(name: str, ports: Sequence[Port], nets: Mapping[str, str]) -> list[str]:
    """The lines that place one copy of a module, with each port on the net that `nets` gives."""
    joints = []
    for bus, members in _buses(ports).items():
        wires = ", ".join(nets[member.name] for member in members)
        joints.append(f"    .{identifier(bus)}({f'{{{wires}}}' if members[1:] else wires})")
    return [f"{identifier(name)} core (", *(f"{each}," for each in joints[:-1]), joints[-1], ");"]
