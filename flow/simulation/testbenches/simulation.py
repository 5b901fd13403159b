"""A cell with its stimulus, loaded in ngspice. Only the last one made in a process is live."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from cells.netlist import Netlist, origin
from cells.response import Phasors
from flow.errors import SimulationError
from flow.simulation.library import Deck, fast_deck
from flow.simulation.ngspice import Vectors, simulator
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.conditioning import Floating, deck_lines
from flow.simulation.testbenches.readings import Readings
from flow.simulation.testbenches.response import Grid
from flow.spec.bench import Bench, Corner, Measurement
from pdk_sky130.recognition import POLARITIES

_SPARE_STEPS = 3000
_NOT_ZERO = 1e-15  # volts: ngspice takes a bias of all zeros for none
_LONGEST_COMMAND = 900  # characters: ngspice drops in silence whatever lies past 1,024


Sources = Callable[[tuple[str, ...], Bench], list[str]]


@dataclass(frozen=True, kw_only=True)
class Testbench:
    """How one kind of cell is driven and measured."""

    signals: Sources  # for the operating point and small signals
    measure: Callable[["Dut", Readings], None]
    script: Callable[[Bench, Corner, Measurement], Iterator[str]]  # the same, for plain ngspice
    following: Sources | None = None  # for a transient, where `signals` would not keep up


@dataclass(frozen=True)
class Dut:
    """What is measured, and what is known so far of its operating point."""

    testbench: Testbench
    netlist: Netlist
    bench: Bench
    corner: Corner
    guess: Mapping[str, float] = field(default_factory=dict)  # volts by net or node
    floating: Floating | None = None  # known once the guess is a solution
    current: float = 0.0  # that it draws at that solution
    coarse: bool = False  # solved to ngspice's own tolerances, and not to our closer ones
    is_first_try: bool = False  # and so may set out from a neighbour's solution
    bare: bool = False  # its transistors have no resistors at their terminals
    own_names: Mapping[str, str] = field(default_factory=dict)  # the user's, of renamed nets

    @property
    def ports(self) -> tuple[str, ...]:
        return self.netlist.ports

    @property
    def supply(self) -> float:
        return stimulus.supply(self.bench, self.corner)

    def signals(self) -> list[str]:
        return self.testbench.signals(self.ports, self.bench)

    def following(self) -> list[str]:
        return (self.testbench.following or self.testbench.signals)(self.ports, self.bench)

    def near(self, guess: Mapping[str, float]) -> "Dut":
        return replace(self, guess=guess)

    def deck(self) -> Deck:
        return fast_deck(self.netlist, self.corner)


def starting_voltages(
    nodes: Iterable[str], voltages: Mapping[str, float], bench: Bench
) -> dict[str, float]:
    """For one node of each free net, its own voltage or else its net's.

    The wires carry it to the others, and each node that is set slows every analysis.
    """
    if not voltages:
        return {}
    known = {name.lower(): voltage for name, voltage in voltages.items()}
    done = {port.lower() for port in stimulus.driven_ports(bench)}
    chosen = {}
    for node in nodes:
        net = origin(node).lower()
        if net not in done and (voltage := known.get(node.lower(), known.get(net))) is not None:
            done.add(net)
            chosen[node] = voltage
    return chosen


def _starting_at(line: str, biases: Mapping[str, str]) -> str:
    bias = biases.get(line.partition(" ")[0])
    return f"{line} ic={bias.replace(' ', ',')}" if bias else line


class Simulation:
    def __init__(
        self,
        dut: Dut,
        deck: Deck,
        lines: Iterable[str],
        *,
        ramp: float | None = None,
        start: Mapping[str, float] | None = None,
        by_nodes: bool = False,
    ) -> None:
        """The biases rise from zero in the time `ramp`. A transient begins at `start`. Where
        `lines` hold transistors, the guess must be given `by_nodes`."""
        self.dut = dut
        self.deck = deck
        self.spice = simulator()
        self.nodes = deck.nodes
        self._driven: str | None = None
        lines_of_cell, guess = deck_lines(deck, None if dut.bare else dut.floating), dut.guess
        by_nodes |= not dut.netlist.capacitors  # with no wiring that is quick, and rounds less
        self._is_warm = bool(dut.floating) and ramp is None and not (start or by_nodes)
        if self._is_warm and (biases := self._biases(guess)):
            lines_of_cell = [_starting_at(line, biases) for line in lines_of_cell]
            diodes = {net.lower() for e in deck.elements if e.name[0] in "dq" for net in e.nets}
            guess = {net: volts for net, volts in guess.items() if net in diodes}
        self.spice.load(
            [
                *lines_of_cell,
                *stimulus.bias(dut.bench, dut.corner, ramp),
                stimulus.OPTIONS,
                *([stimulus.COARSE_OPTIONS] if dut.coarse else []),
                *lines,
                *self._setting(".nodeset", guess),
                *self._setting(".ic", start or {}),
            ]
        )

    def _biases(self, voltages: Mapping[str, float]) -> dict[str, str]:
        """Each transistor's vds, vgs and vbs; or none, unless all are known.

        Newton's method sets out from these as it would from a `.nodeset`, in half the time.
        """
        biases = {}
        for each in self.deck.elements:
            if each.model in POLARITIES:
                nets = (net.lower() for net in each.nets)
                known = [voltages.get(net, voltages.get(origin(net))) for net in nets]
                if None in known:
                    return {}
                d, g, s, b = cast(list[float], known)
                biases[each.name] = f"{d - s or _NOT_ZERO:.12g} {g - s:.12g} {b - s:.12g}"
        return biases

    def start_from(self, voltages: Mapping[str, float]) -> None:
        """Every analysis solves for the operating point again, so let it begin there."""
        for name, bias in self._biases(voltages).items() if self._is_warm else ():
            self.spice.command(f"alter @{name}[ic] = [ {bias} ]")

    def drop_terminals(self) -> None:
        """Make the circuit `bare`, which is quicker than to load it again."""
        self.spice.command("destroy all")  # each command looks through every vector
        for each in self.deck.elements:
            if each.model in POLARITIES:
                for key in ("nrd", "nrs", "rbodymod"):
                    self.spice.command(f"alter @{each.name}[{key}]=0")

    def _setting(self, card: str, voltages: Mapping[str, float]) -> list[str]:
        chosen = starting_voltages(self.nodes, voltages, self.dut.bench)
        settings = [f"v({node})={voltage:.15g}" for node, voltage in chosen.items()]
        return [f"{card} {' '.join(settings[i : i + 16])}" for i in range(0, len(settings), 16)]

    def run(self, analysis: str, keep: Sequence[str] = ()) -> Vectors:
        """Run an analysis. Naming the vectors to `keep` saves making all the others."""
        if not keep:
            return self.spice.run(analysis)
        for names in textwrap.wrap(" ".join(keep), _LONGEST_COMMAND, break_on_hyphens=False):
            self.spice.command(f"save {names}")
        try:
            return self.spice.run(analysis)
        finally:
            self.spice.command("delete all")

    def transient(
        self,
        step: float,
        stop: float,
        keep: Sequence[str] = (),
        *,
        cold: bool = False,
        first_step: float | None = None,
    ) -> Vectors:
        """With no step longer than `step`. A `cold` start has every node at zero."""
        # A circuit that oscillates would otherwise be followed for ever.
        self.spice.command(f"stop after {round(2 * stop / step) + _SPARE_STEPS}")
        try:
            times = f"{first_step or step:.12g} {stop:.12g} 0 {step:.12g}"
            return self.run(f"tran {times}{' uic' * cold}", keep)
        except SimulationError as error:
            if "pause" not in str(error) and "interrupted" not in str(error):
                raise
            raise SimulationError("the transient does not settle, as if it oscillates") from None
        finally:
            self.spice.command("delete all")

    def ac(self, source: str, sweep: str, *vectors: str) -> list[Phasors]:
        """The response of `vectors` to one volt or ampere of `source` alone."""
        if source != self._driven:
            if self._driven:
                self.spice.command(f"alter @{self._driven}[acmag]=0")
            self.spice.command(f"alter @{source}[acmag]=1")
            self._driven = source
        plot = self.run(f"ac {sweep}", vectors)
        return [np.asarray(plot[name], dtype=np.complex128) for name in vectors]

    def sweep(self, source: str, grid: Grid, *vectors: str) -> list[Phasors]:
        return self.ac(source, str(grid), *vectors)

    def ac_at(self, source: str, frequency: float, *vectors: str) -> list[complex]:
        sweep = f"lin 1 {frequency:.12g} {frequency:.12g}"
        return [complex(each[0]) for each in self.ac(source, sweep, *vectors)]
