"""Specs that cannot be met: which targets pull against each other, and how near each can come."""

import math
from collections import defaultdict
from dataclasses import dataclass

from cells.noise import efficiency_factor
from flow.results import Conflict
from flow.sizing.keys import NOMINAL, YIELD, Key, figure
from flow.sizing.outcome import Outcome
from flow.sizing.refine import ROUGHLY, Refiner
from flow.sizing.simulated import Iterate
from flow.spec import Spec, format_quantity
from flow.spec.metrics import MAIN, METRICS
from pdk_sky130.physics import ZERO_CELSIUS

# Two pairs stacked on one current, of ideal transistors with nothing but shot noise.
LEAST_NEF = 1.0

_PHASE_MARGIN = figure("phase_margin")
_TRIALS = 3
_REACH = 1.0  # of each variable, in the search for the nearest design
_MENDABLE = -0.12  # a smaller miss may be no more than a search that stopped early
_BINDING = 0.03  # of the largest multiplier


def _shown(metric: str, value: float) -> str:
    return format_quantity(value, METRICS[metric].unit)


def physical_conflict(spec: Spec) -> Conflict | None:
    """Targets that ask for less than shot noise."""
    targets = spec.targets_by_setting[MAIN]
    if not spec.traits.band_pass:
        return None
    for name, least in (("nef", LEAST_NEF), ("pef", LEAST_NEF**2 * spec.supply)):
        if name in targets and (limit := targets[name].max) is not None and limit < least:
            message = f"{name} cannot be {limit:g}: the physical NEF limit is {LEAST_NEF:g}."
            return Conflict(targets=[name], message=message, nearest={name: least})

    def limit_of(name: str, side: str) -> float | None:
        return getattr(targets[name], side) if name in targets else None

    noise, power = limit_of("noise", "max"), limit_of("power", "max")
    high, band = limit_of("high_cutoff", "min"), spec.measure.noise_band
    if not (noise and power and high and band):
        return None
    # The least noise is that of the narrowest pass band allowed, one pole at each edge.
    low = min(limit_of("low_cutoff", "max") or high, high / 2)
    passed = [
        pole * (math.atan(band[1] / pole) - math.atan(band[0] / pole)) for pole in (high, low)
    ]
    bandwidth = (passed[0] - passed[1]) * 2 / math.pi
    if bandwidth <= 0:
        return None
    current = power / spec.supply / spec.channels
    nef = efficiency_factor(noise, current, bandwidth, spec.temperature + ZERO_CELSIUS)
    if nef >= LEAST_NEF:
        return None
    nearest = {"noise": noise * LEAST_NEF / nef, "power": power * (LEAST_NEF / nef) ** 2}
    return Conflict(
        targets=["noise", "power", "high_cutoff"],
        message=(
            f"noise, power and high_cutoff ask for an NEF of {nef:.2g}, under the physical limit "
            f"of {LEAST_NEF:g}. Even there, noise must be {_shown('noise', nearest['noise'])} or "
            f"power {_shown('power', nearest['power'])}; real amplifiers have an NEF of 2 or more."
        ),
        nearest=nearest,
    )


@dataclass(frozen=True)
class TradeOff:
    """What to give up, and the design that then comes nearest."""

    outcome: Outcome  # as foretold
    yielding: tuple[Key, ...] = ()
    binding: tuple[Key, ...] = ()
    nearest: tuple[tuple[Key, float], ...] = ()  # of each target, were it alone to yield

    def conflict(self, final: Outcome) -> Conflict:
        """With the figures of the layout, for what it misses."""
        missed = [name for name in final.missed_targets if name in final.figures]
        typical = {key.subject for key in final.misses if key.corner == NOMINAL}
        reached = {name: final.figures[name] for name in missed if name in typical}
        others = {name: value for name, value in self.nearest if name not in missed}
        keys = [*missed, *self.binding]
        least_gain = Key("figure", "gain", side="min")
        if any(key.is_distortion for key in missed) and least_gain in final.margins:
            keys.append(least_gain.subject)
        names = [str(key) for key in dict.fromkeys(keys or final.missed_targets)]
        message = f"The sizer found no design that meets all of: {', '.join(names)}."
        if reached:
            ways = " and ".join(f"{name} {_shown(name.name, v)}" for name, v in reached.items())
            message += f" The nearest has {ways}."
        if others:
            ways = " or ".join(f"{name} about {_shown(name.name, v)}" for name, v in others.items())
            message += f" To meet the rest instead, allow {ways}."
        return Conflict(
            targets=names,
            message=message,
            nearest={str(key): value for key, value in (reached | others).items()},
        )


def _binding(multipliers: dict[Key, float], outcome: Outcome) -> list[Key]:
    """The targets that hold the search back: distortion, then those that it misses."""
    pressure: dict[Key, float] = defaultdict(float)
    for name, multiplier in multipliers.items():
        pressure[name.subject] += multiplier
    floor = _BINDING * max(pressure.values(), default=0)
    ranked = sorted((n for n in pressure if pressure[n] > floor), key=lambda n: -pressure[n])
    steep = [name for name in pressure if name.is_distortion and pressure[name] > 0]
    names = [*steep, *outcome.missed_targets, *ranked]
    return [name for name in dict.fromkeys(names) if name in outcome.figures or name == YIELD]


def gross_misses(outcome: Outcome) -> list[Key]:
    names = (name for name in outcome.misses if outcome.margins[name].value < _MENDABLE)
    return list(dict.fromkeys(name.subject for name in names))


def _badness(outcome: Outcome) -> tuple[int, float]:
    """Distortion is the first to go: it is met all the same by a smaller signal."""
    misses = (outcome.margins[name].value for name in outcome.misses if not name.is_distortion)
    return len(gross_misses(outcome)), -sum(misses)


def trade_off(refiner: Refiner, stuck: Iterate) -> TradeOff:
    """Let each binding target in turn yield to the rest, and keep the design that misses least."""
    given_up = refiner.model.cell.problem.relaxed
    binding = _binding(refiner.search.multipliers, stuck.outcome)
    trials, nearest = [stuck.outcome], {}
    # A cell that rings is near to nothing, so the phase margin is the last to give way.
    others = set(stuck.outcome.missed_targets) - {_PHASE_MARGIN, *given_up}
    may_yield = [name for name in binding if name != _PHASE_MARGIN or not others]
    for name in [name for name in may_yield if name not in given_up][:_TRIALS]:
        found = refiner.best_near(stuck, _REACH, ROUGHLY, (*given_up, name)).outcome
        trials.append(found)
        if (gross_misses(found) or found.missed_targets) == [name]:
            if name in found.figures and any(key.corner == NOMINAL for key in found.misses):
                nearest[name] = found.figures[name]
            if name.is_distortion:
                break
    best = min(trials, key=_badness)
    # The simulator led no further, so it is no use that the estimate promises more.
    short = gross_misses(best) or (best if best.misses else stuck.outcome).missed_targets
    yielding = dict.fromkeys((*given_up, *(name for name in short if name in may_yield)))
    return TradeOff(best, tuple(yielding), tuple(binding), tuple(nearest.items()))
