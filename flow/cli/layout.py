from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from flow.cli import terminal
from flow.cli.options import DEFAULT_OUTPUT, Folder, Force, Signoff, Top
from flow.cli.outcome import finish


def layout(
    netlist: Annotated[
        Path, typer.Argument(metavar="NETLIST", help="A SPICE file with a SKY130 subcircuit.")
    ],
    top: Top = None,
    hints: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A YAML file that says what to match.")
    ] = None,
    library: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A netlist of further subcircuits. May be repeated."),
    ] = None,
    signoff: Signoff = False,
    folder: Folder = None,
    force: Force = False,
) -> None:
    """Lay out your own subcircuit, then check and extract it.

    Pairs and mirrors are recognised and matched. Long resistors are folded.
    """
    from flow.own_circuit import lay_out
    from flow.report.datasheet import layout_size
    from flow.report.sections import drawing_section

    results = lay_out(
        netlist, folder, top=top, hints=hints, libraries=library or (), signoff=signoff, force=force
    )
    section = drawing_section(results)
    notes = [*section.notes, f"{results.name} is {layout_size(results)}."]
    terminal.show_section(replace(section, title="", notes=notes))
    finish(results, folder or DEFAULT_OUTPUT / results.name, netlist)
