"""A recording as a table: a column for each channel, and perhaps some of times."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from flow.files import open_text
from flow.recordings.headings import (
    SECONDS,
    Heading,
    columns_of,
    name_and_unit,
    stated_rates,
    stated_unit,
)
from flow.recordings.recording import Excerpt, Recording, volts_in
from flow.recordings.table import ONE_COLUMN, NumberTable, TextRow, is_time

_SURELY_SECONDS = 0.01001  # a step with no unit, where milliseconds would mean 100 kHz or more
_ROUNDING = 0.55  # of a step
_RATES_AGREE = 0.02
_LATEST_PACKET = 0.25  # seconds by which a receiver's clock may stray from the samples'


def _step(table: NumberTable, place: int, within: float = _ROUNDING) -> float | None:
    """By which a column rises, but for a few jumps. A line is fitted, as times are rounded."""
    steps = np.nan_to_num(np.diff(table.values(place, table.first_rows)))
    usual = np.median(steps) if steps.size else 0.0
    even = steps[abs(steps - usual) < within * usual]
    if len(even) <= 0.9 * len(steps):
        return None
    return float(np.polyfit(np.arange(len(even) + 1), np.cumsum([0.0, *even]), 1)[0])


def _has_decimal_commas(table: NumberTable) -> bool:
    """Whether a line such as `12,5` is one value. Only the heading can say."""
    if table.separator != "," or not all(
        re.fullmatch(r"\W?\d+(,\d+)?\s*", s) for s in table.sample
    ):
        return False
    first, *_, last = 2 * columns_of(table)
    titled = last.name == last.unit  # as by `Yksikkö,µV`
    if last.heading and (not titled or first.unit or first.holds_times or first.counts_rows):
        return False
    title = "".join(table.titles[-1:]).strip('", ')
    single = stated_unit([title]) or volts_in(name_and_unit(title)[1])
    if single and not last.heading and not _step(table, 0, within=0.01):
        return True
    raise table.error(
        table.first_rows[0],
        f"'{','.join(table.first_rows[0].cells)}' may be two values, or one with a decimal comma. "
        "Put headings above it, such as ecg (mV) for one column or index,ecg (mV) for two.",
    )


def _channel(excerpt: Excerpt, columns: Sequence[Heading], table: NumberTable) -> Heading:
    channels = [each for each in columns if not (each.holds_times or each.counts_rows)]
    for each in channels if excerpt.channel else ():
        if excerpt.channel == each.heading or each.name == f"column {excerpt.channel}":
            excerpt = replace(excerpt, channel=each.name)
    chosen = channels[excerpt.choose([c.name for c in channels], [c.unit for c in channels])]
    if not volts_in(chosen.unit) and _step(table, chosen.place, within=0.01):
        raise excerpt.error(f"{chosen.name} only counts. Give another with --channel.")
    return chosen


class _Clock:
    """A column that times the rows or counts them. A receiver's times have no even step."""

    def __init__(self, table: NumberTable, column: Heading) -> None:
        self._table, self.column, self.step = table, column, _step(table, column.place)
        self.unit = SECONDS.get(column.unit.lower())
        fine = not column.unit and self.step and self.step <= _SURELY_SECONDS
        if fine or is_time(table.first_rows[-1].cell(column.place)):
            self.unit = 1.0
        self.rate = float(f"{1 / self.step / self.unit:.7g}") if self.step and self.unit else None

    def refuse_jumps(self, rows: Sequence[TextRow], wanted: range, rate: float) -> None:
        values = self._table.values(self.column.place, rows)
        steps, due = np.diff(values), np.arange(1, len(rows)) / rate
        jumps = np.isnan(steps)
        if self.step:  # a count may start again
            jumps |= (abs(steps / self.step - 1) > _ROUNDING) & (
                self.column.holds_times | (steps > 0)
            )
        if self.unit:
            late = abs((values[1:] - values[0]) * self.unit - due) - _RATES_AGREE * due
            jumps |= np.maximum(late, steps * self.unit - 1 / rate) > _LATEST_PACKET
        for index in (np.flatnonzero(jumps) + 1).tolist():
            raise self._table.error(
                rows[index],
                f"the {'times do' if self.column.holds_times else 'count does'} not rise in equal "
                f"steps, from '{rows[index - 1].cell(self.column.place)}' to "
                f"'{rows[index].cell(self.column.place)}', {wanted[index] / rate:g} s in. Choose a "
                f"part with --start and --seconds, or play across it with --rate {rate:.6g}Hz.",
            )


def _own_rate(table: NumberTable, times: Sequence[Heading], clock: _Clock | None) -> float | None:
    """As a title states it, or as the times rise. Where both do, they must agree."""
    rates, row = sorted(stated_rates(table.titles)), table.first_rows[0]
    if clock and clock.rate:
        agreed = [rate for rate in rates if abs(rate / clock.rate - 1) < _RATES_AGREE]
        rates = agreed[:1] or [*rates, clock.rate]
    if len(rates) > 1:
        listed = " and ".join(f"{rate:g} Hz" for rate in rates)
        raise table.error(row, f"the file gives {listed}. Choose with --rate.")
    if times and not rates:
        column = clock.column if clock else times[0]
        fault = "have no known unit" if clock and clock.step else "do not rise in equal steps"
        fault = fault if clock else "are not written like 0.004 or 12:00:53.329"
        raise table.error(
            row,
            f"the times under '{column.heading or column.name}' {fault}. Give the sampling rate "
            "with --rate, or give even times headed time (s) or time (ms).",
        )
    return rates[0] if rates else None


def read_csv(excerpt: Excerpt) -> Recording:
    with open_text(excerpt.path) as text:
        table = NumberTable(text, str(excerpt.path))
        if _has_decimal_commas(table):
            text.seek(0)
            table = NumberTable(text, str(excerpt.path), ONE_COLUMN)
        columns = columns_of(table)
        chosen = _channel(excerpt, columns, table)
        scale = excerpt.scale(chosen.name, chosen.unit or stated_unit(table.titles))
        # A rate that is given overrules the times and the counts, with their jumps.
        read = [] if excerpt.rate is not None else [c for c in columns if c.place in table.columns]
        clocks = (_Clock(table, each) for each in read if each.holds_times)
        best = max(clocks, key=lambda each: (bool(each.step), bool(each.unit)), default=None)
        times = [each for each in columns if each.holds_times]
        rate = excerpt.checked_rate(excerpt.rate or _own_rate(table, times, best))
        rows, count = table.rows(excerpt.samples(rate, None))
    wanted = excerpt.samples(rate, count)
    volts = table.values(chosen.place, rows) * scale
    for clock in filter(None, (best, *(_Clock(table, each) for each in read if each.counts_rows))):
        clock.refuse_jumps(rows, wanted, rate)
    return excerpt.recording(chosen.name, rate, count, volts)
