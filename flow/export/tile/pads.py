"""The way from a tile's analog pins to the chip's pads, which other projects share."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from cells.netlist import PIECE, Instance, Netlist, Parasitic, origin
from flow.export.tile import frame
from pdk_sky130.devices import DIFFUSION_LENGTH
from pdk_sky130.layers import NM_PER_UM

SWITCH_SUPPLY, SWITCH_VOLTAGE = "shuttle_3v3", 3.3
OTHER_PROJECTS = 15  # a pad serves the sixteen slots of one multiplexer
SWITCH_CAPACITANCE = 90e-15  # that one adds to its pad while it is off

_SWITCHES = "pad_switches_"


def switch(
    name: str, pad: str, project: str, gates: tuple[str, str], ground: str
) -> Iterator[Instance]:
    """`tt_asw_3v3` of TinyTapeout/tt-multiplexer, without its driver. The NFET's gate is first."""
    for kind, width, fingers, gate, bulk in (
        ("n", 5.0, 12, gates[0], ground),
        ("p", 10.0, 18, gates[1], SWITCH_SUPPLY),
    ):
        sizes = {"w": width * fingers, "l": 0.5, "nf": fingers}
        length = DIFFUSION_LENGTH / NM_PER_UM
        for end, count in (("d", fingers // 2), ("s", fingers // 2 + 1)):
            sizes |= {f"a{end}": count * width * length, f"p{end}": 2 * count * (width + length)}
        yield Instance(f"{name}_{kind}", f"{kind}fet_g5v0d10v5", (pad, gate, project, bulk), sizes)


def _other_switches(pad: str, ground: str) -> Iterator[Instance]:
    """All are off, with ground behind them, as a project that is not selected has no power."""
    for each in switch(_SWITCHES + pad, pad, ground, (ground, SWITCH_SUPPLY), ground):
        yield replace(each, params={**each.params, "m": OTHER_PROJECTS})


def analog_ports(pads: Netlist) -> tuple[str, ...]:
    return tuple(dict.fromkeys(i.nets[0] for i in pads.instances if i.name.startswith(_SWITCHES)))


def unshared(pads: Netlist) -> Netlist:
    """Without the other projects' switches."""
    kept = (each for each in pads.instances if not each.name.startswith(_SWITCHES))
    return replace(pads, instances=tuple(kept))


def through_pads(extracted: Netlist, pinout: Mapping[str, str]) -> Netlist:
    """Under the cell's port names, so that the cell's own testbench drives it.

    The tile's own switch is in the pin's resistance. What the other switches leave of the pin's
    capacitance is on the tile's side of that, where it loads the cell most. Unused inputs are low.
    """
    port_of = {pin: port for port, pin in pinout.items()}
    ground = port_of[frame.GROUND]
    # Extraction numbers the nodes of a net from one.
    inside = {port: f"{port}{PIECE}0" for port, pin in pinout.items() if pin in frame.ANALOG}

    def net(node: str) -> str:
        pin = origin(node)
        if pin not in port_of:
            return ground if pin in extracted.ports else node
        renamed = port_of[pin] + node.removeprefix(pin)
        return inside.get(renamed, renamed)

    cell = extracted.renamed(net)
    rest = frame.PIN_CAPACITANCE - OTHER_PROJECTS * SWITCH_CAPACITANCE
    series = (Parasitic(port, node, frame.PIN_RESISTANCE) for port, node in inside.items())
    return replace(
        cell,
        ports=(*pinout, SWITCH_SUPPLY),
        instances=(*cell.instances, *(i for port in inside for i in _other_switches(port, ground))),
        resistors=(*cell.resistors, *series),
        capacitors=(*cell.capacitors, *(Parasitic(n, ground, rest) for n in inside.values())),
    )
