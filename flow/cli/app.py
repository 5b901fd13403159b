"""The list of commands, and the one place where a failure becomes a message and an exit status."""

import os
import signal
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Annotated, Any

import typer

from flow.cli import terminal
from flow.cli.build import build
from flow.cli.characterize import characterize
from flow.cli.check import check
from flow.cli.doctor import doctor
from flow.cli.export import export
from flow.cli.extract import extract
from flow.cli.gallery import gallery
from flow.cli.interrupts import Interrupts
from flow.cli.layout import layout
from flow.cli.listing import list_
from flow.cli.measure import measure
from flow.cli.new import new
from flow.cli.replay import replay
from flow.cli.schema import schema
from flow.cli.study import study
from flow.cli.sweep import sweep
from flow.errors import MicrovoltError

DEBUG_VARIABLE = "MICROVOLT_DEBUG"

COMMANDS: tuple[Callable[..., None], ...] = (
    build,
    measure,
    check,
    extract,
    characterize,
    replay,
    sweep,
    layout,
    export,
    study,
    gallery,
    list_,
    new,
    schema,
    doctor,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"microvolt {version('microvolt')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """From a short spec to a verified SKY130 amplifier layout.

    Exit status: 0 all passed; 1 a check failed or a target was missed; 2 bad input or a
    missing tool. Try `microvolt build implant_amp -o out`.
    """


def _explain(error: BaseException) -> tuple[str, int]:
    # A library may have turned the interrupt into an error of its own.
    if isinstance(error, KeyboardInterrupt) or Interrupts.signalled:
        return "interrupted", 128 + signal.SIGINT
    if isinstance(error, MicrovoltError):
        return str(error), error.exit_status
    if isinstance(error, OSError):
        reason = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    elif isinstance(error, ImportError):
        reason = f"a package does not load ({error}). Run `microvolt doctor`."
    elif isinstance(error, MemoryError):
        reason = "out of memory"
    else:
        reason = (
            f"a fault in microvolt itself ({type(error).__name__}: {error}). "
            f"Set {DEBUG_VARIABLE}=1 for the traceback, and please report it."
        )
    return reason, MicrovoltError.exit_status


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except (typer.Exit, BrokenPipeError):
            raise
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get(DEBUG_VARIABLE):
                raise
            message, status = _explain(error)
            terminal.show_error(message)
            raise typer.Exit(status) from None

    return guarded


def run(arguments: Sequence[str]) -> None:
    terminal.prepare()
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_options)
    for command in COMMANDS:
        app.command(command.__name__.rstrip("_"))(_guarded(command))
    app(arguments, prog_name="microvolt")
