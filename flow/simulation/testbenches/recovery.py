"""How long an amplifier's output takes to come to rest after a step, and after power-up."""

import math
from dataclasses import dataclass

import numpy as np

from cells.noise import Reals
from flow.errors import SimulationError
from flow.simulation.ngspice import Vectors, simulator_is_lost
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.operating_point import require_headroom
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.simulation import Dut
from flow.simulation.testbenches.slow_transient import (
    LONGEST_STEP,
    RestingCell,
    growing_steps,
    stalled,
)

METRICS = ("recovery_time", "power_up_time")
DEFAULT_OFFSET = 0.3
TOLERANCE = 0.05  # volts about the output's rest
SUPPLY_RAMP = 1e-3
# An edge that outruns the OTA throws the output the wrong way, and a resistor that then conducts
# traps charge: one cell recovers in 4 s from the slower of these, and in 109 s from the quicker.
EDGES = (1e-5, 1e-3)

_SPANS = (60.0, 2000.0)  # seconds: the second only if the cell is still moving after the first
_QUIET_SHARE = 0.25  # of the span, at its end, in which the output must stay at rest
# Steps that suit seconds read a time of milliseconds up to 6 % short, so it is taken again.
_SHORT_TIME, _FINE_STEPS = 0.05, 200


@dataclass(frozen=True)
class Upset:
    """A step of the differential input; or, with no step, the rise of the supplies."""

    step: float = 0.0
    edge: float = SUPPLY_RAMP

    @property
    def points(self) -> str:
        return f"0 0 {self.edge:g} {self.step:.12g}"

    @property
    def drive(self) -> str:
        return f"{stimulus.DIFFERENTIAL} {stimulus.INPUT} 0 dc 0 pwl({self.points})"

    @property
    def ramp(self) -> float | None:
        return None if self.step else self.edge

    def pace(self, span: float, *, coarse: bool = False) -> str:
        return growing_steps(span, self.edge, ramp=not self.step, coarse=coarse)

    def __str__(self) -> str:
        return f"a step of {self.step * 1e3:+g} mV" if self.step else "power-up"


def upsets(metric: str, offset: float | None) -> list[Upset]:
    """The figure is the longest time after any of these."""
    if metric == "power_up_time":
        return [Upset()]
    return [Upset(sign * (offset or DEFAULT_OFFSET), edge) for edge in EDGES for sign in (1, -1)]


def time_to_rest(time: Reals, distance: Reals) -> float:
    """When a distance from rest last comes within the tolerance; infinite if it ends outside."""
    outside = np.flatnonzero(np.abs(distance) > TOLERANCE)
    if not outside.size:
        return 0.0
    if (last := outside[-1]) == len(time) - 1:
        return math.inf
    before, after = distance[last : last + 2] * np.sign(distance[last])
    return float(np.interp(TOLERANCE, (after, before), (time[last + 1], time[last])))


def _time_in(plot: Vectors, cell: RestingCell) -> float:
    """Two outputs must each be at rest, and so must their difference."""
    distances = [plot[net] - cell.rest[net] for net in stimulus.outputs(cell.dut.ports)]
    difference = distances[0] - sum(distances[1:])
    return max(time_to_rest(plot["time"], each) for each in (*distances, difference))


def _about(cell: RestingCell, upset: Upset) -> list[str]:
    return [upset.drive, *stimulus.about_amplifier(cell.dut.ports, cell.dut.bench)]


def course_after(cell: RestingCell, upset: Upset) -> tuple[float, Vectors]:
    """The time to rest, and the transient that gave it."""
    for span in _SPANS:
        pace = upset.pace(span, coarse=cell.dut.coarse)
        plot = cell.transient([*_about(cell, upset), pace], LONGEST_STEP, span, ramp=upset.ramp)
        taken = _time_in(plot, cell)
        moving = any(abs(plot[node][-1] - cell.rest[node]) > TOLERANCE for node in cell.firm)
        if taken <= (1 - _QUIET_SHARE) * span and (not moving or span == _SPANS[-1]):
            return taken, plot
    raise UnmeasurableError(f"the output has not come to rest {span:g} s after {upset}")


def _longest_time(cell: RestingCell, causes: list[Upset]) -> float:
    require_headroom(cell.dut, cell.rest)
    times = {upset: course_after(cell, upset)[0] for upset in causes}
    upset, taken = max(times.items(), key=lambda each: each[1])
    if not 0 < taken < _SHORT_TIME:
        return taken
    for span in (2 * taken, 8 * taken):
        about = [*_about(cell, upset), upset.pace(upset.edge)]
        plot = cell.transient(about, span / _FINE_STEPS, span, ramp=upset.ramp)
        if math.isfinite(finer := _time_in(plot, cell)):
            return max(taken, finer)
    raise UnmeasurableError(f"the time to rest after {upset} is far longer with shorter steps")


def measure_times(dut: Dut, found: Readings) -> None:
    """A transient that stalls at close tolerances is left to the caller's fall-back."""
    cell = RestingCell.of(dut)
    if found.wants("recovery_time"):
        found.record(electrode_offset=found.conditions.electrode_offset or DEFAULT_OFFSET)
    for metric in filter(found.wants, METRICS):
        try:
            found[metric] = _longest_time(cell, upsets(metric, found.conditions.electrode_offset))
        except (UnmeasurableError, SimulationError) as error:
            if simulator_is_lost() or (stalled(error) and not dut.coarse):
                raise
            found.unmeasured[metric] = str(error)
