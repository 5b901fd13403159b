from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from flow.cli.options import DEFAULT_OUTPUT, Folder, Force, Jobs, Signoff, SpecName
from flow.cli.outcome import finish
from flow.cli.progress import steps


def build(
    spec_name: SpecName,
    folder: Folder = None,
    signoff: Signoff = False,
    jobs: Jobs = None,
    time_limit: Annotated[
        str | None,
        typer.Option(
            metavar="SECONDS", help="Cut the search short, and verify the best design so far."
        ),
    ] = None,
    draft: Annotated[
        bool, typer.Option("--draft", help="Size and judge the typical die alone.")
    ] = False,
    force: Force = False,
) -> None:
    """Turn a spec into a verified layout.

    Sizes, lays out, checks, extracts and simulates the cell, until it meets its targets.
    """
    from flow.spec import load_spec
    from flow.spec.keys import TIME_LIMIT
    from flow.spec.nodes import typed_value

    seconds = typed_value("--time-limit", time_limit).quantity(TIME_LIMIT) if time_limit else None
    spec = load_spec(spec_name)
    spec = replace(spec, draft=spec.draft or draft)
    folder = folder or DEFAULT_OUTPUT / spec.name
    with steps() as announce:
        from flow.build import build as build_cell
        from flow.measure import results_folder

        if spec.circuit and spec.circuit.layout:  # which is only measured
            folder = results_folder(folder)
        results = build_cell(
            spec,
            folder,
            signoff=signoff,
            jobs=jobs,
            progress=announce,
            time_limit=seconds,
            force=force,
        )
    finish(results, folder, Path(spec_name) if Path(spec_name).is_file() else None)
