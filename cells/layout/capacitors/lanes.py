"""Where the wires run along one column of MiM plates."""

from collections.abc import Iterable
from typing import NamedTuple

from cells.layout.sketch import snap
from cells.layout.wires import PITCH, Nets
from pdk_sky130.layers import MET1, MET3, MET4
from pdk_sky130.rules import RULES

_INSET = RULES["capm.4"] + RULES["via3.1"] // 2
_ROOMY_PITCH = 1000


class Lanes(NamedTuple):
    """By net, how far outward of the column's middle its lane is."""

    tops: dict[str, int]
    bottoms: dict[str, int]


def plan_lanes(
    tops: Iterable[str], bottoms: Iterable[str], width: int, pitch: int, mirror: Nets | None
) -> Lanes | None:
    """Tops run over the middle of the plates and bottoms under their outer edge, if all fit.

    The column on the axis is its own image: given `mirror`, its pairs take opposite lanes.
    """
    facing, upper = _split(tops, mirror)
    upper = [*reversed(facing), *upper]
    room = width // 2 - _INSET
    facing_below, lower = _split(bottoms, mirror, pairs_first=True)
    spread = (len(lower) - 1) * PITCH[MET1]
    for widest, clear in ((_ROOMY_PITCH, PITCH[MET3]), (PITCH[MET4], PITCH[MET1])):
        step = min(widest, 2 * room // max(1, len(upper) - 1) // 10 * 10)
        last_top = step * (len(upper) - 1) // 2
        first = max(snap(width / 2) - PITCH[MET1] - spread, last_top + clear)
        if step >= PITCH[MET4] and first + spread + PITCH[MET1] <= pitch - room:
            break
    else:
        return None
    return Lanes(
        {net: i * step - last_top for i, net in enumerate(upper)},
        {
            net: side * (first + i * PITCH[MET1])
            for side, nets in ((1, lower), (-1, facing_below))
            for i, net in enumerate(nets)
        },
    )


def _split(
    names: Iterable[str], mirror: Nets | None, *, pairs_first: bool = False
) -> tuple[list[str], list[str]]:
    """One net of each pair that is all here, and the other nets."""
    nets = list(dict.fromkeys(names))
    bundles = mirror.bundles(nets) if mirror else []
    pairs = [pair for pair in bundles if len(pair) == 2 and set(pair) <= set(nets)]
    alone = [net for net in nets if not any(net in pair for pair in pairs)]
    seconds = [second for _, second in pairs]
    return [first for first, _ in pairs], seconds + alone if pairs_first else alone + seconds
