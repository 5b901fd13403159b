"""What the sizer, which simulates one channel alone, learns from a layout of several."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from cells.amplifiers.isolation import STRICT, widest_spread
from flow.results import Run
from flow.sizing.keys import DIE, NOMINAL, Key
from flow.sizing.margins import Margin, placed, rule_margins
from flow.sizing.worst_dies import WorstDie
from flow.spec import Spec, Target
from flow.spec.metrics import BETWEEN_CHANNELS, MAIN, METRICS, on_scale

_FEW = 3
_GUARD = 0.1  # of the figure, on the scale of natural logarithms


def with_few_channels(spec: Spec) -> Spec:
    """Enough of an array to show a channel's parasitics. A multiplexer's bus needs them all."""
    if spec.channels <= _FEW or spec.multiplexer:
        return spec
    height = spec.max_height and spec.max_height * _FEW / spec.channels
    return replace(spec, channels=_FEW, max_height=height)


def spread_of_gain(spec: Spec, dies: Mapping[Key, WorstDie]) -> dict[Key, WorstDie]:
    """The rule on gain mismatch, by what each device's mismatch does to one channel's gain."""
    die = next((die for key, die in dies.items() if key.name == "gain" and die.sigma), None)
    if not (die and (limit := spec.targets.get("gain_mismatch", Target()).max)):
        return {}
    spare = STRICT * math.log(limit / 100 / widest_spread(die.sigma, spec.channels))
    ((key, margin),) = placed(rule_margins({"gain_mismatch": spare}), MAIN, DIE).items()
    shares = {name: share / sum(die.shares.values()) for name, share in die.shares.items()}
    return {key: die._replace(margin=margin, shares=shares, loss=STRICT)}


def measured_between(spec: Spec, runs: Sequence[Run]) -> dict[Key, Margin]:
    """The figures between channels are rules to it. Here is each as a layout's runs have it,
    so that a miss goes back to the search.

    Whether dies miss is for the yield to say. They only move the aim. Without mismatch all
    channels have one gain, so only dies tell of its spread.
    """
    margins = {}
    for name in (name for name in BETWEEN_CHANNELS if name in spec.targets):
        limit, own = spec.targets[name].max, [run for run in runs if name in run.metrics]
        corner = DIE if METRICS[name].of_mismatch else NOMINAL
        own = [run for run in own if corner == NOMINAL or run.seed is not None]
        if limit is None or not own:
            continue
        spare = {
            drawn: STRICT * (on_scale(name, limit) - on_scale(name, max(values)))
            for drawn in (False, True)
            if (values := [run.metrics[name] for run in own if (run.seed is not None) == drawn])
        }
        value = min(spare.values()) - STRICT * _GUARD
        ((key, rule),) = placed(rule_margins({name: value}), MAIN, corner).items()
        margins[key] = rule._replace(guard=spare.get(False, math.inf) - value)
    return margins
