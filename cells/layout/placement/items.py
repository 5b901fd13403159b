"""Turns a circuit into the items that the placer packs, each with the shapes it can take."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from cells.circuit import Bipolar, Capacitor, Circuit, Diode, Fet, Resistor
from cells.layout.block import Block, Item, Shape, back_to_back
from cells.layout.capacitors.array import mim_shapes
from cells.layout.fets.array import fet_shapes
from cells.layout.groups import Group, find_groups
from cells.layout.junctions.bipolars import bipolar_shapes
from cells.layout.junctions.diodes import diode_shapes
from cells.layout.limits import LayoutError
from cells.layout.placement.cluster import clustered
from cells.layout.resistors.array import resistor_shapes
from cells.layout.wires import Nets

_SMALL_PAIR_AREA = 150e6  # nm^2


def find_items(circuit: Circuit, nets: Nets) -> list[Item]:
    entries = find_groups(circuit, nets)
    users = Counter(net for entry in entries for group in entry for net in group.nets)
    outside = {net for net, count in users.items() if count > 1} | {*nets.ports, *nets.rails}
    fets = [device for device in circuit.devices if isinstance(device, Fet)]
    inputs = nets.sensitive or set(nets.ports) - {net for fet in fets for net in (fet.d, fet.s)}
    inputs = {net for net in inputs if nets.mirror(net) != net}
    items = []
    for entry in entries:
        first = entry[0]
        options = [_pareto_front(_shapes(group, nets, outside)) for group in entry]
        if not all(options):
            raise LayoutError(f"{first.members[0].name} has too many fingers for so small a gate")
        shapes = options[0] if len(entry) == 1 else list(map(back_to_back, *options))
        symmetric = bool(first.pairs) or len(entry) > 1
        if symmetric and not isinstance(first.members[0], Capacitor):
            shapes = list(map(_marked, shapes))
        items.append(
            Item(
                tuple(member for group in entry for member in group.members),
                shapes,
                symmetric=symmetric,
                sensitive=bool(first.nets & nets.sensitive),
                input_pair=any(isinstance(m, Fet) and m.g in inputs for m in first.members),
            )
        )
    return clustered(items, nets)


def _marked(shape: Shape) -> Shape:
    """A mirrored shape, which tells the router if it is small."""

    def paint() -> Block:
        block = shape.paint()
        block.small_pairs.append(block.sketch.bounds())
        return block

    return replace(shape, paint=paint) if shape.width * shape.height < _SMALL_PAIR_AREA else shape


def with_dummy_gates(item: Item, guards: tuple[Fet, ...], nets: Nets) -> Item:
    """The item with dummy gates under it, which so share its risers."""
    group = Group(guards, ((0, 1),) if len(guards) == 2 else (), matched=False)
    bare = next(fet_shapes(group, nets, group.nets))

    def paint() -> Block:
        block = bare.paint()
        block.dummies += guards
        return block

    shapes = [back_to_back(shape, replace(bare, paint=paint)) for shape in item.shapes]
    return replace(item, devices=item.devices + guards, shapes=shapes)


def _shapes(group: Group, nets: Nets, outside: set[str]) -> Iterable[Shape]:
    if isinstance(group.members[0], Capacitor):
        return mim_shapes(group, nets)
    shapes = {
        Fet: fet_shapes,
        Resistor: resistor_shapes,
        Diode: diode_shapes,
        Bipolar: bipolar_shapes,
    }
    return shapes[type(group.members[0])](group, nets, outside)


def _pareto_front(shapes: Iterable[Shape]) -> list[Shape]:
    """From low and wide to tall and narrow, without those that another beats both ways."""
    kept: list[Shape] = []
    for shape in sorted(shapes, key=lambda shape: (shape.height, shape.width)):
        if not kept or shape.width < kept[-1].width:
            kept.append(shape)
    return kept
