"""Well and substrate taps: strips, guard rings, and the wells round them."""

from cells.layout.block import Block
from cells.layout.sketch import Box, Sketch
from cells.layout.wires import OVERHANG, WIDTH, Wire, via
from pdk_sky130.layers import DNWELL, LI1, LICON, MCON, MET1, MET2, NSDM, NWELL, TAP, VIA, Layer
from pdk_sky130.rules import RULES

CONTACT = RULES["licon.1"]
TAP_WIDTH = CONTACT
IMPLANT = RULES["nsd.5a"]  # beyond diffusion or tap
TAP_CONTACT_PITCH = 1000  # taps carry no steady current
_END = CONTACT + RULES["licon.2"]  # keeps contacts out of corners, where two strips' would clash
_VIA_PITCH = 5000

# From the middle of a guard ring to the outside of the n-well that walls in a deep n-well.
_WALL_INSIDE = TAP_WIDTH // 2 + IMPLANT + RULES["nsd.7"]
WALL = _WALL_INSIDE + RULES["nwell.6"] + RULES["nwell.5"]


def sides(ring: Box) -> list[Box]:
    """The bottom, top, left and right of a ring, as lines."""
    left, bottom, right, top = ring
    return [
        Box(left, bottom, right, bottom),
        Box(left, top, right, top),
        Box(left, bottom, left, top),
        Box(right, bottom, right, top),
    ]


def tap_strip(sketch: Sketch, line: Box, implant: Layer, *, metal: bool = False) -> None:
    strip = line.grown(TAP_WIDTH // 2)
    sketch.add(TAP, strip)
    sketch.add(LI1, strip)
    sketch.add(implant, strip.grown(IMPLANT))
    room = strip.grown(-_END, 0) if line.width else strip.grown(0, -_END)
    sketch.fill(LICON, room, CONTACT, TAP_CONTACT_PITCH)
    if metal:
        sketch.add(MET1, line.grown(WIDTH[MET1] // 2))
        sketch.fill(MCON, room, RULES["ct.1"], TAP_CONTACT_PITCH)


def tap_bus(block: Block, net: str, line: Box) -> None:
    """Brings a level strip that has metal up to a bus."""
    reach = WIDTH[MET1] // 2 + OVERHANG
    bus = Wire(net, MET2, line.bottom, WIDTH[MET2], line.left - reach, line.right + reach)
    block.sketch.add(MET2, bus.box)
    block.buses.append(bus)
    steps = (line.right - reach) // _VIA_PITCH
    for step in range(-steps, steps + 1):
        via(block.sketch, VIA, Box.about(step * _VIA_PITCH, bus.at, WIDTH[MET1], bus.width))


def guard_ring(block: Block, net: str, ring: Box, implant: Layer) -> None:
    for line in sides(ring):
        tap_strip(block.sketch, line, implant, metal=True)
    for line in sides(ring)[:2]:
        tap_bus(block, net, line)


def deep_well(block: Block, net: str, ring: Box) -> None:
    """Cuts the p-well inside a guard ring off from the substrate."""
    inner, outer = ring.grown(_WALL_INSIDE), ring.grown(WALL)
    block.sketch.add(DNWELL, inner.grown(RULES["nwell.6"]))
    block.sketch.add(NWELL, outer._replace(top=inner.bottom))
    block.sketch.add(NWELL, outer._replace(bottom=inner.top))
    block.sketch.add(NWELL, outer._replace(right=inner.left))
    block.sketch.add(NWELL, outer._replace(left=inner.right))
    guard_ring(block, net, inner.grown(RULES["nwell.6"] - TAP_WIDTH), NSDM)
