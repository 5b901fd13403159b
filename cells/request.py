"""The cell that is asked for, and the little that it needs to know of its targets."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cells.electrode import Electrode
from cells.variables import Values


@dataclass(frozen=True)
class DistortionTest:
    """Where distortion is to be estimated."""

    level: float = 0.0  # of each tone, peak to peak
    thd_frequency: float | None = None
    im3_frequency: float | None = None


@dataclass(frozen=True, kw_only=True)
class Request:
    name: str
    cell: str
    otas: tuple[str, ...] = ()  # one for each stage
    pseudo_resistors: tuple[str, ...] = ()
    differential: bool = False
    supply: float = 1.8
    load: float = 0.0
    load_resistance: float | None = None  # from each output to ground
    electrode: Electrode | None = None
    electrode_offset: float = 0.0  # the step to recover from
    reset: bool = False
    internal_bias: bool = False
    buffer: bool = False
    channels: int = 1
    shared_reference: bool = False
    multiplexer: bool = False
    # The greatest value of each figure that only several channels have.
    between_channels: Mapping[str, float] = field(default_factory=dict)
    recovers: bool = False  # by itself, from a step and from power-up
    rejection_frequency: float | None = None
    least_cmrr: float | None = None  # in dB, on mismatched dies
    noise_band: tuple[float, float] | None = None
    noise_past_band: bool = True  # whether noise above the high cutoff counts
    tones: DistortionTest = DistortionTest()
    slews: bool = False  # whether an OTA must follow a large step
    unit: float = 0.0
    capacitors: Mapping[str, int] = field(default_factory=dict)
    shared_top: bool = False  # whether they have one top plate, as a DAC's do
    switched: bool = False
    tuned: frozenset[str] = frozenset()  # the metrics that settings or trims aim at
    trimmed: frozenset[str] = frozenset()  # those that one pin tunes on each chip
    gain_steps: Mapping[str, int] = field(default_factory=dict)  # switches closed, by state
    hottest: float = 27.0  # Celsius
    cornered: bool = False  # whether the targets must hold at other corners too
    fixed: Values = field(default_factory=dict)  # a stage's names start `stage1_` or `stage2_`

    @property
    def switches(self) -> int:
        return max(self.gain_steps.values(), default=0)
