"""A table of numbers in a text file, read no further than its rows are asked for."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from cells.noise import Reals
from flow.errors import InputError

SPACES, ONE_COLUMN = " ", ""
_SEPARATORS = ("\t", ";", "|", ",", SPACES, ONE_COLUMN)  # the first of equals is taken
_HEAD_LINES, _SAMPLED_LINES = 1000, 100
_TYPOGRAPHY = str.maketrans("−–“”\u2018\u2019", "--\"\"''", "\u200b\u200e\u200f\ufeff\x1a\0")
_FILLED = re.compile(r'[^\s,;|"\'\x1a\0]|^""$')  # `""` is one column's missing value
_REMARK = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//)")
_NUMBER = re.compile(
    r"[+-]?(\d{1,3}([ ']\d{3})+[.,]?\d*|[.,]?\d[\d.,]*(?<![.,])\.?)([eE][+-]?\d+)?"
)
_CLOCK = re.compile(r"(\d+:)?\d+:\d\d([.,]\d+)?")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d([.,]\d+)?(Z|[+-]\d\d:?\d\d)?")
_MISSING = re.compile(r"|-+|[+-]?(nan|inf)|#?n/?a|null|none", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+')  # `ecg (mV)` is one
_OPEN_QUOTE = re.compile(r'(^|[,;|\t])"([^"]|"")*$')
_DECIMALS = re.compile(r"[-+\d ',]*(\.)[-+\deE]*|[-+\d '.]*(,)[-+\deE]*")
_EVENT = re.compile(r"[^,]+:[^,]+,{4,}[^-+.\d,\s][^,]*")
EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # of decimals, or of thousands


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


def _plain(line: str) -> str:
    return unicodedata.normalize("NFKC", line).translate(_TYPOGRAPHY).rstrip("\n")


def _filled_lines(text: Iterable[str], file: str) -> Iterator[tuple[int, str]]:
    """With their numbers. A cell in quotes may run over a few of them."""
    lines = enumerate(text, 1)
    for number, line in lines:
        if '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
            for _, more in islice(lines, 10):
                line = f"{line.rstrip()} {more}"
                if '"' in more:
                    break
            else:
                raise InputError(f"{file}:{number}: opens a quote that is not closed. Mend it.")
        if _FILLED.search(line):
            yield number, line


def _split(line: str, separator: str) -> list[str]:
    if separator in (SPACES, ONE_COLUMN):
        cells = _WORD.findall(line) if separator else [line]
    else:
        cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
    cells = [cell.strip().removeprefix("=").strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: Sequence[str]) -> str:
    """The one that makes numbers of most cells."""

    def share(separator: str) -> float:
        if 2 * sum(separator in line.strip(" ") for line in lines) <= len(lines):
            return -1.0
        cells = [cell for line in lines for cell in _split(line, separator) if cell]
        return round(sum(map(_is_value, cells)) / max(len(cells), 1), 1)

    return max(_SEPARATORS, key=share)


def _value(cell: str, mark: str) -> float:
    if _MISSING.fullmatch(cell):
        return math.nan
    if _CLOCK.fullmatch(cell):
        parts = reversed(cell.replace(",", ".").split(":"))
        return math.fsum(float(part) * 60**place for place, part in enumerate(parts))
    if not _NUMBER.fullmatch(cell):
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    whole, _, fraction = cell.partition(mark)
    first, *groups = re.split("[., ']", whole)
    if groups and (not first.strip("+-0") or any(len(group) != 3 for group in groups)):
        raise ValueError
    return float("".join((first, *groups, "." * bool(fraction), fraction)))


class NumberTable:
    """Its form is taken from the first lines. `rows` reads on, and can be called once."""

    def __init__(self, text: Iterable[str], file: str, separator: str | None = None) -> None:
        self.file = file
        self._rest = _filled_lines(text, file)
        head = [(number, _plain(line)) for number, line in islice(self._rest, _HEAD_LINES)]
        body = [each for each in head if not _REMARK.match(each[1])]
        self.sample = [line for _, line in body[len(body) // 2 :][:_SAMPLED_LINES]]
        self.separator = _separator(self.sample) if separator is None else separator
        sample = [_split(line, self.separator) for line in self.sample]
        counts = Counter(i for cells in sample for i, cell in enumerate(cells) if _is_value(cell))
        self.columns = sorted(i for i, count in counts.items() if 2 * count > len(sample))
        if not self.columns:
            seen = f", but lines such as '{self.sample[0][:60]}'" if body else ""
            raise InputError(
                f"{file}: holds no column of numbers{seen}. Give a WFDB, EDF or CSV recording."
            )
        self.width = Counter(map(len, sample)).most_common(1)[0][0]
        rows = [self._row(*each) for each in body]
        first = self._first_row(rows)
        self.titles = [line.lstrip("#%/ ") for number, line in head if number < rows[first].line]
        self.above = [_split(line, self.separator) for line in self.titles]
        self._titles = {line for number, line in head if number < rows[first].line}
        self._head = body[first:]
        self.first_rows = self._without_footer(
            [self._row(*each) for each in self._data(self._head)]
        )
        if not self.first_rows:
            raise InputError(f"{file}: holds no full row of numbers")

    def _row(self, number: int, line: str) -> TextRow:
        return TextRow(number, _split(_plain(line), self.separator))

    def _is_data(self, row: TextRow) -> bool:
        cells = map(row.cell, self.columns)
        return len(row.cells) > self.columns[-1] and all(
            _is_value(cell) or _MISSING.fullmatch(cell) for cell in cells
        )

    def _first_row(self, rows: Sequence[TextRow]) -> int:
        starts = (i for i in range(len(rows)) if all(map(self._is_data, rows[i : i + 3])))
        first = next(starts, len(rows) - 1)
        # A row of numbers with a fault in it is no heading, and must not be passed over.
        while first:
            filled = [_is_value(rows[first - 1].cell(column)) for column in self.columns]
            headed = first > 1 and len(rows[first - 2].cells) > self.columns[-1]
            if not (filled[0] or (headed and 2 * sum(filled) >= len(filled))):
                break
            first -= 1
        return first

    def _data(self, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """Without remarks, repeated headings, and events that have a time and a text alone."""
        for number, line in lines:
            titled = not line[0].isdigit() and (_REMARK.match(line) or _plain(line) in self._titles)
            if not (titled or (",,,," in line and _EVENT.fullmatch(line))):
                yield number, line

    def _without_footer(self, rows: list[TextRow]) -> list[TextRow]:
        while rows and not (self._is_data(rows[-1]) and _is_value(rows[-1].cell(self.columns[0]))):
            rows.pop()
        return rows

    def rows(self, wanted: range) -> tuple[list[TextRow], int | None]:
        """With the number of rows in the table, if its end is near."""
        lines = self._data(chain(self._head, self._rest))
        skipped = sum(1 for _ in islice(lines, wanted.start))
        rows = [self._row(*each) for each in islice(lines, len(wanted) + _HEAD_LINES)]
        if next(lines, None):
            return rows[: len(wanted)], None
        return self._without_footer(rows)[: len(wanted)], skipped + len(rows)

    def values(self, column: int, rows: Sequence[TextRow]) -> Reals:
        """An empty cell, or a mark such as NaN, gives NaN."""
        mark, values = self._mark(column, rows), []
        most = max([self.width, *map(len, self.above[-1:])])
        for row in rows:
            try:
                # A cell too many or too few has moved those after it to another column.
                short = self.separator == SPACES and len(row.cells) <= self.columns[-1]
                if short or (len(row.cells) > most and _is_value(row.cells[-1])):
                    raise self.error(row, "has not as many values as the other lines. Mend it.")
                values.append(_value(row.cell(column), mark))
            except ValueError:
                fault = f"'{row.cell(column)[:40]}' is not a number written like the others"
                raise self.error(row, f"{fault}. Mend it, or remove the line.") from None
        return np.array(values)

    def error(self, row: TextRow, reason: str) -> InputError:
        return InputError(f"{self.file}:{row.line}: {reason}")

    def _mark(self, column: int, rows: Sequence[TextRow]) -> str:
        """By the column's own numbers, or else by those beside it."""
        for each in (column, *self.columns):
            for cell in (row.cell(each) for row in chain(self.first_rows, rows)):
                if (mark := _DECIMALS.fullmatch(cell)) and not EITHER_MARK.fullmatch(cell):
                    return mark[1] or mark[2]
        whole = any(re.fullmatch(r"[+-]?\d{3}", row.cell(column)) for row in rows)
        for row in rows:
            if EITHER_MARK.fullmatch(cell := row.cell(column)) and (whole or "," in cell):
                fault = f"the mark in '{cell}' may mark decimals or thousands"
                raise self.error(row, f"{fault}. Save it with decimal points, and no other marks.")
        return "."
