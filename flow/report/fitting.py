"""Keeps a table within the page: long cells wrap, and columns that do not fit go below."""

from dataclasses import replace

from flow.report.blocks import Cell, Table

# Pixels, as report.css has them in a window 1280 wide, and in a font as broad as DejaVu Sans.
_PAGE, _PADDING, _LEAST_PROSE = 1144, 16, 150
_LETTER, _BOLD_LETTER = 8.0, 8.8
_LONGEST = 22  # letters that stay on one line


def is_prose(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) > _LONGEST


def has_long_word(heading: str) -> bool:
    return any(map(is_prose, heading.split()))


def _cell_width(cell: Cell) -> float:
    if is_prose(cell):
        return _LEAST_PROSE
    bold = not isinstance(cell, str) and cell.passed is False
    return _PADDING + len(str(cell)) * (_BOLD_LETTER if bold else _LETTER)


def _least_width(table: Table, column: int) -> float:
    heading = table.header[column]
    word = _PADDING + _BOLD_LETTER * max(map(len, heading.split()), default=0)
    cells = (_cell_width(row[column]) for row in table.rows)
    return max(_LEAST_PROSE if has_long_word(heading) else word, *cells)


def fitted(table: Table) -> list[Table]:
    """The table in as many parts as it takes, each with the first column."""
    widths = [_least_width(table, column) for column in range(len(table.header))]
    parts = [[0]]
    for column in range(1, len(widths)):
        if parts[-1][1:] and sum(widths[each] for each in (*parts[-1], column)) > _PAGE:
            parts.append([0])
        parts[-1].append(column)
    return [
        replace(
            table,
            header=[table.header[each] for each in part],
            rows=[[row[each] for each in part] for row in table.rows],
        )
        for part in parts
    ]
