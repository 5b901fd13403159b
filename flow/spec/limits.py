"""What a loop and a saturated transistor must reach, whatever the spec asks.

The verdict judges at these limits, and the sizer aims inside them.
"""

from collections.abc import Sequence

from cells.circuit import Loop
from pdk_sky130.physics import BOLTZMANN, ELECTRON_CHARGE, ZERO_CELSIUS

LEAST_PHASE_MARGIN = 45.0  # degrees
LEAST_MODULUS_MARGIN = 0.5  # of |1 + T|, which gives a gain margin of 6 dB
LEAST_LOOP_GAIN = 10.0  # dB, at its peak
LEAST_PIN_CURRENT = 1e-9  # of a trim: a pad and its wiring leak a good part of anything less
FOLLOWER = "follower"  # the loop that an OTA makes with its output on its inverting input

_SATURATION = 4.0  # thermal voltages, where a weakly inverted channel has 98 % of its current


def regulating(loops: Sequence[Loop]) -> list[str]:
    """The loops that need gain. One that another is measured without is a stray path."""
    strays = {name for loop in loops for name in loop.without}
    return [loop.name for loop in loops if loop.name not in strays and not loop.inferred]


def saturation_voltage(vdsat: float, celsius: float) -> float:
    """The least vds in saturation. In weak inversion the model's vdsat is less than half of it."""
    thermal_voltage = BOLTZMANN * (celsius + ZERO_CELSIUS) / ELECTRON_CHARGE
    return max(vdsat, _SATURATION * thermal_voltage)
