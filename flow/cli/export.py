from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from flow.cli import terminal
from flow.cli.options import DEFAULT_OUTPUT, Folder, Force, Jobs, Signoff, flag_quantity
from flow.cli.outcome import finish
from flow.cli.progress import steps


class Shuttle(StrEnum):
    TINYTAPEOUT = "tinytapeout"


def _resistance(typed: str | None) -> float | None:
    from flow.export.tile.board import PULL_DOWN

    if typed is None:
        return PULL_DOWN
    return None if typed.strip().lower() == "none" else flag_quantity("--pull-down", typed, "Ohm")


def export(
    source: Annotated[
        Path, typer.Argument(metavar="DIR", help="A folder that `build` or `layout` wrote.")
    ],
    to: Annotated[Shuttle, typer.Option(case_sensitive=False, help="The shuttle.")],
    folder: Folder = None,
    author: Annotated[str, typer.Option(metavar="NAME", help="For info.yaml.")] = "Anonymous",
    module: Annotated[
        str | None, typer.Option(metavar="NAME", help="The top module; by default, tt_um_CELL.")
    ] = None,
    digital: Annotated[
        list[str] | None,
        typer.Option(metavar="PORT", help="A digital input of your own circuit. May be repeated."),
    ] = None,
    pull_down: Annotated[
        str | None,
        typer.Option(
            metavar="OHMS", help="From each analog pin to ground, or none; by default, 1MOhm."
        ),
    ] = None,
    signoff: Signoff = False,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Make a shuttle submission of a cell.

    Places and wires it in the smallest tile, checks it, and simulates it on the demo board.
    """
    from flow.export.tile.datasheet import load_notes
    from flow.export.tinytapeout import export_tinytapeout
    from flow.report.blocks import Section, Table

    ohms = _resistance(pull_down)
    folder = folder or DEFAULT_OUTPUT / f"{source.resolve().name}_{to}"
    with steps() as announce:
        results = export_tinytapeout(
            source,
            folder,
            author=author,
            module=module,
            digital=digital or (),
            pull_down=ohms,
            signoff=signoff,
            jobs=jobs,
            force=force,
            progress=announce,
        )
    tile = (results.model_extra or {})["tinytapeout"]
    pins = Table(("Port", f"Pin of the {tile['tiles']} tile"), list(tile["pins"].items()))
    bench = results.bench
    notes = list(load_notes(bench, ohms)) if bench else ["With no spec, it was not simulated."]
    terminal.show_section(Section("", [pins], notes=notes))
    finish(results, folder)
