"""What the loop probes sense when one of their sources injects."""

from collections.abc import Sequence

import numpy as np

from cells.response import Phasors
from flow.simulation.testbenches.probes import Mode, Probe
from flow.simulation.testbenches.response import Grid, Sweep


class Injections:
    """Each sweep is run once, and serves every loop."""

    def __init__(self, sweep: Sweep, probes: Sequence[Probe]) -> None:
        self._sweep, self.probes = sweep, {probe.loop: probe for probe in probes}
        self._modes = [mode for probe in probes for mode in probe.modes]
        self._senses = [mode.voltage for mode in self._modes] + [p.senses[1] for p in probes]
        self._done: dict[tuple[str, Grid], dict[str, Phasors]] = {}

    def _closed(self, source: str, grid: Grid) -> dict[str, Phasors]:
        if (source, grid) not in self._done:
            sensed = self._sweep(source, grid, *self._senses)
            self._done[source, grid] = dict(zip(self._senses, sensed, strict=True))
        return self._done[source, grid]

    def sensed(
        self, probe: Probe, source: str, grid: Grid, opened: Sequence[Mode]
    ) -> list[Phasors]:
        """The probe's voltage and current, with other modes held open.

        A mode is opened by adding as much of its own injection as brings its gates to rest.
        """
        rows = [self._closed(each.source, grid) for each in opened]
        rows.append(self._closed(source, grid))
        for each in opened:
            gates = each.voltage
            pivot, *rows = rows
            rows = [{n: row[n] - pivot[n] * row[gates] / pivot[gates] for n in row} for row in rows]
        return [rows[0][node] for node in probe.senses]

    def sensitivity(self, grid: Grid) -> Phasors:
        """At each frequency, the matrix of every mode's gate voltage for a volt across each cut."""
        columns = [self._closed(each.source, grid) for each in self._modes]
        matrix = np.array([[column[row.voltage] for column in columns] for row in self._modes])
        return np.moveaxis(matrix, -1, 0)
