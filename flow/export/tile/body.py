"""The level at which a third electrode holds the body, and with it an amplifier's inputs.

Near 0 V the other projects' switches conduct, and an electrode's offset takes an input below that.
"""

from cells.electrode import ELECTRODES
from flow.export.tile import frame
from flow.simulation.testbenches.recovery import DEFAULT_OFFSET
from flow.spec.bench import Bench

LOWER_RESISTOR, FILTER = 10e3, 10e-6  # of the divider from the supply
SERIES_RESISTOR = 100e3  # which keeps the electrode's current under 10 uA

# No higher than need be: the board draws a current through each electrode, and a cell's own
# switches conduct worst at half the supply.
_HEADROOM = 0.3


def electrode_offset(bench: Bench) -> float:
    return bench.conditions.electrode_offset or DEFAULT_OFFSET


def level(bench: Bench) -> float:
    """In volts. A level that the testbench already has is kept."""
    if bench.input_level or not bench.traits.band_pass:
        return bench.input_level
    return min(max(electrode_offset(bench), DEFAULT_OFFSET) + _HEADROOM, frame.SUPPLY_VOLTAGE / 2)


def upper_resistor(bench: Bench) -> float:
    return LOWER_RESISTOR * (frame.SUPPLY_VOLTAGE / level(bench) - 1)


def pin_level(bench: Bench, pull_down: float | None) -> float:
    """What the board's pull-downs leave of it on each input, through equal electrodes."""
    if not pull_down:
        return level(bench)
    electrode = bench.electrode or ELECTRODES["wet"]
    contact = electrode.series + electrode.resistance
    divider = 1 / (1 / LOWER_RESISTOR + 1 / upper_resistor(bench))
    shared = divider + SERIES_RESISTOR + contact  # by every input's current
    return level(bench) * pull_down / (pull_down + contact + len(bench.for_array().inputs) * shared)
