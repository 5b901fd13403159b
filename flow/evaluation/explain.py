"""Why the cell is as it is: its devices, and what the layout did to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from cells.netlist import Instance, Netlist, Parasitic, origin
from flow.physical.parasitics import net_capacitances
from flow.results import Cause, DeviceRow, Imbalance, WellEffect
from flow.simulation.measure import measure
from flow.simulation.pool import Pool
from flow.spec.bench import Bench, Corner, FetPoint, Measurement
from flow.spec.limits import saturation_voltage
from flow.spec.metrics import on_scale

_WEAK, _STRONG = 20.0, 10.0  # gm/Id at the edges of moderate inversion
_SUSPECTS = 8
_CAUSES = 4
_NOTICEABLE = 5e-4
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
        if not each.is_dummy:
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


def _quickly(bench: Bench, corner: Corner, netlist: Netlist) -> Measurement:
    return measure(netlist, bench, corner, bench.traits.explained)


def _suspects(
    schematic: Netlist, extracted: Netlist, bench: Bench, signal_nets: Iterable[str]
) -> dict[str, list[Parasitic]]:
    """The parasitics of the signal path in groups: couplings by themselves, the rest by net."""
    nets = {net for each in schematic.instances for net in each.nets}
    signal = set(signal_nets) - set(bench.voltages)
    driven = {"inp", "inn"}
    groups: dict[str, list[Parasitic]] = {}
    for (a, b), value in sorted(net_capacitances(extracted).pairs.items()):
        if a in nets and b in nets and (own := [n for n in (a, b) if n in signal - driven]):
            coupled = a in signal and b in signal
            name = f"{a} to {b}" if coupled else f"{own[0]} to ground and bias nets"
            groups.setdefault(name, []).append(Parasitic(a, b, value))

    def weight(name: str) -> float:
        """A coupling acts through the gain, and so counts for more than its size."""
        return sum(each.value for each in groups[name]) * (1 if "ground" in name else 10)

    return {name: groups[name] for name in sorted(groups, key=weight, reverse=True)[:_SUSPECTS]}


def layout_cost(
    schematic: Netlist,
    extracted: Netlist,
    bench: Bench,
    corner: Corner,
    signal_nets: Iterable[str],
    post_layout: Mapping[str, float],
    pool: Pool,
) -> dict[str, list[Cause]]:
    """What each suspect does when it alone is added to the schematic, and what is left over."""
    groups = _suspects(schematic, extracted, bench, signal_nets)
    netlists = [replace(schematic, capacitors=tuple(group)) for group in ([], *groups.values())]
    bare, *runs = pool.attempt(partial(_quickly, bench, corner), netlists)
    if not isinstance(bare, Measurement):
        return {}
    costs = {}
    for metric, before in bare.metrics.items():
        causes = [
            Cause(
                parasitic=name,
                value=sum(each.value for each in group),
                change=run.metrics[metric] - before,
            )
            for (name, group), run in zip(groups.items(), runs, strict=True)
            if isinstance(run, Measurement)
            and metric in run.metrics
            and abs(on_scale(metric, run.metrics[metric]) - on_scale(metric, before)) > _NOTICEABLE
        ]
        causes = sorted(causes, key=lambda cause: -abs(cause.change or 0))[:_CAUSES]
        if metric in post_layout:
            rest = post_layout[metric] - before - sum(cause.change or 0 for cause in causes)
            costs[metric] = [*causes, Cause(parasitic="all other parasitics", change=rest)]
    return costs


def well_effect(
    extracted: Netlist, bench: Bench, corner: Corner, measured: Measurement
) -> WellEffect:
    """The extracted netlist with its well diodes, against the same without them."""
    ends = {origin(net) for each in extracted.diodes for net in (each.anode, each.cathode)}
    wells = sorted(ends - {"vdd", "vss"})
    if not wells:
        return WellEffect(wells=[])
    without = _quickly(bench, corner, replace(extracted, diodes=()))
    shifts = {
        net: v - without.nodes[net] for net, v in measured.nodes.items() if net in without.nodes
    }
    return WellEffect(
        wells=wells,
        node_shifts={net: shift for net, shift in shifts.items() if abs(shift) > _SHOWN_SHIFT},
        metrics_without=dict(without.metrics),
    )
