"""A checked spec. Values are in SI units, or in the unit that flow.spec.metrics gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, product
from typing import Any, Literal

from cells.electrode import Electrode
from flow.spec.bench import Conditions, Corner
from flow.spec.kinds import KINDS, CellKind, Kind
from flow.spec.metrics import MAIN, judged_at
from flow.spec.user_circuit import UserCircuit
from pdk_sky130.corners import PASSIVE_CORNERS, PROCESSES
from pdk_sky130.devices import MAX_SUPPLY

Cell = Literal[
    "amplifier", "two_stage_amplifier", "ota", "pseudo_resistor", "capacitor_array", "custom"
]
Output = Literal["single", "differential"]
BiasSource = Literal["pins", "internal"]

DEFAULT_YIELD = 95.0  # per cent
_SUPPLY_SPREAD, _COLD, _HOT = 0.05, 0.0, 50.0  # of the default corners


def kind_of(cell: Cell) -> Kind:
    """The testbench, and so the metrics, of a cell in its plainest form."""
    return "amplifier" if cell == "two_stage_amplifier" else cell


def fullest_kind(cell: Cell) -> Kind:
    """The one with every metric that a cell can have."""
    fuller: dict[Kind, Kind] = {
        "amplifier": "multiplexed_channels",
        "capacitor_array": "capacitor_dac",
    }
    return fuller.get(kind_of(cell), kind_of(cell))


@dataclass(frozen=True, kw_only=True)
class Target:
    min: float | None = None
    max: float | None = None
    typical: bool = False  # holds at the nominal corner only


def both(*targets: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of one target that asks all that these do."""
    low, high = (
        [each[end] for each in targets if each.get(end) is not None] for end in ("min", "max")
    )
    typical = all(each.get("typical") for each in targets)
    return {"min": max(low, default=None), "max": min(high, default=None), "typical": typical}


def _with_band(targets: Mapping[str, Target], tests: Conditions, main: bool) -> dict[str, Target]:
    """The pass band takes in what noise and distortion are tested over, unless a target says
    otherwise. Or the sizer would meet those figures with a band that lets nothing through."""
    tested = [*(tests.noise_band or ())] if main or "noise" in targets else []
    tested += [tests.thd_frequency] if tests.thd_frequency and "thd" in targets else []
    tested += (tests.im3_tones or ()) if targets.keys() & {"im3", "iip3"} else ()
    found = dict(targets)
    low, high = (targets.get(name, Target()) for name in ("low_cutoff", "high_cutoff"))
    if tested and low.max is None:
        found["low_cutoff"] = replace(low, max=max(min(tested), 2 * (low.min or 0.0)))
    if tested and high.min is None:
        found["high_cutoff"] = replace(high, min=min(max(tested), (high.max or math.inf) / 2))
    return found


@dataclass(frozen=True, kw_only=True)
class Stage:
    ota: str | None = None  # with none, the flow chooses
    pseudo_resistor: str | None = None
    fixed: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class SizedFloorplan:
    width: int  # in nanometres
    mim: str | None = None  # the capacitor array at the top
    spanning: tuple[str, ...] = ()
    columns: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Sized:
    """What a build chose that `fixed` cannot say. Counts and floorplan hold while they fit."""

    values: Mapping[str, float] = field(default_factory=dict)  # a setting's are `SETTING.name`
    counts: Mapping[str, int] = field(default_factory=dict)  # of fingers, stacks and segments
    floorplan: SizedFloorplan | None = None


@dataclass(frozen=True, kw_only=True)
class Corners:
    process: tuple[str, ...]
    supply_scale: tuple[float, ...] = (1.0,)
    temperature: tuple[float, ...] = ()  # with none, the spec's own
    passives: bool = False  # each of the above also with resistors and capacitors high and low
    supply: tuple[float, ...] = ()  # volts, in place of `supply_scale`

    def about(self, spec: "Spec") -> "Corners":
        """With every axis spelled out, for this nominal supply and temperature."""
        scales = tuple(round(volts / spec.supply, 9) for volts in self.supply) or self.supply_scale
        temperature = self.temperature or (spec.temperature,)
        return replace(self, supply=(), supply_scale=scales, temperature=temperature)

    def combinations(self) -> list[Corner]:
        skews: list[Any] = [("nom", "nom"), *(PASSIVE_CORNERS if self.passives else ())]
        axes = product(skews, self.process, self.supply_scale, self.temperature)
        return [
            Corner(process=name, supply_scale=scale, temperature=celsius, resistors=r, capacitors=c)
            for (r, c), name, scale, celsius in axes
        ]


