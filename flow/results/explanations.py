"""Why the cell is as it is. Values are in SI units, sizes in microns, shares in fractions."""

from typing import Literal

from pydantic import Field

from flow.results.record import Number, Numbers, Record


class VariableRow(Record):
    value: float | str
    unit: str = ""
    fixed: bool = False
    doc: str = ""


class DeviceRow(Record):
    name: str
    model: str
    size: str  # for people, such as "8 × 10/2 µm"
    current: Number = None
    gm: Number = None
    gds: Number = None
    vgs: Number = None
    vds: Number = None
    vdsat: Number = None
    region: str = ""
    noise_share: Number = None  # of the noise power


class Cause(Record):
    parasitic: str  # such as "out to vss"
    value: Number = None
    twin: Number = None  # the value of the second, where two are named
    unit: str = "F"
    change: Number = None  # in the metric's unit
    restores: Number = None  # the figure without it, where the layout has no such figure


class Imbalance(Record):
    nets: tuple[str, str]
    capacitances: tuple[float, float]

    @property
    def share(self) -> float:
        first, second = self.capacitances
        return 2 * abs(first - second) / (first + second) if first + second else 0.0


class WellEffect(Record):
    wells: list[str]  # the nets that carry a well diode
    node_shifts: Numbers = Field(default_factory=dict)  # volts that the diodes move each net by
    metrics_without: Numbers = Field(default_factory=dict)


class Contribution(Record):
    """One source of a figure's spread from die to die."""

    source: str  # a device's name, or what the process figure is
    kind: Literal["process", "mismatch"]
    share: float  # of the variance


class Explanations(Record):
    devices: list[DeviceRow] = Field(default_factory=list)
    loop_margins: Numbers = Field(default_factory=dict)  # degrees
    layout_cost: dict[str, list[Cause]] = Field(default_factory=dict)  # by metric, largest first
    layout_steps: dict[str, Numbers] = Field(default_factory=dict)  # by metric, then by kind
    layout_note: str = ""  # where those were found, if not on the typical die
    imbalance: list[Imbalance] = Field(default_factory=list)
    well_diodes: WellEffect | None = None
    spreads: dict[str, list[Contribution]] = Field(default_factory=dict)  # by metric
    pin_levels: Numbers = Field(default_factory=dict)  # volts at rest, where no source sets them
    curve_notes: list[str] = Field(default_factory=list)  # why one is missing, or is rough
    notes: list[str] = Field(default_factory=list)


class Round(Record):
    """One pass of sizing, layout and simulation."""

    label: str
    metrics: Numbers = Field(default_factory=dict)
    misses: list[str] = Field(default_factory=list)
    simulations: int | None = None


class Alternative(Record):
    """A topology that the flow tried, and what it would have cost."""

    topology: str
    basis: Literal["analytic", "schematic", "layout"] | None = None  # of its figures
    power: Number = None
    area: Number = None
    misses: list[str] = Field(default_factory=list)
    spreads: bool | None = None  # its resistor moves far with the corner, unknown to the basis
    error: str = ""  # why it has no figures


class Conflict(Record):
    """Targets that cannot all be met."""

    targets: list[str]
    message: str
    nearest: Numbers = Field(default_factory=dict)  # what each can reach with the others held
