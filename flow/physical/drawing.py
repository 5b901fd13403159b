"""From a sized circuit to files, and from those files back to a netlist with parasitics."""

from dataclasses import dataclass
from pathlib import Path

from cells.circuit import Circuit
from cells.layout import Layout, LayoutError, draw
from cells.netlist import Netlist
from flow.errors import InputError
from flow.geometry.layout_file import load_layout
from flow.geometry.tracing import trace
from flow.parasitics import extract_traced
from flow.spice import read_netlist
from flow.verify.lvs import run_lvs


class BrokenLayoutError(InputError):
    """A layout that is not its schematic, and so cannot be simulated as that."""

    exit_status = 1


@dataclass(frozen=True)
class Drawn:
    layout: Layout
    gds: Path
    spice: Path


def draw_to(circuit: Circuit, folder: Path, like: Layout | None = None) -> Drawn:
    try:
        layout = draw(circuit, like=like)
    except LayoutError as error:
        raise InputError(f"{circuit.name} cannot be drawn: {error}") from error
    folder.mkdir(exist_ok=True)
    drawn = Drawn(layout, folder / f"{circuit.name}.gds", folder / f"{circuit.name}.spice")
    drawn.gds.write_bytes(layout.gds())
    drawn.spice.write_text(layout.circuit.netlist().spice())
    return drawn


def extract_from(drawn: Drawn, mode: str) -> Netlist:
    """Under the schematic's names, which LVS finds."""
    schematic = read_netlist(drawn.spice)
    connectivity = trace(load_layout(drawn.gds, schematic.name))
    names = run_lvs(connectivity, schematic)
    if not names.match:
        raise BrokenLayoutError(
            f"the layout of {schematic.name} does not match its schematic, which is a fault in "
            f"microvolt: {names.mismatches[0]}"
        )
    return extract_traced(connectivity, mode, names=names, schematic=schematic)
