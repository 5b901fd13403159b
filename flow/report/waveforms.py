"""A replayed recording as a table, a picture and a file of samples."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cells.noise import Reals
from flow.report.axes import Axis
from flow.report.blocks import Section, Table, percent, quantity
from flow.report.plot import Plot, Series
from flow.results.replayed import Replayed

_COLUMNS = 450  # about one for each pixel
_SAMPLES_SHOWN = 4  # of a multiplexer's output
_MOST_COLUMNS = 4  # of a table; more channels take a row each
_HEADINGS = ("input", "output", "output at the input", "error", "residual")


@dataclass(frozen=True)
class Waveforms:
    time: Reals
    recorded: Reals
    output: Reals
    referred: Reals  # the output over the gain, on the recording's mean
    residual: Reals

    def series(self, label: str, volts: Reals) -> Series:
        """The least and the greatest in each column of pixels, so that no peak is lost."""
        parts = np.array_split(np.arange(len(volts)), min(_COLUMNS, len(volts)))
        peaks = (part[pick(volts[part])] for part in parts for pick in (np.argmin, np.argmax))
        kept = sorted({0, *peaks, len(volts) - 1})
        return Series(label, self.time[kept].tolist(), volts[kept].tolist())

    def svg(self, found: Replayed) -> str:
        """Three plots on one time axis, each below the last."""
        time, error = Axis("Time", "s"), self.referred - self.recorded
        title = f"{Path(found.recording).stem[:30]}, channel {found.channel[:24]}"
        errors = [self.series("Beyond the pass band", self.residual), self.series("All", error)]
        plots = [
            Plot(title, time, Axis("Input", "V"), [self.series("", self.recorded)]),
            Plot(
                f"Through {found.cell}", time, Axis("Output", "V"), [self.series("", self.output)]
            ),
            Plot("Error", time, Axis("Referred to the input", "V"), errors),
        ]
        return _stacked(plots)


def _stacked(plots: Iterable[Plot]) -> str:
    parts, width, top = [], 0, 0
    for picture in (plot.svg() for plot in plots):
        width, height = map(int, re.findall(r'viewBox="0 0 (\d+) (\d+)"', picture)[0])
        parts.append(f'<g transform="translate(0 {top})">{picture}</g>')
        top += height
    size = f'viewBox="0 0 {width} {top}" width="{width}" height="{top}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>\n{"".join(parts)}</svg>\n'


def leads_svg(leads: Sequence[Waveforms], found: Replayed, bus: tuple[Reals, Reals] | None) -> str:
    """Each lead over what its channel made of it. `bus` is the course of a multiplexer's output."""
    time, plots = Axis("Time", "s"), []
    for number, (waves, own) in enumerate(zip(leads, (found, *found.others), strict=True), 1):
        title = f"{Path(own.recording).stem[:24]}, {own.channel[:24]}, through channel {number}"
        series = [waves.series("Recording", waves.recorded), waves.series("Output", waves.referred)]
        plots.append(Plot(title, time, Axis("Referred to the input", "V"), series))
    if bus:
        times, volts = bus
        widest = int(np.ptp([each.output for each in leads], axis=0).argmax())
        first = max(widest - _SAMPLES_SHOWN // 2, 0) / found.rate
        shown = (times >= first) & (times <= first + _SAMPLES_SHOWN / found.rate)
        course = Series("", (times[shown] - first).tolist(), volts[shown].tolist())
        title = f"The multiplexer's output, from {quantity(found.start + first, 's')}"
        plots.append(Plot(title, time, Axis("Output", "V"), [course]))
    return _stacked(plots)


def waveforms_csv(leads: Sequence[Waveforms]) -> str:
    """With several, each heading has its channel's number."""
    columns: dict[str, Reals] = {}
    for number, each in enumerate(leads, 1):
        own = (
            each.recorded,
            each.output,
            each.referred,
            each.referred - each.recorded,
            each.residual,
        )
        which = f" {number}" if leads[1:] else ""
        columns |= {f"{name}{which} (V)": v for name, v in zip(_HEADINGS, own, strict=True)}
    rows = zip(leads[0].time, *columns.values(), strict=True)
    lines = (f"{time:.10g},{','.join(f'{volts:.7g}' for volts in row)}\n" for time, *row in rows)
    return f"time (s),{','.join(columns)}\n{''.join(lines)}"


def replay_section(found: Replayed) -> Section:
    """With a column for each channel."""
    columns = [_rows(each) for each in (found, *found.others)]
    names = [f"Channel {k}" for k in range(1, len(columns) + 1)] if found.others else ["Value"]
    rows = [(name, *(column[name] for column in columns)) for name in columns[0]]
    if len(columns) > _MOST_COLUMNS:
        turned = [(name, *column.values()) for name, column in zip(names, columns, strict=True)]
        return Section("Replay", [Table(("", *columns[0]), turned)], notes=found.notes)
    return Section("Replay", [Table(("Figure", *names), rows)], notes=found.notes)


def _rows(found: Replayed) -> dict[str, str]:
    def volts(value: float | None) -> str:
        return quantity(value, "V", 3)

    def with_share(value: float) -> str:
        return volts(value) + (f", {percent(value / found.input_rms)}" if found.input_rms else "")

    part = f"{quantity(found.seconds, 's')} from {quantity(found.start, 's')}"
    band = f"{quantity(found.low_cutoff, 'Hz', 3)} to {quantity(found.high_cutoff, 'Hz', 3)}"
    rows = [
        ("Recording", f"{found.channel}, {part}, sampled at {quantity(found.rate, 'Hz')}"),
        ("Amplifier", f"{quantity(found.gain, 'dB')}, {band}"),
        ("Input, rms", volts(found.input_rms)),
        ("Error against the input, rms", with_share(found.error_rms)),
        ("Largest error", volts(found.error_peak)),
        ("Error beyond the pass band, rms", with_share(found.residual_rms)),
        ("The cell's own noise, rms", volts(found.noise_rms)),
        *([("Hum referred to the input, rms", volts(found.hum_rms))] if found.hum else []),
        ("Correlation with the input", quantity(found.correlation, "")),
        ("Output", f"{volts(found.output_min)} to {volts(found.output_max)}"),
    ]
    return dict(rows)
