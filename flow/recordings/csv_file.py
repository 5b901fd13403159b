"""A recording as a table: a column for each channel, and perhaps some of times."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cells.noise import Reals
from flow.files import open_text
from flow.recordings.headings import (
    SECONDS,
    Column,
    columns_of,
    name_and_unit,
    stated_rates,
    stated_unit,
)
from flow.recordings.recording import Excerpt, Recording, volts_in
from flow.recordings.table import ONE_COLUMN, NumberTable, TextRow, is_time

_SURELY_SECONDS = 0.01  # a step with no unit, where milliseconds would mean 100 kHz or more
_RATES_AGREE = 0.02
_LATEST_PACKET = 0.25  # seconds by which a receiver's clock may stray from the samples'


def _has_decimal_commas(table: NumberTable) -> bool:
    """Whether a line such as `12,5` is one value. Only the heading can say."""
    if table.separator != "," or not all(
        re.fullmatch(r"\W?\d+(,\d+)?\s*", s) for s in table.sample
    ):
        return False
    if stated_unit(table.titles[-1:]):
        return True
    columns = columns_of(table)
    one_voltage = table.titles and volts_in(name_and_unit(table.titles[-1].strip('", '))[1])
    if all(each.heading for each in columns):
        first, last = columns[0], columns[-1]
        if first.holds_times or first.counts_rows or first.unit or last.name != last.unit:
            return False  # and no title such as `Yksikkö,µV`
    elif one_voltage and not _rises_evenly(table.values(0, table.first_rows)):
        return True
    raise table.error(
        table.first_rows[0],
        f"'{','.join(table.first_rows[0].cells)}' may be two values, or one with a decimal comma. "
        "Put headings above it, such as ecg (mV) for one column or index,ecg (mV) for two.",
    )


def _odd_steps(values: Reals) -> tuple[Reals, NDArray[np.bool_]]:
    """The steps, and which of them are unlike most. Rounding makes none so."""
    steps = np.diff(values)
    usual = np.median(np.nan_to_num(steps)) if steps.size else 0.0
    return steps, ~((steps > 0.45 * usual) & (steps < 1.55 * usual))


def _rises_evenly(values: Reals) -> bool:
    """But for a few jumps."""
    return len(values) > 2 and bool(_odd_steps(values)[1].mean() < 0.1)


def _step(times: Reals) -> float:
    """By a straight line through all of them, since each may have been rounded."""
    steps, odd = _odd_steps(times)
    joined = np.cumsum([0.0, *steps[~odd]])
    return float(np.polyfit(np.arange(len(joined)), joined, 1)[0])


def _seconds(clock: Column, table: NumberTable) -> float | None:
    """In each of its units."""
    if is_time(table.first_rows[-1].cell(clock.place)):
        return 1.0
    times = table.values(clock.place, table.first_rows)
    if not clock.unit and _rises_evenly(times) and _step(times) <= _SURELY_SECONDS * 1.001:
        return 1.0
    return SECONDS.get(clock.unit.lower())


def _own_rate(table: NumberTable, clock: Column | None) -> float | None:
    """As a title states it, or as a column of times rises. Where both do, they must agree."""
    rates = sorted(stated_rates(table.titles))
    if clock:
        times, unit = table.values(clock.place, table.first_rows), _seconds(clock, table)
        if _rises_evenly(times) and unit:
            timed = float(f"{1 / (_step(times) * unit):.7g}")
            same = [rate for rate in rates if abs(rate / timed - 1) < _RATES_AGREE]
            rates = same[:1] or [*rates, timed]
        elif not rates:
            fault = "have no known unit" if _rises_evenly(times) else "do not rise in equal steps"
            raise table.error(
                table.first_rows[0],
                f"the times under '{clock.heading or clock.name}' {fault}, so the sampling rate is "
                "unknown. Give it with --rate, or give even times headed time (s) or time (ms).",
            )
    if len(rates) > 1:
        listed = " and ".join(f"{rate:g} Hz" for rate in rates)
        raise table.error(table.first_rows[0], f"the file gives {listed}. Choose with --rate.")
    return rates[0] if rates else None


def _jumps(
    table: NumberTable, column: Column, rows: Sequence[TextRow], rate: float
) -> NDArray[np.bool_]:
    """Whether samples are missing after each row, by a column that counts or times them."""
    values = table.values(column.place, rows)
    steps, odd = _odd_steps(values)
    even = _rises_evenly(table.values(column.place, table.first_rows))
    if column.counts_rows:  # it may start again
        return np.logical_and(odd & even, steps > 0)
    if not (unit := _seconds(column, table)):
        return np.logical_and(odd, even)
    late = np.abs((values[1:] - values[0]) * unit - np.arange(1, len(values)) / rate)
    strays = late > _LATEST_PACKET + _RATES_AGREE * np.arange(1, len(values)) / rate
    return np.asarray(strays | (odd if even else abs(steps) * unit > _LATEST_PACKET + 1 / rate))


def _channel(excerpt: Excerpt, columns: Sequence[Column], table: NumberTable) -> Column:
    channels = [each for each in columns if not (each.holds_times or each.counts_rows)]
    for each in channels:
        wanted = excerpt.channel or "\0"
        if wanted == each.heading or each.name == f"column {wanted}":
            excerpt = replace(excerpt, channel=each.name)
    chosen = channels[excerpt.choose([c.name for c in channels], [c.unit for c in channels])]
    if not volts_in(chosen.unit):
        steps = np.diff(values := table.values(chosen.place, table.first_rows))
        if _rises_evenly(values) and np.mean(np.isclose(steps, np.median(steps), rtol=0.01)) > 0.9:
            raise excerpt.error(f"{chosen.name} only counts. Give another with --channel.")
    return chosen


def read_csv(excerpt: Excerpt) -> Recording:
    with open_text(excerpt.path) as text:
        table = NumberTable(text, str(excerpt.path))
        if _has_decimal_commas(table):
            text.seek(0)
            table = NumberTable(text, str(excerpt.path), ONE_COLUMN)
        columns = columns_of(table)
        chosen = _channel(excerpt, columns, table)
        scale = excerpt.scale(chosen.name, chosen.unit or stated_unit(table.titles))
        # A rate that is given overrules the times and the counters, with their jumps.
        trusted = [] if excerpt.rate else [c for c in columns if c.place in table.columns]
        clocks = sorted(
            (each for each in trusted if each.holds_times),
            key=lambda each: (
                not _rises_evenly(table.values(each.place, table.first_rows)),
                not _seconds(each, table),
            ),
        )[:1]
        rate = excerpt.checked_rate(excerpt.rate or _own_rate(table, next(iter(clocks), None)))
        rows, count = table.rows(excerpt.samples(rate, None))
    wanted = excerpt.samples(rate, count)
    volts = table.values(chosen.place, rows) * scale
    for each in (*clocks, *(each for each in trusted if each.counts_rows)):
        for index in np.flatnonzero(_jumps(table, each, rows, rate))[:1] + 1:
            raise table.error(
                rows[index],
                f"the {'times do' if each.holds_times else 'count does'} not rise in equal steps, "
                f"at '{rows[index].cell(each.place)}', {wanted[index] / rate:g} s in. Choose "
                "another part with --start and --seconds, or play across the jump with "
                f"--rate {rate:.6g}Hz.",
            )
    return excerpt.recording(chosen.name, rate, count, volts)
