"""Specs that cannot be met: which targets pull against each other, and how near each can come."""

import math
from collections import defaultdict
from dataclasses import dataclass

from cells.noise import efficiency_factor
from flow.results import Conflict
from flow.sizing.keys import NOMINAL, YIELD, Key
from flow.sizing.refine import Refiner
from flow.sizing.search import Outcome
from flow.sizing.space import Candidate
from flow.spec import Spec, format_quantity
from flow.spec.metrics import MAIN, METRICS
from pdk_sky130.physics import ZERO_CELSIUS

# Two pairs stacked on one current, of ideal transistors with nothing but shot noise.
LEAST_NEF = 1.0

_TRIALS = 3
_FAR_OUT = -0.3  # a miss by a third, which is more than the analytic model errs by
_MENDABLE = -0.12  # a smaller miss may be no more than a search that stopped early
_CLIPPED = -1.5  # distortion this far out, after the analytic search, is a signal too large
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
    nef = efficiency_factor(noise, power / spec.supply, bandwidth, spec.temperature + ZERO_CELSIUS)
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

    candidate: Candidate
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


def _gross(outcome: Outcome) -> list[Key]:
    names = (name for name in outcome.misses if outcome.margins[name].value < _MENDABLE)
    return list(dict.fromkeys(name.subject for name in names))


def nearly_met(outcome: Outcome) -> bool:
    """Whether all that it misses is so near that another search may close the gap."""
    margins = (outcome.margins[name] for name in outcome.misses)
    return all(each.value + each.guard > _MENDABLE for each in margins)


def _badness(outcome: Outcome) -> tuple[int, float]:
    """Distortion is the first to go: it is met all the same by a smaller signal."""
    misses = (outcome.margins[name].value for name in outcome.misses if not name.is_distortion)
    return len(_gross(outcome)), -sum(misses)


def _trade(refiner: Refiner, anchor: Outcome, stuck: Outcome, binding: list[Key]) -> TradeOff:
    """Let each binding target in turn yield to the rest, and keep the design that misses least."""
    given_up = refiner.problem.relaxed
    trials, nearest = [stuck], {}
    for name in [name for name in binding if name not in given_up][:_TRIALS]:
        trials.append(found := refiner.explore(anchor, stuck.candidate, (*given_up, name))[0])
        if (_gross(found) or found.missed_targets) == [name]:
            if name in found.figures and any(key.corner == NOMINAL for key in found.misses):
                nearest[name] = found.figures[name]
            if name.is_distortion:
                break
    best = min(trials, key=_badness)
    # Even the simulator's slopes led no further, so it is no use that the surrogate promises more.
    short = _gross(best) or (best if best.misses else stuck).missed_targets
    yielding = [name for name in short if name in binding]
    yielding = list(dict.fromkeys((*given_up, *yielding)))
    return TradeOff(best.candidate, tuple(yielding), tuple(binding), tuple(nearest.items()))


def trade_early(refiner: Refiner, first: Outcome) -> TradeOff:
    """Before any search in the simulator. Gives up nothing unless a target is far out of reach."""
    follows = refiner.model.surrogate(first).extrapolation.follows

    def far_out(outcome: Outcome) -> bool:
        open_ones = set(refiner.open_misses(outcome)) & {YIELD, *outcome.figures}
        targets = (name for name in outcome.misses if name.subject in open_ones)
        return any(follows(n) and outcome.margins[n].value < _FAR_OUT for n in targets)

    steep = (n for n in first.misses if n.is_distortion and not first.margins[n].yields)
    clipped = [name for name in steep if first.margins[name].value < _CLIPPED]
    if clipped:
        given_up = tuple(
            dict.fromkeys((*refiner.problem.relaxed, *(name.subject for name in clipped)))
        )
        found, _ = refiner.explore(first, first.candidate, given_up)
        return TradeOff(found.candidate, given_up, given_up)
    if not far_out(first):
        return TradeOff(first.candidate)
    stuck, pressures = refiner.explore(first, first.candidate, refiner.problem.relaxed)
    if not far_out(stuck):
        return TradeOff(stuck.candidate)
    return _trade(refiner, first, stuck, _binding(pressures, stuck))


def trade_late(refiner: Refiner, stuck: Outcome) -> TradeOff:
    """Once the search in the simulator has ended short."""
    return _trade(refiner, stuck, stuck, _binding(refiner.search.multipliers, stuck))
