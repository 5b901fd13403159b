"""The loop of an op-amp whose output is wired to its inverting input.

Its return ratio is not the differential gain. Only one input moves, so half of the common-mode
gain counts, and the output has that input to drive. Near a fast op-amp's crossing, the two can
cost several degrees.
"""

from functools import partial

import numpy as np

from cells.response import Phasors
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.response import Grid, Response, Sweep, sweep
from flow.simulation.testbenches.simulation import Simulation


def return_ratio(simulate: Sweep, grid: Grid) -> Phasors:
    """(Y12 + Y21) / (Y11 + Y22) of the two-port from the inverting input to the output."""
    sensed = stimulus.OUTPUT, stimulus.INPUT_CURRENTS[1]
    differential, common, (impedance, reverse) = (
        np.array(simulate(source, grid, *sensed))
        for source in (stimulus.DIFFERENTIAL, stimulus.COMMON, stimulus.OUTPUT_CURRENT)
    )
    # For a volt on that input alone, which the source's current leaves.
    gain, admittance = differential - common / 2
    return np.asarray((gain - reverse) / (1 + impedance * admittance - reverse * gain))


def follower_loop(sim: Simulation, grid: Grid) -> Response:
    return Response(*sweep(grid, partial(return_ratio, sim.sweep), lambda _: 0.3))
