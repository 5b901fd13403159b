"""How a command that judges a cell ends: its tables, its verdict and its exit status."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from flow.cli import terminal
from flow.errors import InputError

if TYPE_CHECKING:
    from flow.results import Results

_MOST_FAULTS = 20
_ROOM_FOR_ALL = 120  # columns; a narrower terminal leaves these to the report
_SPARE_COLUMNS = ("Tested at", "Schematic")


def finish(results: "Results", folder: Path, source: Path | None = None) -> NoReturn:
    """`source` is the user's file, on which GitHub shows the annotations."""
    from flow.report import github
    from flow.report.blocks import Mark
    from flow.report.datasheet import figures_section
    from flow.report.sections import fault_sections, spread_sections
    from flow.report.verdict import headline, verdict_section

    for section in (*fault_sections(results), *spread_sections(results)):
        tables = section.shown_tables
        hidden = sum(len(t.rows[_MOST_FAULTS:]) for t in tables if not t.folded)
        notes = [*section.notes, *([f"The report has {hidden} more rows."] if hidden else [])]
        tables = [
            replace(table, rows=table.rows[:_MOST_FAULTS], title=table.title or section.title)
            for table in tables
        ]
        terminal.show_section(replace(section, tables=tables, notes=notes))
    terminal.show_section(verdict_section(results))
    figures = figures_section(results)
    own = results.spec and results.spec.circuit  # whose schematic is half of what was asked for
    spare = _SPARE_COLUMNS[: 1 if results.schematic_only else None]
    spare = spare if terminal.console().width < _ROOM_FOR_ALL and not own else ()
    tables = [table.without_blank_columns(also=spare) for table in figures.tables]
    terminal.show_section(replace(figures, tables=tables))
    terminal.show("", Mark(headline(results), results.passed), _where(results, folder))
    if terminal.on_github():
        for line in github.annotations(results, source):
            print(line)
    github.append_step_summary(results)
    raise typer.Exit(0 if results.passed else 1)


def _where(results: "Results", folder: Path) -> str:
    """A spec that is refused before any work leaves an earlier build as it was."""
    from flow.results import Results

    if results.conflict and not results.layout:
        with suppress(InputError):
            if Results.read(folder).conflict == results.conflict:
                return f"Report: {folder / 'report.html'}"
        return f"Nothing was written. {folder} still holds the earlier build and its verdict."
    return f"Report: {folder / 'report.html'}"
