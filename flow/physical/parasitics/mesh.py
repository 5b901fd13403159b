"""A finite-volume mesh of all wiring: cells joined by the conductance of sheets and cuts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cells.field.rectangles import Floats, Ints, Mask, Rectangles, overlaps, spread
from flow.physical.parasitics.conductors import SOLID, Geometry
from flow.physical.parasitics.outlines import bounding_boxes
from pdk_sky130.layers import CUTS, DIFF, LICON, METALS, POLY, TAP, Layer
from pdk_sky130.parasitics import (
    BOTTOM_PLATE,
    N_CONTACT_RESISTANCE,
    P_CONTACT_RESISTANCE,
    PLATE_VIA_RESISTANCE,
    POLY_CONTACT_RESISTANCE,
    SHEET_RESISTANCE,
    VIA_RESISTANCE,
)

LONGEST_CELL = 5_000
MOST_SQUARES = 8  # in one cell

# Current spreads once it leaves a narrow mouth, so that s squares count as k ln(1 + s / k). These
# k give the conformal map's figures: 0.56 squares for a corner, 0.85 straight through a tee.
TURNING, PASSING = 0.26, 1.25

Links = tuple[Ints, Ints, Floats]  # two nodes, and the siemens between them


@dataclass(frozen=True)
class Mesh:
    cells: Mapping[Layer, Rectangles]  # owned by their nodes
    net: Ints  # of each node
    links: Links

    def under(self, layer: Layer, areas: Rectangles) -> tuple[Ints, Ints, Floats]:
        """For areas owned by nets: each one's index, the nodes that it covers, and their shares."""
        cells = self.cells[layer]
        i, j = overlaps(areas, cells)
        own = self.net[cells.owner[j]] == areas.owner[i]
        i, j = i[own], j[own]
        covered = areas[i].clipped(cells[j]).areas()
        return i, cells.owner[j], covered / np.bincount(i, covered)[i]


def build_mesh(
    geometry: Geometry, terminals: Mapping[Layer, Rectangles], labels: Mapping[Layer, Rectangles]
) -> Mesh:
    """A cell's node lies where its cuts, terminals and labels are, so long cells stay accurate."""
    cells, nets, sheets = {}, [], {}
    count = 0
    for layer, outlines in geometry.outlines.items():
        net = geometry.net_of_polygon[layer]
        if layer in SOLID:
            rows = outlines.rows()
            cells[layer] = rows.owned_by(rows.owner + count)
        else:
            marks = labels.get(layer, Rectangles.of([]))
            sheets[layer] = sheet = _Sheet(outlines.rows(), outlines.columns(), marks)
            for areas in (marks, terminals.get(layer, Rectangles.of([]))):
                sheet.attach(areas, *overlaps(areas, sheet.cells))
            net = net[sheet.cells.owner]
            cells[layer] = sheet.cells.owned_by(np.arange(len(net)) + count)
        nets.append(net)
        count += len(net)
    links = _cut_links(geometry, cells, sheets)
    for layer, sheet in sheets.items():
        node = cells[layer].owner
        links += [(node[a], node[b], g / SHEET_RESISTANCE[layer]) for a, b, g in sheet.links()]
    a, b, g = map(np.concatenate, zip(*links, strict=True))
    return Mesh(cells, np.concatenate(nets), (a, b, g))


class _Sheet:
    """One layer's cells: the crossings of its rows with its columns."""

    def __init__(self, rows: Rectangles, columns: Rectangles, labels: Rectangles) -> None:
        rows = _sliced(rows.transposed(), labels.transposed()).transposed()
        columns = _sliced(columns, labels)
        self._row, self._column = overlaps(rows, columns)
        self.cells = rows[self._row].clipped(columns[self._column])
        self._attached = np.zeros((3, len(self.cells)))  # how many, and the sums of their x and y

    def attach(self, areas: Rectangles, which: Ints, cell: Ints) -> None:
        part = areas[which].clipped(self.cells[cell])
        for total, weights in zip(self._attached, (None, *_centres(part)), strict=True):
            total += np.bincount(cell, weights, len(self.cells))

    def links(self) -> list[Links]:
        """At one ohm per square."""
        count, *sums = self._attached
        x, y = (
            np.where(count > 0, total / np.maximum(count, 1), centre)
            for total, centre in zip(sums, _centres(self.cells), strict=True)
        )
        along_x = _neighbours(self._row, self.cells.x0)
        along_y = _neighbours(self._column, self.cells.y0)
        return [
            _links_along_x(self.cells, x, along_x, along_y, count > 0),
            _links_along_x(self.cells.transposed(), y, along_y, along_x, count > 0),
        ]


