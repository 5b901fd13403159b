from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from flow.cli.options import DEFAULT_OUTPUT, Folder, Force, Jobs, Signoff
from flow.cli.outcome import finish
from flow.cli.progress import steps
from flow.errors import InputError


def measure(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SPEC|DIR",
            help="A spec with a `netlist`, a CACE datasheet, or a folder of earlier results.",
        ),
    ],
    folder: Folder = None,
    draft: Annotated[bool, typer.Option("--draft", help="Judge the typical die alone.")] = False,
    full: Annotated[
        bool, typer.Option("--full", help="Judge a draft at the corners and on dies too.")
    ] = False,
    signoff: Signoff = False,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Judge your own circuit, or a built cell as its files now stand.

    Checks, extracts and simulates the layout and the netlist, and changes neither.
    """
    if draft and full:
        raise InputError("--draft and --full are opposites. Give one of them.")
    if source.is_dir():
        if folder or draft:
            raise InputError(f"{source}: a folder is measured in place, with no -o and no --draft.")
        with steps() as announce:
            from flow.measure import measure as run

            results = run(
                source, full=full, signoff=signoff, jobs=jobs, force=force, progress=announce
            )
        finish(results, source)

    from flow.spec import load_spec
    from flow.spec.cace.datasheet import is_datasheet, read_datasheet

    if is_datasheet(source):
        if draft:
            raise InputError(f"{source}: a CACE datasheet has its own conditions, and no --draft.")
        sheet = read_datasheet(source)
        with steps() as announce:
            from flow.measure import results_folder
            from flow.measure_datasheet import measure_datasheet

            folder = results_folder(folder or DEFAULT_OUTPUT / sheet.name)
            results = measure_datasheet(
                sheet, folder, signoff=signoff, jobs=jobs, progress=announce, force=force
            )
        finish(results, folder, source)

    spec = load_spec(source)
    spec = replace(spec, draft=draft or (spec.draft and not full))
    with steps() as announce:
        from flow.measure import measure_spec, results_folder

        folder = results_folder(folder or DEFAULT_OUTPUT / spec.name)
        results = measure_spec(
            spec, folder, signoff=signoff, jobs=jobs, progress=announce, force=force
        )
    finish(results, folder, source)
