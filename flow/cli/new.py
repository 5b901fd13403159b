from pathlib import Path
from typing import Annotated

import typer

from flow.cli import terminal
from flow.cli.options import Force
from flow.errors import InputError


def new(
    example: Annotated[
        str | None,
        typer.Argument(metavar="[EXAMPLE]", help="One that `list` shows; without it, no topology."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write it here, named as the file."),
    ] = None,
    typical: Annotated[
        bool, typer.Option("--typical", help="Make it a draft, for the typical die alone.")
    ] = False,
    force: Force = False,
) -> None:
    """Print a commented spec to start from."""
    from flow.files import write_atomic
    from flow.spec.starter import starter_spec

    text = starter_spec(example, output.stem if output else example or "my_amp", typical=typical)
    if output is None:
        print(text, end="")
        return
    if output.is_file() and not force:
        raise InputError(f"{output}: exists already. Give another name, or add --force.")
    write_atomic(output, text)
    terminal.show(f"Wrote {output}. Edit it, then run: microvolt build {output}")
