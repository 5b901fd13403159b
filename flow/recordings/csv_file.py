"""A recording as a table: a column for each channel, and perhaps one of times."""

import re
from dataclasses import dataclass, replace

import numpy as np

from flow.errors import InputError
from flow.files import read_text
from flow.recordings.recording import Excerpt, Recording, volts_in
from flow.recordings.table import NumberTable, is_time, parse_table

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), 1e-6),
    "ns": 1e-9,
    "min": 60.0,
}
_TIME = re.compile(r"t|(.*[ _])?(time|times|timestamp|elapsed|zeit|temps|tiempo)([ _].*)?")
_COUNTER = re.compile(r"#|n|no\.?|i|(sample|row|frame)s?[ _]?(#|no\.?|number|index)?|index|idx|id")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^)\]]*)[)\]]")
_LAST_WORD = re.compile(r"(.*?)[\s_/,.-]*((?:(?<![a-z])[mnuμ][ _])?[^\s_/,.-]+)", re.IGNORECASE)
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _](?:rate|freq\w*)|fs)[\s:=]*(?:[(\[](k?)hz[)\]])?[\s:=]*"
    r"(\d+(?:[.,]\d{1,2}|\.\d{4,})?)(?![.,]?\d) ?(k?)",
    re.IGNORECASE,
)
# Times with no unit are in seconds where milliseconds would mean 100 kHz or more.
_SURELY_SECONDS = 0.01


@dataclass(frozen=True)
class _Column:
    place: int
    heading: str
    name: str
    unit: str


def _is_unit(word: str) -> bool:
    return bool(volts_in(word)) or word.lower() in _SECONDS


def _column(place: int, heading: str, unit: str) -> _Column:
    """From a heading such as `ecg (mV)`, `ecg [mV]`, `ecg_mV`, `ecg / mV` or `mV`."""
    name = heading
    if match := _BRACKETED.fullmatch(heading):
        name, unit = match[1], match[2].strip()
    elif (match := _LAST_WORD.fullmatch(heading)) and _is_unit(match[2]):
        name, unit = match[1].removesuffix(" in"), match[2]
    return _Column(place, heading, name or heading or f"column {place + 1}", unit)


def _columns(table: NumberTable) -> list[_Column]:
    """The last full row above the numbers holds their headings, or their units below those."""
    full = [row for row in table.above[-2:] if len(row.cells) > table.columns[-1]]
    if not full or full[-1] != table.above[-1]:
        return [_column(place, "", "") for place in table.columns]
    last = [full[-1].cell(place).strip("()[] ") for place in table.columns]
    units = any(map(_is_unit, last)) and not any(_TIME.fullmatch(cell.lower()) for cell in last)
    units &= not any(_column(0, cell, "").unit for cell in last if not _is_unit(cell))
    if len(full) == 2 and units:
        return [_column(p, full[0].cell(p), u) for p, u in zip(table.columns, last, strict=True)]
    return [_column(place, full[-1].cell(place), "") for place in table.columns]


def _holds_times(column: _Column, table: NumberTable) -> bool:
    named = _TIME.fullmatch(column.name.lower()) and not volts_in(column.unit)
    clock = is_time(table.rows[0].cell(column.place))
    return bool(named) or clock or column.unit.lower() in _SECONDS


def _only_counts(column: _Column, table: NumberTable) -> bool:
    """Whether it rises in equal steps, as a row's number or an unnamed time does."""
    if column.unit or (column.heading and not _COUNTER.fullmatch(column.name.lower())):
        return False
    steps = np.diff(table.values(column.place, table.rows[:50]))
    return bool(steps.size and steps.min() > 0 and steps.max() < 2 * steps.min())


def _rate_of_times(column: _Column, table: NumberTable) -> float:
    """By a straight line through all of them, since each may have been rounded."""
    times = table.values(column.place, table.rows)
    if (blank := np.flatnonzero(np.isnan(times))).size:
        raise InputError(f"{table.file}:{table.rows[blank[0]].line}: has no time. Give it one.")
    counts, steps = np.arange(len(times)), np.diff(times)
    step = float(np.median(steps)) if steps.size else 0.0
    faults = np.flatnonzero(~((steps > 0.45 * step) & (steps < 1.55 * step))) + 1
    if steps.size and not faults.size:
        step, origin = np.polyfit(counts, times - times[0], 1)
        faults = np.flatnonzero(np.abs(times - times[0] - origin - step * counts) > step)
    if faults.size or not steps.size:
        row = table.rows[faults[0] if faults.size else 0]
        raise InputError(
            f"{table.file}:{row.line}: the times do not rise in equal steps, at "
            f"'{row.cell(column.place)}'. Mend the file, or give the sampling rate with --rate."
        )
    unit = 1.0 if is_time(table.rows[0].cell(column.place)) else _SECONDS.get(column.unit.lower())
    if unit is None and (column.unit or step > _SURELY_SECONDS * 1.001):
        raise InputError(
            f"{table.file}: the times under '{column.heading}' have no known unit, so the sampling "
            "rate is unknown. Head them time (s) or time (ms), or give it with --rate."
        )
    return float(f"{1 / (step * (unit or 1.0)):.7g}")


def _stated_rate(table: NumberTable) -> float | None:
    """From a title such as `Sampling rate: 360 Hz`."""
    lines = (_STATED_RATE.search(" ".join(row.cells)) for row in table.above)
    if not (match := next(filter(None, lines), None)):
        return None
    return float(match[2].replace(",", ".")) * (1e3 if match[1] or match[3] else 1.0)


def read_csv(excerpt: Excerpt) -> Recording:
    table = parse_table(read_text(excerpt.path), str(excerpt.path))
    columns = _columns(table)
    times = [each for each in columns if _holds_times(each, table)]
    channels = [each for each in columns if each not in times]
    channels = [each for each in channels if not _only_counts(each, table)] or channels
    if headed := [each for each in channels if each.heading and each.heading == excerpt.channel]:
        excerpt = replace(excerpt, channel=str(channels.index(headed[0]) + 1))
    chosen = channels[excerpt.choose([c.name for c in channels], [c.unit for c in channels])]
    scale, own = excerpt.scale(chosen.name, chosen.unit), None
    if excerpt.rate is None:
        own = _rate_of_times(times[0], table) if times else _stated_rate(table)
    rate = excerpt.checked_rate(own)
    wanted = excerpt.samples(rate, len(table.rows))
    values = table.values(chosen.place, table.rows[wanted.start : wanted.stop])
    return excerpt.recording(chosen.name, rate, len(table.rows), values * scale)
