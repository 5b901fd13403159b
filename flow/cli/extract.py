import sys
from pathlib import Path
from typing import Annotated

import typer

from flow.cli.options import DEFAULT_OUTPUT, LayoutFile, Top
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
    if output and output.exists() and layout.exists() and output.samefile(layout):
        raise InputError(f"{output}: is the layout itself. Give another file to write.")
    netlist = extract_layout(layout, top, mode.lower(), least)
    output = output or DEFAULT_OUTPUT / f"{Path(netlist.name).name}.pex.spice"
    write_atomic(output, netlist.spice())
    parts = (
        counted(len(netlist.instances), "device"),
        counted(len(netlist.capacitors), "capacitor"),
        counted(len(netlist.resistors), "resistor"),
        counted(len(netlist.diodes), "well diode"),
    )
    print(plain(f"Wrote {output}: {', '.join(parts)}."), file=sys.stderr)
