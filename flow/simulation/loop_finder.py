"""Finds where to cut a netlist's feedback loops, as a topology would declare them.

The testbench reads stability from all cuts at once, which holds if nothing that is left can
oscillate. So every loop through two or more gates is cut. One through a single gate, such as a
Miller capacitor's or a cascoded diode's, is left to the kicked transient of the start-up check.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from cells.circuit import Loop
from cells.netlist import Netlist
from flow.simulation.signal_flow import SignalFlow
from flow.simulation.testbenches.amplifier import SIGNAL_LOOP
from flow.simulation.testbenches.stimulus import driven_ports
from flow.spec.bench import Bench, Measurement

INPUT_COMMON_MODE = "input_common_mode"

NetPair = tuple[str, str]


def find_loops(
    netlist: Netlist, bench: Bench, point: Measurement, mirrored: Iterable[NetPair] = ()
) -> tuple[Loop, ...]:
    """`point` holds the operating point, and `mirrored` are nets that are each other's image."""
    held = {"0", *map(bench.port, driven_ports(bench))}
    finder = _Finder(SignalFlow(netlist, point, held), mirrored)
    if bench.traits.band_pass:
        finder.cut_signal(bench.port("inp"), bench.port("inn"))
    finder.cut_the_rest()
    # A loop that another is measured without is known to be a stray path, and needs no gain.
    strays = {name for loop in finder.loops for name in loop.without}
    return tuple(replace(e, inferred=False) if e.name in strays else e for e in finder.loops)


class _Finder:
    def __init__(self, flow: SignalFlow, mirrored: Iterable[NetPair]) -> None:
        self.loops: list[Loop] = []
        self._flow = flow
        self._differential = sorted(set(flow.pairs()))
        self._parallel = sorted(set(flow.in_parallel()))
        self._pairs = [*self._differential, *sorted(mirrored), *self._parallel]
        self._drives: dict[str, set[str]] = {}
        for stage, gates in flow.reach.items():
            self._drives.setdefault(stage.gate, set()).update(gates)
        self._cut: set[str] = set()
        self._about_inputs: set[str] = set()  # gates that the input's common mode loops through

    def cut_signal(self, inp: str, inn: str) -> None:
        """At the gates that the inputs come to first, if the output comes back to them."""
        plus, minus = self._flow.first_gates(inp), self._flow.first_gates(inn)
        if len(plus) != 1 or len(minus) != 1 or plus == minus:
            return
        nets = (*minus, *plus)
        fed_back = [net for net in nets if net in self._beyond(self._drives.get(net, ()))]
        if not fed_back:
            return
        gates, opposite = (self._gates_on(net, nets) for net in nets)
        self.loops.append(Loop(SIGNAL_LOOP, gates, opposite))
        if len(fed_back) == len(nets):
            self.loops.append(Loop(INPUT_COMMON_MODE, (*opposite, *gates), inferred=True))
            components = self._components(self._drives)
            self._about_inputs = {net for each in components if each & {*nets} for net in each}
        self._cut.update(nets)

    def cut_the_rest(self) -> None:
        while components := self._components(self._drives.keys() - self._cut):
            component = components[0]
            nets = min(self._candidates(component), key=lambda each: self._cost(each, component))
            without = (INPUT_COMMON_MODE,) if self._about_inputs.issuperset(nets) else ()
            found = self._loops_at(nets, component)
            self.loops += (replace(each, without=without, inferred=True) for each in found)
            self._cut.update(nets)

    def _candidates(self, component: set[str]) -> Iterator[tuple[str, ...]]:
        """Cut alone, one of two parallel gates would show half of their loop's gain."""
        twinned = {net for pair in self._parallel if component.issuperset(pair) for net in pair}
        yield from ((net,) for net in sorted(component - twinned))
        yield from (pair for pair in self._pairs if component.issuperset(pair))

    def _cost(self, nets: Sequence[str], component: set[str]) -> tuple[int, int, bool]:
        """Best is a cut that leaves no loop, on one net, and at an input pair as is the custom."""
        left = sum(map(len, self._components(component - set(nets))))
        return left, len(nets), not any(nets[0] in pair for pair in self._differential)

    def _loops_at(self, nets: Sequence[str], component: set[str]) -> list[Loop]:
        gates = [self._gates_on(net, component) for net in nets]
        name = "_".join(nets)
        if len(nets) > 1:
            first, second = gates
            return [
                Loop(f"{name}_differential", first, second),
                Loop(f"{name}_common_mode", (*first, *second)),
            ]
        # Left whole, a pair's other gate would close a loop through the supply wires' drop.
        others = {net for pair in self._differential if name in pair for net in pair} - {name}
        free = sorted(others & self._drives.keys() - component - self._cut)
        opposite = self._gates_on(free[0], component) if len(others) == len(free) == 1 else ()
        return [Loop(f"{name}_loop", gates[0], opposite)]

    def _gates_on(self, net: str, towards: Collection[str]) -> tuple[str, ...]:
        """The transistors on a net whose signal comes round to one of the nets `towards`."""
        stages = (each for each in self._flow.reach.items() if each[0].gate == net)
        closing = (s.device for s, gates in stages if not self._beyond(gates).isdisjoint(towards))
        return tuple(dict.fromkeys(closing))

    def _beyond(self, gates: Iterable[str]) -> set[str]:
        """These gates, and all that they drive in turn."""
        seen = front = set(gates)
        while front:
            front = {far for net in front - self._cut for far in self._drives[net]} - seen
            seen = seen | front
        return seen

    def _components(self, among: Iterable[str]) -> list[set[str]]:
        """The strongly connected sets of two or more gates: each drives all the others."""
        if not (nets := sorted(among)):
            return []
        edges = np.array([[far in self._drives[net] for far in nets] for net in nets])
        _, labels = connected_components(edges, connection="strong")
        groups: dict[int, set[str]] = {}
        for net, label in zip(nets, labels.tolist(), strict=True):
            groups.setdefault(label, set()).add(net)
        return [each for each in groups.values() if len(each) > 1]
