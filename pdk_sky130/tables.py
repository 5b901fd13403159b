"""gm/Id tables of the five transistors, at the typical corner and 27 C."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdk_sky130.devices import FLAVOURS

# The axes hold every edge of the models' bins, where the curves have corners.
WIDTHS = (420, 550, 1_000, 1_600, 3_000, 5_000, 7_000, 14_000, 100_000)
_LENGTHS = (150, 180, 250, 350, 500, 700, 1000, 1500, 2000, 2800, 4000, 5600, 8000, 20_000)
DRAIN_VOLTAGES = (0.05, 0.1, 0.17, 0.3, 0.6, 1.5)
BODY_VOLTAGES = (0.0, 0.4, 0.95, 1.7)
DENSITIES = tuple(10 ** (step / 4) for step in range(-52, -15))  # A per square

# The models' noise of a channel with no voltage across it, over 4kT g: 0.7 to 0.9 in all five.
TRIODE_NOISE = 0.75
# Below this many siemens it fades in proportion, as BSIM4 divides by no smaller a conductance.
FAINT_CHANNEL = 1e-9

# In weak inversion a triode channel of the models conducts this much more than gms would say.
TRIODE_SURPLUS = 1.2
# And an NFET with no voltage across it, this much more. The PFETs show none.
NFET_SURPLUS = 1.12
WEAK_VDSAT = 0.045  # the models' vdsat in weak inversion

_STRONG_INVERSION = 10.0  # an inversion coefficient past the plateau in the PFETs' gm/Id
_REFERENCE_SIZE = (5_000, 2_000)


class Point(NamedTuple):
    """A bias point. All figures are magnitudes, for either polarity."""

    vgs: float
    vdsat: float
    gm_id: float
    gds_id: float
    gmb_id: float
    cgg_area: float  # F/um^2, of the channel; each overlap adds about `cgd_width`
    cgd_width: float  # F/um
    cj_width: float  # F/um, of a drain that two fingers share
    thermal: float  # A^2/Hz of drain noise per A
    flicker: float  # V^2/Hz at the gate, at 1 Hz, times the area in um^2
    flicker_exponent: float


def stack_surplus(stack: int) -> float:
    """What transistors in series on one gate carry, over one of their whole length."""
    return TRIODE_SURPLUS - (TRIODE_SURPLUS - 1) / stack


def lengths(model: str) -> tuple[int, ...]:
    return tuple(length for length in _LENGTHS if length >= FLAVOURS[model].min_length)


def _locate(axis: Sequence[float], value: float) -> tuple[int, float]:
    """The interval that holds the value, and how far along it that lies."""
    index = bisect_right(axis, value, 1, len(axis) - 1) - 1
    part = (value - axis[index]) / (axis[index + 1] - axis[index])
    return index, 0.0 if part < 0 else 1.0 if part > 1 else part


# Bins are linear in 1/W and 1/L.
_WIDTH_AXIS = tuple(-1 / width for width in WIDTHS)
_DRAIN_AXIS = tuple(map(math.log, DRAIN_VOLTAGES))
_SURFACE_POTENTIAL = 0.8  # the threshold goes with the root of this plus vsb
_BODY_AXIS = tuple(math.sqrt(_SURFACE_POTENTIAL + vsb) for vsb in BODY_VOLTAGES)
_LOG_DENSITY = math.log(DENSITIES[0])
_DENSITY_STEP = math.log(DENSITIES[1] / DENSITIES[0])


class DeviceTables:
    def __init__(self, arrays: Mapping[str, NDArray[np.float32]]) -> None:
        """Each array is indexed by width, length, vds, vsb, density and field of `Point`.

        It holds vgs itself, and the logarithm of every other field.
        """
        self._arrays = dict(arrays)
        self._length_axes = {model: [-1 / each for each in lengths(model)] for model in arrays}
        self._specific_currents = {model: self._specific_current(model) for model in arrays}

    def point(
        self,
        model: str,
        finger_width_nm: float,
        length_nm: float,
        density: float,
        vds: float = 0.3,
        vsb: float = 0.0,
    ) -> Point:
        """At a density of Id / (W/L). Past an end of an axis, vgs alone goes on with density."""
        w, w1 = _locate(_WIDTH_AXIS, -1 / finger_width_nm)
        n, n1 = _locate(self._length_axes[model], -1 / length_nm)
        d, d1 = _locate(_DRAIN_AXIS, math.log(max(vds, DRAIN_VOLTAGES[0])))
        b, b1 = _locate(_BODY_AXIS, math.sqrt(_SURFACE_POTENTIAL + max(vsb, 0.0)))
        place = (math.log(density) - _LOG_DENSITY) / _DENSITY_STEP
        i = min(max(int(place), 0), len(DENSITIES) - 2)
        i1 = min(max(place - i, 0.0), 1.0)
        w0, n0, d0, b0 = 1 - w1, 1 - n1, 1 - d1, 1 - b1
        biases = (d0 * b0, d0 * b1, d1 * b0, d1 * b1)
        weights = [size * bias for size in (w0 * n0, w0 * n1, w1 * n0, w1 * n1) for bias in biases]
        cell = self._arrays[model][w : w + 2, n : n + 2, d : d + 2, b : b + 2, i : i + 2]
        ends = np.dot(weights, cell.reshape(16, -1)).reshape(2, -1)
        values = np.exp(np.dot((1 - i1, i1), ends)).tolist()
        values[0] = ends.item(0, 0) + (place - i) * (ends.item(1, 0) - ends.item(0, 0))
        return Point._make(values)

    def specific_current(self, model: str) -> float:
        """The density at the centre of moderate inversion, in A per square."""
        return self._specific_currents[model]

    def _specific_current(self, model: str) -> float:
        """By the EKV model's gm/Id = peak / (1/2 + sqrt(1/4 + IC)), met in strong inversion."""
        points = (self.point(model, *_REFERENCE_SIZE, each, vds=0.6) for each in DENSITIES)
        curve = np.array([point.gm_id for point in points])
        peak = int(curve.argmax())
        falling = -np.minimum.accumulate(curve[peak:])
        target = -curve[peak] / (0.5 + math.sqrt(0.25 + _STRONG_INVERSION))
        return math.exp(np.interp(target, falling, np.log(DENSITIES[peak:]))) / _STRONG_INVERSION
