"""Where a small signal can go in a netlist, at its operating point."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, permutations

from cells.netlist import Instance, Netlist, origin
from flow.spec.bench import Measurement
from pdk_sky130.recognition import MODELS, POLARITIES, Kind

_IDLE = 1e-9  # siemens: 40 pA in weak inversion, and far above any leak
_AT_REST = 0.02  # volts across a switch or a pseudo-resistor, whose gate then has no effect
_BLOCKING = 0.1  # volts across an idle channel that is off, and no pseudo-resistor


@dataclass(frozen=True)
class Transconductor:
    """A transistor whose gate steers a current."""

    device: str
    polarity: int
    gate: str
    source: str
    drain: str
    saturated: bool


class SignalFlow:
    """Nets, and the ways from one to another. Those that a source holds carry no signal."""

    def __init__(self, netlist: Netlist, point: Measurement, held: Collection[str]) -> None:
        self.stages: list[Transconductor] = []
        self._held = held
        self._conducts: dict[str, set[str]] = defaultdict(set)
        self._couples: dict[str, set[str]] = defaultdict(set)  # through a capacitor
        self._leaks: dict[str, set[str]] = defaultdict(set)  # through a pseudo-resistor
        for each in netlist.instances:
            kind = MODELS[each.model.lower()].kind
            if each.model in POLARITIES:
                self._add_transistor(each, point)
            elif kind in (Kind.CAPACITOR, Kind.VARACTOR):
                _join(self._couples, each.nets[:2])
            elif kind in (Kind.RESISTOR, Kind.BIPOLAR):
                _join(self._conducts, each.nets[: 2 if kind is Kind.RESISTOR else 3])
        for ways, ideal in (
            (self._conducts, netlist.resistors),
            (self._couples, netlist.capacitors),
        ):
            for part in ideal:
                _join(ways, (part.a, part.b))
        self.gates = {stage.gate for stage in self.stages}
        self.reach = {stage: self._reach(stage) for stage in self.stages if stage.gate not in held}

    def _add_transistor(self, fet: Instance, point: Measurement) -> None:
        drain, gate, source, bulk = fet.nets
        if drain == source:
            _join(self._couples, (gate, source))
            return
        polarity, state = POLARITIES[fet.model], point.fets[origin(fet.name)]
        across = polarity * (point.nodes.get(drain, 0.0) - point.nodes.get(source, 0.0))
        if across < 0:
            drain, source = source, drain
        if state.gm + state.gds < _IDLE:
            if abs(across) < _BLOCKING:
                _join(self._leaks, (drain, source))
            return
        steers = gate not in (drain, source) and abs(state.vds) > _AT_REST
        saturated = steers and state.gm > state.gds
        if steers:
            self.stages.append(
                Transconductor(origin(fet.name), polarity, gate, source, drain, saturated)
            )
        if saturated:
            self._conducts[source].add(drain)
            self._conducts[bulk].add(drain)
        else:
            _join(self._conducts, (drain, source))

    def _reach(self, stage: Transconductor) -> set[str]:
        """The gates that a stage drives, its own among them, with no other gate on the way.

        What comes back to a summing node does not go on through its other capacitors.
        """
        waiting = [(net, False) for net in (stage.drain, stage.source) if net not in self._held]
        seen = set(waiting)
        while waiting:
            net, coupled = waiting.pop()
            if net == stage.gate:
                continue
            onward = [(other, coupled) for other in self._conducts[net]]
            if not (coupled and net in self.gates):
                onward += [(other, True) for other in self._couples[net] | self._leaks[net]]
            fresh = {each for each in onward if each[0] not in self._held} - seen
            seen |= fresh
            waiting += fresh
        return {net for net, _ in seen} & self.gates

    def first_gates(self, pin: str) -> set[str]:
        """Those that a signal on a pin comes to first, through its capacitors and resistors."""
        seen, front = {pin}, {pin}
        while front and not front & self.gates:
            onward = {other for net in front for other in self._conducts[net] | self._couples[net]}
            front = {net for net in onward - seen if net not in self._held}
            seen |= front
        return front & self.gates

    def pairs(self) -> Iterator[tuple[str, str]]:
        """The two gates of each differential pair."""
        tails = defaultdict(set)
        for each in self.stages:
            if each.saturated and each.source not in self._held:
                tails[each.source, each.polarity].add(each.gate)
        for gates in tails.values():
            yield from combinations(sorted(gates), 2)

    def in_parallel(self) -> Iterator[tuple[str, str]]:
        """The gates of two transistors that share a drain and a source, and so sense their mean."""
        channels = defaultdict(set)
        for each in self.stages:
            channels[each.drain, each.source, each.polarity].add(each.gate)
        for gates in channels.values():
            yield from combinations(sorted(gates), 2)


def _join(ways: dict[str, set[str]], nets: Iterable[str]) -> None:
    for a, b in permutations(nets, 2):
        ways[a].add(b)
