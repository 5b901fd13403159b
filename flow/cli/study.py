from typing import Annotated

import typer

from flow.cli import terminal
from flow.cli.options import DEFAULT_OUTPUT, Builds, Folder, Force, Jobs
from flow.cli.progress import steps

_NAMES = "recycling_factor, recycling_gain, linear_range or pseudo_resistors."


def study(
    name: Annotated[str, typer.Argument(metavar="NAME", help=_NAMES)],
    folder: Folder = None,
    builds: Builds = DEFAULT_OUTPUT,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Repeat one of the papers' studies on SKY130."""
    from flow.studies import run_study
    from flow.studies.build_cache import BuildCache

    folder = folder or DEFAULT_OUTPUT / "studies"
    with steps() as announce:
        section = run_study(name, BuildCache(builds, jobs, announce, force), folder)
    terminal.show_section(section)
    terminal.show("", f"Table and plots: {folder / name}.md")
