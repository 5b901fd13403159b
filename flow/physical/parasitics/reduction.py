"""Reduces one net's mesh to a small network of resistors between its terminals.

A terminal is a set of mesh nodes with their shares of its current: parallel fingers each carry the
same, and see their mean voltage. The mesh gives the voltage at each terminal for a current from any
other to the first. In a tree that transfer resistance is the path that the two have in common, so
clustering by it recovers the tree. Each terminal keeps its resistance to the first; what two share
is exact for wiring without loops, and an average otherwise. Unlike eliminating nodes one by one,
this never gives a negative resistor, nor one for every pair of terminals. Only where a few
terminals lie on a loop that no tree fits are they joined to one another instead.
"""

from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse import csc_array
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import splu

from cells.field.rectangles import Floats, Ints
from flow.physical.parasitics.conductors import TIE

NEGLIGIBLE_SHARE = 0.02  # of the path to a terminal
SLOW_WIRE = 5e-12  # a net with a longer Elmore delay gets nodes along its slowest path
SECTIONS = 4
LOOP_TERMINALS = 12  # the most that are joined to one another
MOST_TERMINALS = 128  # beyond this, neighbours share one, which keeps the work linear

_PROBES = 48  # terminals that are fed in turn, to tell which others are neighbours


@dataclass(frozen=True)
class Network:
    """Node 0 is at the first terminal. Every resistor starts from a node already reached."""

    resistors: list[tuple[int, int, float]]
    of_terminal: list[int]
    profiles: Floats  # each node's voltage for a current at each terminal but the first


def reduce_net(
    conductance: csc_array, shares: csc_array, capacitance: Floats, *, pins: int, floor: float
) -> tuple[Network, Ints]:
    """The network, and the node that takes each mesh node's capacitance.

    `shares` has a column for each terminal; `conductance` is grounded at any one node.
    The first `pins` terminals get nodes of their own. Other branches below `floor` are shorted.
    """
    solve = splu(
        conductance,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    ).solve
    column = _pooled(shares, solve, max(pins, 1))
    pooling = csc_array((np.ones(len(column)), (np.arange(len(column)), column)))
    terminals = (shares @ pooling).toarray()
    terminals /= terminals.sum(axis=0)
    root = terminals[:, :1]

    def voltages(currents: Floats) -> Floats:
        answer = solve(currents - root * currents.sum(axis=0))
        return np.asarray(answer - root.T @ answer)

    delay = voltages(capacitance[:, None])[:, 0]
    if delay.max() > SLOW_WIRE:
        along = voltages(_points(len(delay), np.array([delay.argmax()])))
        steps = np.linspace(0, along.max(), SECTIONS + 1)[1:]
        terminals = np.hstack((terminals, _points(len(delay), abs(along - steps).argmin(axis=0))))
    if terminals.shape[1] == 1:
        one_node = Network([], [0] * len(column), np.zeros((1, 0)))
        return one_node, np.zeros(len(delay), dtype=np.int64)
    field = voltages(terminals[:, 1:])
    transfer = terminals[:, 1:].T @ field
    network = _tree(transfer, pins - 1, floor)
    if len(transfer) < LOOP_TERMINALS and _misfits(network, transfer, floor):
        network = _loop(transfer, floor) or network
    # A cell belongs to the node whose voltages are most like its own.
    profiles = network.profiles
    network = replace(network, of_terminal=[network.of_terminal[each] for each in column])
    return network, ((profiles**2).sum(axis=1) - 2 * field @ profiles.T).argmin(axis=1)