@dataclass(frozen=True, kw_only=True)
class Published:
    source: str = ""
    values: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Spec:
    name: str
    cell: Cell
    circuit: UserCircuit | None = None  # in place of a topology
    ota: str | None = None
    pseudo_resistor: str | None = None
    output: Output | None = "single"  # with none, that of the OTA which the flow chooses
    stages: tuple[Stage, ...] = ()
    supply: float = 1.8
    load: float = 1e-12
    load_resistance: float | None = None
    electrode: Electrode | None = None
    temperature: float = Corner.temperature
    reset: bool = False
    bias: BiasSource = "pins"
    buffer: bool = False
    channels: int = 1
    shared_reference: bool = False
    multiplexer: bool = False
    max_width: float | None = None
    max_height: float | None = None
    unit: float | None = None
    capacitors: Mapping[str, int] = field(default_factory=dict)
    bits: int | None = None  # of a DAC, whose `capacitors` follow from them
    switched: bool = False
    fixed: Mapping[str, float | str] = field(default_factory=dict)
    sized: Sized | None = None
    measure: Conditions = field(default_factory=Conditions)
    draft: bool = False  # judged on the typical die alone
    corners: Corners | None = None  # as written; `grid` gives those that are judged
    trim: tuple[str, ...] = ()  # figures that are tuned once for each chip
    targets: Mapping[str, Target] = field(default_factory=dict)
    deck_targets: Mapping[str, Target] = field(default_factory=dict)  # on the user's own results
    deck_units: Mapping[str, str] = field(default_factory=dict)  # as those targets are written
    deck_results: Mapping[str, str] = field(default_factory=dict)  # each one's file, once read
    settings: Mapping[str, Mapping[str, Target]] = field(default_factory=dict)
    published: Published = field(default_factory=Published)

    @property
    def kind(self) -> Kind:
        if self.bits or self.multiplexer:
            return fullest_kind(self.cell)
        return "channels" if self.channels > 1 else kind_of(self.cell)

    @property
    def traits(self) -> CellKind:
        return KINDS[self.kind]

    @property
    def parts(self) -> tuple[Stage, ...]:
        """The stages, or the cell itself as one."""
        own = Stage(ota=self.ota, pseudo_resistor=self.pseudo_resistor, fixed=self.fixed)
        return self.stages or (own,)

    @property
    def part_cell(self) -> Cell:
        return "amplifier" if self.stages else self.cell

    def with_parts(self, parts: Sequence[Stage]) -> "Spec":
        if self.stages:
            return replace(self, stages=tuple(parts))
        (own,) = parts
        return replace(self, ota=own.ota, pseudo_resistor=own.pseudo_resistor, fixed=own.fixed)

    @property
    def targets_by_setting(self) -> dict[str, Mapping[str, Target]]:
        """All that is judged: the targets as written, and those that they imply."""
        main = {name: each for name, each in self.targets.items() if name != "yield"}
        if not self.draft:
            main["yield"] = self.targets.get("yield", Target(min=DEFAULT_YIELD))
        found = {MAIN: main, **self.settings}
        if not self.traits.band_pass:
            return dict(found)
        return {name: _with_band(own, self.measure, name == MAIN) for name, own in found.items()}

    def is_tuned_in(self, setting: str) -> bool:
        """A setting with no target on a trimmed figure keeps the main state's tuning."""
        return any(setting == MAIN or name in self.settings[setting] for name in self.trim)

    @property
    def grid(self) -> Corners | None:
        """Where the targets must hold, besides the nominal corner."""
        if self.draft:
            return None
        if self.corners:
            return self.corners.about(self)
        highest = min(1 + _SUPPLY_SPREAD, math.floor(1e9 * self.max_supply / self.supply) / 1e9)
        cold, hot = min(_COLD, self.temperature), max(_HOT, self.temperature)
        middle = self.temperature if cold < self.temperature < hot else Corner.temperature
        return Corners(
            process=PROCESSES,
            supply_scale=tuple(sorted({1 - _SUPPLY_SPREAD, 1.0, max(highest, 1.0)})),
            temperature=(cold, middle, hot),
            passives=True,
        )

    @property
    def max_supply(self) -> float:
        """What the cell's devices are rated for."""
        return self.circuit.max_supply if self.circuit else MAX_SUPPLY

    @property
    def recovers(self) -> bool:
        """Whether it gets a recovery circuit: if it must do without pins, or is timed."""
        asked = {name for own in self.targets_by_setting.values() for name in own}
        timed = not asked.isdisjoint(("recovery_time", "power_up_time"))
        return self.bias == "internal" or timed

    @property
    def nominal(self) -> Corner:
        return Corner(temperature=self.temperature)

    def corner_list(self) -> list[Corner]:
        """The nominal corner, then every other at which the targets must hold."""
        others = grid.combinations() if (grid := self.grid) else []
        return list(dict.fromkeys([self.nominal, *others]))

    def corners_for(self, metric: str) -> list[Corner]:
        """Those of `corner_list` at which a target on this figure is judged."""
        corners = self.corner_list()
        places = [(c.supply_scale, c.temperature, c.resistors, c.capacitors) for c in corners]
        return list(compress(corners, judged_at(metric, places)))
