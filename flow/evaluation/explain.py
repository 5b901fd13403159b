"""Why the cell is as it is: its devices, its mirrored nets and its wells."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from cells.channels import OTHERS
from cells.netlist import Instance, Netlist, origin
from flow.evaluation.removals import held_nets
from flow.physical.parasitics import net_capacitances
from flow.results import DeviceRow, Imbalance, WellEffect
from flow.simulation.measure import measure
from flow.spec.bench import Bench, Corner, FetPoint, Measurement
from flow.spec.limits import saturation_voltage

_WEAK, _STRONG = 20.0, 10.0  # gm/Id at the edges of moderate inversion
_SHOWN_SHIFT = 1e-5


def _size(pieces: Sequence[Instance]) -> str:
    first, size = pieces[0], pieces[0].params.get
    width, length, copies = size("w", 0.0), size("l", 0.0), size("m", 1.0)
    series = len({frozenset(each.nets) for each in pieces})
    stack = f", {series} in series" if series > 1 else ""
    count = round(copies * size("nf", 1.0) * len(pieces) / series)
    if "nf" in first.params or len(first.nets) == 4:
        return f"{count} × {width / size('nf', 1.0):g}/{length:g} µm{stack}"
    if not width:
        return f"length {length:g} µm{stack}" if length else ""
    return f"{count} × {width:g} × {length:g} µm{stack}"


def _region(point: FetPoint, celsius: float) -> str:
    if abs(point.vds) < saturation_voltage(point.vdsat, celsius):
        return "triode"
    efficiency = point.gm / point.current if point.current else _WEAK
    inversion = "weak" if efficiency >= _WEAK else "moderate" if efficiency > _STRONG else "strong"
    return f"saturated, {inversion} inversion"


def devices(schematic: Netlist, measured: Measurement, celsius: float) -> list[DeviceRow]:
    pieces: dict[str, list[Instance]] = {}
    for each in schematic.instances:
        if not (each.is_dummy or each.name.startswith(OTHERS)):
            pieces.setdefault(origin(each.name), []).append(each)
    rows = []
    for name, own in pieces.items():
        point = measured.fets.get(name)
        rows.append(
            DeviceRow(
                name=name,
                model=own[0].model,
                size=_size(own),
                region=_region(point, celsius) if point else "",
                noise_share=measured.noise_shares.get(name),
                **(vars(point) if point else {}),
            )
        )
    return rows


def imbalance(pairs: Iterable[tuple[str, str]], extracted: Netlist) -> list[Imbalance]:
    total = net_capacitances(extracted).total
    return [Imbalance(nets=(a, b), capacitances=(total[a], total[b])) for a, b in pairs]


def pin_levels(netlist: Netlist, bench: Bench, measured: Measurement) -> dict[str, float]:
    """At rest, of the outputs and of each pin that takes a current."""
    inputs = {port for port in netlist.ports if bench.role(port) in bench.inputs}
    free = set(netlist.ports) - held_nets(netlist, bench) - inputs
    return {net: volts for net, volts in measured.nodes.items() if net in free}


def well_effect(
    extracted: Netlist, bench: Bench, corner: Corner, measured: Measurement
) -> WellEffect:
    """The extracted netlist with its well diodes, against the same without them."""
    ends = {origin(net) for each in extracted.diodes for net in (each.anode, each.cathode)}
    wells = sorted(ends - held_nets(extracted, bench))
    if not wells:
        return WellEffect(wells=[])
    without = measure(replace(extracted, diodes=()), bench, corner, bench.traits.explained)
    shifts = {
        net: v - without.nodes[net] for net, v in measured.nodes.items() if net in without.nodes
    }
    return WellEffect(
        wells=wells,
        node_shifts={net: shift for net, shift in shifts.items() if abs(shift) > _SHOWN_SHIFT},
        metrics_without=dict(without.metrics),
    )
