"""What the commands print: results on standard output, progress and errors on standard error."""

import codecs
import io
import logging
import os
import sys
from typing import TYPE_CHECKING

from flow.errors import plain as plain

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

    from flow.report.blocks import Cell, Section

_PIPE_WIDTH = 160  # a log has no edge to wrap at
_STYLES = {"pass": "green", "fail": "bold red", "open": ""}
_SPELLINGS = {"µ": "u", "Ω": "Ohm", "≤": "<=", "≥": ">=", "²": "2", "°": "deg", "×": "x"}
_SPELLINGS |= {"–": "-", "·": "-", "σ": "sigma", "…": "...", "±": "+-"}


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(plain(record.getMessage()), file=sys.stderr)


def prepare() -> None:
    """Keep warnings plain, and spell out the symbols that the terminal's encoding lacks."""
    logging.lastResort = _Warnings(logging.WARNING)

    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        missing = error.object[error.start : error.end]
        return "".join(_SPELLINGS.get(symbol, "?") for symbol in missing), error.end

    codecs.register_error("spell", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")


def on_github() -> bool:
    return os.environ.get("GITHUB_ACTIONS") == "true"


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console

    piped = not (sys.stderr if stderr else sys.stdout).isatty() and "COLUMNS" not in os.environ
    width = _PIPE_WIDTH if piped else None
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def show_error(message: str) -> None:
    """A line of a list is indented, and shown with a dash so that no name starts it."""
    lines = message.split("\n  ")
    print("error: " + "\n  - ".join(map(plain, lines)), file=sys.stderr)
    if on_github():
        from flow.report.github import annotation

        print(annotation(lines, "microvolt"))


def show(*cells: "Cell") -> None:
    for cell in cells:
        console().print(_styled(cell), soft_wrap=True)


def show_section(section: "Section") -> None:
    from rich import box
    from rich.table import Table

    out = console()
    for table in section.shown_tables:
        if table.folded:
            continue
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for index, name in enumerate(table.header):
            # Sentences wrap, so that numbers need not.
            short = all(len(str(row[index])) <= 12 for row in table.rows)
            grid.add_column(plain(name), no_wrap=short, overflow="fold")
        for row in table.rows:
            grid.add_row(*map(_styled, row))
        out.print()
        if table.title:
            out.print(plain(table.title), style="bold")
        out.print(grid)
    for note in section.notes:
        out.print(plain(note))


def _styled(cell: "Cell") -> "Text":
    from rich.text import Text

    return Text(plain(str(cell)), "" if isinstance(cell, str) else _STYLES[cell.status])
