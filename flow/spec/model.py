"""A checked spec. Values are in SI units, or in the unit that flow.spec.metrics gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress, product
from typing import Any, Literal

from cells.electrode import Electrode
from flow.spec.bench import Conditions, Corner
from flow.spec.kinds import KINDS, CellKind, Kind
from flow.spec.metrics import MAIN, judged_at
from flow.spec.user_circuit import UserCircuit
from pdk_sky130.corners import PASSIVE_CORNERS
from pdk_sky130.devices import MAX_SUPPLY

Cell = Literal["amplifier", "two_stage_amplifier", "ota", "pseudo_resistor", "capacitor_array"]
Output = Literal["single", "differential"]
BiasSource = Literal["pins", "internal"]


def kind_of(cell: Cell) -> Kind:
    """The testbench, and so the metrics, of a cell."""
    return "amplifier" if cell == "two_stage_amplifier" else cell


@dataclass(frozen=True, kw_only=True)
class Target:
    min: float | None = None
    max: float | None = None
    typical: bool = False  # holds at the nominal corner only


@dataclass(frozen=True, kw_only=True)
class Stage:
    ota: str
    pseudo_resistor: str
    fixed: Mapping[str, float | str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Corners:
    process: tuple[str, ...]
    supply_scale: tuple[float, ...]
    temperature: tuple[float, ...]
    passives: bool = False  # each of the above also with resistors and capacitors high and low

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
    output: Output = "single"
    stages: tuple[Stage, ...] = ()
    supply: float = 1.8
    load: float = 1e-12
    load_resistance: float | None = None
    electrode: Electrode | None = None
    temperature: float = Corner.temperature
    reset: bool = False
    bias: BiasSource = "pins"
    buffer: bool = False
    max_width: float | None = None
    max_height: float | None = None
    unit: float | None = None
    capacitors: Mapping[str, int] = field(default_factory=dict)
    switched: bool = False
    fixed: Mapping[str, float | str] = field(default_factory=dict)
    measure: Conditions = field(default_factory=Conditions)
    corners: Corners | None = None
    targets: Mapping[str, Target] = field(default_factory=dict)
    settings: Mapping[str, Mapping[str, Target]] = field(default_factory=dict)
    published: Published = field(default_factory=Published)

    @property
    def kind(self) -> Kind:
        return kind_of(self.cell)

    @property
    def traits(self) -> CellKind:
        return KINDS[self.kind]

    @property
    def targets_by_setting(self) -> dict[str, Mapping[str, Target]]:
        return {MAIN: self.targets, **self.settings}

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
        others = self.corners.combinations() if self.corners else []
        return list(dict.fromkeys([self.nominal, *others]))

    def corners_for(self, metric: str) -> list[Corner]:
        """Those of `corner_list` at which a target on this figure is judged."""
        corners = self.corner_list()
        places = [(c.supply_scale, c.temperature, c.resistors, c.capacitors) for c in corners]
        return list(compress(corners, judged_at(metric, places)))
