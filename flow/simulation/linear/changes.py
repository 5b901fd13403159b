"""A measurement after each of many small changes, for about the cost of one more simulation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cells.netlist import Instance, Netlist, origin
from cells.noise import Reals
from flow.errors import SimulationError
from flow.simulation.library import DeckElement, fast_deck
from flow.simulation.linear.equations import Equations
from flow.simulation.linear.figures import Figures
from flow.simulation.linear.stamps import BULK, DRAIN, GATE, SOURCE, Biased, stamps_of
from flow.simulation.measure import measure
from flow.simulation.renaming import for_testbench
from flow.simulation.testbenches import electrodes, stimulus
from flow.simulation.testbenches.catalog import under_test
from flow.simulation.testbenches.probes import cut_loops
from flow.simulation.testbenches.settling import settle
from flow.simulation.testbenches.simulation import Dut
from flow.spec.bench import Bench, Corner, Measurement
from pdk_sky130.recognition import POLARITIES

_SIZE_STEP, _VOLT_STEP = 0.01, 2e-4  # well above the rounding of a figure read to six digits
# What grows with each of a device's three sizes, the first of which is that size itself.
_SIZES = (("w", "area", "ad", "as", "pd", "ps", "perim"), ("l",), ("m", "mult"))
_STRONG = 1e-5  # siemens for each finger, beside some hundred ohms at its terminals
_BIN = 80  # characters at the head of a card, which hold its bin's edges

Sizes = Mapping[str, tuple[float, ...]]  # by device, as logarithms


class Variant(NamedTuple):
    netlist: Netlist
    corner: Corner


class Change(NamedTuple):
    """So much of each variant's difference from the circuit, by the variant's index."""

    bench: Bench
    shares: Mapping[int, Mapping[str, float]]  # by device


def measure_to_move(
    netlist: Netlist, bench: Bench, corner: Corner, metrics: Sequence[str]
) -> Measurement:
    """With each device's share of the noise, if a figure rests on that."""
    if {"noise", "nef", "pef"}.isdisjoint(metrics):
        return measure(netlist, bench, corner, metrics)
    return measure(netlist, bench, corner, (*metrics, "noise"), curves=("noise_shares",))


def sizes_of(netlist: Netlist) -> Sizes:
    def size(each: Instance, keys: Sequence[str]) -> float:
        return math.log(next((each.params[key] for key in keys[:2] if key in each.params), 1.0))

    return {origin(e.name): tuple(size(e, keys) for keys in _SIZES) for e in netlist.instances}


def _grown(netlist: Netlist, keys: Sequence[str]) -> Netlist:
    def grown(each: Instance) -> Instance:
        params = {"m": 1.0, "mult": each.params.get("m", 1.0), **each.params}
        params |= {key: params[key] * math.exp(_SIZE_STEP) for key in keys if key in params}
        return replace(each, params=params)

    return replace(netlist, instances=tuple(map(grown, netlist.instances)))


def with_sizes(
    netlist: Netlist,
    bench: Bench,
    corner: Corner,
    measured: Measurement,
    neighbours: Sequence[tuple[Sizes, Bench]],
) -> list[Measurement]:
    """Each neighbour is the same circuit with other sizes and biases."""
    own, changes = sizes_of(netlist), []
    for sizes, their_bench in neighbours:
        moved = {name: each for name, each in sizes.items() if each != own.get(name, each)}
        shares = {
            index: {name: (e[index] - own[name][index]) / _SIZE_STEP for name, e in moved.items()}
            for index in range(len(_SIZES))
        }
        changes.append(Change(their_bench, shares))
    variants = [Variant(_grown(netlist, keys), corner) for keys in _SIZES]
    return after(Variant(netlist, corner), bench, measured, variants, changes)


def _nets(element: DeckElement) -> tuple[str, ...]:
    nets = tuple(map(str.lower, element.nets))
    return nets if len(nets) == 4 else (nets[0], "0", nets[1], "0")


def _around(dut: Dut, bench: Bench) -> list[str]:
    if bench.pins:
        bench = for_testbench(
            Netlist(name="", ports=(), instances=()), replace(bench, loops=())
        ).bench
    return [*stimulus.bias(bench, dut.corner), *dut.testbench.signals(dut.ports, bench)]


