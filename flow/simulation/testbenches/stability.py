"""Whether a circuit's loops are stable together, and the margins of each.

One loop's Nyquist plot proves nothing by itself, since the circuit that is left when that loop
alone is opened need not be stable. Mismatch often makes it so: an amplifier's common and
differential modes then feed each other. So stability is read from the determinant of all the
loops at once (Bode, 1945; Platzker and Struble, 1994), and each plot gives only its distances.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cells.circuit import Loop
from cells.response import Phasors
from flow.simulation.testbenches.injections import Injections
from flow.simulation.testbenches.probes import Mode, Probe
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.response import Grid, Response, sweep
from flow.simulation.testbenches.simulation import Simulation
from flow.spec.bench import LoopMargins
from flow.spec.limits import regulating

# From below the pole of 1e15 Ohm and 100 pF, to beyond any loop's last crossing.
LOOP_GRID = Grid(1e-7, 1e10, 4)
LATCHED = -180.0  # the phase margin of a loop with positive feedback at DC

_BELOW = Grid(1e-11, LOOP_GRID.start, LOOP_GRID.per_decade)
_FAINTEST = 1e-6  # below this a ratio holds zeros, about which its spline would overshoot
_SAFE_TURN = math.pi / 2  # between two points; a sharper one may hide which way it went
_REFINEMENT, _DENSEST = 4, 1024
_AT_REST = 0.25  # half turns from the real axis, at a frequency that stands for DC
_POINTS_PER_DECADE = 60  # of the spline, in the search for the nearest approach to -1


def _return_ratio(
    injections: Injections, probe: Probe, opened: Sequence[Mode], at: Grid
) -> Phasors:
    """Tian's return ratio, which holds for a loaded cut that passes signal both ways.

    With the loop as a two-port between gate and wire, it is (Y12 + Y21) / (Y11 + Y22).
    """
    series, shunt = probe.sources
    voltage, admittance = injections.sensed(probe, series, at, opened)
    impedance, current = injections.sensed(probe, shunt, at, opened)
    # (Y11 + Y22) over the sum of all four, which is 1 / (1 + T).
    own = 2 * (admittance * impedance - current * voltage) - voltage + (1 + current)
    ratio = 1 / own - 1
    return np.asarray(np.where(np.abs(ratio) < _FAINTEST, _FAINTEST, ratio), dtype=np.complex128)


def ratio_of(
    injections: Injections, probe: Probe, *, alone: bool = False
) -> Callable[[Grid], Phasors]:
    """Closed, a pair's common mode would divide the gain at DC by a figure that can pass through
    zero. So that gain is of the loop `alone`."""
    opened = [injections.probes[name].modes[0] for name in probe.without]
    return partial(_return_ratio, injections, probe, [*opened, *probe.modes[1:] * alone])


def _turn(injections: Injections, grid: Grid) -> float:
    """The radians through which the determinant turns over the grid."""
    values, frequencies = np.linalg.det(injections.sensitivity(grid)), grid.frequencies()
    turns = np.angle(values[1:] / values[:-1])
    if grid.per_decade < _DENSEST:
        for step in np.flatnonzero(np.abs(turns) > _SAFE_TURN):
            closer = Grid(frequencies[step], frequencies[step + 1], grid.per_decade * _REFINEMENT)
            turns[step] = _turn(injections, closer)
    return float(turns.sum())


def unstable_poles(injections: Injections) -> int:
    """How many poles the closed circuit has in the right half plane.

    The determinant's poles are the closed circuit's, and its zeros are those of the circuit with
    every cut gate at rest. At the highest frequency each cut is a passive divider, which fixes
    the determinant's phase. From there down to DC, each unstable pole adds half a turn.
    """
    highest = float(np.angle(np.linalg.eigvals(injections.sensitivity(LOOP_GRID)[-1])).sum())
    half_turns = (_turn(injections, LOOP_GRID) - highest) / math.pi
    if not math.isfinite(half_turns):
        raise UnmeasurableError("the loops' response is not finite")
    if abs(half_turns - round(half_turns)) > _AT_REST:
        half_turns += _turn(injections, _BELOW) / math.pi
    if abs(half_turns - round(half_turns)) > _AT_REST:
        raise UnmeasurableError(f"a loop has not come to rest at {_BELOW.start:g} Hz")
    if round(half_turns) < 0:
        raise UnmeasurableError(
            "the circuit is unstable with its declared loops cut: it has another"
        )
    return round(half_turns)


def _crossing_phases(ratio: Response) -> list[float]:
    if ratio.decibels[-1] > 0:
        raise UnmeasurableError(f"the gain is still above one at {ratio.frequencies[-1]:.3g} Hz")
    return [ratio.phase(frequency) for frequency in ratio.crossings(0.0)]


def _least_angle(phases: Sequence[float]) -> float | None:
    """Between -1 and the nearest point at which the plot crosses the unit circle."""
    return min((180 - abs((phase + 180) % 360 - 180) for phase in phases), default=None)


def worst_crossing(ratio: Response, name: str) -> dict[str, float]:
    """The frequency that has the phase margin, under `name`, if there is one."""
    angles = {_least_angle([ratio.phase(each)]) or 0.0: each for each in ratio.crossings(0.0)}
    return {name: angles[min(angles)]} if angles else {}


def phase_margin(ratio: Response) -> float:
    """By Nyquist's rule, for a gain that is stable by itself."""
    phases = _crossing_phases(ratio)
    if (margin := _least_angle(phases)) is None:
        raise UnmeasurableError("the gain never reaches one")
    if ratio.decibels[0] > 0:
        if abs(ratio.degrees[0]) > 135:
            return LATCHED
        phases.insert(0, 0.0)
    # Each stretch above unity must end on the turn of phase that it began on.
    turns = np.round(np.array(phases) / 360)
    return margin if turns[::2].sum() == turns[1::2].sum() else -margin


