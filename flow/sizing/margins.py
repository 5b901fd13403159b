"""How far a design is from what the sizer aims at, on one scale: natural logarithms."""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from flow.sizing.keys import NOMINAL, Key, figure
from flow.spec import Target
from flow.spec.bench import Corner, FetPoint, LoopMargins
from flow.spec.kinds import CellKind
from flow.spec.limits import (
    FOLLOWER,
    LEAST_LOOP_GAIN,
    LEAST_MODULUS_MARGIN,
    LEAST_PHASE_MARGIN,
    saturation_voltage,
)
from flow.spec.metrics import DB, DEGREE, METRICS, on_scale
from pdk_sky130.physics import THERMAL_VOLTAGE

_VOLT = 4.0
_TARGET_WEIGHT, _RULE_WEIGHT, _PREFERENCE_WEIGHT = 20.0, 4.0, 0.5
_WIDEST_BAND, _DEEPEST_BAND = 1.5, 20.0
_DEEPEST_VARYING_BAND = 3.0  # leakage decides a far deeper cutoff when hot, and on dies
_ON_DIES = {"thd": 4 * DB, "im3": 8 * DB}  # kept in hand, since a worst-case die is dear to find
_ON_DIES_WEIGHT = {"thd": 1.0, "im3": _RULE_WEIGHT}
_OUTER_SHARE, _LIMIT_FACTOR = 0.2, 4.0  # of the weight
_NEAR_LIMIT = 0.8  # of the guard band
_MOST_DRIFT = 0.1
# On this scale, the margin near its limit moves as the logarithm of the loop's range does.
_LEAST_STEERED, _STEERING, _NO_CURRENT = 0.1, 0.25, 1e-15
_MORE_ROOM = {"loop": 8 * DEGREE, "region": 0.025 * _VOLT}
_UNMEASURED, _LOST = -4.0, 0.5
_SATURATION_RESERVE = 0.04  # volts beyond vdsat, which is too small a figure in weak inversion
_SATURATION_GUARD = 0.008  # volts, the least by which the aim lies above the floor
_MODULUS_GUARD, _LOOP_GAIN_GUARD = 0.1, 2 * DB
_NO_LOOP = LoopMargins(phase=-90.0, modulus=-1.0, gain=0.0)  # stands for one that was not read

# The sizer aims this far inside a limit, so that another extractor finds the target met too.
_GUARDS = {
    "gain": 0.3 * DB,
    "low_cutoff": 0.12,
    "high_cutoff": 0.06,
    "power": 0.015,
    "area": 0.04,
    "thd": 0.1,
}
_GUARDS_BY_UNIT = {"dB": 0.5 * DB, "deg": 1.5 * DEGREE}
_USUAL_GUARD = 0.03


class Margin(NamedTuple):
    value: float  # beyond the aim; negative where it falls short
    guard: float  # from the aim to the limit; infinite for a rule that is not judged
    weight: float  # the cost of falling short by one
    shared: bool = False  # whether the outer half of the guard band is cheap
    yields: bool = False  # whether it has been given up, and is only to come as near as it can

    @property
    def missed(self) -> bool:
        return self.value < -self.guard

    @property
    def is_measured(self) -> bool:
        return self.value + (self.guard if self.guard < math.inf else 0.0) > _UNMEASURED + _LOST

    @property
    def tiers(self) -> tuple[tuple[float, float], ...]:
        """The width and the price of each further stretch of a shortfall.

        Aims that are in conflict then share the shortfall, and only a limit is dear.
        """
        if self.guard == math.inf or self.yields:
            return ((math.inf, self.weight),)
        outer = self.weight * _OUTER_SHARE if self.shared else self.weight
        inner = (_NEAR_LIMIT - 0.5) * self.guard, self.weight
        return (self.guard / 2, outer), inner, (math.inf, _LIMIT_FACTOR * self.weight)

    @property
    def shortfall(self) -> float:
        left, price = -self.value, 0.0
        for width, rate in self.tiers if left > 0 else ():
            price, left = price + rate * min(left, width), max(left - width, 0.0)
        return price

    def shifted(self, offset: float) -> "Margin":
        return Margin(self.value + offset, *self[1:])


def off_scale(key: Key, margin: float) -> str:
    """A margin in the unit that people know it by."""
    unit = METRICS[key.name].unit if key.kind == "figure" else ""
    if key.kind == "region":
        return f"{1e3 * margin / _VOLT:+.0f} mV"
    if unit == "dB" or key.side == "gain":
        return f"{margin / DB:+.2f} dB"
    if unit == "deg" or (key.kind == "loop" and not key.side):
        return f"{margin / DEGREE:+.1f}°"
    return f"{100 * math.expm1(min(margin, 5.0)):+.1f} %"


