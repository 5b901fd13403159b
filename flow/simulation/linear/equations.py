"""The nodal equations of a cell in its testbench, and how their solutions move with small changes.

One inverse at each frequency serves every source, every output and every change: a change dY in
the matrix moves an output by -a' dY x, where x is the solution and a the adjoint's (Director and
Rohrer, 1969).
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from cells.noise import Reals
from cells.response import Phasors
from flow.errors import SimulationError
from flow.simulation.linear.stamps import CAPACITANCE, CONDUCTANCE, CURRENT
from flow.simulation.testbenches.response import Grid

SMALL = 1e-4  # of each change, so that any formula of the responses stays linear in it

_DC = re.compile(r" dc (\S+)")


class Equations:
    """Row 0 is ground. It is kept, so that no terminal needs a case of its own."""

    def __init__(self, nets: Sequence[Sequence[str]], stamps: Reals, bench: Sequence[str]) -> None:
        """`nets` are each element's four, and `bench` holds the testbench's SPICE lines."""
        self.rows: dict[str, int] = defaultdict(count().__next__)
        self.rows["0"]
        self.terminals = np.array([[self.rows[net] for net in own] for own in nets])
        self.stamps, self._levels = stamps, _levels(bench)
        self._sources: dict[str, list[tuple[int, float]]] = {}
        entries = [entry for line in bench for entry in self._entries(*line.lower().split())]
        self.rows = dict(self.rows)
        self._matrices = np.zeros((2, len(self.rows), len(self.rows)))  # G and C
        for order, row, column, value in entries:
            self._matrices[order, row, column] += value
        pairs = self.terminals[:, :, None], self.terminals[:, None, :]
        for matrix, part in zip(self._matrices, (CONDUCTANCE, CAPACITANCE), strict=True):
            np.add.at(matrix, pairs, stamps[:, part].reshape(-1, 4, 4))
        self._inverses: dict[float, Phasors] = {}
        self.changes = np.zeros((0, *stamps.shape))
        self.shifts = np.zeros((0, len(self.rows)))

    def _entries(self, name: str, *words: str) -> list[tuple[int, int, int, float]]:
        """Each with its power of s."""
        letter, (a, b) = name[0], (self.rows[net] for net in words[:2])

        def flow(
            order: int, plus: int, minus: int, gain: float
        ) -> list[tuple[int, int, int, float]]:
            ends = ((a, plus, gain), (a, minus, -gain), (b, plus, -gain), (b, minus, gain))
            return [(order, *each) for each in ends]

        if letter in "rc":
            return (
                flow(0, a, b, 1 / float(words[2]))
                if letter == "r"
                else flow(1, a, b, float(words[2]))
            )
        if letter == "g":
            return flow(0, self.rows[words[2]], self.rows[words[3]], float(words[4]))
        if letter == "f":
            return flow(0, self.rows[f"{words[2]}#branch"], 0, float(words[3]))
        if letter == "i":
            self._sources[name] = [(a, -1.0), (b, 1.0)]
            return []
        branch = self.rows[f"{name}#branch"]
        self._sources[name] = [(branch, 1.0)]
        entries = [*flow(0, branch, 0, 1.0), (0, branch, a, 1.0), (0, branch, b, -1.0)]
        if letter == "e":
            plus, minus, gain = self.rows[words[2]], self.rows[words[3]], float(words[4])
            entries += [(0, branch, plus, -gain), (0, branch, minus, gain)]
        return entries

    def inverse(self, frequency: float) -> Phasors:
        if frequency not in self._inverses:
            conductance, capacitance = self._matrices[:, 1:, 1:]
            matrix = (
                conductance + 2j * math.pi * frequency * capacitance if frequency else conductance
            )
            scales = np.abs(matrix).max(axis=1)  # or a tera-ohm node would never hold a pivot
            try:
                with np.errstate(all="raise", under="ignore"):
                    inverse = np.linalg.inv(matrix / scales[:, None]) / scales
            except (np.linalg.LinAlgError, FloatingPointError):
                raise SimulationError("the linearised circuit is singular") from None
            self._inverses[frequency] = np.zeros(self._matrices.shape[1:], dtype=np.complex128)
            self._inverses[frequency][1:, 1:] = inverse
        return self._inverses[frequency]

    def gathered(self, currents: NDArray[np.generic]) -> NDArray[np.generic]:
        """From values at each element's terminals, on the last two axes, to their sums by row."""
        incidence = np.eye(len(self.rows))[self.terminals.ravel()]
        return np.asarray(currents.reshape(*currents.shape[:-2], -1) @ incidence)

    def move(self, changes: Reals, by_voltage: Reals, benches: Sequence[Sequence[str]]) -> None:
        """`changes` are those of the stamps at a fixed bias, and `by_voltage` their slopes against
        each terminal's voltage. Each change comes with its testbench's lines."""
        drive = -self.gathered(changes[..., CURRENT]).astype(float)
        for own, lines in zip(drive, benches, strict=True):
            for name, level in _levels(lines).items():
                for row, sign in self._sources[name]:
                    own[row] += sign * (level - self._levels[name])
        self.shifts = drive @ self.inverse(0.0).real.T
        moved = self.shifts[:, self.terminals].swapaxes(0, 1)
        self.changes = changes + (moved @ by_voltage).swapaxes(0, 1)

    def effect(self, frequency: float, adjoint: Phasors, solution: Phasors) -> Phasors:
        """-a' dY x of each change, and last that of raising the frequency by a factor of e."""
        s = 2j * math.pi * frequency
        weights = np.zeros(self.stamps.shape, dtype=np.complex128)
        products = adjoint[self.terminals][:, :, None] * solution[self.terminals][:, None, :]
        weights[:, CONDUCTANCE] = products.reshape(-1, 16)
        weights[:, CAPACITANCE] = s * weights[:, CONDUCTANCE]
        parts = self.changes.reshape(len(self.changes), -1) @ weights.view(float).reshape(-1, 2)
        faster = s * (adjoint @ self._matrices[1] @ solution)
        return -np.append(parts[:, 0] + 1j * parts[:, 1], faster)

    def sweep(self, source: str, at: Grid, *vectors: str) -> list[Phasors]:
        """At the grid's first frequency: each response alone, and with `SMALL` of each effect."""
        inverse = self.inverse(at.start)
        solution = sum(sign * inverse[:, row] for row, sign in self._sources[source])
        assert isinstance(solution, np.ndarray)
        return [
            solution[row] + SMALL * np.append(0, self.effect(at.start, inverse[row], solution))
            for row in map(self.rows.__getitem__, vectors)
        ]


def _levels(lines: Sequence[str]) -> dict[str, float]:
    found = ((line.partition(" ")[0].lower(), _DC.search(line)) for line in lines)
    return {name: float(level[1]) for name, level in found if level}
