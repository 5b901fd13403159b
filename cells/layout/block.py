"""What the placer and the router know of a drawn group of devices."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from cells.circuit import Capacitor, Device, Resistor
from cells.layout.groups import terminals
from cells.layout.sketch import Box, Sketch
from cells.layout.wires import Wire
from pdk_sky130.layers import Layer

_SLENDEREST = 12


@dataclass
class Block:
    """A drawn array, centred on x = 0 and above y = 0. Its nets come out on met2 buses."""

    sketch: Sketch = field(default_factory=Sketch)
    buses: list[Wire] = field(default_factory=list)
    dummies: list[Device] = field(default_factory=list)
    ring_area: int = 0  # of the dummy plates round a matched array
    folded: list[Resistor] = field(default_factory=list)  # the foldable ones, as they are drawn
    edges: Counter[tuple[str, Layer]] = field(default_factory=Counter)  # of its met3 and met4
    # Mirrored groups so small that a wire over one half alone would unbalance them.
    small_pairs: list[Box] = field(default_factory=list)

    def absorb(self, other: "Block", dy: int, flip: bool = False) -> None:
        self.sketch.absorb(other.sketch, dy, flip)
        self.buses += [bus._replace(at=dy + (-bus.at if flip else bus.at)) for bus in other.buses]
        self.dummies += other.dummies
        self.ring_area += other.ring_area
        self.folded += other.folded
        self.edges += other.edges
        self.small_pairs += [box.moved(0, dy, flip) for box in other.small_pairs]


@dataclass(frozen=True)
class Shape:
    """One outline of an array, with the margin that lets it abut any other."""

    width: int
    height: int
    nets: frozenset[str]  # those with a bus
    paint: Callable[[], Block]
    penalty: int = 0  # in nm^2, for wires that cross plates, or plates that lie far apart
    junctions: int = 0  # sources and drains on sensitive nets, each of which leaks

    @property
    def slender(self) -> bool:
        """So tall and narrow that more rows are not worth trying."""
        return self.height > _SLENDEREST * self.width


@dataclass(frozen=True, eq=False)
class Item:
    """Devices that are placed as one block, and the shapes that this block can take."""

    devices: tuple[Device, ...]
    shapes: Sequence[Shape]  # from low and wide to tall and narrow
    symmetric: bool
    sensitive: bool
    input_pair: bool = False

    @property
    def name(self) -> str:
        return self.devices[0].name

    @cached_property
    def plates(self) -> bool:
        """Capacitors, which no riser or track may cross."""
        return isinstance(self.devices[0], Capacitor)

    @cached_property
    def nets(self) -> set[str]:
        return {net for device in self.devices for net in terminals(device)}

    @cached_property
    def area(self) -> int:
        return min(shape.width * shape.height for shape in self.shapes)

    def lowest(self, width: float) -> Shape | None:
        for shape in self.shapes:  # the placer asks so often that a generator would show
            if shape.width <= width:
                return shape
        return None


def back_to_back(upper: Shape, lower: Shape) -> Shape:
    """Two shapes as one, the lower turned half round, so that twins see the same surroundings."""

    def paint() -> Block:
        block = Block()
        block.absorb(upper.paint(), lower.height)
        under = lower.paint()  # its buses are centred, and so their own mirror images
        block.absorb(replace(under, sketch=under.sketch.mirrored()), lower.height, flip=True)
        return block

    width = max(upper.width, lower.width)
    return Shape(width, upper.height + lower.height, upper.nets | lower.nets, paint)
