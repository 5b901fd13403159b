"""A table of numbers in a text file, however a spreadsheet or an instrument wrote it."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from cells.noise import Reals
from flow.errors import InputError

_SPACES, _NO_SEPARATOR = " ", ""
_SEPARATORS = ("\t", ";", "|", ",", _SPACES, _NO_SEPARATOR)  # the first of equals is taken
_SAMPLED_LINES = 200
_TYPOGRAPHY = str.maketrans("−–\u201c\u201d\u2018\u2019", "--\"\"''", "\u200b\u200e\u200f\ufeff")
_NUMBER = re.compile(
    r"[+-]?(\d{1,3}([ ']\d{3})+[.,]?\d*|[.,]?\d[\d.,]*(?<![.,])\.?)([eE][+-]?\d+)?"
)
_DRESSED_NUMBER = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-|[+-]?\d[\d.,]* ?[mnuμ]?[Vs]")
_CLOCK = re.compile(r"(\d+:)?\d+:\d\d([.,]\d+)?")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d\S*")
_MISSING = re.compile(r"|-+|[+-]?(nan|inf)|#?n/?a|null|none", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+')  # `ecg (mV)` is one


class TextRow(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def is_time(cell: str) -> bool:
    """Whether it is written as a clock shows it, and so needs no unit."""
    return bool(_CLOCK.fullmatch(cell) or _MOMENT.fullmatch(cell))


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or is_time(cell)


def _split(line: str, separator: str) -> list[str]:
    if separator in (_SPACES, _NO_SEPARATOR):
        cells = _WORD.findall(line) if separator else [line]
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip().removeprefix("=").strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: Sequence[str], file: str) -> str:
    """The one that makes numbers of most cells; then the one that a heading agrees with."""
    middle = lines[len(lines) // 2 :][:_SAMPLED_LINES]

    def merit(separator: str) -> tuple[float, bool]:
        rows = [_split(line, separator) for line in middle]
        cells = [cell for row in rows for cell in row if cell]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        trails = separator != _SPACES and any(separator in line for line in middle)
        if separator and width < 2 and not trails:
            return 0.0, False
        above = (_split(line, separator) for line in lines[:_SAMPLED_LINES])
        headed = any(len(row) == width and not any(map(_is_value, row)) for row in above)
        return round(sum(map(_is_value, cells)) / max(len(cells), 1), 1), headed

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=lambda separator: merits[separator])
    pairs = all(re.fullmatch(r"\s*[+-]?\d+(,\d+)?\s*", line) for line in middle)
    if best == "," and pairs and not merits[best][1]:
        raise InputError(
            f"{file}: '{middle[0].strip()}' may be two values, or one with a decimal comma. "
            "Add a line of headings, such as ecg (mV)."
        )
    return best


def _decimal_mark(cell: str) -> str | None:
    """The one that this number proves its file to use. 1,234 and 1.234 prove nothing."""
    marks = [letter for letter in cell if letter in ".,"]
    if not marks or not _NUMBER.fullmatch(cell):
        return None
    if len(marks) > 1:
        return marks[-1] if marks[0] != marks[-1] else ".,".replace(marks[0], "")
    return None if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell) else marks[0]


def _seconds(cell: str) -> float:
    if _CLOCK.fullmatch(cell):
        parts = reversed(cell.replace(",", ".").split(":"))
        return math.fsum(float(part) * 60**place for place, part in enumerate(parts))
    moment = datetime.fromisoformat(cell)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _value(cell: str, mark: str) -> float:
    if _MISSING.fullmatch(cell):
        return math.nan
    if not _NUMBER.fullmatch(cell):
        return _seconds(cell)
    whole, _, fraction = cell.partition(mark)
    first, *groups = re.split("[., ']", whole)
    if groups and (not first.strip("+-0") or any(len(group) != 3 for group in groups)):
        raise ValueError
    return float("".join((first, *groups, "." * bool(fraction), fraction)))


@dataclass(frozen=True)
class NumberTable:
    file: str
    above: list[TextRow]  # titles and headings
    rows: list[TextRow]
    columns: list[int]  # those that hold numbers

    def values(self, column: int, rows: Sequence[TextRow]) -> Reals:
        """An empty cell, or a mark such as NaN, gives NaN."""
        mark, values = self._mark(column), []
        for row in rows:
            try:
                values.append(_value(row.cell(column), mark))
            except ValueError:
                raise InputError(
                    f"{self.file}:{row.line}: '{row.cell(column)[:40]}' is not a number "
                    "written like the others. Mend it, or remove the line."
                ) from None
        return np.array(values)

    def _mark(self, column: int) -> str:
        """By the column's own numbers, or else by those beside it."""
        for each in (column, *self.columns):
            marks = (_decimal_mark(row.cell(each)) for row in self.rows)
            if mark := next(filter(None, marks), None):
                return mark
        if row := next((row for row in self.rows if "," in row.cell(column)), None):
            raise InputError(
                f"{self.file}:{row.line}: the comma in '{row.cell(column)}' may mark decimals or "
                "thousands. Save the file with decimal points."
            )
        return "."


def parse_table(text: str, file: str) -> NumberTable:
    text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if re.search(r"[^\s,;|\"']", line) and not re.fullmatch(r'"?sep=."?\W*', line, re.I)
    ]
    if not lines:
        raise InputError(f"{file}: is empty")
    remarks = {
        number for number, line in lines if re.match(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//)", line)
    }
    separator = _separator([line for n, line in lines if n not in remarks] or [""], file)
    rows = [TextRow(n, _split(line.lstrip("#%/" * (n in remarks)), separator)) for n, line in lines]
    body = [row for row in rows if row.line not in remarks]
    sample = body[len(body) // 2 :][:_SAMPLED_LINES]
    for row in sample:
        if cell := next(filter(_DRESSED_NUMBER.fullmatch, row.cells), None):
            raise InputError(
                f"{file}:{row.line}: '{cell}' is not a plain number. Write it like -0.145, "
                "and put the unit in the column's heading."
            )
    counts = Counter(i for row in sample for i, cell in enumerate(row.cells) if _is_value(cell))
    if not (columns := sorted(i for i, count in counts.items() if 2 * count > len(sample))):
        raise InputError(f"{file}: holds no column of numbers. Give a WFDB, EDF or CSV recording.")

    def is_data(row: TextRow) -> bool:
        cells = [row.cell(column) for column in columns]
        return len(row.cells) > columns[-1] and all(
            _is_value(cell) or _MISSING.fullmatch(cell) for cell in cells
        )

    first = next((i for i in range(len(body)) if all(map(is_data, body[i : i + 3]))), len(body) - 1)
    # A row of numbers with a fault in it is no heading, and must not be passed over.
    while first:
        filled = [_is_value(body[first - 1].cell(column)) for column in columns]
        headed = first > 1 and len(body[first - 2].cells) > columns[-1]
        if not (filled[0] or (headed and any(filled))):
            break
        first -= 1
    above = [row for row in rows if row.line < body[first].line]
    headings = [row.cells for row in above]
    body = [row for row in body[first:] if row.cells not in headings]
    while body and not _is_value(body[-1].cell(columns[0])):  # a footer
        body.pop()
    return NumberTable(file, above, body, columns)
