import sys
from pathlib import Path
from typing import Annotated

import typer

from flow.cli.options import DEFAULT_OUTPUT, LayoutFile, Libraries, Subckt, Top
from flow.cli.terminal import plain
from flow.errors import InputError


def extract(
    layout: LayoutFile,
    top: Top = None,
    mode: Annotated[
        str, typer.Option(metavar="c|rc", help="Capacitance alone, or wire resistance too.")
    ] = "c",
    threshold: Annotated[
        str | None,
        typer.Option(metavar="VALUE", help="Fold couplings below this, such as 0.1fF, to ground."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="By default, out/CELL.pex.spice."),
    ] = None,
    schematic: Annotated[
        Path | None,
        typer.Option(
            "--netlist", metavar="FILE", help="A schematic, for the ports' order and the names."
        ),
    ] = None,
    subckt: Subckt = None,
    library: Libraries = None,
) -> None:
    """Write a layout's flat netlist with parasitics, for ngspice."""
    from flow.extract import extract as extract_layout
    from flow.files import write_atomic
    from flow.physical.parasitics.extraction import DEFAULT_THRESHOLD
    from flow.report.blocks import counted
    from flow.spec.keys import THRESHOLD
    from flow.spec.nodes import typed_value

    least = DEFAULT_THRESHOLD
    if threshold is not None:
        least = typed_value("--threshold", threshold).quantity(THRESHOLD)
    for what, given in (("layout", layout), ("netlist", schematic)):
        if output and given and output.exists() and given.exists() and output.samefile(given):
            raise InputError(f"{output}: is the {what} itself. Give another file to write.")
    netlist = extract_layout(
        layout, top, mode.lower(), least, netlist=schematic, subckt=subckt, libraries=library or ()
    )
    output = output or DEFAULT_OUTPUT / f"{Path(netlist.name).name}.pex.spice"
    write_atomic(output, netlist.spice())
    parts = (
        counted(len(netlist.instances), "device"),
        counted(len(netlist.capacitors), "capacitor"),
        counted(len(netlist.resistors), "resistor"),
        counted(len(netlist.diodes), "well diode"),
    )
    print(plain(f"Wrote {output}: {', '.join(parts)}."), file=sys.stderr)
    order = f"as in {schematic}" if schematic else "by name; --netlist gives a schematic's order"
    print(plain(f"Ports ({order}): {' '.join(netlist.listed_ports) or 'none'}"), file=sys.stderr)