def _pooled(shares: csc_array, solve: Callable[[Floats], Floats], alone: int) -> list[int]:
    """The pool of each terminal. The first `alone` terminals have a pool each.

    Neighbours are those that any other's current leaves at nearly one voltage. Two that lie side
    by side may be on different wires, as at a star point.
    """
    count = shares.shape[1]
    if count <= max(MOST_TERMINALS, alone):
        return [*range(count)]
    shares = csc_array(shares / shares.sum(axis=0))
    root = shares[:, [0]].toarray()

    def voltages(currents: Floats) -> Floats:
        found = shares.T @ solve(currents - root * currents.sum(axis=0))
        return np.asarray(found - found[0])

    furthest = voltages(np.asarray(shares.sum(axis=1)).reshape(-1, 1)).argmax()
    fed = [furthest, *np.random.default_rng(0).choice(count, _PROBES - 1, replace=False)]
    volts = voltages(shares[:, fed].toarray())
    # A terminal's own contacts carry no other's current, and would outweigh the wires.
    volts = np.minimum(volts, np.partition(volts, -2, axis=0)[-2])

    def spread(members: Ints) -> float:
        return float(np.ptp(volts[members], axis=0).max())

    pools = [np.arange(alone, count)]
    while len(pools) < MOST_TERMINALS // 2 and spread(pools[-1]) > TIE:
        members = pools.pop()
        own = volts[members, np.ptp(volts[members], axis=0).argmax()]
        above = own > (own.min() + own.max()) / 2
        for half in (members[above], members[~above]):
            insort(pools, half, key=spread)
    pool = np.arange(count)
    for index, members in enumerate(sorted(pools, key=min), alone):
        pool[members] = index
    return [*map(int, pool)]


def _points(size: int, nodes: Ints) -> Floats:
    return np.equal.outer(np.arange(size), nodes).astype(np.float64)


def _between_pairs(transfer: Floats) -> Floats:
    """The resistance between every two terminals."""
    padded = np.pad(transfer, (1, 0))
    return np.asarray(np.add.outer(padded.diagonal(), padded.diagonal()) - 2 * padded)


def _misfits(network: Network, transfer: Floats, floor: float) -> bool:
    true = _between_pairs(transfer)
    error = abs(_between_pairs(network.profiles[network.of_terminal[1:]]) - true)
    return bool((error > 2 * np.maximum(floor, NEGLIGIBLE_SHARE * true)).any())


def _loop(transfer: Floats, floor: float) -> Network | None:
    """A resistor between each two terminals that need one, if positive ones can do the job."""
    if np.linalg.eigvalsh(transfer)[0] < floor / LOOP_TERMINALS:
        return None
    inner = np.linalg.inv(transfer)
    siemens = -np.pad(inner, (1, 0))
    siemens[0, 1:] = siemens[1:, 0] = inner.sum(axis=0)
    siemens[siemens * _between_pairs(transfer) < NEGLIGIBLE_SHARE / LOOP_TERMINALS] = 0
    order = breadth_first_order(siemens, 0, return_predecessors=False).tolist()
    if len(order) < len(siemens):
        return None
    resistors = [
        (a, b, float(1 / siemens[a, b])) for a, b in combinations(order, 2) if siemens[a, b]
    ]
    kept = np.linalg.inv((np.diag(siemens.sum(axis=0)) - siemens)[1:, 1:])
    network = Network(resistors, list(range(len(order))), np.pad(kept, ((1, 0), (0, 0))))
    return None if _misfits(network, transfer, floor) else network


def _tree(transfer: Floats, pins: int, floor: float) -> Network:
    leaves = len(transfer)
    depth = list(np.diag(transfer))  # resistance from the root
    nearest = list(depth)  # of the leaves below
    below = [[leaf] for leaf in range(leaves)]
    children: list[tuple[int, ...]] = [()] * leaves
    if leaves > 1:
        top = transfer.max()
        for a, b, distance, _ in linkage(top - transfer[np.triu_indices(leaves, 1)], "average"):
            i, j = int(a), int(b)
            children.append((i, j))
            below.append(below[i] + below[j])
            depth.append(min(top - distance, depth[i], depth[j]))
            nearest.append(min(nearest[i], nearest[j]))
    resistors: list[tuple[int, int, float]] = []
    of_leaf, node_depth, profiles = [0] * leaves, [0.0], [np.zeros(leaves)]
    pending = [(len(depth) - 1, 0)]
    while pending:
        cluster, node = pending.pop()
        # A shorted branch is not lost: the next ones down start from higher up.
        branch = float(depth[cluster] - node_depth[node])
        if cluster < min(pins, leaves) or branch >= max(floor, NEGLIGIBLE_SHARE * nearest[cluster]):
            resistors.append((node, len(node_depth), max(branch, TIE)))
            node_depth.append(depth[cluster])
            profiles.append(profiles[node].copy())
            profiles[-1][below[cluster]] = depth[cluster]
            node = len(resistors)
        if cluster < leaves:
            of_leaf[cluster] = node
        pending += [(child, node) for child in children[cluster]]
    return Network(resistors, [0, *of_leaf], np.array(profiles))
