"""The shapes of an array of PNPs: each an emitter inside a base ring and a collector ring.

The models hold for one geometry each, so the rings keep the distances of the PDK's own cells.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from cells.circuit import Bipolar
from cells.layout.block import Block, Shape
from cells.layout.groups import Group
from cells.layout.rows.array import row_array, surround
from cells.layout.rows.diffusion import CONTACT_PITCH, contact_field
from cells.layout.rows.taps import CONTACT, IMPLANT, frame, sides
from cells.layout.rows.tracks import Tracks, bus_nets
from cells.layout.sketch import Box, Sketch, even, snap
from cells.layout.wires import OVERHANG, SPACE, WIDTH, Nets, Wire
from pdk_sky130.devices import PNP_BASE_GAP, PNP_BASE_WIDTH, PNP_COLLECTOR_WIDTH
from pdk_sky130.layers import DIFF, LI1, LICON, MCON, MET1, MET2, NSDM, NWELL, PNP, PSDM, TAP, Layer
from pdk_sky130.rules import RULES

# From the emitter's edge outward.
_TO_WELL = PNP_BASE_GAP + PNP_BASE_WIDTH + RULES["difftap.10"]
_TO_COLLECTOR = _TO_WELL + RULES["difftap.11"]
PNP_RIM = _TO_COLLECTOR + PNP_COLLECTOR_WIDTH
_STRAP_INSET = WIDTH[MET2] // 2 + SPACE[MET2]  # clear of the guard ring's bus
_MOST_ROWS = 15


def bipolar_shapes(group: Group, nets: Nets, outside: set[str]) -> Iterator[Shape]:
    members = [member for member in group.members if isinstance(member, Bipolar)]
    ground = members[0].c
    dummy = replace(members[0], name="", b=ground, e=ground, units=1)
    total = sum(group.counts)
    centred = group.matched and any(count % 2 for count in group.counts)
    for rows in range(1, min(total, _MOST_ROWS) + 1, 1 + centred):
        columns = -(-total // rows)
        columns += centred and total % 2 > columns % 2  # an odd one out needs a middle site
        owners = _about_the_centre(group.counts, rows, columns)
        grid = [[dummy if owner is None else members[owner] for owner in row] for row in owners]
        zones = [[net for each in row for net in (each.b, each.e, each.b)] for row in grid]
        buses = bus_nets(zones, outside | {ground})
        widths = {net: nets.width(net, MET2) for zone in zones for net in zone}
        plans = [
            _BipolarRow(row, Tracks.plan(zone, buses, widths))
            for row, zone in zip(grid, zones, strict=True)
        ]
        yield row_array(plans, surround(dummy, nets))


def _about_the_centre(counts: Sequence[int], rows: int, columns: int) -> list[list[int | None]]:
    """Deals out opposite sites in twos, from the centre outward and the smallest member first."""
    order = sorted(range(len(counts)), key=lambda member: counts[member])
    odd: list[int | None] = [member for member in order if counts[member] % 2]
    middle = [odd.pop(0) if len(odd) % 2 else None] if rows * columns % 2 else []
    queue = [*middle, *odd, *[None] * (len(odd) % 2)]
    queue += [member for member in order for _ in range(counts[member] // 2 * 2)]

    def from_centre(site: tuple[int, int]) -> tuple[int, tuple[int, int]]:
        y, x = 2 * site[0] + 1 - rows, 2 * site[1] + 1 - columns
        return x * x + y * y, max((y, x), (-y, -x))

    sites = sorted(product(range(rows), range(columns)), key=from_centre)
    owners = dict(zip(sites, queue, strict=False))
    return [[owners.get((y, x)) for x in range(columns)] for y in range(rows)]


class _BipolarRow:
    """The collector rings abut each other and the guard ring, all on the substrate."""

    def __init__(self, row: Sequence[Bipolar], tracks: Tracks) -> None:
        self._row, self._tracks = row, tracks
        self.buses = tracks.buses & tracks.nets
        self._pitch = row[0].width + 2 * PNP_RIM
        self.half_width = len(row) * self._pitch // 2
        self.height = max(self._pitch, even(tracks.height() + 2 * (OVERHANG + _STRAP_INSET)))
        self.metal_top = self.height - _STRAP_INSET

    def paint(self, half_width: int, height: int) -> Block:
        block, straps = Block(), []
        for index, each in enumerate(self._row):
            x, y = (2 * index + 1) * self._pitch // 2 - self.half_width, self.height // 2
            emitter = Box.about(x, y, each.width, each.length)
            base = _pnp(block.sketch, emitter, Box.about(x, y, self._pitch, self.height))
            for net, at in ((each.b, base.left), (each.e, x), (each.b, base.right)):
                straps.append(Wire(net, MET1, at, WIDTH[MET1], _STRAP_INSET, self.metal_top))
                block.sketch.add(MET1, straps[-1].box)
            if not each.name:
                block.dummies.append(each)
        bottom = snap((self.height - self._tracks.height()) / 2)
        self._tracks.paint(block, straps, bottom, SPACE[MET2], half_width)
        return block


def _pnp(sketch: Sketch, emitter: Box, outline: Box) -> Box:
    """Draws one transistor, and returns the middle line of its base ring."""
    sketch.add(PNP, outline)
    sketch.add(NWELL, emitter.grown(_TO_WELL))
    sketch.add(DIFF, emitter)
    sketch.add(PSDM, emitter.grown(IMPLANT))
    contact_field(sketch, emitter)
    hole = emitter.grown(PNP_BASE_GAP)
    base = hole.grown(PNP_BASE_WIDTH // 2)
    _tap_ring(sketch, hole, hole.grown(PNP_BASE_WIDTH), base, NSDM)
    for line in sides(base)[2:]:
        sketch.fill(MCON, line.grown(CONTACT // 2), CONTACT, CONTACT + RULES["ct.2"])
    hole = emitter.grown(_TO_COLLECTOR)
    # Its contacts keep clear of those that the guard ring has on the outline.
    _tap_ring(sketch, hole, outline, hole.grown(PNP_COLLECTOR_WIDTH - CONTACT_PITCH), PSDM)
    return base


def _tap_ring(sketch: Sketch, hole: Box, outline: Box, contacts: Box, implant: Layer) -> None:
    for bar in frame(outline, hole):
        sketch.add(TAP, bar)
        sketch.add(LI1, bar)
        sketch.add(implant, bar.grown(IMPLANT))
    for line in sides(contacts):
        ends = (-CONTACT_PITCH, 0) if line.width else (0, -CONTACT_PITCH)
        sketch.fill(LICON, line.grown(CONTACT // 2).grown(*ends), CONTACT, CONTACT_PITCH)
