"""Cuts a loop at its gates and joins the cut with a probe that the circuit does not notice.

A loop may pass through many gates: both sides of a pair, and each finger on its own wire node.
One probe drives them all as one mode and senses that mode; every other mode stays closed.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from scipy.linalg import helmert

from cells.circuit import Loop
from cells.netlist import PIECE, Netlist, origin
from flow.errors import InputError
from flow.simulation.testbenches.stimulus import RAISED_SENSE
from pdk_sky130.recognition import POLARITIES

# Nodes behind a cut are numbered as pieces of their net, beyond any that extraction makes.
_FIRST_PIECE = 9_000_000


@dataclass(frozen=True)
class Cut:
    wire: str
    gate: str
    sign: int


class Mode(NamedTuple):
    """One way in which a cut's gates can move together."""

    source: str  # injects a voltage across the cut
    voltage: str  # the node that carries the gates' voltage


@dataclass(frozen=True)
class Probe:
    loop: str
    tag: str
    cuts: tuple[Cut, ...]
    without: tuple[str, ...]  # the loops that are held open while this one is measured
    every_mode: bool  # whether it drives its nets' other modes too, since no other loop does

    @property
    def sources(self) -> tuple[str, str]:
        """What injects a voltage across the cut, and what injects a current at the gates."""
        return f"v{self.tag}_series", f"v{self.tag}_shunt"

    @property
    def senses(self) -> tuple[str, str]:
        """Nodes that carry the gates' voltage, and the current towards them through the cut."""
        return f"{self.tag}_voltage", f"{self.tag}_current"

    @property
    def modes(self) -> list[Mode]:
        """The loop's own, and then each other way in which the probe can move its nets."""
        count = len(self._nets) if self.every_mode else 1
        others = (Mode(f"v{self.tag}_drive{k}", f"{self.tag}_mode{k}") for k in range(1, count))
        return [Mode(self.sources[0], self.senses[0]), *others]

    @property
    def _nets(self) -> Counter[str]:
        """The count of cuts on each."""
        return Counter(origin(cut.wire) for cut in self.cuts)

    def lines(self) -> list[str]:
        tag, current, modes, nets = self.tag, self.senses[1], self.modes, self._nets
        sources = (*(mode.source for mode in modes), self.sources[1])
        lines = [f"{name} {name[1:]} 0 dc 0 ac 0" for name in sources]
        # Each net's drive is a sum of the modes, whose rows here are orthonormal.
        patterns = helmert(len(nets), full=True)[: len(modes)] * math.sqrt(len(nets))
        drives = {net: f"{tag}_net{column}" for column, net in enumerate(nets)}
        shares = dict(zip(nets, patterns.T, strict=True))
        summed = (current, *(mode.voltage for mode in modes), *drives.values())
        lines += [f"r{node} {node} 0 1" for node in summed]
        lines += [f"i{mode.voltage} 0 {mode.voltage} dc {RAISED_SENSE:g}" for mode in modes]
        lines += [
            f"g{node}_{k} 0 {node} {mode.source[1:]} 0 {shares[net][k]:.15g}"
            for net, node in drives.items()
            for k, mode in enumerate(modes)
        ]
        for index, cut in enumerate(self.cuts):
            name, net = f"{tag}_{index}", origin(cut.wire)
            weight = cut.sign / len(nets) / nets[net]
            lines += [
                f"e{name} {cut.gate} {cut.wire} {drives[net]} 0 {cut.sign}",
                f"f{name} 0 {current} e{name} {-cut.sign}",
                f"g{name}_shunt 0 {cut.gate} {tag}_shunt 0 {weight:.15g}",
            ]
            lines += [
                f"g{name}_sense{k} 0 {mode.voltage} {cut.gate} 0 {weight * shares[net][k]:.15g}"
                for k, mode in enumerate(modes)
            ]
        return lines


def cut_loops(netlist: Netlist, loops: tuple[Loop, ...]) -> tuple[Netlist, list[Probe]]:
    """The netlist with the loops' gates on nodes of their own, and the probes that rejoin them."""
    instances = list(netlist.instances)
    devices = [origin(each.name) if each.model in POLARITIES else None for each in instances]
    probes: list[Probe] = []
    piece = _FIRST_PIECE
    names = [loop.name for loop in loops]
    for loop in loops:
        if names.count(loop.name) > 1:
            raise InputError(f"Two loops are named {loop.name}.")
        if stray := [name for name in loop.without if name == loop.name or name not in names]:
            raise InputError(f"The loop {loop.name} opens {stray[0]}, which is no other loop.")
        signs = dict.fromkeys(loop.gates, 1) | dict.fromkeys(loop.opposite, -1)
        if not signs or (absent := [name for name in signs if name not in devices]):
            named = f"{absent[0]}, which is no transistor of {netlist.name}" if signs else "no gate"
            raise InputError(f"The loop {loop.name} is cut at {named}.")
        cuts: dict[tuple[str, int], Cut] = {}
        for index, device in enumerate(devices):
            if device is None or device not in signs:
                continue
            drain, wire, *rest = instances[index].nets
            key = wire, signs[device]
            if key not in cuts:
                piece += 1
                cuts[key] = Cut(wire, f"{wire}{PIECE}{piece}", signs[device])
            instances[index] = replace(instances[index], nets=(drain, cuts[key].gate, *rest))
        # Mismatch couples the modes, so stability can be read only with all of them in hand.
        alone = sum({*other.gates, *other.opposite} == set(signs) for other in loops) == 1
        tag = f"tb_loop{len(probes)}"
        probes.append(Probe(loop.name, tag, tuple(cuts.values()), loop.without, alone))
    return replace(netlist, instances=tuple(instances)), probes
