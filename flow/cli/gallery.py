from typing import Annotated

import typer

from flow.cli import terminal
from flow.cli.options import DEFAULT_OUTPUT, Builds, Folder, Force, Jobs
from flow.cli.progress import steps


def gallery(
    examples: Annotated[
        list[str] | None, typer.Argument(metavar="[EXAMPLE]...", help="By default, every one.")
    ] = None,
    folder: Folder = None,
    builds: Builds = DEFAULT_OUTPUT,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Build the examples, and write a page of their layouts and figures."""
    from flow.studies.build_cache import BuildCache
    from flow.studies.gallery import PAGE, write_gallery

    folder = folder or DEFAULT_OUTPUT / "gallery"
    with steps() as announce:
        write_gallery(BuildCache(builds, jobs, announce, force), folder, examples or ())
    terminal.show(f"Gallery: {folder / PAGE}")
