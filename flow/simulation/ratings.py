"""The voltages that a netlist's transistors may have across them."""

from collections.abc import Iterator, Mapping
from itertools import combinations

from cells.netlist import Instance, Netlist, origin
from flow.spec.bench import Bench
from pdk_sky130.devices import MAX_THICK_OXIDE_SUPPLY, rated_voltage
from pdk_sky130.recognition import POLARITIES

_SLACK = 1e-3  # volts: a transistor that switches a supply at the limit is within it
_BEYOND_A_RAIL = 0.1  # volts


def _transistors(netlist: Netlist) -> list[Instance]:
    return [each for each in netlist.instances if each.model in POLARITIES]


def supply_limit(netlist: Netlist, pin: str) -> tuple[float, Instance | None]:
    """The rating of the sturdiest transistor on the supply's pin, and that transistor.

    It may shield weaker ones, as a cascode does. `overstresses` shows whether it does.
    """
    fets = _transistors(netlist)
    on_pin = [each for each in fets if pin in each.nets]
    sturdiest = max(on_pin or fets, key=lambda each: rated_voltage(each.model), default=None)
    return rated_voltage(sturdiest.model) if sturdiest else MAX_THICK_OXIDE_SUPPLY, sturdiest


def overstresses(netlist: Netlist, volts: Mapping[str, float]) -> Iterator[str]:
    """Each transistor with too much between two of its drain, gate and source."""
    for each in _transistors(netlist):
        levels = [volts[origin(net)] for net in each.nets[:3] if origin(net) in volts]
        across = max((abs(a - b) for a, b in combinations(levels, 2)), default=0.0)
        if across > (limit := rated_voltage(each.model)) + _SLACK:
            yield f"{origin(each.name)} has {across:.2f} V across it, and is rated for {limit:g} V"


def forced_pins(bench: Bench, supply: float, volts: Mapping[str, float]) -> Iterator[str]:
    """Each pin that its current takes beyond the rails, as no real source could."""
    low, high = min(bench.voltages.values()), max(supply, *bench.voltages.values())
    for pin, name in bench.pins.items():
        if name in bench.currents and not (
            low - _BEYOND_A_RAIL <= volts[pin] <= high + _BEYOND_A_RAIL
        ):
            yield (
                f"the current in `drive` takes {pin} to {volts[pin]:.2f} V, beyond the rails "
                "(a current out of a pin is negative)"
            )
