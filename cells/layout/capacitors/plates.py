"""What all arrays of MiM plates are wired with: contacts, ways down to met1, and buses."""

from collections.abc import Iterable

from cells.layout.block import Block
from cells.layout.sketch import Box, Sketch, even, snap
from cells.layout.wires import OVERHANG, SPACE, WIDTH, Nets, Wire, via
from pdk_sky130.layers import MET1, MET2, MET3, MET4, VIA, VIA2, VIA3
from pdk_sky130.rules import RULES

RIM = RULES["capm.3"]
CLEAR = RULES["capm.11"]
TO_LIP_VIA = RULES["capm.8"] + RULES["via3.1"] // 2  # no via may lie under a plate: each has a lip
LANDING = even(RULES["m3.6"] / WIDTH[MET3])  # the length of met3 on the way from met4 to met1
LINK_REACH = WIDTH[MET3] // 2 + OVERHANG  # of a link, beyond its vias
_CONTACT_LENGTH = 4 * WIDTH[MET4]


def stacked_buses(names: Iterable[str], nets: Nets) -> list[Wire]:
    """Buses of no length yet, from y = 0 up."""
    buses, y = [], SPACE[MET2]
    for net in names:
        width = WIDTH[MET2] if net in nets.rails else nets.width(net, MET2)
        buses.append(Wire(net, MET2, y + width // 2, width, 0, 0))
        y += width + SPACE[MET2]
    return buses


def contact_plate(sketch: Sketch, plate: Box, x: int, *, shorted: bool) -> Box:
    """Vias from a top plate up to met4 at `x`. A dummy is `shorted` from there to its lip."""
    contact = Box.about(x, plate.bottom + snap(plate.height / 2), WIDTH[MET4], _CONTACT_LENGTH)
    via(sketch, VIA3, contact)
    if shorted:
        lip = plate.bottom - TO_LIP_VIA
        sketch.add(MET4, contact._replace(bottom=lip - WIDTH[MET4] // 2))
        via(sketch, VIA3, Box.about(x, lip, WIDTH[MET3], WIDTH[MET4]))
    return contact


def link(sketch: Sketch, start: int, lane: int, y: int) -> int:
    """met2 from a via at `start` to a met1 lane. Returns how far up the lane must reach."""
    left, right = min(start, lane) - LINK_REACH, max(start, lane) + LINK_REACH
    wire = Wire("", MET2, y, WIDTH[MET2], left, right)
    sketch.add(MET2, wire.box)
    via(sketch, VIA, Box.about(lane, y, WIDTH[MET1], WIDTH[MET2]))
    return wire.reach[1]


def top_lane(block: Block, net: str, x: int, y: int, end: int) -> int:
    """A met4 lane up to `end`, and its way down to met1 at `y`. Returns how far up met1 must go."""
    sketch = block.sketch
    landing = Box.about(x, y, WIDTH[MET3], LANDING)
    lane = landing._replace(top=end)
    sketch.add(MET4, lane)
    sketch.add(MET3, landing)
    block.edges.update({(net, MET4): lane.perimeter, (net, MET3): landing.perimeter})
    via(sketch, VIA3, Box.about(x, y, WIDTH[MET3], WIDTH[MET4]))
    via(sketch, VIA2, Box.about(x, y, WIDTH[MET3], WIDTH[MET2]))
    return link(sketch, x, x, y)
