"""The demo board, which has a resistor from every analog line to ground.

A pin that a voltage source holds does not notice its resistor, and so is simulated without one.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal, get_args

from cells.netlist import Netlist, Parasitic
from flow.export.tile import body, frame
from flow.export.tile.pads import SWITCH_SUPPLY, SWITCH_VOLTAGE, analog_ports
from flow.simulation.testbenches import electrodes, stimulus
from flow.spec.bench import Bench

PULL_DOWN = 1e6  # the 2025 schematic in TinyTapeout/tt-demo-pcb; later boards have ten times that

Role = Literal["bias", "outputs", "ends", "inputs"]
ROLES: tuple[Role, ...] = get_args(Role)
# Those on the inputs load the electrodes and not the cell, so no design can answer for them.
JUDGED: tuple[Role, ...] = ("bias", "outputs", "ends")


def spare_load(bench: Bench) -> float:
    """What is left of the spec's load for the board, once the pin has had its share."""
    return max(0.0, bench.load - frame.PIN_CAPACITANCE)


def sized_for(bench: Bench, pull_down: float) -> bool:
    """Whether the spec's load resistance is at least as heavy a load."""
    return bench.load_resistance is not None and bench.load_resistance <= pull_down


@dataclass(frozen=True)
class MountedTile:
    """An extracted tile as it is seen from the chip's pads, and the board that carries it."""

    pads: Netlist
    pull_down: float | None

    def loaded_ports(self, bench: Bench, role: Role) -> tuple[str, ...]:
        """The ports in this role whose pull-downs add to what the spec's testbench has."""
        if not self.pull_down:
            return ()
        if bench.decks and role != "inputs":  # a user's deck sees only what the netlist holds
            pins = (bench.role(port) or port for port in analog_ports(self.pads))
            inputs = self.loaded_ports(bench, "inputs")
            return tuple(pin for pin in pins if pin not in inputs and role == "ends")
        if role == "bias":
            return tuple(bench.currents)
        if role == "outputs" and bench.traits.amplifies:
            outputs = stimulus.outputs(tuple(map(bench.role, self.pads.ports)))
            return () if sized_for(bench, self.pull_down) else outputs
        if role == "ends" and "resistance" in bench.traits.figures:
            return bench.traits.inputs
        return electrodes.INPUTS if role == "inputs" and bench.traits.band_pass else ()

    def netlist(self, bench: Bench, roles: Collection[Role] = JUDGED) -> Netlist:
        """With the pull-downs in these roles, but for the outputs', which `bench` gives."""
        ports = (p for role in roles if role != "outputs" for p in self.loaded_ports(bench, role))
        added = (Parasitic(bench.port(p), bench.port("vss"), self.pull_down or 0.0) for p in ports)
        return replace(self.pads, resistors=(*self.pads.resistors, *added))

    def bench(self, bench: Bench, roles: Collection[Role] = JUDGED) -> Bench:
        """The pin counts as part of the spec's load, and the pull-down as its load resistance."""
        pulled = "outputs" in roles and self.loaded_ports(bench, "outputs")
        resistance = self.pull_down if pulled else bench.load_resistance
        return replace(
            bench,
            load=spare_load(bench),
            load_resistance=resistance,
            input_level=body.level(bench),
            outer_supplies={SWITCH_SUPPLY: SWITCH_VOLTAGE},
            pins=bench.pins and {**bench.pins, SWITCH_SUPPLY: SWITCH_SUPPLY},
        )
