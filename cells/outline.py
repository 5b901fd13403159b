"""What describing a whole cell gives, besides what stands on its sheet."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cells.topology import ResistorModel


@dataclass(frozen=True, kw_only=True)
class Outline:
    signal_ports: tuple[str, ...]
    figures: Mapping[str, float] = field(default_factory=dict)  # analytic, by metric
    loop_margins: Mapping[str, float] = field(default_factory=dict)  # analytic, in degrees
    load_current: float = 0.0  # into the load's resistance, where no transistor here counts it
    common_mode: float = 0.0
    pseudo_resistor: ResistorModel | None = None
