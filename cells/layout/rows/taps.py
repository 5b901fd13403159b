"""Well and substrate taps: strips, guard rings, and the wells round them."""

from cells.layout.block import Block
from cells.layout.sketch import Box, Sketch
from cells.layout.wires import OVERHANG, WIDTH, Wire, via
from pdk_sky130.layers import (
    DNWELL,
    HVI,
    LI1,
    LICON,
    MCON,
    MET1,
    MET2,
    NSDM,
    NWELL,
    TAP,
    VIA,
    Layer,
)
from pdk_sky130.rules import RULES

CONTACT = RULES["licon.1"]
TAP_WIDTH = CONTACT
IMPLANT = RULES["nsd.5a"]  # beyond diffusion or tap
TAP_CONTACT_PITCH = 1000  # taps carry no steady current
_END = CONTACT + RULES["licon.2"]  # keeps contacts out of corners, where two strips' would clash
_VIA_PITCH = 5000


def sides(ring: Box) -> list[Box]:
    """The bottom, top, left and right of a ring, as lines."""
    left, bottom, right, top = ring
    return [
        Box(left, bottom, right, bottom),
        Box(left, top, right, top),
        Box(left, bottom, left, top),
        Box(right, bottom, right, top),
    ]


def frame(outline: Box, hole: Box) -> list[Box]:
    """The four bars that cover `outline` but for `hole`."""
    return [
        outline._replace(top=hole.bottom),
        outline._replace(bottom=hole.top),
        outline._replace(right=hole.left),
        outline._replace(left=hole.right),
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
    block.sketch.add(MET2, bus.box, net)
    block.buses.append(bus)
    steps = (line.right - reach) // _VIA_PITCH
    for step in range(-steps, steps + 1):
        via(block.sketch, VIA, Box.about(step * _VIA_PITCH, bus.at, WIDTH[MET1], bus.width))


def guard_ring(block: Block, net: str, ring: Box, implant: Layer) -> None:
    for line in sides(ring):
        tap_strip(block.sketch, line, implant, metal=True)
    for line in sides(ring)[:2]:
        tap_bus(block, net, line)


def to_wall(thick: bool) -> int:
    """From the middle of a guard ring to the n-well that walls in a deep n-well."""
    return TAP_WIDTH // 2 + (RULES["hvdifftap.20"] if thick else IMPLANT + RULES["nsd.7"])


def deep_well(block: Block, net: str, ring: Box, *, thick: bool) -> None:
    """Cuts the p-well inside a guard ring off from the substrate. A `thick` wall may be at 5 V."""
    inner = ring.grown(to_wall(thick))
    deep = inner.grown(RULES["nwell.6"])
    block.sketch.add(DNWELL, deep)
    for bar in frame(deep.grown(RULES["nwell.5"]), inner):
        for layer in (NWELL, HVI) if thick else (NWELL,):
            block.sketch.add(layer, bar)
    guard_ring(block, net, deep.grown(-TAP_WIDTH), NSDM)
