"""The order and the widths of the buses that run beside a column of cells."""

from collections.abc import Iterable, Sequence
from math import sqrt
from typing import NamedTuple

from cells.hierarchy import RepeatedCell
from cells.layout.estimate import estimate_area
from cells.layout.routing.router import edge_margin
from cells.layout.sketch import even
from cells.layout.wires import SPACE, WIDTH, Wire, width_for
from pdk_sky130.layers import MET3, NM_PER_UM
from pdk_sky130.parasitics import SHEET_RESISTANCE
from pdk_sky130.rules import RULES, WIDE_METAL

_MOST_DROP = 4e-3  # volts along a rail, from its pin to the furthest copy
_FROM_PLATES = even(RULES["capm.2b"] - edge_margin(ringed=True))  # a MiM may lie at the cell's edge
_WIDEST_RAIL = 20_000


class Bus(NamedTuple):
    port: str  # of the repeated cell
    wire: Wire  # `at` is its distance from the cells
    right: bool
    through: bool  # whether every copy is on it


def _rail_width(hierarchy: RepeatedCell, rail: str) -> int:
    cell, count = hierarchy.cell, len(hierarchy.copies)
    length = count * sqrt(estimate_area(cell)) * NM_PER_UM
    current = count * abs(cell.currents.get(rail, 0.0))
    needed = SHEET_RESISTANCE[MET3] * length * current / 2 / _MOST_DROP
    return min(max(even(needed), WIDTH[MET3]), _WIDEST_RAIL)


def _strip(hierarchy: RepeatedCell, ports: Iterable[str], *, right: bool) -> list[Bus]:
    cell, buses, edge, space = hierarchy.cell, [], 0, _FROM_PLATES
    for port in ports:
        nets = hierarchy.nets_on(port)
        # A bias's own return is as wide as the ground, so that far less drops along it.
        is_rail = nets in ([cell.supply], [cell.ground]) and not right
        current = len(hierarchy.copies) / len(nets) * abs(cell.currents.get(port, 0.0))
        width = _rail_width(hierarchy, nets[0]) if is_rail else width_for(current, MET3)
        for net in nets:
            own = RULES["m3.3d"] if width >= WIDE_METAL else SPACE[MET3]
            edge += max(space, own) + width
            wire = Wire(net, MET3, edge - width // 2, width, 0, 0)
            buses.append(Bus(port, wire, right, through=len(nets) == 1))
            space = own
    return buses


def plan_buses(hierarchy: RepeatedCell) -> list[Bus]:
    """Grounds stand between the supply, the biases and an input, and beside a shared output."""
    cell = hierarchy.cell
    left, right = (
        [port for port in side if not hierarchy.is_private(port)]
        for side in (cell.left_pins, cell.right_pins)
    )
    paired = {net for pair in cell.mirrored_nets for net in pair}
    left.sort(key=lambda port: (port in paired, hierarchy.nets_on(port) == [cell.ground]))
    outputs = [port for port in right if len(hierarchy.nets_on(port)) == 1]
    others = [port for port in right if port not in outputs]
    right = [*outputs, *[cell.ground] * bool(outputs and others), *others]
    return [
        *_strip(hierarchy, (cell.supply, cell.ground, *left), right=False),
        *_strip(hierarchy, right, right=True),
    ]


def strip_width(buses: Sequence[Bus], *, right: bool) -> int:
    ends = (bus.wire.reach[1] + SPACE[MET3] // 2 for bus in buses if bus.right == right)
    return even(max(ends, default=0))
