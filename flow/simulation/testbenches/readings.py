"""Gathers a testbench's results, and the reasons for those that it cannot give."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from cells.noise import Reals
from flow.errors import SimulationError
from flow.simulation.ngspice import simulator_is_lost
from flow.spec.bench import Curve, Measurement


class UnmeasurableError(Exception):
    """The circuit was simulated, but has no such figure. The message says why."""


@dataclass(kw_only=True)
class Readings(Measurement):
    """A measurement while it is being made."""

    wanted: Collection[str]
    detail: bool
    asked: Collection[str] = ()  # curves, besides those of a detailed run

    def draws(self, *curves: str) -> bool:
        return self.detail or any(curve in self.asked for curve in curves)

    def wants(self, *metrics: str) -> bool:
        return any(metric in self.wanted for metric in metrics)

    def __setitem__(self, metric: str, value: float) -> None:
        if math.isfinite(value):
            self.metrics[metric] = float(value)
        else:
            self.unmeasured[metric] = "the simulation gave no finite value"

    def __getitem__(self, metric: str) -> float:
        """A figure that another is built on; without it, the other fails for the same reason."""
        if metric not in self.metrics:
            raise UnmeasurableError(self.unmeasured[metric])
        return self.metrics[metric]

    @contextmanager
    def attempt(self, *metrics: str) -> Iterator[None]:
        """If the block finds no figure, its reason goes to those of `metrics` still open."""
        try:
            yield
        except (UnmeasurableError, SimulationError) as error:
            if simulator_is_lost():
                raise
            for metric in metrics:
                self.unmeasured.setdefault(metric, str(error))

    def record(self, **used: Any) -> None:
        """Note the conditions that a figure was measured under."""
        self.conditions = replace(self.conditions, **used)

    def require_stable_loops(self) -> None:
        for loop, margins in self.loops.items():
            if margins.modulus <= 0:
                raise UnmeasurableError(f"the loop {loop} is unstable")

    def plot(self, name: str, x: Reals, y: Reals) -> None:
        self.curves[name] = Curve(x=tuple(x.tolist()), y=tuple(y.tolist()))

    def keep_wanted(self) -> None:
        """Drop the figures that only served others."""
        absent = (name for name in self.wanted if name not in self.metrics)
        self.unmeasured = {name: self.unmeasured[name] for name in absent}
        self.metrics = {name: self.metrics[name] for name in self.wanted if name in self.metrics}
        if self.signed_offset is not None:
            self.phasors["offset"] = self.signed_offset
