from pathlib import Path
from typing import Annotated

import typer

from flow.cli.options import Force, Jobs
from flow.cli.outcome import finish
from flow.cli.progress import counter


def characterize(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that `build` wrote.")],
    monte_carlo: Annotated[
        int, typer.Option(min=0, metavar="N", help="Runs with process variation and mismatch.")
    ] = 0,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same runs.")] = 1,
    corners: Annotated[
        bool, typer.Option(help="Five processes, three supplies and three temperatures.")
    ] = True,
    passives: Annotated[
        bool, typer.Option("--passives", help="Add the resistor and capacitor corners.")
    ] = False,
    transient: Annotated[
        bool, typer.Option("--transient", help="Also measure THD and other slow figures.")
    ] = False,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    force: Force = False,
) -> None:
    """Run corners and Monte Carlo on a built cell.

    Updates its results and report. After an interruption, the same command resumes.
    """
    from flow.characterize import characterize as run

    with counter("Simulating") as count:
        results = run(
            folder,
            monte_carlo=monte_carlo,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            corners=corners,
            passives=passives,
            transient=transient,
            force=force,
            progress=count,
        )
    finish(results, folder)
