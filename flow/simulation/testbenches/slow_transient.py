"""Transients that last seconds or minutes, in which only charges and slow currents matter."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cells.netlist import origin
from flow.errors import SimulationError
from flow.simulation.library import Deck
from flow.simulation.ngspice import Vectors, simulator_is_lost
from flow.simulation.testbenches import electrodes, stimulus
from flow.simulation.testbenches.settling import settle
from flow.simulation.testbenches.simulation import Dut, Simulation

# Gear's method does not ring on the many poles that are far quicker than a step.
# The voltages decide convergence, since a source's current beside an electrode is mostly rounding.
OPTIONS = f".option method=gear reltol=1e-4 {stimulus.ACROSS_JUMPS} abstol=1e-8 itl4=50"
FIRST_STEP = 1e-6
LONGEST_STEP = 2.5  # seconds: ngspice's own control takes none longer than 2.6

# A time point that falls in a larger jump has no solution, however short its step. Another first
# step moves every point. Failing that, Newton's method may stop within the jump.
_FIRST_STEPS = (FIRST_STEP, 3e-5, 1e-8, 1.7e-7)
_RAMP_CORNERS = 25
_COARSE_OPTIONS = ".option vntol=1e-3 abstol=1e-6"


def stalled(error: Exception) -> bool:
    return isinstance(error, SimulationError) and "did not converge" in str(error)


def growing_steps(stop: float, edge: float, *, ramp: bool = False, coarse: bool = False) -> str:
    """A source whose corners keep each step a fraction of the time gone by, after an `edge`.

    ngspice's own control overlooks currents of femtoamperes, and reads a slow decay 10 % short.
    The edge of a supply `ramp` gets short steps too. Newton's method often fails on one that moves
    a gate by a tenth of a volt, and each failure costs it a hundred iterations.
    """
    first, ratio = (1e-6, 1.25) if coarse else (edge, 1.5)
    during = np.linspace(0, first, _RAMP_CORNERS if ramp and not coarse else 1, endpoint=False)
    after = first * ratio ** np.arange(math.log(max(stop / first, ratio), ratio))
    corners = " ".join(f"{time:.4g} 0" for time in (*during, *after))
    return f"vtb_pace tb_pace 0 dc 0 pwl({corners})"


@dataclass(frozen=True)
class RestingCell:
    """A cell made ready for slow transients."""

    dut: Dut
    deck: Deck
    rest: Mapping[str, float]  # the operating point
    firm: tuple[str, ...]  # the nodes that conducting devices hold

    @classmethod
    def of(cls, dut: Dut) -> "RestingCell":
        """Each net becomes one node, so that a device's fingers are simulated as one.

        A wire's delay is nanoseconds. Resistors between two nets, such as a board's, stay.
        """
        dut = replace(dut, netlist=dut.netlist.renamed(origin))
        deck = dut.deck()
        dut = settle(dut, deck)
        floating = dut.floating.nodes if dut.floating else frozenset()
        firm = tuple(dut.guess.keys() - floating - {stimulus.INPUT, *electrodes.INPUTS})
        # What idles at rest may conduct in a large signal, so no terminal gets a resistor.
        return cls(replace(dut, floating=None), deck, dut.guess, firm)

    def transient(
        self,
        about: Sequence[str],
        longest_step: float,
        stop: float,
        *,
        ramp: float | None = None,
    ) -> Vectors:
        """With the sources and loads `about` it.

        It starts at the operating point; or, with a `ramp` for the supplies, at 0 V on every node.
        """
        dut, cold = self.dut, ramp is not None
        lines = [
            *about,
            OPTIONS,
            *[stimulus.FROM_COLD] * cold,
            *([_COARSE_OPTIONS] if dut.coarse else []),
        ]
        sim = Simulation(dut.near({}) if cold else dut, self.deck, lines, ramp=ramp)
        for first in _FIRST_STEPS[:-1]:
            try:
                return sim.transient(longest_step, stop, cold=cold, first_step=first)
            except SimulationError as error:
                if simulator_is_lost() or not stalled(error):
                    raise
        return sim.transient(longest_step, stop, cold=cold, first_step=_FIRST_STEPS[-1])
