"""Return ratios by double injection, and their phase margins."""

from collections.abc import Sequence

import numpy as np

from flow.simulate.benches.probes import Probe
from flow.simulate.benches.readings import Readings, UnmeasurableError
from flow.simulate.benches.response import Grid, Response, sweep
from flow.simulate.benches.simulation import Phasors, Simulation

# From below the pole of 1e15 Ohm and 100 pF, to beyond any loop's last crossing.
LOOP_GRID = Grid(1e-7, 1e10, 4)
NO_CROSSING = 180.0


class _Injections:
    """What every probe senses when one source injects. Each sweep is run once."""

    def __init__(self, sim: Simulation, probes: Sequence[Probe]) -> None:
        self._sim = sim
        self._probes = {probe.loop: probe for probe in probes}
        self._senses = [node for probe in probes for node in probe.senses]
        self._done: dict[tuple[str, Grid], dict[str, Phasors]] = {}

    def _closed(self, source: str, grid: Grid) -> dict[str, Phasors]:
        if (source, grid) not in self._done:
            sensed = self._sim.ac(source, str(grid), *self._senses)
            self._done[source, grid] = dict(zip(self._senses, sensed, strict=True))
        return self._done[source, grid]

    def sensed(self, probe: Probe, source: str, grid: Grid) -> list[Phasors]:
        """The probe's voltage and current, with the loops that it names held open.

        A loop is opened by adding as much of its own injection as brings its gates to rest.
        """
        opened = [self._probes[name] for name in probe.without]
        rows = [self._closed(each.sources[0], grid) for each in opened]
        rows.append(self._closed(source, grid))
        for each in opened:
            gates = each.senses[0]
            pivot, *rows = rows
            rows = [{n: row[n] - pivot[n] * row[gates] / pivot[gates] for n in row} for row in rows]
        return [rows[0][node] for node in probe.senses]


def _return_ratio(injections: _Injections, probe: Probe) -> Response:
    """Tian's return ratio, which holds for a loaded cut that passes signal both ways.

    With the loop as a two-port between gate and wire, it is (Y12 + Y21) / (Y11 + Y22).
    """

    def simulate(grid: Grid) -> Phasors:
        series, shunt = probe.sources
        voltage, admittance = injections.sensed(probe, series, grid)
        impedance, current = injections.sensed(probe, shunt, grid)
        # (Y11 + Y22) over the sum of all four, which is 1 / (1 + T).
        own = 2 * (admittance * impedance - current * voltage) - voltage + (1 + current)
        return np.asarray(1 / own - 1, dtype=np.complex128)

    return Response(*sweep(LOOP_GRID, simulate, lambda _: 0.3))


def phase_margin(ratio: Response) -> float:
    """The margin at the worst crossing. It is negative if the plot encircles -1 (Nyquist)."""
    if ratio.decibels[-1] > 0:
        raise UnmeasurableError(f"the gain is still above one at {ratio.frequencies[-1]:.3g} Hz")
    phases = [ratio.phase(frequency) for frequency in ratio.crossings(0.0)]
    if not phases:
        return NO_CROSSING
    margin = min(180 - abs((phase + 180) % 360 - 180) for phase in phases)
    if ratio.decibels[0] > 0:
        if abs(ratio.degrees[0]) > 135:  # positive feedback at DC: it latches
            return -180.0
        phases.insert(0, 0.0)
    # Each stretch above unity must end on the turn of phase that it began on.
    turns = np.round(np.array(phases) / 360)
    return margin if turns[::2].sum() == turns[1::2].sum() else -margin


def measure_loops(sim: Simulation, probes: Sequence[Probe], found: Readings) -> dict[str, Response]:
    """Record each loop's margin, and hand back the return ratios."""
    injections = _Injections(sim, probes)
    ratios = {probe.loop: _return_ratio(injections, probe) for probe in probes}
    for loop, ratio in ratios.items():
        if found.detail:
            last = max(ratio.crossings(0.0), default=1e6)
            frequencies, decibels, degrees = ratio.bode(1e-3, max(100 * last, 1e3))
            found.plot(f"loop_gain:{loop}", frequencies, decibels)
            found.plot(f"loop_phase:{loop}", frequencies, degrees)
        found.loop_margins[loop] = phase_margin(ratio)
    return ratios
