"""Measured figures, and the one rule that judges them."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any, Literal

from pydantic import Field, computed_field

from flow.results.record import Number, Numbers, Record
from flow.spec import Target
from flow.spec.bench import Bench, Corner
from flow.spec.metrics import METRICS, judged_at, split_name

REACHED_BY = 0.95  # of dies: the share whose CMRR, PSRR and offset are shown
PLOTTED_DIES = 200  # the most whose curves a report spans


def judge(value: float | None, low: float | None, high: float | None) -> bool | None:
    """Whether a value is within its limits: None with no limit, False with no value."""
    if low is None and high is None:
        return None
    if value is None or not math.isfinite(value):
        return False
    return (low is None or value >= low) and (high is None or value <= high)


class Run(Record):
    """All that was found at one corner or on one die. A setting's names begin with its own."""

    always_written = ("metrics",)

    process: str
    supply: float  # volts; 0 where a datasheet's template does not show it
    temperature: float
    resistors: Literal["nom", "low", "high"] = "nom"
    capacitors: Literal["nom", "low", "high"] = "nom"
    seed: int | None = None
    conditions: dict[str, str] = Field(default_factory=dict)  # that a CACE datasheet sweeps
    metrics: Numbers = Field(default_factory=dict)
    unmeasured: dict[str, str] = Field(default_factory=dict)  # metric to the reason
    error: str = ""  # why the whole run gave no answer
    fall_backs: list[str] = Field(default_factory=list)  # looser methods that it had to use
    faults: dict[str, list[str]] = Field(default_factory=dict)  # by each check that was made
    pins: Numbers = Field(default_factory=dict)  # amperes or volts, at each pin that a trim set

    @classmethod
    def at(cls, corner: Corner, nominal_supply: float, **found: Any) -> "Run":
        return cls(
            process=corner.process,
            supply=round(nominal_supply * corner.supply_scale, 9),
            temperature=corner.temperature,
            resistors=corner.resistors,
            capacitors=corner.capacitors,
            seed=corner.seed,
            **found,
        )

    def corner(self, nominal_supply: float) -> Corner:
        return Corner(
            process=self.process,
            supply_scale=self.supply / nominal_supply if nominal_supply else 1.0,
            temperature=self.temperature,
            resistors=self.resistors,
            capacitors=self.capacitors,
            seed=self.seed,
        )

    def blank(self) -> "Run":
        found = {"metrics": {}, "unmeasured": {}, "error": "", "fall_backs": [], "faults": {}}
        return self.model_copy(update=found | {"pins": {}})

    def joined(self, later: "Run") -> "Run":
        """With what another pass of the testbench found at the same corner. No fault is lost."""
        faults = {k: self.faults.get(k) or found for k, found in later.faults.items()}
        update = {
            "metrics": self.metrics | later.metrics,
            "unmeasured": self.unmeasured | later.unmeasured,
            "error": self.error or later.error,
            "fall_backs": sorted({*self.fall_backs, *later.fall_backs}),
            "faults": self.faults | faults,
            "pins": self.pins | later.pins,
        }
        return self.model_copy(update=update)

    def of(self, setting: str) -> "Run":
        """With the figures of one setting alone, under their plain names."""

        def own(values: Mapping[str, Any]) -> dict[str, Any]:
            named = ((split_name(name), value) for name, value in values.items())
            return {metric: value for (each, metric), value in named if each == setting}

        update = {"metrics": own(self.metrics), "unmeasured": own(self.unmeasured)}
        return self.model_copy(update=update)

    @property
    def label(self) -> str:
        if self.conditions:
            return ", ".join(f"{name} {value}" for name, value in self.conditions.items())
        parts = [self.process, f"{self.supply:g} V", f"{self.temperature:g} °C"]
        if (self.resistors, self.capacitors) != ("nom", "nom"):
            parts.append(f"R {self.resistors}, C {self.capacitors}")
        if self.seed is not None:
            parts.append(f"seed {self.seed}")
        return ", ".join(parts)


def reached_value(name: str, runs: Sequence[Run]) -> float | None:
    """What `REACHED_BY` of the dies reach. A die with no figure is the worst of all."""
    sign = -1 if name.endswith(("offset", "ratio_error", "inl", "dnl", "gain_mismatch")) else 1
    values = sorted(sign * run.metrics.get(name, -sign * math.inf) for run in runs)
    value = sign * values[len(values) - math.ceil(REACHED_BY * len(values))]
    return value if math.isfinite(value) else None