def target_margins(
    metric: str, target: Target, value: float | None, *, varies: bool = False
) -> dict[Key, Margin]:
    key = figure(metric)
    guard = _GUARDS.get(metric) or _GUARDS_BY_UNIT.get(METRICS[metric].unit, _USUAL_GUARD)
    if target.min is not None and target.max is not None:
        guard = min(guard, (on_scale(metric, target.max) - on_scale(metric, target.min)) / 3)
    margins = {}
    for end, sign, limit in (
        (key._replace(side="min"), 1, target.min),
        (key._replace(side="max"), -1, target.max),
    ):
        if limit is not None:
            inside = _UNMEASURED
            if value is not None:
                inside = sign * (on_scale(metric, value) - on_scale(metric, limit))
            margins[end] = Margin(inside - guard, guard, _TARGET_WEIGHT, True)
    if metric == "high_cutoff" and target.min and target.max is None and value:
        # A band much wider than was asked for lets in noise that nobody counts.
        spare = math.log(_WIDEST_BAND * target.min / value)
        margins[key._replace(side="spare")] = Margin(spare, math.inf, _PREFERENCE_WEIGHT)
    if metric == "low_cutoff" and target.max and target.min is None and value:
        # And one that begins much lower takes that much longer to recover from a step.
        spare = math.log((_DEEPEST_VARYING_BAND if varies else _DEEPEST_BAND) * value / target.max)
        margins[key._replace(side="spare")] = Margin(spare, math.inf, _PREFERENCE_WEIGHT)
    if metric in _ON_DIES and varies and value and margins:
        spare = min(each.value for each in margins.values()) + guard - _ON_DIES[metric]
        margins[key._replace(side="spare")] = Margin(spare, math.inf, _ON_DIES_WEIGHT[metric])
    return margins


def deck_margins(name: str, target: Target, value: float | None) -> dict[Key, Margin]:
    """A deck's result may have either sign, so it is scaled by its limits, and not by itself."""
    ends: dict[Literal["min", "max"], float | None] = {"min": target.min, "max": target.max}
    limits = {side: limit for side, limit in ends.items() if limit is not None}
    scale = max(map(abs, limits.values())) or 1.0
    guard = _USUAL_GUARD
    if target.min is not None and target.max is not None:
        guard = min(guard, (target.max - target.min) / scale / 3)
    margins = {}
    for side, limit in limits.items():
        sign = 1 if side == "min" else -1
        inside = _UNMEASURED if value is None else math.asinh(sign * (value - limit) / scale)
        margins[Key("deck", name, side=side)] = Margin(inside - guard, guard, _TARGET_WEIGHT, True)
    return margins


def saturation_margin(
    vds: float, vdsat: float, *, reserve: float, celsius: float = Corner.temperature
) -> Margin:
    """Judged at the floor, and aimed some way past it, plus `reserve` volts."""
    floor = saturation_voltage(vdsat, celsius)
    aim = math.hypot(vdsat + _SATURATION_RESERVE, 3 * THERMAL_VOLTAGE) + reserve
    aim = max(aim, floor + _SATURATION_GUARD)
    return Margin(_VOLT * (vds - aim), _VOLT * (aim - floor), _TARGET_WEIGHT / 2)


def region_margin(point: FetPoint | None, *, reserve: float, celsius: float) -> Margin:
    """A transistor with no reading counts as having no voltage across it."""
    vds, vdsat = (point.vds, point.vdsat) if point else (0.0, 0.0)
    return saturation_margin(vds, vdsat, reserve=reserve, celsius=celsius)


def pin_margin(nepers: float) -> Margin:
    return Margin(nepers - _USUAL_GUARD, _USUAL_GUARD, _TARGET_WEIGHT, True)


def steering_margin(value: float) -> Margin:
    return Margin(value, math.inf, _RULE_WEIGHT)


def steering_margins(pair: tuple[str, str], fets: Mapping[str, FetPoint]) -> dict[Key, Margin]:
    """Each side of a pair is to keep some current. Where one has none, the loop has run out of
    range, and the figures fall off a cliff that no slope of theirs foretells."""
    currents = [max(fets[name].current if name in fets else 0.0, _NO_CURRENT) for name in pair]
    shares = (current / sum(currents) / _LEAST_STEERED for current in currents)
    # An imbalance takes from a share in proportion, until little is left of it.
    rooms = (_STEERING * (share - 1 if share > 1 else math.log(share)) for share in shares)
    return {
        Key("region", name, side="min"): steering_margin(room)
        for name, room in zip(pair, rooms, strict=True)
    }


