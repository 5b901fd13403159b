import sys
from pathlib import Path
from typing import Annotated

import typer

from flow.cli.options import DEFAULT_OUTPUT, Force, LayoutFile, Libraries, Subckt, Top
from flow.cli.terminal import plain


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
    force: Force = False,
) -> None:
    """Write a layout's flat netlist with parasitics, for ngspice."""
    from flow.extract import extract as extract_layout
    from flow.physical.parasitics.extraction import DEFAULT_THRESHOLD
    from flow.report.blocks import counted
    from flow.results.output_folder import OutputFile
    from flow.spec.keys import THRESHOLD
    from flow.spec.nodes import typed_value
    from flow.spice.netlist import netlist_files

    least = DEFAULT_THRESHOLD
    if threshold is not None:
        least = typed_value("--threshold", threshold).quantity(THRESHOLD)
    inputs = [layout, *(netlist_files(schematic, library or ()) if schematic else ())]

    def file_of(cell: str) -> OutputFile:
        return OutputFile(output or DEFAULT_OUTPUT / f"{Path(cell).name}.pex.spice", inputs, force)

    netlist = extract_layout(
        layout,
        top,
        mode.lower(),
        least,
        netlist=schematic,
        subckt=subckt,
        libraries=library or (),
        named=lambda cell: file_of(cell).check(),
    )
    (file := file_of(netlist.name)).write(netlist.spice())
    parts = (
        counted(len(netlist.instances), "device"),
        counted(len(netlist.capacitors), "capacitor"),
        counted(len(netlist.resistors), "resistor"),
        counted(len(netlist.diodes), "well diode"),
    )
    print(plain(f"Wrote {file.path}: {', '.join(parts)}."), file=sys.stderr)
    order = f"as in {schematic}" if schematic else "by name; --netlist gives a schematic's order"
    print(plain(f"Ports ({order}): {' '.join(netlist.listed_ports) or 'none'}"), file=sys.stderr)
