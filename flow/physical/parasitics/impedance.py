"""Finds the nets that only leakage holds in place, such as an amplifier's summing nodes.

Beside 1e-14 S, a wire of a few ohms is lost in a double's rounding: the simulator sees a leak that
is not there, and the operating point and low cutoff move. No current flows on such a net that
those ohms could matter to, so extraction leaves them out.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from cells.netlist import Instance

PSEUDO_RESISTOR_SQUARES = 10  # the greatest W / L of a transistor that is taken for one
_OUTSIDE = ""  # what joins all ports


def is_fet(instance: Instance) -> bool:
    return "fet_" in instance.model


def pseudo_resistors(instances: Sequence[Instance], supply_nets: set[str]) -> set[str]:
    """The small transistors that lie in a well of their own."""
    parallel = defaultdict(list)
    for each in filter(is_fet, instances):
        drain, gate, source, bulk = each.nets[:4]
        if bulk not in supply_nets:
            parallel[frozenset((drain, source)), gate, bulk].append(each)
    return {
        each.name
        for group in parallel.values()
        if sum(f.params["w"] / f.params["l"] for f in group) <= PSEUDO_RESISTOR_SQUARES
        for each in group
    }


def held_by_leakage(
    instances: Sequence[Instance], leaky: set[str], ports: Iterable[str]
) -> set[str]:
    """Inner nets that lie on no DC path between two ports, or join a capacitor to a gate.

    The `leaky` instances are no path. The second test finds a summing node with a reset switch,
    which the first would take for one. A summing node counts even when it is a port.
    """
    neighbours: defaultdict[str, set[str]] = defaultdict(set)
    paths = [(_OUTSIDE, port) for port in ports]
    gates, plates, nets, leaking = (set[str]() for _ in range(4))
    for each in instances:
        nets.update(each.nets)
        if each.name in leaky:
            leaking.update(each.nets)
        elif is_fet(each):
            paths.append((each.nets[0], each.nets[2]))
            gates.add(each.nets[1])
        elif each.model.startswith("cap_"):
            plates.update(each.nets[:2])
        else:
            ends = each.nets[:2] if each.model.startswith("res_") else each.nets
            paths += [(ends[0], other) for other in ends[1:]]
    for a, b in paths:
        neighbours[a].add(b)
        neighbours[b].add(a)
    # Without two ports there is no telling where current flows.
    off_path = nets - _on_loops(neighbours) if len(neighbours[_OUTSIDE]) > 1 else set()
    inner = (off_path | (gates & plates)) - neighbours[_OUTSIDE]
    return inner | {net for net in gates & plates & leaking if neighbours[net] == {_OUTSIDE}}


def _on_loops(neighbours: defaultdict[str, set[str]]) -> set[str]:
    """The nets that no single other net cuts off from the outside (Hopcroft and Tarjan, 1973)."""
    order, low, parent = {_OUTSIDE: 0}, {_OUTSIDE: 0}, dict[str, str]()
    stack = [(_OUTSIDE, iter(neighbours[_OUTSIDE]))]
    while stack:
        net, rest = stack[-1]
        other = next(rest, None)
        if other is None:
            stack.pop()
            if stack:
                low[parent[net]] = min(low[parent[net]], low[net])
        elif other in order:
            low[net] = min(low[net], order[other])
        else:
            order[other] = low[other] = len(order)
            parent[other] = net
            stack.append((other, iter(neighbours[other])))
    reached = {_OUTSIDE}
    for net, above in parent.items():  # parents come first
        if above == _OUTSIDE or (above in reached and low[net] < order[above]):
            reached.add(net)
    return reached