def _centres(r: Rectangles) -> tuple[Floats, Floats]:
    return (r.x0 + r.x1) / 2, (r.y0 + r.y1) / 2


def _sliced(strips: Rectangles, labels: Rectangles) -> Rectangles:
    """Cut at equal steps in x; into squares where a label has to be told from its neighbours."""
    squares = np.full(len(strips), MOST_SQUARES)
    squares[overlaps(labels, strips)[1]] = 1
    width = strips.x1 - strips.x0
    pieces = -(-width // np.clip(squares * (strips.y1 - strips.y0), 200, LONGEST_CELL))
    index, k = spread(np.zeros_like(pieces), pieces)
    r = strips[index]
    x0, x1 = (r.x0 + width[index] * step // pieces[index] for step in (k, k + 1))
    return Rectangles(x0, r.y0, x1, r.y1, r.owner)


def _neighbours(strip: Ints, position: Ints) -> tuple[Ints, Ints]:
    order = np.lexsort((position, strip))
    same = strip[order[1:]] == strip[order[:-1]]
    return order[:-1][same], order[1:][same]


def _links_along_x(
    cells: Rectangles, x: Floats, pairs: tuple[Ints, Ints], across: tuple[Ints, Ints], pinned: Mask
) -> Links:
    left, right = pairs
    width = (cells.y1 - cells.y0)[left]
    open_sides = np.bincount(np.concatenate(across), minlength=len(cells))
    halves = [(left, right, cells.x1[left] - x[left]), (right, left, x[right] - cells.x0[right])]
    mouths = [open_sides[cell] > open_sides[other] for cell, other, _ in halves]
    mouth_count = np.bincount(np.append(left[mouths[0]], right[mouths[1]]), minlength=len(cells))
    squares = np.zeros(len(left))
    for (cell, _, distance), mouth in zip(halves, mouths, strict=True):
        k = np.where((mouth_count[cell] > 1) | pinned[cell], PASSING, TURNING)
        squares += np.where(mouth, k * np.log1p(distance / width / k), distance / width)
    return left, right, 1 / squares


def _cut_links(
    geometry: Geometry, cells: Mapping[Layer, Rectangles], sheets: Mapping[Layer, _Sheet]
) -> list[Links]:
    def land(points: Rectangles, layer: Layer) -> Ints:
        """The node under each point, or -1."""
        which, cell = overlaps(points, cells[layer])
        if layer in sheets:
            sheets[layer].attach(points, which, cell)
        node = np.full(len(points), -1)
        node[which] = cells[layer].owner[cell]
        return node

    links = []
    for cut, upper, lower in zip((LICON, *CUTS), METALS, (None, *METALS), strict=False):
        boxes = bounding_boxes(geometry.polygons(cut))
        x, y = (boxes.x0 + boxes.x1) // 2, (boxes.y0 + boxes.y1) // 2
        points = Rectangles(x, y, x + 1, y + 1, boxes.owner)
        top = land(points, upper)
        landings: dict[Layer, Floats | float]
        if lower is None:
            in_nwell = np.zeros(len(points), dtype=bool)
            in_nwell[overlaps(points, geometry.nwells)[0]] = True
            landings = {
                POLY: POLY_CONTACT_RESISTANCE,
                DIFF: np.where(in_nwell, P_CONTACT_RESISTANCE, N_CONTACT_RESISTANCE),
                TAP: np.where(in_nwell, N_CONTACT_RESISTANCE, P_CONTACT_RESISTANCE),
            }
        else:  # a cut over a MiM plate stops there
            landings = {p: PLATE_VIA_RESISTANCE[p] for p, on in BOTTOM_PLATE.items() if on == lower}
            landings[lower] = VIA_RESISTANCE[cut]
        pending = np.flatnonzero(top >= 0)
        for layer, ohms in landings.items():
            bottom = land(points[pending], layer)
            done = pending[bottom >= 0]
            siemens = 1 / np.broadcast_to(ohms, len(points))[done]
            links.append((top[done], bottom[bottom >= 0], siemens))
            pending = pending[bottom < 0]
    return links
