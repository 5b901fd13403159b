"""report.md: the report's tables, for a pull request or a wiki."""

import re
from collections.abc import Iterator, Sequence

from flow.errors import plain
from flow.report.blocks import Cell, Mark, Section
from flow.report.datasheet import layout_size, subtitle
from flow.report.sections import detail_sections, leading_sections
from flow.report.verdict import headline
from flow.results import Results

_MARKUP = re.compile(r"[\\`*\[\]<>|&~#$!@]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])")


def markdown_report(results: Results, *, brief: bool = False) -> str:
    """With `brief`, only the verdict, the figures and the faults."""
    size = layout_size(results)
    sections = leading_sections(results)
    if not brief:
        sections += [Section("Layout", notes=[size] if size else []), *detail_sections(results)]
    blocks = [
        f"# {_text(results.name)}",
        f"**{_text(headline(results))}**",
        _text(subtitle(results)),
    ]
    for section in sections:
        if any(not table.folded for table in section.shown_tables) or (
            section.notes and not section.plots
        ):
            blocks += _section(section)
    return "\n\n".join(blocks) + "\n"


def markdown_page(section: Section, stem: str) -> dict[str, str]:
    """A page and its plots, by file name."""
    plots = {
        f"{stem}_{re.sub(r'[^a-z0-9]+', '_', plot.title.lower()).strip('_')}.svg": plot
        for plot in section.plots
    }
    title, *blocks = _section(section)
    blocks += [f"![{_text(plot.title)}]({name})" for name, plot in plots.items()]
    page = "\n\n".join([title.removeprefix("#"), *blocks]) + "\n"
    return {f"{stem}.md": page} | {name: plot.svg() for name, plot in plots.items()}


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    lines = ([_text(cell) for cell in row] for row in (header, ["---"] * len(header), *rows))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _section(section: Section) -> Iterator[str]:
    yield f"## {section.title}"
    yield from map(_text, section.notes)
    for table in section.shown_tables:
        if not table.folded:
            yield from [f"### {_text(table.title)}"] if table.title else []
            yield markdown_table(table.header, table.rows)
            yield from [_text(table.note)] if table.note else []


def _text(cell: Cell) -> str:
    text = _MARKUP.sub(r"\\\g<0>", " ".join(plain(str(cell)).split()))
    return f"**{text}**" if isinstance(cell, Mark) and cell.passed is False else text
