from typing import Annotated

import typer

from flow.cli import terminal
from flow.cli.options import DEFAULT_OUTPUT, Folder, Force, Jobs, SpecName
from flow.cli.progress import steps


def sweep(
    spec_name: SpecName,
    key: Annotated[
        str,
        typer.Argument(
            metavar="KEY", help="A topology, a variable or a target, such as ota or gain.min."
        ),
    ],
    values: Annotated[
        list[str], typer.Argument(metavar="VALUE...", help="As in a spec, such as 1uW 2uW 4uW.")
    ],
    folder: Folder = None,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Build a spec at several values of a topology, a variable or a target."""
    from flow.report.blocks import Section
    from flow.report.comparison import comparison_table
    from flow.spec import full_key, load_spec

    spec = load_spec(spec_name)
    key = full_key(spec, key)
    folder = folder or DEFAULT_OUTPUT / f"{spec.name}_sweep"
    with steps() as announce:
        from flow.sweep import sweep as run

        points = run(spec, key, values, folder, jobs=jobs, progress=announce, force=force)
    terminal.show_section(Section("", [comparison_table(key, values, points)]))
    terminal.show("", f"Table, CSV and plots: {folder}")
    raise typer.Exit(0 if all(point.passed for point in points) else 1)
