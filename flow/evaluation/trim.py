"""Tunes a chip as a person at a bench would: one pin for each figure, until it reads as the
typical die does, at the nominal supply and temperature. The pins then stay as they are.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from cells.netlist import Netlist
from cells.noise import Reals
from flow.simulation.measure import measure
from flow.simulation.recall import recalled
from flow.simulation.testbenches.settling import unless_lost
from flow.spec.bench import Bench, Corner, Measurement, Trim

VOLTS_PER_NEPER = 0.04  # a gate in weak inversion: it puts voltages on the scale of currents

_CURRENTS = (1e-13, 1e-2)  # far past a bench's, so that a miss can say what the chip would need
_NUDGE, _LONGEST_STEP = 0.2, 2.0
_CLOSE = 0.02  # from here, one more step leaves an error that no bench would see
_MOST_READINGS, _MOST_CHIPS = 12, 256
_LEAST_SLOPE = 1e-3
_SLOPE_SPREAD = 8.0  # by which a chip's slope may differ from the typical die's
_SCAN = (1.5, -1.5, 3.0, -3.0, 4.5, -4.5)


def chip_of(corner: Corner, trim: Trim) -> Corner:
    """The same silicon, on the bench where it is tuned."""
    return replace(corner, supply_scale=1.0, temperature=trim.temperature)


def turned(bench: Bench, turns: Mapping[str, float]) -> Bench:
    """With each of these pins moved by so many nepers."""
    return bench.driven(
        {
            pin: bench.level(pin) * math.exp(turn)
            if pin in bench.currents
            else bench.level(pin) + VOLTS_PER_NEPER * turn
            for pin, turn in turns.items()
        }
    )


def turns_between(before: Bench, levels: Mapping[str, float]) -> dict[str, float]:
    """The reverse of `turned`."""
    return {
        pin: math.log(level / before.level(pin))
        if pin in before.currents
        else (level - before.level(pin)) / VOLTS_PER_NEPER
        for pin, level in levels.items()
    }


def readings(measured: Measurement, trim: Trim) -> Reals:
    """The trimmed figures as logarithms, and no number for one that is absent."""
    return np.log([measured.metrics.get(figure) or math.nan for figure in trim.pins])


@dataclass
class _Tuner:
    netlist: Netlist
    bench: Bench
    trim: Trim
    chips: dict[Corner, Reals] = field(default_factory=dict)

    def _read(self, chip: Corner, turns: Reals) -> Reals:
        bench = turned(self.bench, dict(zip(self.trim.pins.values(), turns.tolist(), strict=True)))
        found = Measurement()
        with unless_lost():
            found = measure(self.netlist, bench, chip, tuple(self.trim.pins))
        return readings(found, self.trim)

    @cached_property
    def _typical(self) -> tuple[Reals, Reals]:
        """What the typical die reads, and how each figure follows its own pin there."""
        chip, steps = chip_of(Corner(), self.trim), _NUDGE * np.eye(len(self.trim.pins))
        aims = self._read(chip, 0 * steps[0])
        slopes = np.nan_to_num(np.diag([self._read(chip, step) - aims for step in steps]) / _NUDGE)
        return aims, np.copysign(np.maximum(np.abs(slopes), _LEAST_SLOPE), slopes)

    @cached_property
    def _stops(self) -> Reals:
        """The least and the greatest turn of each pin."""
        bench, pins = self.bench, self.trim.pins.values()
        ends = {p: _CURRENTS if p in bench.currents else (0.0, bench.voltages["vdd"]) for p in pins}
        turns = (turns_between(bench, {p: own[end] for p, own in ends.items()}) for end in (0, 1))
        return np.array([[*each.values()] for each in turns])

    def _starts(self) -> Iterator[Reals]:
        """A chip may show no figure at all until one of its pins has been swept."""
        axes = np.eye(len(self.trim.pins))
        yield 0 * axes[0]
        yield from (np.clip(turn * axis, *self._stops) for turn, axis in product(_SCAN, axes))

    def _search(self, chip: Corner) -> Reals:
        """The secant method for each pin. Where the aim is out of reach, the nearest reading."""
        aims, usual = self._typical
        tried = ((each, self._read(chip, each) - aims) for each in self._starts())
        seen = ((at, off) for at, off in tried if np.isfinite(off).all())
        if not (np.isfinite(aims).all() and (first := next(seen, None))):
            return np.zeros(len(aims))
        (turns, errors), slopes, reach = first, usual, _LONGEST_STEP
        for _ in range(_MOST_READINGS):
            goal = np.clip(turns + np.clip(-errors / slopes, -reach, reach), *self._stops)
            step = goal - turns
            if (np.abs(errors * (step != 0)) < _CLOSE).all():
                return np.asarray(np.where(np.abs(step) < _NUDGE, goal, turns))
            after = self._read(chip, goal) - aims
            if np.isfinite(after).all():
                secants = (after - errors) / np.where(step, step, math.inf) / usual
                known = (secants > 0) & (np.abs(errors) >= _CLOSE)
                steeper = np.clip(secants, 1 / _SLOPE_SPREAD, _SLOPE_SPREAD)
                slopes = np.where(known, usual * steeper, slopes)
            if np.linalg.norm(after) < np.linalg.norm(errors):
                turns, errors = goal, after
            elif (reach := float(np.abs(step).max()) / 2) < _CLOSE:
                break
        return turns

    def turns(self, chip: Corner) -> dict[str, float]:
        if chip not in self.chips:
            if len(self.chips) == _MOST_CHIPS:
                del self.chips[next(iter(self.chips))]
            self.chips[chip] = self._search(chip)
        return dict(zip(self.trim.pins.values(), self.chips[chip].tolist(), strict=True))


@recalled
def _tuner(netlist: Netlist, bench: Bench, trim: Trim) -> _Tuner:
    return _Tuner(netlist, bench.driven(trim.levels), trim)


def trimmed(netlist: Netlist, bench: Bench, corner: Corner) -> Bench:
    """The testbench with its pins as they are left once this corner's chip has been tuned."""
    if not (trim := bench.trim) or (chip := chip_of(corner, trim)) == chip_of(Corner(), trim):
        return bench
    return turned(bench, _tuner(netlist, bench, trim).turns(chip))
