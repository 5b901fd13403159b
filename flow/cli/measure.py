from pathlib import Path
from typing import Annotated

import typer

from flow.cli.options import Jobs, Signoff
from flow.cli.outcome import finish
from flow.cli.progress import steps


def measure(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `build` wrote.")],
    full: Annotated[
        bool, typer.Option("--full", help="Judge a draft at the corners and on dies too.")
    ] = False,
    signoff: Signoff = False,
    jobs: Jobs = None,
) -> None:
    """Judge a built cell as its files now stand.

    Checks, extracts and simulates its layout and netlist, edited or not, and changes neither.
    """
    with steps() as announce:
        from flow.measure import measure as run

        results = run(source, full=full, signoff=signoff, jobs=jobs, progress=announce)
    finish(results, source)
