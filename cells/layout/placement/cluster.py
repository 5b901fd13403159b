"""Keeps the small transistors of a pseudo-resistor together, and wires their own nets on the spot.

Those nets rest at giga-ohms and more, so that a few femtofarads on them show in the gain.
"""

from collections.abc import Sequence

from cells.layout.block import Block, Item, Shape
from cells.layout.wires import PITCH, WIDTH, Nets, Wire, covering, join
from pdk_sky130.layers import MET1, MET2

_LINK_PITCH = 2 * PITCH[MET1]
_NO_CURRENT = 1e-15
_LARGEST_PART = 400e6  # nm^2


def clustered(items: Sequence[Item], nets: Nets) -> list[Item]:
    """Joins the small mirrored items that share an inner net which carries no current."""
    fixed = {*nets.ports, *nets.rails}
    clusters = [[item] for item in items]
    for net in sorted(set().union(*(item.nets for item in items)) - fixed - nets.sensitive):
        users = [item for item in items if net in item.nets]
        small = all(i.symmetric and not i.plates and i.area < _LARGEST_PART for i in users)
        if small and nets.carries_under(net, _NO_CURRENT):
            joined = [parts for parts in clusters if any(user in parts for user in users)]
            clusters = [parts for parts in clusters if parts not in joined]
            clusters.append([part for parts in joined for part in parts])
    result = []
    for parts in clusters:
        shared = fixed.union(*(item.nets for item in items if item not in parts))
        shared = {each for net in shared for each in nets.bundle(net)}
        result.append(parts[0] if len(parts) == 1 else _joined(parts, shared, nets))
    return result


def _joined(parts: list[Item], shared: set[str], nets: Nets) -> Item:
    parts = _in_order(parts, shared, nets)
    narrowest = max(part.shapes[-1].width for part in parts)
    widths = {shape.width for part in parts for shape in part.shapes}
    shapes = [
        _stacked([part.lowest(width) or part.shapes[-1] for part in parts], shared, nets)
        for width in sorted(widths, reverse=True)
        if width >= narrowest
    ]
    # Only compact shapes are offered, since an elongated one has long wires.
    shortest = min(shape.width + shape.height for shape in shapes)
    shapes = [shape for shape in shapes if shape.width + shape.height <= 1.15 * shortest]
    devices = tuple(device for part in parts for device in part.devices)
    return Item(devices, shapes, symmetric=True, sensitive=any(part.sensitive for part in parts))


def _in_order(parts: list[Item], shared: set[str], nets: Nets) -> list[Item]:
    """From the sensitive part down, always along the net with the least current."""
    waiting = sorted(parts, key=lambda part: not part.sensitive)
    order = [waiting.pop(0)]
    while waiting:
        reached = set().union(*(part.nets for part in order)) - shared
        links = [sorted(map(nets.current, part.nets & reached)) or [1.0] for part in waiting]
        order.append(
            waiting.pop(min(range(len(links)), key=lambda i: (links[i][0], -len(links[i]))))
        )
    return order


def _stacked(shapes: list[Shape], shared: set[str], nets: Nets) -> Shape:
    """The shapes from the top down, between met1 wires for the nets that go nowhere else."""
    names = frozenset().union(*(shape.nets for shape in shapes))
    own = sorted(nets.bundles(names - shared), key=lambda bundle: nets.current(bundle[0]))
    # A rail outside them gives both sides the same neighbour.
    ringed = [rail for rail in nets.rails if rail in names]
    wall = ringed[0] if ringed else nets.ground
    # Parts with no guard ring get a bus of that rail above and below, for the same reason.
    gap = 0 if ringed else 2 * PITCH[MET2]
    half = max(shape.width for shape in shapes) // 2
    links = {
        half + index * _LINK_PITCH + WIDTH[MET1] // 2: each
        for index, each in enumerate([*own, (wall, wall)])
    }
    height = sum(shape.height + gap for shape in shapes) + gap

    def paint() -> Block:
        block, y = Block(), height
        screens = [y - gap // 2]
        for shape in shapes:
            y -= shape.height + gap
            block.absorb(shape.paint(), y)
            screens.append(y - gap // 2)
        for at in screens if gap else ():
            block.buses.append(Wire(wall, MET2, at, WIDTH[MET2], -half, half))
        for x, bundle in links.items():
            _link(block, bundle, x)
        block.buses = [bus for bus in block.buses if bus.net in shared]
        return block

    width = 2 * (max(links) + PITCH[MET1] // 2)
    return Shape(width, height, names & shared | {wall}, paint)


def _link(block: Block, bundle: tuple[str, ...], x: int) -> None:
    """Joins the buses of a net at `-x`, and those of its mirror image at `x`."""
    for net, at in zip(bundle, (-x, x), strict=False):
        own = [bus for bus in block.buses if bus.net == net]
        if len(own) < 2:
            continue
        span = covering(bus for bus in block.buses if bus.net in bundle)
        link = Wire(net, MET1, at, WIDTH[MET1], *span)
        block.sketch.add(MET1, link.box)
        low, high = link.reach
        for bus in own:
            longer = bus._replace(start=min(bus.start, low), end=max(bus.end, high))
            block.sketch.add(MET2, longer.box)
            join(block.sketch, link, bus)
