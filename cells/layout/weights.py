"""What the capacitance of each net's wiring costs.

A weight is the share of the cell's area that it is worth to take one femtofarad off the net.
"""

from collections.abc import Mapping
from math import pi

from cells.circuit import Circuit, Fet

_GM_PER_CURRENT = 25.0  # in weak inversion, per volt
_AREA_PER_RADIAN = 2.0  # lag costs bandwidth, and so power; the sizer trades power for area
_SENSITIVE = 3e-4
_GREATEST = 3e-3
_SLOW = 1e-3
_USUAL_FREQUENCY = 1e3
_WIRE = 0.2e-3  # femtofarads for each nanometre, between neighbours
_PLAIN_PRICE = 100.0  # nm^2 for each nanometre of any wire, so that none is long for nothing


def net_weights(circuit: Circuit, frequency: float | None = None) -> dict[str, float]:
    """For signals up to `frequency`, which a femtofarad delays most where the current is least.

    The signal's nets are taken to be the mirrored ones and the drains that they drive.
    """
    mirrored = {net for pair in circuit.mirrored_nets for net in pair}
    signal = mirrored | {
        fet.d for fet in circuit.devices if isinstance(fet, Fet) and {fet.g, fet.s} & mirrored
    }
    weights, frequency = {}, frequency or _USUAL_FREQUENCY
    for net in sorted(signal - set(circuit.ports)):
        if current := abs(circuit.currents.get(net, 0.0)):
            lag = 2 * pi * frequency * 1e-15 / (_GM_PER_CURRENT * current)
            weights[net] = min(_AREA_PER_RADIAN * lag, _GREATEST)
    weights |= dict.fromkeys(circuit.switching_nets, _GREATEST)
    return weights | dict.fromkeys(circuit.sensitive_nets, _SENSITIVE)


def slow_nets(weights: Mapping[str, float]) -> list[str]:
    """Those on which less wire is worth more than the same metal over every gate of an array."""
    return [net for net, weight in weights.items() if weight >= _SLOW]


def wire_prices(nets: set[str], weights: Mapping[str, float], area: int) -> dict[str, float]:
    """In nm^2 for each nanometre of wire, in a cell of about `area` nm^2."""
    return {net: _PLAIN_PRICE + weights.get(net, 0.0) * _WIRE * area for net in nets}
