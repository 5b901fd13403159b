"""The margins of a trim's pins."""

import math
from collections.abc import Collection, Mapping

from flow.sizing.keys import Key
from flow.sizing.margins import Margin, pin_margin
from flow.spec import Spec
from flow.spec.limits import LEAST_PIN_CURRENT
from flow.spec.trim import tuning_pin


def pin_margins(currents: Collection[str], levels: Mapping[str, float]) -> dict[Key, Margin]:
    """Of each current that tunes the cell, above the least that a bench can supply."""
    return {
        Key("trim", pin, side="min"): pin_margin(math.log(level / LEAST_PIN_CURRENT))
        for pin, level in levels.items()
        if pin in currents
    }


def estimated_pin_margins(spec: Spec, currents: Mapping[str, float]) -> dict[Key, Margin]:
    pins = filter(None, (tuning_pin(name, currents) for name in spec.trim))
    return pin_margins(currents, {pin: currents[pin] for pin in pins})
