"""A replayed recording as a table, a picture and a file of samples."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cells.noise import Reals
from flow.report.axes import Axis
from flow.report.blocks import Section, Table, percent, quantity
from flow.report.plot import Plot, Series
from flow.results.replayed import Replayed

_COLUMNS = 450  # about one for each pixel


@dataclass(frozen=True)
class Waveforms:
    time: Reals
    recorded: Reals
    output: Reals
    referred: Reals  # the output over the gain, on the recording's mean
    residual: Reals

    def csv(self) -> str:
        head = "time (s),input (V),output (V),output at the input (V),error (V),residual (V)\n"
        error = self.referred - self.recorded
        rows = zip(self.recorded, self.output, self.referred, error, self.residual, strict=True)
        return head + "".join(
            f"{time:.10g},{','.join(f'{volts:.7g}' for volts in row)}\n"
            for time, row in zip(self.time, rows, strict=True)
        )

    def _series(self, label: str, volts: Reals) -> Series:
        """The least and the greatest in each column of pixels, so that no peak is lost."""
        parts = np.array_split(np.arange(len(volts)), min(_COLUMNS, len(volts)))
        peaks = (part[pick(volts[part])] for part in parts for pick in (np.argmin, np.argmax))
        kept = sorted({0, *peaks, len(volts) - 1})
        return Series(label, self.time[kept].tolist(), volts[kept].tolist())

    def svg(self, found: Replayed) -> str:
        """Three plots on one time axis, each below the last."""
        time, error = Axis("Time", "s"), self.referred - self.recorded
        title = f"{Path(found.recording).stem[:30]}, channel {found.channel[:24]}"
        errors = [self._series("Beyond the pass band", self.residual), self._series("All", error)]
        plots = [
            Plot(title, time, Axis("Input", "V"), [self._series("", self.recorded)]),
            Plot(
                f"Through {found.cell}", time, Axis("Output", "V"), [self._series("", self.output)]
            ),
            Plot("Error", time, Axis("Referred to the input", "V"), errors),
        ]
        parts, width, top = [], 0, 0
        for picture in (plot.svg() for plot in plots):
            width, height = map(int, re.findall(r'viewBox="0 0 (\d+) (\d+)"', picture)[0])
            parts.append(f'<g transform="translate(0 {top})">{picture}</g>')
            top += height
        size = f'viewBox="0 0 {width} {top}" width="{width}" height="{top}"'
        return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>\n{"".join(parts)}</svg>\n'


def replay_section(found: Replayed) -> Section:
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
    return Section("Replay", [Table(("Figure", "Value"), rows)], notes=found.notes)
