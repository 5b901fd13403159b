"""The tile's schematic, and its extracted netlist as seen from the chip's pads."""

from collections.abc import Mapping
from dataclasses import replace

from cells.netlist import PIECE, Netlist, Parasitic, origin
from flow.export.tile import frame
from flow.physical.geometry.connectivity import Connectivity
from flow.results import Check


def tile_schematic(name: str, cell: Netlist, pinout: Mapping[str, str]) -> Netlist:
    """Flat. The digital outputs are ground itself, and so no ports of it, as Magic has them."""
    ports = tuple(port.name for port in frame.PORTS if port.name not in frame.OUTPUTS)
    taken = {port.name.lower() for port in frame.PORTS}

    def net(own: str) -> str:
        return pinout.get(own, f"{cell.name}.{own}" if own.lower() in taken else own)

    return replace(cell.renamed(net), name=name, ports=ports)


def grounded_outputs(traced: Connectivity | None) -> Check:
    """What LVS cannot tell, as the schematic has no such ports."""
    labelled = (
        ({label.text for label in net.labels} for net in traced.nets.values()) if traced else ()
    )
    grounded = next((texts for texts in labelled if frame.GROUND in texts), set())
    loose = ", ".join(name for name in frame.OUTPUTS if name not in grounded)
    detail = f"not grounded: {loose}" if loose else f"all {len(frame.OUTPUTS)} are grounded"
    return Check(name="Digital outputs", passed=not loose, detail=detail)


def through_pads(extracted: Netlist, pinout: Mapping[str, str]) -> Netlist:
    """Under the cell's port names, so that the cell's own testbench drives it.

    All of a pin's capacitance is on the tile's side of its resistance, where it loads the cell
    most. Unused inputs are held low.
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
    series = (Parasitic(port, node, frame.PIN_RESISTANCE) for port, node in inside.items())
    shunts = (Parasitic(node, ground, frame.PIN_CAPACITANCE) for node in inside.values())
    return replace(
        cell,
        ports=tuple(pinout),
        resistors=(*cell.resistors, *series),
        capacitors=(*cell.capacitors, *shunts),
    )
