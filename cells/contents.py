"""All that stands on a sheet, once a topology has written on it."""

from collections.abc import Collection
from dataclasses import dataclass, field

from cells.circuit import Device, Loop, Subcircuit
from cells.transistor import Transistor
from cells.units import Folding, Unit
from cells.variables import Values
from pdk_sky130.tables import DeviceTables


@dataclass
class Contents:
    """Shared by all parts of one sheet."""

    tables: DeviceTables
    supply: float
    values: Values
    fixed: Collection[str]
    folding: Folding
    tuned: Collection[str] = ()  # the metrics that settings or trims aim at, which may need pins
    trimmed: Collection[str] = ()  # those that one pin tunes on each chip
    state: str = ""  # the setting that is described
    hottest: float = 27.0  # Celsius
    cornered: bool = False
    channels: int = 1
    units: dict[str, Unit] = field(default_factory=dict)  # given, where a setting is described
    roles: dict[str, list[Unit]] = field(default_factory=dict)  # by the stem of their variables
    used: set[str] = field(default_factory=set)
    devices: list[Device] = field(default_factory=list)
    transistors: list[Transistor] = field(default_factory=list)
    trims: dict[str, float] = field(default_factory=dict)  # what a fractional count leaves over
    volts: dict[str, float] = field(default_factory=dict)
    rules: dict[str, float] = field(default_factory=dict)
    floors: dict[str, float] = field(default_factory=dict)  # by variable: no target buys less
    matched: dict[str, list[str]] = field(default_factory=dict)
    mirrored: list[tuple[str, str]] = field(default_factory=list)
    sensitive: list[str] = field(default_factory=list)
    # Pairs between which a loop steers a current, with an estimate of its margin of range.
    steered: dict[tuple[str, str], float] = field(default_factory=dict)
    loops: list[Loop] = field(default_factory=list)
    subcircuits: list[Subcircuit] = field(default_factory=list)
    pin_voltages: dict[str, float] = field(default_factory=dict)
    pin_currents: dict[str, float] = field(default_factory=dict)
    logic_pins: list[str] = field(default_factory=list)
    switching: list[str] = field(default_factory=list)
    common: set[str] = field(default_factory=set)  # the devices that all channels share
    own_ports: dict[str, dict[str, str]] = field(default_factory=dict)  # see `Repetition`