def _margins(loop: Loop, ratio: Response, found: Readings) -> LoopMargins:
    """As if the circuit were stable.

    A self-biased reference or a cross-coupled load rests near -1 by design. So an `inferred` loop
    that is regenerative at DC, below unity, has its modulus as a share of the one at DC.
    """
    first, last = ratio.frequencies[[0, -1]]
    fine = np.geomspace(first, last, round(_POINTS_PER_DECADE * math.log10(last / first)))
    fine = np.concatenate([fine, ratio.frequencies, ratio.crossings(0.0)])
    distances, (summit, gain) = np.abs(1 + ratio.phasors(fine)), ratio.peak()
    places = {f"{loop.name} modulus": float(fine[distances.argmin()]), f"{loop.name} gain": summit}
    found.frequencies |= places | worst_crossing(ratio, f"{loop.name} phase")
    at_rest = float(ratio.values[0].real)
    designed = 1 + at_rest if loop.inferred and -1 < at_rest < 0 else 1.0
    return LoopMargins(
        phase=_least_angle(_crossing_phases(ratio)),
        modulus=float(distances.min()) / designed,
        gain=gain,
    )


def _blamed(ratios: Mapping[str, Response], margins: Mapping[str, LoopMargins]) -> dict[str, float]:
    """The negative phase margins of an unstable circuit.

    They go to the loops whose own plots encircle -1, or else to the one that comes nearest.
    """
    own = {loop: phase_margin(ratios[loop]) for loop, each in margins.items() if each.phase}
    nearest = min(margins, key=lambda loop: margins[loop].modulus)
    encircling = {loop: phase for loop, phase in own.items() if phase < 0}
    return encircling or {nearest: -(margins[nearest].phase or -LATCHED)}


def measure_loops(sim: Simulation, probes: Sequence[Probe], found: Readings) -> dict[str, float]:
    """Record each loop's margins, and hand back its gain at DC in decibels."""
    if not probes:
        return {}
    injections, ratios, direct = Injections(sim.sweep, probes), {}, {}
    for loop, probe in injections.probes.items():
        ratios[loop] = Response(*sweep(LOOP_GRID, ratio_of(injections, probe), lambda _: 0.3))
        alone = ratio_of(injections, probe, alone=True)(LOOP_GRID)
        direct[loop] = 20 * math.log10(abs(alone[0]) + 1e-30)
        if found.detail:
            _plot(loop, ratios[loop], found)
    margins = {e.name: _margins(e, ratios[e.name], found) for e in sim.dut.bench.loops}
    if unstable_poles(injections):
        for loop, phase in _blamed(ratios, margins).items():
            margins[loop] = replace(margins[loop], phase=phase, modulus=-margins[loop].modulus)
    found.loops = margins
    return direct


def require_gain(loops: Sequence[Loop], found: Readings) -> None:
    """A loop that should regulate, and never reaches unity gain, has no margin to its credit."""
    for loop in regulating(loops):
        if found.loops[loop].phase is None:
            raise UnmeasurableError(f"the loop {loop} has no gain")


def _plot(loop: str, ratio: Response, found: Readings) -> None:
    last = max(ratio.crossings(0.0), default=1e6)
    frequencies, decibels, degrees = ratio.bode(1e-3, max(100 * last, 1e3))
    found.plot(f"loop_gain:{loop}", frequencies, decibels)
    found.plot(f"loop_phase:{loop}", frequencies, degrees)
