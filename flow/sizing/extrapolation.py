"""Margins that are not simulated at every step, and move as a cheaper twin of each does."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from cells.circuit import Capacitor, Resistor
from cells.design import Design
from flow.sizing.keys import Key
from flow.sizing.margins import Margin
from flow.sizing.search import Outcome


def mismatch_scales(design: Design) -> dict[str, float]:
    """What each device's mismatch is in proportion to, by Pelgrom's law.

    A current source turns its threshold's error into current through its gm/Id.
    """
    contents, scales = design.contents, {}
    for each in contents.transistors:
        source = each.saturated and each.fet.s in ("vdd", "vss")
        scales[each.fet.name] = (each.point.gm_id if source else 1.0) / math.sqrt(each.area)
    for device in contents.devices:
        if isinstance(device, Capacitor | Resistor):
            count = device.units if isinstance(device, Capacitor) else device.segments
            area = device.width * device.length * count * contents.trims.get(device.name, 1.0)
            scales[device.name] = 1 / math.sqrt(area)
    return scales


@dataclass(frozen=True)
class Allowance:
    """What a margin loses on its worst-case die, and how that changes with the sizes."""

    loss: float | None  # None for a figure such as CMRR, which is all spread
    shares: Mapping[str, float]  # of the variance, by device; the rest is the process's
    scales: Mapping[str, float]  # each device's mismatch when the shares were found

    def at(self, scales: Mapping[str, float]) -> float:
        growth = 1 + sum(
            share * ((scales[name] / self.scales[name]) ** 2 - 1)
            for name, share in self.shares.items()
            if name in scales and name in self.scales
        )
        return math.log(growth) / 2 if self.loss is None else self.loss * math.sqrt(growth)


@dataclass(frozen=True)
class Extrapolation:
    """Each of `margins` follows its nominal twin, in a model that gave `base` at the same sizes."""

    margins: Mapping[Key, Margin]
    base: Outcome
    allowances: Mapping[Key, Allowance] = field(default_factory=dict)

    def follows(self, key: Key) -> bool:
        all_spread = key in self.allowances and self.allowances[key].loss is None
        return key.nominal in self.base.margins and not all_spread

    def at(self, near: Outcome) -> dict[Key, Margin]:
        moved = {}
        for key, margin in self.margins.items():
            change = 0.0
            if self.follows(key):
                if key.nominal not in near.margins:  # another choice of device has other rules
                    continue
                change = near.margins[key.nominal].value - self.base.margins[key.nominal].value
            if allowance := self.allowances.get(key):
                change -= allowance.at(near.mismatch) - allowance.at(self.base.mismatch)
            moved[key] = margin.shifted(change)
        return moved
