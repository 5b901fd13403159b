"""A transistor at its intended bias, as the gm/Id tables describe it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from cells.circuit import Fet
from cells.units import Unit
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.mismatch import binned_slopes
from pdk_sky130.physics import BOLTZMANN, TABLE_TEMPERATURE, least_channel_noise
from pdk_sky130.tables import TRIODE_NOISE, DeviceTables, Point

USUAL_VDS = 0.3
_NEWTON_STEPS = 12
_JUST_SATURATED = 0.1  # in weak inversion, with little barrier lowering


# A finite difference moves one variable, and leaves most transistors as they were.
_point = lru_cache(maxsize=4096)(DeviceTables.point)


@lru_cache(maxsize=512)
def density_at(
    tables: DeviceTables,
    model: str,
    finger_width: float,
    length: float,
    vgs: float,
    vds: float = USUAL_VDS,
    vsb: float = 0.0,
) -> float:
    """The current per square at which a transistor has this gate voltage."""
    density = tables.specific_current(model) / 100  # from below, Newton's steps do not overshoot
    for _ in range(_NEWTON_STEPS):
        point = tables.point(model, finger_width, length, density, vds, vsb)
        step = max(min((vgs - point.vgs) * point.gm_id, 5.0), -20.0)
        density *= math.exp(step)
        if abs(step) < 1e-3:
            break
    return density


def channel_conductance(
    tables: DeviceTables, model: str, finger_width: float, length: float, vgs: float, vsb: float
) -> float:
    """Per square, with no voltage across the channel. It equals gms in saturation (EKV)."""
    vds = _JUST_SATURATED
    for _ in range(2):
        density = density_at(tables, model, finger_width, length, vgs, vds, vsb)
        point = _point(tables, model, finger_width, length, density, vds, vsb)
        if point.vdsat < vds:
            break
        vds = point.vdsat + _JUST_SATURATED
    return density * (point.gm_id + point.gmb_id)


@dataclass(frozen=True)
class Transistor:
    """Read its small-signal figures only once all of its nets have a voltage."""

    fet: Fet
    unit: Unit
    copies: float
    current: float
    saturated: bool  # the region that it is meant to work in
    tables: DeviceTables
    volts: Mapping[str, float]

    def look_up(self, vds: float, vsb: float) -> Point:
        unit = self.unit
        density = max(self.current / (unit.squares * self.copies), 1e-18)
        return _point(self.tables, unit.model, unit.finger_width, unit.length, density, vds, vsb)

    @property
    def vds(self) -> float:
        return self.unit.polarity * (self.volts[self.fet.d] - self.volts[self.fet.s])

    @cached_property
    def point(self) -> Point:
        vsb = self.unit.polarity * (self.volts[self.fet.s] - self.volts[self.fet.b])
        # A starved transistor is the headroom rule's to report; a flat gain would mislead.
        return self.look_up(max(self.vds, 0.1), vsb)

    @property
    def width(self) -> float:
        """In microns."""
        return self.unit.finger_width * self.unit.fingers * self.copies / NM_PER_UM

    @property
    def area(self) -> float:
        return self.width * self.unit.length * self.unit.stack / NM_PER_UM

    def spread(self, parameter: str) -> float:
        """The standard deviation of one of the model's parameters, by Pelgrom's law."""
        size = (each / NM_PER_UM for each in (self.unit.finger_width, self.unit.length))
        return binned_slopes(self.unit.model, *size).get(parameter, 0.0) / math.sqrt(self.area)

    @property
    def threshold_spread(self) -> float:
        return math.hypot(self.spread("vth0"), self.spread("voff"))

    @property
    def gm(self) -> float:
        return self.point.gm_id * self.current

    @property
    def gds(self) -> float:
        """The top of a stack has less than the whole voltage, and so gains less than its share."""
        return self.point.gds_id * self.current / math.pow(self.unit.stack, 0.75)

    @property
    def gms(self) -> float:
        """The conductance seen into the source."""
        return self.gm + self.point.gmb_id * self.current + self.gds

    @property
    def white_noise(self) -> float:
        """In A^2/Hz. All of a stack but its top is in triode, where the models' noise differs."""
        point, top = self.point, 1 / self.unit.stack
        triode = TRIODE_NOISE * 2 * BOLTZMANN * TABLE_TEMPERATURE * (point.gm_id + point.gmb_id)
        return (top * point.thermal + (1 - top) * triode) * self.current

    @property
    def unmodelled_noise(self) -> float:
        """In A^2/Hz: by how much the models fall under the least that theory allows."""
        least = least_channel_noise(self.gms + self.gds, self.current, TABLE_TEMPERATURE)
        return max(least - self.white_noise, 0.0)

    @property
    def cgd(self) -> float:
        return self.point.cgd_width * self.width

    @property
    def cgg(self) -> float:
        return self.point.cgg_area * self.area + 2 * self.cgd

    @property
    def cdd(self) -> float:
        return self.point.cj_width * self.width + self.cgd

    @property
    def css(self) -> float:
        return self.cdd + self.point.cgg_area * self.area

    def cascoding(self, conductance: float) -> float:
        """The conductance seen into the drain, with `conductance` under the source."""
        return self.gds * conductance / (self.gms + conductance)
