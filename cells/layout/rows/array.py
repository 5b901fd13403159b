"""Stacks rows of fingers or resistor strips between taps, inside a guard ring and a well."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

from cells.circuit import WellDevice
from cells.layout.block import Block, Shape
from cells.layout.rows import taps
from cells.layout.rows.taps import IMPLANT, TAP_WIDTH
from cells.layout.sketch import Box, even, hull
from cells.layout.wires import SPACE, WIDTH, Nets
from pdk_sky130.layers import DIFF, HVI, MET2, NSDM, NWELL, PSDM, TAP, Layer
from pdk_sky130.rules import RULES

# From the middle of a guard ring in the substrate to the edge of the shape.
SUBSTRATE_MARGIN = TAP_WIDTH // 2 + IMPLANT + RULES["psd.2"] // 2
_BUS_CLEARANCE = WIDTH[MET2] // 2 + SPACE[MET2]


class Well(Enum):
    SUBSTRATE = auto()
    N = auto()
    SMALL_N = auto()  # one tap and no ring: a well on a signal leaks by its size
    ISOLATED_P = auto()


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
    marker: Layer | None = None  # lies where the threshold implant does
    thick_oxide: bool = False
    thick_wall: bool = False
    well_space: int = RULES["nwell.2a"]  # between any two n-wells of the circuit

    @property
    def well_enclosure(self) -> int:
        """Of an n-well beyond its diffusion and taps."""
        return RULES["hvdifftap.17" if self.thick_oxide else "difftap.8"]

    @property
    def margin(self) -> int:
        """From the middle of the guard ring to the edge of the shape, which any other may abut."""
        if self.well is Well.SUBSTRATE:
            return SUBSTRATE_MARGIN
        if self.well is Well.ISOLATED_P:
            to_deep_well = taps.to_wall(self.thick_wall) + RULES["nwell.6"]
            return to_deep_well + RULES["nwell.7"] - self.well_space // 2
        return TAP_WIDTH // 2 + self.well_enclosure + self.well_space // 2


def surround(device: WellDevice, nets: Nets) -> Surround:
    """The well that a device needs, with a guard ring and no threshold implant."""
    bulk, thick = device.bulk, device.thick_oxide
    space = RULES["hvnwell.8" if nets.thick_wells else "nwell.2a"]
    if device.polarity >= 0 and bulk == nets.ground:
        return Surround(Well.SUBSTRATE, bulk, thick_oxide=thick, well_space=space)
    if device.polarity <= 0:
        thick = thick if device.polarity else bulk in nets.thick_wells
        return Surround(Well.N, bulk, thick_oxide=thick, well_space=space)
    wall = nets.supply if nets.supply in nets.rails else bulk
    thick_wall = nets.supply in nets.thick_wells
    return Surround(
        Well.ISOLATED_P, bulk, wall, thick_oxide=thick, thick_wall=thick_wall, well_space=space
    )


def row_array(rows: Sequence[RowPlan], surround: Surround) -> Shape:
    """The lower half of the rows is upside down."""
    flipped = len(rows) // 2
    heights = [row.height for row in rows]
    for outer in {0 if flipped else -1, -1}:
        heights[outer] = max(heights[outer], rows[outer].metal_top + _BUS_CLEARANCE)
    half = max(row.half_width for row in rows)
    margin = surround.margin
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
        for layer in filter(None, (surround.threshold_implant, surround.marker)):
            sketch.add(layer, hull(diffusion).grown(sideways, beyond))
    if surround.well is Well.SMALL_N:
        reach = hull(diffusion).right - TAP_WIDTH // 2
        line = taps.sides(ring)[0]._replace(left=-reach, right=reach)
        taps.tap_strip(sketch, line, implant, metal=True)
        taps.tap_bus(block, surround.bulk, line)
    else:
        taps.guard_ring(block, surround.bulk, ring, implant)
    if implant == NSDM:
        tapped = [box for layer, box in sketch.boxes if layer == TAP]
        well = hull(diffusion + tapped).grown(surround.well_enclosure)
        for layer in (NWELL, HVI) if surround.thick_oxide else (NWELL,):
            sketch.add(layer, well)
    if surround.well is Well.ISOLATED_P:
        taps.deep_well(block, surround.wall, ring, thick=surround.thick_wall)