class Yield(Record):
    """The share of dies that meet their targets and checks. A failed run is a failed die."""

    runs: int
    passes: int
    failed_runs: int
    low: float  # the two-sided confidence interval, as fractions
    high: float
    at_least: float | None = None  # the one-sided bound, on which a target is judged
    confidence: float = 0.95
    judged: list[str] = Field(default_factory=list)  # the targets that each run was held to
    misses: dict[str, int] = Field(default_factory=dict)  # dies, by the target or check
    bounded: dict[str, int] = Field(default_factory=dict)  # slow figures, by the dies that had them

    @computed_field  # type: ignore[prop-decorator]
    @property
    def fraction(self) -> float:
        return self.passes / self.runs if self.runs else 0.0


class Worst(Record):
    """A metric at the spec's corner where it has least margin; no value if that corner failed."""

    corner: str
    among: int | None = None  # corners, where it was judged at only some
    value: Number = None


class Metric(Record):
    unit: str
    min: float | None = None
    max: float | None = None
    typical: bool | None = None
    implied: bool | None = None  # a limit that the spec does not write is a default, or follows
    analytic: Number = None
    schematic: Number = None
    post_layout: Number = None
    published: Number = None
    worst: Worst | None = None
    testbench: str = ""  # the file of the user's own that measures it
    least: Number = None  # of all the values of a CACE datasheet's result
    most: Number = None
    note: str = ""  # why it was not measured
    dies: int | None = None  # on which `post_layout` was found, where it is no typical die's
    matched: Number = None  # the typical die's figure, beside the one that 95 % of `dies` reach
    at_least: Number = None  # a yield's one-sided 95 % bound, on which it is judged

    @property
    def bounds(self) -> list[float]:
        """Those of `min` and `max` that it has."""
        return [limit for limit in (self.min, self.max) if limit is not None]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def passed(self) -> bool | None:
        nominal = judge(self.post_layout, self.min, self.max)
        if nominal and self.at_least is not None:
            return judge(self.at_least, self.min, self.max)
        if nominal and self.worst and not self.typical:
            return judge(self.worst.value, self.min, self.max)
        return nominal


class PinBias(Record):
    """What drives a port. A positive current flows into it."""

    voltage: float | None = None
    current: float | None = None


class TrimStep(Record):
    """One figure that is tuned on each chip, and what its pin had to be."""

    setting: str = ""
    figure: str
    aim: Number = None  # what the typical die reads
    pin: str
    unit: Literal["A", "V"]
    typical: float
    corners: tuple[float, float] | None = None  # the least and the most
    dies: tuple[float, float] | None = None


class Setting(Record):
    bias: dict[str, PinBias]
    metrics: dict[str, Metric]
    bench: Bench | None = None


def bias_of(bench: Bench) -> dict[str, PinBias]:
    return {
        **{bench.port(role): PinBias(voltage=value) for role, value in bench.voltages.items()},
        **{bench.port(role): PinBias(current=value) for role, value in bench.currents.items()},
    }


def metric_table(
    targets: Mapping[str, Target],
    *,
    post_layout: Mapping[str, float],
    schematic: Mapping[str, float] | None = None,
    analytic: Mapping[str, float] | None = None,
    published: Mapping[str, float] | None = None,
    unmeasured: Mapping[str, str] | None = None,
    corners: Sequence[Run] = (),
) -> dict[str, Metric]:
    """Every figure that has a target or a value. `corners` are the runs at the spec's corners."""
    schematic, analytic, published = schematic or {}, analytic or {}, published or {}
    table = {}
    for name, kind in METRICS.items():
        if not any(name in view for view in (targets, post_layout, schematic, published)):
            continue
        target = targets.get(name, Target())
        table[name] = Metric(
            unit=kind.unit,
            min=target.min,
            max=target.max,
            typical=target.typical or None,
            analytic=analytic.get(name),
            schematic=schematic.get(name),
            post_layout=post_layout.get(name),
            published=published.get(name),
            worst=worst_corner(name, target, corners)
            if corners and needs_corners(name, target)
            else None,
            note="" if name in post_layout else (unmeasured or {}).get(name, ""),
        )
    return table


def needs_corners(name: str, target: Target) -> bool:
    """Whether a spec's corners bear on this target."""
    limited = target.min is not None or target.max is not None
    return limited and not target.typical and METRICS[name].simulated


def margin(value: float | None, target: Target) -> float:
    if value is None:
        return -math.inf
    above = math.inf if target.min is None else value - target.min
    return min(above, math.inf if target.max is None else target.max - value)


def worst_corner(name: str, target: Target, corners: Sequence[Run]) -> Worst:
    """A setting's metric is named `setting.metric`."""
    judged = judged_at(
        split_name(name)[1],
        [(c.supply, c.temperature, c.resistors, c.capacitors) for c in corners],
    )
    run = min(compress(corners, judged), key=lambda run: margin(run.metrics.get(name), target))
    among = None if all(judged) else sum(judged)
    return Worst(corner=run.label, among=among, value=run.metrics.get(name))
