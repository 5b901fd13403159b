"""The DC solution, told in the schematic's nets and devices."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from cells.netlist import Netlist, origin
from flow.errors import SimulationError
from flow.simulation.library import DeckElement
from flow.simulation.ngspice import Vectors
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.simulation import Dut, Simulation
from flow.spec.bench import FetPoint
from pdk_sky130.recognition import POLARITIES

# Closer to a rail than this, the transistor that holds an output is a switch.
_RAIL_MARGIN = 0.02
_ABSURD_VOLTS = 100.0


@dataclass(frozen=True)
class Channel:
    """One simulated transistor, or several in parallel. Voltages have an NFET's signs."""

    current: float
    gm: float
    gds: float
    gmb: float
    vdsat: float
    drain: float
    gate: float
    source: float

    @property
    def source_conductance(self) -> float:
        return self.gm + self.gds + self.gmb


@dataclass(frozen=True)
class OperatingPoint:
    voltages: dict[str, float]  # by simulated node, the stimulus's among them
    channels: dict[DeckElement, Channel]
    current: float  # all that the cell draws


def node_voltages(sim: Simulation, plot: Vectors) -> dict[str, float]:
    """The cell's nodes and the differential input, at the plot's last point."""
    known = set(plot.names)
    nodes = (*sim.nodes, *map(str.lower, sim.dut.ports), stimulus.INPUT)
    return {node: float(plot[node][-1]) for node in nodes if node in known}


def solve_dc(sim: Simulation) -> tuple[dict[str, float], float]:
    """The nodes' voltages, and the current drawn.

    A resistor's voltage coefficient has roots that no chip has, and those are no solution.
    """
    plot = sim.run("op")
    voltages = node_voltages(sim, plot)
    node = max(voltages, key=lambda each: abs(voltages[each]))
    if abs(voltages[node]) > _ABSURD_VOLTS:
        raise SimulationError(f"no operating point: {origin(node)} went to {voltages[node]:.3g} V")
    return voltages, drawn_current(sim.dut, plot)


def drawn_current(dut: Dut, plot: Vectors) -> float:
    """Only what flows in is summed, so a reference that leaves by its pin counts once, in vdd.

    The current of a supply beyond the rails counts for as much more as its power is.
    """
    bench = dut.bench
    pins = (port for port in bench.voltages if port != "vss")
    inflows = {port: -float(plot[f"{stimulus.source(port)}#branch"][-1]) for port in pins}
    more = (inflows[port] * by for port, by in stimulus.beyond_rails(bench, dut.corner).items())
    return sum(max(each, 0.0) for each in (*inflows.values(), *more, *bench.currents.values()))


def solve(sim: Simulation) -> OperatingPoint:
    voltages, current = solve_dc(sim)
    channels = {}
    for element in sim.deck.elements:
        if element.model in POLARITIES:
            sign = POLARITIES[element.model]
            keys = ("id", "gm", "gds", "gmbs", "vdsat")
            channels[element] = Channel(
                *(abs(sim.spice.value(f"@{element.name}[{key}]")) for key in keys),
                *(sign * voltages[net.lower()] for net in element.nets[:3]),
            )
    if sim.dut.is_first_try:
        sim.start_from(voltages)
    return OperatingPoint(voltages, channels, current)


def net_voltages(netlist: Netlist, point: OperatingPoint) -> dict[str, float]:
    """By schematic net: the voltage at its pin if it has one, else at its first device."""
    nets: dict[str, float] = {}
    nodes = (*netlist.ports, *(net for each in netlist.instances for net in each.nets))
    for node in dict.fromkeys(nodes):
        if node.lower() in point.voltages:
            nets.setdefault(origin(node), point.voltages[node.lower()])
    return nets


def _parallel(fingers: list[Channel]) -> Channel:
    if len(fingers) == 1:
        return fingers[0]
    totals = [
        sum(column) for column in zip(*(vars(each).values() for each in fingers), strict=True)
    ]
    return Channel(*totals[:4], *(total / len(fingers) for total in totals[4:]))


def _series(segments: list[Channel]) -> FetPoint:
    """A stack on one gate as one transistor."""
    segments = sorted(segments, key=lambda each: each.drain + each.source)
    bottom, top = segments[0], segments[-1]
    gm, gds = bottom.gm, bottom.gds
    for upper in segments[1:]:
        if load := gds + upper.source_conductance:
            gm, gds = (
                (gm * upper.source_conductance + upper.gm * gds) / load,
                upper.gds * gds / load,
            )
    vds = sum(each.drain - each.source for each in segments)
    return FetPoint(
        current=top.current,
        gm=gm,
        gds=gds,
        vgs=top.gate - (bottom if vds >= 0 else top).source,
        vds=vds,
        vdsat=top.vdsat + abs(vds) - abs(top.drain - top.source),
    )


def _fets(point: OperatingPoint) -> dict[str, FetPoint]:
    devices: dict[str, dict[frozenset[str], list[Channel]]] = defaultdict(lambda: defaultdict(list))
    for element, channel in point.channels.items():
        ends = frozenset((origin(element.nets[0]), origin(element.nets[2])))
        devices[element.device][ends].append(channel)
    return {
        device: _series([_parallel(fingers) for fingers in segments.values()])
        for device, segments in devices.items()
    }


def measure_operating_point(sim: Simulation, found: Readings) -> OperatingPoint:
    point = solve(sim)
    found.nodes = net_voltages(sim.dut.netlist, point)
    found.fets = _fets(point)
    found["power"] = sim.dut.supply * point.current
    return point


def saturation(dut: Dut, voltages: Mapping[str, float]) -> str | None:
    """A clause that says which output rests on a rail, if one does."""
    if not dut.bench.traits.amplifies:
        return None
    top = dut.supply - _RAIL_MARGIN
    nets = stimulus.outputs(dut.ports)
    net = next((net for net in nets if not _RAIL_MARGIN < voltages[net] < top), None)
    return net and f"the output is saturated: {net} rests at {voltages[net]:.3f} V"


def require_headroom(dut: Dut, voltages: Mapping[str, float]) -> None:
    if fault := saturation(dut, voltages):
        raise UnmeasurableError(fault)
