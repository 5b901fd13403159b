"""Copies of one amplifier on one bias: what their instances and their ports are called.

A sheet holds the first channel and what all of them share. Its ports have a lone amplifier's names.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from cells.bias import ARRAY, BIAS_RETURN
from cells.circuit import Repetition
from cells.contents import Contents
from cells.netlist import DUMMY, PIECE, Instance, Netlist, origin
from cells.ports import CHANNEL_SUPPLY, INPUTS, OUTPUTS, address, private_ports, select_pins
from cells.request import Request
from cells.topology import INPUT_PLATES
from pdk_sky130.recognition import POLARITIES

BUS = "bus"  # how the name of the net between a multiplexer and its buffer begins
OTHERS = "others."  # how the name of a device that stands for the other channels' load begins
# Area counts once for each channel, and small plates take twice theirs with the gaps.
# Each has mirrors of its own too, which match in least area as arrays of small units.
DEFAULTS = {each.name: each for each in (INPUT_PLATES.preferring("large"), ARRAY.preferring("3"))}


def instance_of(channel: int) -> str:
    return f"Xch{channel}"


def number_of(instance: str) -> int | None:
    found = re.fullmatch(r"Xch(\d+)", instance, re.IGNORECASE)
    return int(found[1]) if found else None


def pick_port(pin: str) -> str:
    """A channel's port for one bit. It is on the pin or its complement, as the address has it."""
    return pin.replace("sel", "pick")


def on_channel_supply(node: str) -> str:
    return CHANNEL_SUPPLY + node.removeprefix("vdd") if origin(node) == "vdd" else node


def selecting(net: str) -> str | None:
    """For a bit of the address or its complement, the one that is high while every pin is low."""
    found = re.fullmatch(r"(sel\d+)(_off)?", net)
    return f"{found[1]}_off" if found else None


def others(own: Sequence[Instance], buses: Collection[str], channels: int) -> Iterator[Instance]:
    """The other channels' load on these nets: each transistor that is on one, turned off."""
    buses, numbers = {net for net in buses if not selecting(net)}, dict[str, int]()
    for index, each in enumerate(own):
        if each.model in POLARITIES and any(origin(net) in buses for net in each.nets):
            rail = "vss" if POLARITIES[each.model] > 0 else "vdd"
            number = numbers.setdefault(origin(each.name), len(numbers))
            copies = (channels - 1) * each.params.get("m", 1.0)
            drain, gate, source, _ = (origin(n) if origin(n) in buses else rail for n in each.nets)
            # The far side of a switch is near the bus's own level, and so leaks little into it.
            ends = drain if drain != rail else source
            yield Instance(
                f"{OTHERS}{DUMMY}{number}{PIECE}{index}",
                each.model,
                (ends, gate, ends, rail),
                {**each.params, "m": copies, "mult": copies},
            )


def for_all(netlist: Netlist, common: Collection[str], request: Request) -> Netlist:
    """One channel that stands for them all. Each device but the `common` ones is on its supply."""
    once = [each for each in netlist.instances if origin(each.name) in common]
    own = [
        replace(each, nets=tuple(map(on_channel_supply, each.nets)))
        for each in netlist.instances
        if origin(each.name) not in common
    ]
    buses = {net for each in once for net in each.nets} - {"vdd", "vss"}
    buses |= set(OUTPUTS if request.multiplexer else ())
    instances = (*once, *own, *others(own, buses, request.channels))
    return replace(netlist, ports=(*netlist.ports, CHANNEL_SUPPLY), instances=instances)


def repetition(request: Request, contents: Contents, ports: Sequence[str]) -> Repetition:
    numbers, muxed = range(1, request.channels + 1), request.multiplexer
    private = private_ports(ports, shared_reference=request.shared_reference, multiplexer=muxed)

    def wiring(channel: int) -> dict[str, str]:
        bits = address(channel, request.channels).items() if muxed else ()
        picks = {pick_port(pin): pin if high else f"{pin}_off" for pin, high in bits}
        return {port: f"{port}{channel}" for port in private} | picks | {BIAS_RETURN: "vss"}

    def numbered(kind: Sequence[str]) -> list[str]:
        own = [f"{port}{k}" for k in numbers for port in private if port in kind]
        return own + [port for port in ports if port in kind and port not in private]

    rest = (port for port in ports if port not in (*INPUTS, *OUTPUTS))
    selects = (pin + end for pin in select_pins(request.channels) for end in ("", "_off"))
    return Repetition(
        name="channel",
        devices=frozenset(each.name for each in contents.devices) - contents.common,
        ports=(*numbered(INPUTS), *numbered(OUTPUTS), *rest),
        copies={instance_of(channel): wiring(channel) for channel in numbers},
        own_ports=contents.own_ports,
        right_nets=(*(port.replace("out", BUS) for port in OUTPUTS), *selects) if muxed else (),
    )
