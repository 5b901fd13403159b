"""What a cell's ports are called. A spec needs these, and none of the circuits."""

from collections.abc import Sequence

INPUTS = ("inp", "inn")
OUTPUTS = ("out", "outp", "outn")
SHARED_TOP = "top"  # the port of an array whose capacitors have one top plate
# Where one channel is simulated for all, its supply is this port, which counts for all of theirs.
CHANNEL_SUPPLY = "vdd_channel"


def private_ports(ports: Sequence[str], *, shared_reference: bool, multiplexer: bool) -> list[str]:
    """Those of a lone amplifier that each channel has to itself."""
    own = (*INPUTS[: 2 - shared_reference], *(() if multiplexer else OUTPUTS))
    return [port for port in ports if port in own]


def select_pins(channels: int) -> list[str]:
    """From the lowest bit of the address, which is 0 for the first channel."""
    return [f"sel{bit}" for bit in range((channels - 1).bit_length())]


def address(channel: int, channels: int) -> dict[str, bool]:
    """Whether each select pin is high."""
    return {pin: bool((channel - 1) >> bit & 1) for bit, pin in enumerate(select_pins(channels))}