def drift_margin(volts: float) -> Margin:
    """Of a summing node from its rest. Past a few UT its resistor has saturated, and the least
    further leak in the layout takes it to a rail."""
    value = math.log(_MOST_DRIFT / math.hypot(volts, THERMAL_VOLTAGE))
    return Margin(value, math.inf, _RULE_WEIGHT)


def loop_target(
    kind: CellKind, targets: Mapping[str, Target], margins: dict[Key, Margin]
) -> Target | None:
    """Takes an amplifier's phase margin out of `margins`, for each of its loops to be held to.

    An OTA's is that of its own gain, and its inner loops are held to the floor.
    """
    limit = Key("figure", "phase_margin", side="min")
    if kind.open_loop or limit not in margins:
        return None
    del margins[limit]
    return targets["phase_margin"]


def loop_margin(degrees: float, target: Target | None) -> Margin:
    """Each loop has a margin of its own, since the least of several has no slope to follow."""
    limit = max(target.min or 0.0, LEAST_PHASE_MARGIN) if target else LEAST_PHASE_MARGIN
    guard = _GUARDS_BY_UNIT["deg"]
    return Margin((degrees - limit) * DEGREE - guard, guard, _TARGET_WEIGHT)


def measured_loop_margins(
    name: str, found: LoopMargins | None, target: Target | None, *, needs_gain: bool
) -> dict[Key, Margin]:
    """Against each of the floors. A loop that never reaches unity gain is judged by the others."""
    key, found = Key("loop", name), found or _NO_LOOP
    modulus = found.modulus / LEAST_MODULUS_MARGIN - 1 - _MODULUS_GUARD
    margins = {
        key: loop_margin(180.0 if found.phase is None else found.phase, target),
        key._replace(side="modulus"): Margin(modulus, _MODULUS_GUARD, _TARGET_WEIGHT / 2),
    }
    if needs_gain:
        gain = (found.gain - LEAST_LOOP_GAIN) * DB - _LOOP_GAIN_GUARD
        margins[key._replace(side="gain")] = Margin(gain, _LOOP_GAIN_GUARD, _TARGET_WEIGHT / 2)
    return margins


def follower_margins(
    kind: CellKind, figures: Mapping[str, float], margins: Mapping[Key, Margin]
) -> dict[Key, Margin]:
    """Holds an OTA's own phase margin to the floor, unless `margins` hold it to a target."""
    if not kind.open_loop or Key("figure", "phase_margin", side="min") in margins:
        return {}
    return {Key("loop", FOLLOWER): loop_margin(figures.get("phase_margin", -90.0), None)}


def on_die(margin: Margin, leeway: float = 0.0) -> Margin:
    """A margin on its worst-case die, which is rare enough to need only half the usual guard.

    That die may miss by `leeway`, and the yield still be shown.
    """
    if margin.guard == math.inf:
        return margin
    return margin.shifted(margin.guard / 2)._replace(guard=margin.guard / 2 + leeway)


def _roomed_as(key: Key) -> str:
    """An OTA's phase margin is that of a loop, although it is a figure."""
    if (key.name, key.side) == ("phase_margin", "min"):
        return "loop"
    return "" if key.side else key.kind


def with_more_room(margins: Mapping[Key, Margin]) -> dict[Key, Margin]:
    """The tightest loop and transistor fall short, and the others of their kind move with them.

    A cell that latches, rings or barely converges is nearly always short of one of the two.
    """
    moved = dict(margins)
    for kind, step in _MORE_ROOM.items():
        own = {key: each for key, each in margins.items() if _roomed_as(key) == kind}
        least = min((each.value for each in own.values()), default=0.0)
        moved |= {k: each.shifted(-min(max(least, 0.0), step) - step) for k, each in own.items()}
    return moved


def yield_margin(share: float) -> Margin:
    return Margin(share, 0.0, _TARGET_WEIGHT)


def rule_margins(rules: Mapping[str, float]) -> dict[Key, Margin]:
    return {Key("rule", name): Margin(v, math.inf, _RULE_WEIGHT) for name, v in rules.items()}


def placed(margins: Mapping[Key, Margin], setting: str, corner: int = NOMINAL) -> dict[Key, Margin]:
    return {key._replace(setting=setting, corner=corner): each for key, each in margins.items()}