def _biased(dut: Dut, elements: Sequence[DeckElement], measured: Measurement) -> list[Biased]:
    volts = {net.lower(): level for net, level in dut.guess.items()} | {"0": 0.0}
    if any(origin(net) not in volts for each in elements for net in _nets(each)):
        volts |= settle(dut, dut.deck()).guess  # of the nodes within a resistor

    def is_strong(each: DeckElement) -> bool:
        point = measured.fets.get(each.device)
        return bool(point and point.gm > _STRONG * float(each.params.rpartition(" m=")[2]))

    return [
        Biased(
            each,
            tuple(round(volts.get(net, volts.get(origin(net), 0.0)), 7) for net in _nets(each)),
            is_strong(each),
        )
        for each in elements
    ]


def _in_its_bin(element: DeckElement, base: DeckElement) -> DeckElement:
    """Off the typical corner, a step into another bin would be a jump."""
    moved = element.name[0] == "m" and element.card[:_BIN] != base.card[:_BIN]
    return element._replace(card=base.card) if moved else element


def _step(each: Biased, terminal: int) -> float:
    """A drain moves away from the source, since a channel's capacitances jump where they meet."""
    across = each.volts[DRAIN] - each.volts[SOURCE] or POLARITIES.get(each.element.model, 1)
    return math.copysign(_VOLT_STEP, across) if terminal == DRAIN else _VOLT_STEP


def _moved(each: Biased, terminal: int) -> Biased:
    if each.element.name[0] == "c":
        return each
    volts = (v + _step(each, terminal) * (end == terminal) for end, v in enumerate(each.volts))
    return each._replace(volts=tuple(volts))


def _stamps(
    base: Sequence[Biased], decks: Sequence[Sequence[DeckElement]], celsius: float
) -> tuple[Reals, Reals, Reals]:
    """The circuit's own, their slopes against each terminal, and each variant's differences."""
    ends = [DRAIN, GATE, BULK]
    moved = (_moved(each, terminal) for terminal in ends for each in base)
    varied = (
        each._replace(element=_in_its_bin(other, each.element))
        for deck in decks
        for each, other in zip(base, deck, strict=True)
    )
    found = stamps_of([*base, *moved, *varied], celsius).reshape(4 + len(decks), len(base), -1)
    own, differences = found[0], found[1:] - found[0]
    slopes = np.zeros((4, *own.shape))
    slopes[ends] = differences[:3] / [[[_step(each, end)] for each in base] for end in ends]
    slopes[SOURCE] = -slopes.sum(axis=0)
    return own, slopes.swapaxes(0, 1), differences[3:]


def after(
    circuit: Variant,
    bench: Bench,
    measured: Measurement,
    variants: Sequence[Variant],
    changes: Sequence[Change],
) -> list[Measurement]:
    """To first order. Raises SimulationError for a circuit that cannot be linearised."""
    if not (measured.nodes and measured.fets):
        raise SimulationError("there is no operating point to linearise at")
    dut = under_test(circuit.netlist, bench.near(measured.nodes), circuit.corner)
    cut, probes = cut_loops(dut.netlist, dut.bench.loops if measured.loops else ())
    elements = fast_deck(cut, dut.corner).elements
    renamed = ((for_testbench(each.netlist, bench).netlist, each.corner) for each in variants)
    decks = [
        fast_deck(cut_loops(each, dut.bench.loops if measured.loops else ())[0], at).elements
        for each, at in renamed
    ]
    if any(len(each) != len(elements) for each in decks):
        raise SimulationError("a small change makes another circuit of it")
    base = _biased(dut, elements, measured)
    stamps, by_voltage, differences = _stamps(base, decks, dut.corner.temperature)
    weights = np.zeros((len(changes), len(variants), len(elements)))
    for own, change in zip(weights, changes, strict=True):
        for index, shares in change.shares.items():
            own[index] = [shares.get(each.device, 0.0) for each in elements]
    direct = np.einsum("cve,vek->cek", weights, differences)
    joins = [line for probe in probes for line in probe.lines()]
    benches = [_around(dut, each.bench) if each.bench != bench else [] for each in changes]

    def equations(lines: Sequence[str]) -> Equations:
        found = Equations([*map(_nets, elements)], stamps, [*lines, *joins])
        found.move(direct, by_voltage, benches)
        return found

    balanced = unequal = equations(lines := _around(dut, bench))
    if bench.electrode and "cmrr" in measured.phasors:
        equal = electrodes.lines(bench)
        unequal = equations(
            [*(e for e in lines if e not in equal), *electrodes.lines(bench, unequal=True)]
        )
    moved = [each.bench for each in changes]
    with np.errstate(all="ignore"):  # a figure with no slope comes out as no number
        return Figures(dut, elements, probes, measured, balanced, unequal, moved).measurements()
