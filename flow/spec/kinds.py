"""The kinds of cell: the ports and the figures that each has."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from flow.spec.metrics import METRICS, MetricKind

Kind = Literal[
    "amplifier",
    "channels",
    "multiplexed_channels",
    "ota",
    "pseudo_resistor",
    "capacitor_array",
    "capacitor_dac",
    "custom",
]


@dataclass(frozen=True, kw_only=True)
class CellKind:
    figures: tuple[str, ...]  # besides area and yield, which every cell has
    inputs: tuple[str, ...]  # the ports that its testbench drives, as `{capacitor}_top` for each
    explained: tuple[str, ...]  # quick figures, for which the report says what the layout cost
    purpose: tuple[str, ...] = ()  # the figures that say whether it works at all
    # Slow figures that are measured with no target, if the spec gives these conditions.
    optional: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    amplifies: bool = False  # it has outputs that drive a load, loops and a bias that must start
    band_pass: bool = False  # it takes electrodes, and passes a band between two cutoffs
    open_loop: bool = False  # it is measured open, and its own gain is a loop that a user closes

    @property
    def metrics(self) -> dict[str, MetricKind]:
        """In the order in which reports show them."""
        names = (*self.figures, "area", "yield")
        return {name: each for name, each in METRICS.items() if name in names}


_OF_GAIN_STAGES = (
    *("open_loop_gain", "noise", "model_noise", "power", "phase_margin"),
    *("cmrr", "psrr", "offset", "input_impedance", "output_swing"),
)

KINDS: dict[Kind, CellKind] = {
    "amplifier": CellKind(
        figures=(
            *_OF_GAIN_STAGES,
            *("gain", "low_cutoff", "high_cutoff", "nef", "pef", "model_nef", "output_level"),
            *("thd", "im3", "iip3", "figure_of_merit", "recovery_time", "power_up_time"),
        ),
        inputs=("inp", "inn"),
        explained=("gain", "low_cutoff", "high_cutoff", "noise"),
        purpose=("gain",),
        optional={
            "thd": ("thd_input", "thd_frequency"),
            **dict.fromkeys(("im3", "iip3"), ("im3_tones",)),
            **dict.fromkeys(("recovery_time", "power_up_time"), ("electrode_offset",)),
        },
        amplifies=True,
        band_pass=True,
    ),
    "ota": CellKind(
        figures=(
            *_OF_GAIN_STAGES,
            *("unity_gain_frequency", "transconductance"),
            *("slew_rate", "linear_range", "input_range"),
        ),
        inputs=("inp", "inn"),
        explained=("unity_gain_frequency", "phase_margin", "open_loop_gain"),
        purpose=("open_loop_gain", "transconductance"),
        optional=dict.fromkeys(("slew_rate", "linear_range", "input_range", "output_swing"), ()),
        amplifies=True,
        open_loop=True,
    ),
    "pseudo_resistor": CellKind(
        figures=("resistance", "power"),
        inputs=("a", "b"),
        explained=("resistance",),
        purpose=("resistance",),
    ),
    "capacitor_array": CellKind(
        figures=("ratio_error",),
        inputs=("{capacitor}_top", "{capacitor}_bottom"),
        explained=("ratio_error",),
    ),
    "capacitor_dac": CellKind(  # an array that is given by its `bits`
        figures=("ratio_error", "inl", "dnl"),
        inputs=("{capacitor}_top", "{capacitor}_bottom"),
        explained=("inl", "dnl"),
    ),
    "custom": CellKind(figures=(), inputs=(), explained=()),  # it has only the user's testbenches
}


def _with(kind: CellKind, quick: tuple[str, ...], slow: str) -> CellKind:
    figures = (*kind.figures, *quick, slow)
    return replace(kind, figures=figures, optional={**kind.optional, slow: ()})


KINDS["channels"] = _with(KINDS["amplifier"], ("gain_mismatch",), "crosstalk")
KINDS["multiplexed_channels"] = _with(KINDS["channels"], (), "settling_time")
