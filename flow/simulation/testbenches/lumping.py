"""Takes out the wires' and the terminals' resistance where a cell's currents cannot feel it.

That leaves a tenth of the equations, for loops, distortion and start-up. It is not for rejection
or noise, in which a part in ten thousand counts.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from cells.netlist import Netlist, origin
from flow.simulation.recall import recalled
from flow.simulation.testbenches.simulation import Dut

_AT_REST = 2e-4  # volts between the ends of a net
# Volts, were the cell's whole current to run through all of a net's wires in series. No transistor
# then has the conductance to make their delay count.
_AT_WORST = 1e-2
_TERMINAL_OHMS = 300.0  # the most that a transistor's model hides


def _node(joined: frozenset[str], name: str) -> str:
    return origin(name) if origin(name).lower() in joined else name


@recalled
def _joined(netlist: Netlist, nets: frozenset[str]) -> Netlist:
    return netlist.renamed(partial(_node, nets)) if nets else netlist


def lumped(dut: Dut, voltages: Mapping[str, float], current: float) -> Dut:
    """With each such net as one node. `voltages` and `current` are those of the operating point."""
    ohms: dict[str, float] = defaultdict(float)
    levels: dict[str, list[float]] = defaultdict(list)
    for wire in dut.netlist.resistors:
        if (net := origin(wire.a)) == origin(wire.b):
            ohms[net] += wire.value
            levels[net] += (voltages[end.lower()] for end in (wire.a, wire.b))
    joined = frozenset(
        net.lower()
        for net, own in levels.items()
        if ohms[net] * current < _AT_WORST and max(own) - min(own) < _AT_REST
    )
    node, floating = partial(_node, joined), dut.floating
    return replace(
        dut,
        netlist=_joined(dut.netlist, joined),
        guess={node(name): volts for name, volts in voltages.items()},
        floating=floating and replace(floating, nodes=frozenset(map(node, floating.nodes))),
        bare=_TERMINAL_OHMS * current < _AT_WORST,
    )
