from pathlib import Path
from typing import Annotated

import typer

from flow.cli.options import (
    DEFAULT_OUTPUT,
    Folder,
    Force,
    LayoutFile,
    Libraries,
    Signoff,
    Subckt,
    Top,
)
from flow.cli.outcome import finish


def check(
    layout: LayoutFile,
    netlist: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A SPICE or CDL schematic, for LVS.")
    ] = None,
    top: Top = None,
    subckt: Subckt = None,
    library: Libraries = None,
    strict: Annotated[
        bool,
        typer.Option(
            "--strict", help="Add the mask-margin rules that the sign-off tools leave out."
        ),
    ] = False,
    signoff: Signoff = False,
    folder: Folder = None,
    force: Force = False,
) -> None:
    """Run DRC, and LVS with a netlist, on any SKY130 layout."""
    from flow.check import check as check_layout
    from flow.check import report_folder

    folder = folder or DEFAULT_OUTPUT / "check"
    results = check_layout(
        layout,
        netlist,
        top,
        folder,
        signoff,
        libraries=library or (),
        subckt=subckt,
        strict=strict,
        force=force,
    )
    finish(results, report_folder(folder), layout)
