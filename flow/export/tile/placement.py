"""The cell in its tile: where it stands, and its wires to the frame."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

import gdstk

from cells.layout.sketch import Box, PinShape, Sketch, hull, snap
from cells.layout.wires import Wire, covering, join
from flow.errors import InputError
from flow.export.tile import frame, straps
from flow.export.tile.escape import PITCH, WIRE, Obstacle, extend, lane, turn, via_stack
from flow.results import LayoutFigures
from pdk_sky130.layers import BOUNDARY, CAPM, MET1, MET2, MET4, METALS, NM_PER_UM

_STRIPE = 2_000
_STRIPE_INSET = 1_500  # of its centre line, and of its ends
_STACK_INSET = 1_500  # of the vias by a frame's pin, and of the bar that grounds the outputs
_SIDE = 3_500  # a stripe with the room about it
_END = 3_000  # the frame's pins and their vias


@dataclass(frozen=True, kw_only=True)
class Tile:
    size: str
    turned: bool
    offset: tuple[int, int]  # of the cell's origin
    wiring: Sketch
    pins: tuple[PinShape, ...]

    @property
    def box(self) -> Box:
        return Box(0, 0, frame.TILE_WIDTHS[self.size], frame.TILE_HEIGHT)


def largest_cell(size: str = "1x2", signals: int = len(frame.ANALOG)) -> tuple[int, int]:
    """The width and height that a tile holds, in nanometres, with that many signal pins."""
    wires = signals * PITCH
    return frame.TILE_WIDTHS[size] - 2 * _SIDE - wires, frame.TILE_HEIGHT - 2 * _END - wires


def mirror_axis(cell_gds: Path, name: str) -> int | None:
    """The x of the middle of the cell's largest block of capacitors, if it has any."""
    plates = gdstk.read_gds(cell_gds, filter={(CAPM.number, CAPM.datatype)})
    core = next(cell for cell in plates.cells if cell.name == name)
    assert isinstance(core, gdstk.Cell)
    if not (boxes := [box for each in core.references if (box := each.bounding_box())]):
        return None
    (left, _), (right, _) = max(boxes, key=lambda b: (b[1][0] - b[0][0]) * (b[1][1] - b[0][1]))
    return snap((left + right) / 2 * NM_PER_UM)


def plan_tile(
    name: str, figures: LayoutFigures, pinout: Mapping[str, str], axis: int | None = None
) -> Tile:
    """In the smallest tile that holds the cell, upright or else on its side.

    `axis` is the x about which its two halves mirror each other; by default, its middle.
    """
    upright = _block(name, figures, pinout)
    signals = len(upright.signals)
    axis = snap((upright.box.left + upright.box.right) / 2) if axis is None else axis
    for size in frame.TILE_WIDTHS:
        width, height = largest_cell(size, signals)
        for block in (upright, turn(upright)):
            if block.box.width <= width and block.box.height <= height:
                return _wired(size, block, pinout, axis)
    raise InputError(
        f"{name} is {upright.box.width / NM_PER_UM:g} x {upright.box.height / NM_PER_UM:g} um, and "
        f"does not fit either way up: the largest analog tile, {size}, holds "
        f"{width / NM_PER_UM:g} x {height / NM_PER_UM:g} um with {signals} signal pins. "
        + _outline_advice(signals)
    )


