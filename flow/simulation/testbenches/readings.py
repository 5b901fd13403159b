"""Gathers a testbench's results, and the reasons for those that it cannot give."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from cells.noise import Reals
from flow.errors import SimulationError
from flow.simulation.ngspice import simulator_is_lost
from flow.spec.bench import (
    Conditions,
    Curve,
    FetPoint,
    LoopMargins,
    Measurement,
    PeriodicInput,
    Step,
)


class UnmeasurableError(Exception):
    """The circuit was simulated, but has no such figure. The message says why."""


@dataclass
class Readings:
    wanted: Collection[str]
    detail: bool
    conditions: Conditions
    values: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    nodes: dict[str, float] = field(default_factory=dict)
    fets: dict[str, FetPoint] = field(default_factory=dict)
    loops: dict[str, LoopMargins] = field(default_factory=dict)
    noise_shares: dict[str, float] = field(default_factory=dict)
    physical_noise_shares: dict[str, float] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    signed_offset: float | None = None
    leaks: dict[str, complex] = field(default_factory=dict)
    capacitances: dict[str, float] = field(default_factory=dict)
    tones: dict[str, PeriodicInput] = field(default_factory=dict)
    step: Step | None = None

    def wants(self, *metrics: str) -> bool:
        return any(metric in self.wanted for metric in metrics)

    def __setitem__(self, metric: str, value: float) -> None:
        if math.isfinite(value):
            self.values[metric] = float(value)
        else:
            self.reasons[metric] = "the simulation gave no finite value"

    def __getitem__(self, metric: str) -> float:
        """A figure that another is built on; without it, the other fails for the same reason."""
        if metric not in self.values:
            raise UnmeasurableError(self.reasons[metric])
        return self.values[metric]

    @contextmanager
    def attempt(self, *metrics: str) -> Iterator[None]:
        """If the block finds no figure, its reason goes to those of `metrics` still open."""
        try:
            yield
        except (UnmeasurableError, SimulationError) as error:
            if simulator_is_lost():
                raise
            for metric in metrics:
                self.reasons.setdefault(metric, str(error))

    def record(self, **used: Any) -> None:
        """Note the conditions that a figure was measured under."""
        self.conditions = replace(self.conditions, **used)

    def require_stable_loops(self) -> None:
        for loop, margins in self.loops.items():
            if margins.modulus <= 0:
                raise UnmeasurableError(f"the loop {loop} is unstable")

    def plot(self, name: str, x: Reals, y: Reals) -> None:
        self.curves[name] = Curve(x=tuple(x.tolist()), y=tuple(y.tolist()))

    def measurement(self) -> Measurement:
        return Measurement(
            metrics={name: self.values[name] for name in self.wanted if name in self.values},
            unmeasured={
                name: self.reasons[name] for name in self.wanted if name not in self.values
            },
            nodes=self.nodes,
            fets=self.fets,
            loops=self.loops,
            noise_shares=self.noise_shares,
            physical_noise_shares=self.physical_noise_shares,
            curves=self.curves,
            signed_offset=self.signed_offset,
            phasors=self.leaks
            | ({} if self.signed_offset is None else {"offset": self.signed_offset}),
            conditions=self.conditions,
            capacitances=self.capacitances,
            tones=self.tones,
            step=self.step,
        )
