"""The contact between the body and one input."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `check` reads results, and must not wait for NumPy
    from cells.response import Phasors


@dataclass(frozen=True, kw_only=True)
class Electrode:
    """`series`, then `resistance` and `capacitance` in parallel."""

    series: float = 0.0
    resistance: float = 0.0
    capacitance: float = 0.0

    def impedance(self, s: "Phasors") -> "Phasors":
        return self.series + self.resistance / (1 + s * self.resistance * self.capacitance)


ELECTRODES = {
    # The test network of the ECG standards. The others are typical figures, which vary widely.
    "wet": Electrode(series=1e3, resistance=51e3, capacitance=47e-9),
    "dry": Electrode(series=5e3, resistance=1e6, capacitance=4.7e-9),
    "micro": Electrode(series=10e3, resistance=100e6, capacitance=320e-12),
}
