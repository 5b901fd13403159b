"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from flow.errors import InputError

DEFAULT_OUTPUT = Path("out")

SpecName = Annotated[
    str, typer.Argument(metavar="SPEC", help="A YAML file, or the name of a bundled example.")
]
LayoutFile = Annotated[
    Path, typer.Argument(metavar="LAYOUT", help="A GDS or OASIS file, gzipped or not.")
]
Folder = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DIR", help="Where to write; by default, under out/."),
]
Builds = Annotated[
    Path, typer.Option(metavar="DIR", help="Where cells are built, or found already built.")
]
Top = Annotated[
    str | None, typer.Option(metavar="CELL", help="The cell, where the file holds several.")
]
Subckt = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The subcircuit, where it is not named as the cell."),
]
Libraries = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="A netlist of standard cells. May be repeated."),
]
Signoff = Annotated[
    bool,
    typer.Option("--signoff", help="Also run the KLayout deck, Magic, Netgen and the precheck."),
]
Force = Annotated[
    bool, typer.Option("--force", help="Also replace files that you wrote or edited.")
]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs", "-j", min=1, metavar="N", help="Simulations at once; by default, one a core."
    ),
]


def flag_quantity(flag: str, text: str, unit: str) -> float:
    from flow.spec import parse_quantity

    try:
        return parse_quantity(text, unit)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from error
