"""What a testbench is told, and what it hands back. Values are in SI units unless noted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from string import digits
from typing import Literal

from cells.circuit import Loop
from cells.electrode import Electrode
from cells.ports import CHANNEL_SUPPLY, INPUTS, OUTPUTS, SHARED_TOP, address, private_ports
from flow.spec.kinds import KINDS, CellKind, Kind

ARRAY_FREQUENCY = 1e3  # at which a capacitor array is measured


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """A spec's `measure` section."""

    noise_band: tuple[float, float] | None = None
    thd_input: float | None = None  # peak to peak
    thd_frequency: float | None = None
    im3_tones: tuple[float, float] | None = None
    rejection_frequency: float | None = None
    swing: float | None = None
    electrode_offset: float | None = None  # the step from which recovery is timed


@dataclass(frozen=True, kw_only=True)
class FeedbackResistor:
    """One of the feedback resistors of an amplifier's first stage."""

    resistance: float
    transistors: int


@dataclass(frozen=True, kw_only=True)
class DeckFile:
    """A testbench of the user's own."""

    path: str = field(repr=False)  # its digest stands for it, wherever the command runs
    netlist: str = field(repr=False)
    cell: str
    ports: tuple[str, ...]
    supply_pins: tuple[str, ...]  # whose sources follow a corner's supply
    results: Mapping[str, str]  # the deck's own name for each figure
    digest: str
    has_devices: bool  # of SKY130, beside the cell


@dataclass(frozen=True, kw_only=True)
class Trim:
    """How each chip is tuned before it is measured."""

    pins: Mapping[str, str]  # by the figure that each tunes
    temperature: float
    # Of a setting that keeps the main state's tuning: the level of each pin that differs there.
    levels: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Bench:
    kind: Kind
    voltages: Mapping[str, float]  # by port; holds `vdd` and `vss`
    currents: Mapping[str, float] = field(default_factory=dict)  # by port, positive into it
    # By port: those of what is about the cell. They are on before it, and no part of its power.
    outer_supplies: Mapping[str, float] = field(default_factory=dict)
    logic_ports: tuple[str, ...] = ()  # digital controls, whose high level follows the supply
    load: float = 0.0
    load_resistance: float | None = None  # from each output to ground
    electrode: Electrode | None = None  # in series with each input of an amplifier
    common_mode: float = 0.0  # of an OTA's inputs and output, or a pseudo-resistor's ends
    input_level: float = 0.0  # about which an amplifier's inputs move
    conditions: Conditions = Conditions()
    loops: tuple[Loop, ...] = ()
    saturated: tuple[str, ...] | None = None  # the transistors that must be, if that is known
    ratios: Mapping[str, int] = field(default_factory=dict)  # a capacitor array's units, by name
    shared_top: bool = False  # whether they have one top plate
    channels: int = 1  # that the one which is simulated stands for
    shared_reference: bool = False  # whether they all load one electrode
    node_guess: Mapping[str, float] = field(default_factory=dict)  # where the DC search starts
    pseudo_resistor: FeedbackResistor | None = None  # an amplifier's, for its figure of merit
    # For the user's own netlist: the name that each pin has above. One that is left out is open.
    pins: Mapping[str, str] = field(default_factory=dict)
    decks: tuple[DeckFile, ...] = ()
    trim: Trim | None = None

    @property
    def traits(self) -> CellKind:
        return KINDS[self.kind]

    @property
    def inputs(self) -> list[str]:
        """The signal ports that the testbench drives."""
        if self.channels > 1 and CHANNEL_SUPPLY not in self.voltages:
            numbers = range(1, self.channels + 1)
            return list(dict.fromkeys(self.of_channel(p, k) for k in numbers for p in INPUTS))
        names = self.ratios or [""]
        ports = (port.format(capacitor=name) for name in names for port in self.traits.inputs)
        tops = {f"{name}_top": self.top_plate(name) for name in self.ratios}
        return list(dict.fromkeys(tops.get(port, port) for port in ports))

    @property
    def multiplexed(self) -> bool:
        return self.kind == "multiplexed_channels"

    @property
    def private_ports(self) -> list[str]:
        """Those that each channel has to itself, under a lone amplifier's names."""
        given = {"shared_reference": self.shared_reference, "multiplexer": self.multiplexed}
        return private_ports((*INPUTS, *OUTPUTS), **given) if self.channels > 1 else []

    def of_channel(self, port: str, number: int) -> str:
        return f"{port}{number}" if port in self.private_ports else port

    def role(self, port: str) -> str:
        """What the testbench calls a port of the netlist; nothing, if it is left open."""
        if (stem := port.rstrip(digits)) in self.private_ports:
            return stem
        return self.pins.get(port, "") if self.pins else port

    def port(self, role: str) -> str:
        """The reverse of `role`. Of several channels, it is the first one's."""
        named = (port for port, name in self.pins.items() if name == role)
        return next(named, self.of_channel(role, 1))

    def top_plate(self, capacitor: str) -> str:
        return SHARED_TOP if self.shared_top else f"{capacitor}_top"

    def level(self, port: str) -> float:
        """The current or the voltage that drives it."""
        return self.currents[port] if port in self.currents else self.voltages[port]

    @property
    def tuned_levels(self) -> dict[str, float]:
        return {pin: self.level(pin) for pin in self.trim.pins.values()} if self.trim else {}

    def driven(self, levels: Mapping[str, float]) -> "Bench":
        """With these in place of its own currents and voltages."""
        voltages, currents = (
            {port: levels.get(port, level) for port, level in own.items()}
            for own in (self.voltages, self.currents)
        )
        return replace(self, voltages=voltages, currents=currents)

    def near(self, voltages: Mapping[str, float]) -> "Bench":
        """With the DC search starting from these, where they are known."""
        return replace(self, node_guess={**self.node_guess, **voltages})

    def for_channels(self, channels: int, shared_reference: bool) -> "Bench":
        """For one channel that stands for so many. Its supply follows the cell's, as logic does."""
        if channels == 1:
            return self
        supply = {CHANNEL_SUPPLY: self.voltages["vdd"]}
        return replace(
            self.near(supply),
            channels=channels,
            shared_reference=shared_reference,
            voltages={**self.voltages, **supply},
            logic_ports=(*self.logic_ports, CHANNEL_SUPPLY),
        )

    def for_array(self, selected: int = 1) -> "Bench":
        """For the netlist of every channel, with a multiplexer on this one."""
        bits = address(selected, self.channels) if self.multiplexed else {}
        voltages = {**self.voltages, **{pin: self.voltages["vdd"] * on for pin, on in bits.items()}}
        voltages.pop(CHANNEL_SUPPLY, None)
        return replace(self, voltages=voltages)

    def for_supply(self, scale: float) -> "Bench":
        """A guess above a lowered supply sends Newton's method astray."""
        return self.near({net: volts * scale for net, volts in self.node_guess.items()})


