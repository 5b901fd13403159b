"""Stacks rows of fingers or resistor strips between taps, inside a guard ring and a well."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from cells.layout.block import Block, Shape
from cells.layout.rows import taps
from cells.layout.rows.taps import IMPLANT, TAP_WIDTH, WALL
from cells.layout.sketch import Box, even, hull
from cells.layout.wires import SPACE, WIDTH
from pdk_sky130.layers import DIFF, MET2, NSDM, NWELL, PSDM, TAP, Layer
from pdk_sky130.rules import RULES

_WELL = RULES["difftap.8"]  # beyond diffusion or tap
_WELL_MARGIN = RULES["nwell.2a"] // 2
_BUS_CLEARANCE = WIDTH[MET2] // 2 + SPACE[MET2]


class Well(Enum):
    SUBSTRATE = auto()
    N = auto()
    SMALL_N = auto()  # one tap and no ring: a well on a signal leaks by its size
    ISOLATED_P = auto()


# From the middle of the guard ring to the edge of the shape.
_MARGIN = {
    Well.SUBSTRATE: TAP_WIDTH // 2 + IMPLANT + RULES["psd.2"] // 2,
    Well.N: TAP_WIDTH // 2 + _WELL + _WELL_MARGIN,
    Well.SMALL_N: TAP_WIDTH // 2 + _WELL + _WELL_MARGIN,
    Well.ISOLATED_P: WALL - RULES["nwell.5"] + RULES["nwell.7"] - _WELL_MARGIN,
}


class RowPlan(Protocol):
    """A row that stands on the middle of a tap strip at y = 0, centred on x = 0."""

    half_width: int  # to the middle of the guard ring
    height: int  # to the middle of the next tap strip
    metal_top: int
    buses: set[str]

    def paint(self, half_width: int, height: int) -> Block: ...


@dataclass(frozen=True)
class Surround:
    well: Well
    bulk: str
    wall: str = ""  # the net of the deep n-well
    threshold_implant: Layer | None = None


def row_array(rows: Sequence[RowPlan], surround: Surround) -> Shape:
    """The lower half of the rows is upside down."""
    flipped = len(rows) // 2
    heights = [row.height for row in rows]
    for outer in {0 if flipped else -1, -1}:
        heights[outer] = max(heights[outer], rows[outer].metal_top + _BUS_CLEARANCE)
    half = max(row.half_width for row in rows)
    margin = _MARGIN[surround.well]
    ring = Box(-half, margin, half, margin + sum(heights))
    implant = NSDM if surround.well in (Well.N, Well.SMALL_N) else PSDM

    def paint() -> Block:
        block = Block()
        y = ring.bottom
        for index, (row, height) in enumerate(zip(rows, heights, strict=True)):
            if index:
                taps.tap_strip(block.sketch, Box(-half, y, half, y), implant)
            flip = index < flipped
            block.absorb(row.paint(half, height), y + height if flip else y, flip)
            y += height
        _enclose(block, ring, implant, surround)
        return block

    nets = {surround.bulk, surround.wall or surround.bulk}.union(*(row.buses for row in rows))
    return Shape(even(2 * (half + margin)), even(ring.top + margin), frozenset(nets), paint)


def _enclose(block: Block, ring: Box, implant: Layer, surround: Surround) -> None:
    sketch = block.sketch
    diffusion = [box for layer, box in sketch.boxes if layer == DIFF]
    if surround.threshold_implant:
        beyond = RULES["lvtn.4b"]  # a small well has no room for more than its level gates need
        sideways = 0 if surround.well is Well.SMALL_N else beyond
        sketch.add(surround.threshold_implant, hull(diffusion).grown(sideways, beyond))
    if surround.well is Well.SMALL_N:
        reach = hull(diffusion).right - TAP_WIDTH // 2
        line = taps.sides(ring)[0]._replace(left=-reach, right=reach)
        taps.tap_strip(sketch, line, implant, metal=True)
        taps.tap_bus(block, surround.bulk, line)
    else:
        taps.guard_ring(block, surround.bulk, ring, implant)
    if implant == NSDM:
        tapped = [box for layer, box in sketch.boxes if layer == TAP]
        sketch.add(NWELL, hull(diffusion + tapped).grown(_WELL))
    if surround.well is Well.ISOLATED_P:
        taps.deep_well(block, surround.wall, ring)