def _outline_advice(signals: int) -> str:
    size = frame.OFFERED_TILES[-1]
    width, height = (side // NM_PER_UM for side in largest_cell(size, signals))
    return (
        f"To fit a {size} tile, give its spec or its hints `max_width: {width}um` and "
        f"`max_height: {height}um`."
    )


def size_warning(tile: Tile, pinout: Mapping[str, str]) -> str | None:
    if tile.size in frame.OFFERED_TILES:
        return None
    signals = sum(pin not in (frame.SUPPLY, frame.GROUND) for pin in pinout.values())
    return (
        f"This is a {tile.size} tile. Tiny Tapeout offers analog tiles of "
        f"{' and '.join(frame.OFFERED_TILES)}, and bills a wider one as several projects. "
        + _outline_advice(signals)
    )


def _block(name: str, figures: LayoutFigures, pinout: Mapping[str, str]) -> Obstacle:
    def box(microns: tuple[float, ...]) -> Box:
        return Box(*(round(each * NM_PER_UM) for each in microns))

    metals = {metal.name: metal for metal in METALS}
    pins = {
        pinout[pin.name]: PinShape(pin.name, metals[pin.layer], box(pin.box))
        for pin in figures.pins
        if pin.name in pinout and pin.layer in metals
    }
    if frame.GROUND not in pins or len(pins) < len(pinout):
        raise InputError(f"the results do not place every pin of {name}. Build the cell again.")
    ground, supply = pins.pop(frame.GROUND), pins.pop(frame.SUPPLY, None)
    return Obstacle(
        box=box(figures.box), signals=tuple(pins.values()), ground=ground, supply=supply
    )


def _offset(width: int, block: Obstacle, pinout: Mapping[str, str], axis: int) -> tuple[int, int]:
    """Above the analog pins that it uses.

    The shuttle's straps cross both halves of an upright cell alike. A turned cell has its axis
    under the middle strap, which then covers both lanes that feed a cross-quad's upper halves.
    """
    analog = [frame.PINS[pin] for pin in pinout.values() if pin in frame.ANALOG]
    left, right = (_SIDE + len(side) * PITCH for side in block.sides)
    centred = snap(mean(pin.left + pin.right for pin in analog) / 2 - block.box.width / 2)
    x = min(max(centred, left), width - right - block.box.width)
    lowest = _END + len(analog) * PITCH - block.box.bottom
    highest = frame.TILE_HEIGHT - _END - (len(block.signals) - len(analog)) * PITCH - block.box.top
    y = min(max(straps.AXIS - axis, lowest), highest) if block.turned else lowest
    return x - block.box.left, y


def _wired(size: str, block: Obstacle, pinout: Mapping[str, str], axis: int) -> Tile:
    width = frame.TILE_WIDTHS[size]
    dx, dy = _offset(width, block, pinout, axis)
    block = block.moved(dx, dy)
    sketch, pins = block.wiring, []
    for net, x, rail in (
        (frame.GROUND, _STRIPE_INSET, block.ground),
        (frame.SUPPLY, width - _STRIPE_INSET, block.supply),
    ):
        stripe = Box.about(
            x, frame.TILE_HEIGHT // 2, _STRIPE, frame.TILE_HEIGHT - 2 * _STRIPE_INSET
        )
        pins.append(PinShape(net, MET4, stripe))
        if rail:
            extend(sketch, rail, stripe.left, stripe.right)
    _ground_outputs(sketch, pins[0].box)
    for pin, x in block.lanes():
        _connect(block, pin, x, pinout[pin.name])
    pins += [PinShape(name, MET4, box) for name, box in frame.PINS.items()]
    return Tile(size=size, turned=block.turned, offset=(dx, dy), wiring=sketch, pins=tuple(pins))


def _connect(block: Obstacle, pin: PinShape, x: int, target: str) -> None:
    """Along a met2 track of its own, then under the other tracks on met1."""
    sketch, analog = block.wiring, target in frame.ANALOG
    index = (frame.ANALOG if analog else frame.CONTROLS).index(target)
    track_y, stack_y = (
        inset if analog else frame.TILE_HEIGHT - inset
        for inset in (_STACK_INSET + (index + 1) * PITCH, _STACK_INSET)
    )
    goal = frame.PINS[target]
    goal_x = (goal.left + goal.right) // 2
    pad = via_stack(sketch, goal_x, stack_y, MET1, MET4)
    sketch.add(MET4, hull([goal, goal._replace(bottom=pad.bottom, top=pad.top)]))
    sketch.add(MET1, hull([pad, Box.about(goal_x, track_y, WIRE, WIRE)]))
    uprights = (lane(sketch, block, pin, x, track_y), Wire(pin.name, MET1, goal_x, WIRE, 0, 0))
    track = Wire(pin.name, MET2, track_y, WIRE, *covering(uprights))
    sketch.add(MET2, track.box)
    for upright in uprights:
        join(sketch, upright, track)


def _ground_outputs(sketch: Sketch, stripe: Box) -> None:
    outputs = [frame.PINS[name] for name in frame.OUTPUTS]
    bar = stripe._replace(bottom=stripe.top - WIRE, right=hull(outputs).right)
    sketch.add(MET4, bar)
    for box in outputs:
        sketch.add(MET4, box._replace(bottom=bar.bottom))


def write_gds(tile: Tile, name: str, cell_gds: Path, cell_name: str, path: Path) -> None:
    core = next(cell for cell in gdstk.read_gds(cell_gds).cells if cell.name == cell_name)
    assert isinstance(core, gdstk.Cell)
    sketch = Sketch()
    sketch.absorb(tile.wiring, 0)
    sketch.add(BOUNDARY, tile.box)
    for _, layer, box in tile.pins:
        sketch.add(layer, box)
    top = sketch.cell(name, tile.pins)
    x, y = (each / NM_PER_UM for each in tile.offset)
    top.add(gdstk.Reference(core, (x, y), math.pi / 2 if tile.turned else 0))
    library = gdstk.Library(name)
    library.add(*sorted(top.dependencies(True), key=lambda cell: cell.name), top)
    library.write_gds(path, timestamp=gdstk.gds_timestamp(cell_gds))