@dataclass(frozen=True, kw_only=True)
class Deviates:
    """A die that is chosen and not drawn: how many standard deviations each source is out by."""

    process: tuple[tuple[str, float], ...] = ()  # by the models' name for a process figure
    mismatch: tuple[tuple[str, float], ...] = ()  # by schematic device


@dataclass(frozen=True, kw_only=True)
class Corner:
    process: str = "tt"
    supply_scale: float = 1.0
    temperature: float = 27.0  # Celsius
    resistors: Literal["nom", "low", "high"] = "nom"
    capacitors: Literal["nom", "low", "high"] = "nom"
    seed: int | None = None  # draws process variation and mismatch
    deviates: Deviates | None = None
    channel: int = 0  # of a drawn die: the one whose mismatch a lone channel is given

    @property
    def is_die(self) -> bool:
        return self.seed is not None or self.deviates is not None


@dataclass(frozen=True, kw_only=True)
class FetPoint:
    """A transistor's operating point, its fingers summed, with an NFET's signs for either type."""

    current: float  # a magnitude, as are gm and gds
    gm: float
    gds: float
    vgs: float
    vds: float  # negative where the schematic's drain acts as the source
    vdsat: float


@dataclass(frozen=True, kw_only=True)
class LoopMargins:
    """How far a loop's return ratio T stays from -1. Both margins are negative if unstable."""

    phase: float | None  # degrees, at the worst crossing; None if the gain never reaches one
    modulus: float  # the least |1 + T|
    gain: float  # dB, at its peak


@dataclass(frozen=True, kw_only=True)
class Curve:
    x: tuple[float, ...]
    y: tuple[float, ...]


@dataclass(frozen=True)
class PeriodicInput:
    """Sines that fade in, and are in steady state from `lead_in` on."""

    amplitude: float  # the peak of each
    period: float
    cycles: tuple[int, ...]  # of each, in the period
    lead_in: float
    start: Mapping[str, float] = field(default_factory=dict)  # of floating nodes, at time zero


@dataclass(frozen=True)
class Step:
    """A level that is low, high and low again, each for `duration`."""

    low: float
    high: float
    duration: float


@dataclass(kw_only=True)
class Measurement:
    """What a testbench reads in one setting, at one corner."""

    metrics: dict[str, float] = field(default_factory=dict)  # in the units of flow.spec.metrics
    unmeasured: dict[str, str] = field(default_factory=dict)  # metric to the reason
    nodes: dict[str, float] = field(default_factory=dict)  # DC voltage by schematic net
    fets: dict[str, FetPoint] = field(default_factory=dict)  # by schematic device
    loops: dict[str, LoopMargins] = field(default_factory=dict)
    follower_margin: float | None = None  # degrees, with the output wired to the inverting input
    # Decibels from unity of an op-amp's gain: an octave `below` its crossing, and the least from
    # an octave `above` it on.
    roll_off: dict[str, float] = field(default_factory=dict)
    noise_shares: dict[str, float] = field(default_factory=dict)  # of the power, by device
    flicker_shares: dict[str, float] = field(default_factory=dict)  # the part of each that is 1/f
    frequencies: dict[str, float] = field(default_factory=dict)  # at which each figure was read
    curves: dict[str, Curve] = field(default_factory=dict)
    signed_offset: float | None = None  # `offset` is its magnitude
    # For CMRR and PSRR, what leaks to the output, over the gain; and the signed offset.
    phasors: dict[str, complex] = field(default_factory=dict)
    conditions: Conditions = Conditions()  # as used, with the defaults that were needed
    capacitances: dict[str, float] = field(default_factory=dict)  # an array's, by name
    tones: dict[str, PeriodicInput] = field(default_factory=dict)  # that gave `thd` and `im3`
    step: Step | None = None  # that gave `slew_rate`
    pins: dict[str, float] = field(default_factory=dict)  # the level of each that a trim set
    fall_backs: tuple[str, ...] = ()  # each looser method that a figure here rests on
