"""Transistor mismatch in the PDK's binned library, which an installed PDK may lack.

A slope is the standard deviation of a BSIM4 parameter for 1 um^2 of gate. That of `toxe` is
relative. They are from each device's `__mismatch.corner.spice`, for the bins that use them.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

_ANY = (0.0, math.inf)


@dataclass(frozen=True)
class Slope:
    parameter: str
    value: float
    lengths: tuple[float, float] = _ANY  # um
    widths: tuple[float, float] = _ANY  # of a finger


SLOPES = {
    "nfet_01v8": (
        Slope("vth0", 3.356e-3),
        Slope("vth0", 7.356e-3, (4, 8), (0, 0.52)),
        Slope("vth0", 7.356e-3, (4, 8), (7, math.inf)),
        Slope("toxe", 3.443e-3),
        Slope("voff", 0.007),
    ),
    "nfet_01v8_lvt": (
        Slope("vth0", 5.456e-3),
        Slope("vth0", 7.456e-3, (0, 0.18), (7, math.inf)),
        Slope("vth0", 7.456e-3, (4, 8), (7, math.inf)),
        Slope("toxe", 2.443e-3),
        Slope("toxe", 3.443e-3, (0.25, math.inf)),
    ),
    "pfet_01v8": (
        Slope("vth0", 5.856e-3),
        Slope("vth0", 7.356e-3, (0, 0.5)),
        Slope("toxe", 4.443e-3),
        Slope("toxe", 6.443e-3, (0, 0.5)),
        Slope("nfactor", 0.1),
    ),
    "pfet_01v8_lvt": (
        Slope("vth0", 9.789e-3),
        Slope("vth0", 1.089e-2, (0.5, 1), (0, 0.55)),
        Slope("vth0", 1.389e-2, (20, math.inf), (0.55, 1)),
        Slope("vth0", 1.389e-2, (0.5, math.inf), (1, math.inf)),
        Slope("vth0", 1.389e-2, _ANY, (1, 3)),
        Slope("vth0", 1.389e-2, _ANY, (5, 7)),
        Slope("toxe", 3.689e-3),
        Slope("toxe", 1.689e-2, (0.5, 1)),
        Slope("toxe", 1.689e-2, (4, 8), (0, 0.55)),
        Slope("toxe", 2.389e-2, (0, 0.5)),
    ),
    "pfet_01v8_hvt": (Slope("vth0", 5.5e-3), Slope("toxe", 5e-3), Slope("voff", 0.01)),
    # The thick oxides' bins are a patchwork, so a length has the largest `toxe` of any width.
    "nfet_g5v0d10v5": (
        Slope("toxe", 8e-3),
        Slope("toxe", 1e-2, (0, 2)),
        Slope("toxe", 2.05e-2, (0, 0.6)),
        Slope("voff", 0.13),
        Slope("nfactor", 0.12),
    ),
    "pfet_g5v0d10v5": (
        Slope("toxe", 1.2e-2),
        Slope("toxe", 1.4e-2, (0, 2)),
        Slope("toxe", 2e-2, (0, 1)),
        Slope("toxe", 2.3e-2, (0, 0.6)),
        Slope("voff", 0.009),
        Slope("nfactor", 0.02),
    ),
    "nfet_05v0_nvt": (
        Slope("vth0", 1.2e-3),
        Slope("toxe", 1.05e-3),
        Slope("toxe", 2.525e-2, (0, 0.995)),
        Slope("voff", 3.5e-3),
        Slope("nfactor", 0.02),
    ),
    "nfet_03v3_nvt": (Slope("vth0", 6e-3), Slope("toxe", 4.5e-3), Slope("voff", 6.5e-3)),
}


@lru_cache(maxsize=4096)
def binned_slopes(model: str, finger_width: float, length: float) -> dict[str, float]:
    """By parameter. A size on the edge of two bins, in microns, has the larger of their slopes."""
    found: dict[str, float] = {}
    for each in SLOPES[model]:
        (shortest, longest), (narrowest, widest) = each.lengths, each.widths
        if shortest <= length <= longest and narrowest <= finger_width <= widest:
            found[each.parameter] = max(found.get(each.parameter, 0.0), each.value)
    return found
