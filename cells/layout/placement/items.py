"""Turns a circuit into the items that the placer packs, each with the shapes it can take."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf

from cells.circuit import Bipolar, Capacitor, Circuit, Diode, Fet, Resistor
from cells.layout.block import Block, Item, Shape, back_to_back
from cells.layout.capacitors.shapes import mim_shapes
from cells.layout.fets.array import fet_shapes
from cells.layout.groups import Group, find_groups, nets_beyond
from cells.layout.junctions.bipolars import bipolar_shapes
from cells.layout.junctions.diodes import diode_shapes
from cells.layout.limits import LayoutError
from cells.layout.placement.cluster import clustered
from cells.layout.placement.sharing import with_shared_wells
from cells.layout.resistors.array import resistor_shapes
from cells.layout.wires import Nets

# A mirrored net has little capacitance if the blocks on it have less area than this, in nm^2.
_LIGHT_PAIR = 250e6
_LIGHT_TWINS = 2000e6  # most of that is the space round their wells
_MORE_JUNCTIONS = 1.25  # than the fewest, so that a device of many fingers may still be folded


def find_items(circuit: Circuit, nets: Nets) -> list[Item]:
    entries = with_shared_wells(find_groups(circuit, nets), nets)
    groups = [group for entry in entries for group in entry]
    fets = [device for device in circuit.devices if isinstance(device, Fet)]
    inputs = nets.sensitive or set(nets.ports) - {net for fet in fets for net in (fet.d, fet.s)}
    inputs = {net for net in inputs if nets.mirror(net) != net}
    items = []
    for entry in entries:
        first = entry[0]
        options = [
            _pareto_front(_shapes(each, nets, nets_beyond(each, groups, nets))) for each in entry
        ]
        if not all(options):
            raise LayoutError(f"{first.members[0].name} has too many fingers for so small a gate")
        shapes = options[0] if len(entry) == 1 else list(map(back_to_back, *options))
        items.append(
            Item(
                tuple(member for group in entry for member in group.members),
                shapes,
                symmetric=bool(first.pairs) or len(entry) > 1,
                sensitive=bool(first.nets & nets.sensitive),
                input_pair=any(isinstance(m, Fet) and m.g in inputs for m in first.members),
            )
        )
    load = {net: sum(i.area for i in items if net in i.nets) for g in groups for net in g.nets}
    for index, (item, entry) in enumerate(zip(items, entries, strict=True)):
        lightest = min((load[net] for net in item.nets if nets.mirror(net) != net), default=inf)
        light = lightest < (_LIGHT_TWINS if len(entry) > 1 else _LIGHT_PAIR)
        if item.symmetric and light and not item.plates:
            items[index] = replace(item, shapes=list(map(_marked, item.shapes)))
    return clustered(items, nets)


def _marked(shape: Shape) -> Shape:
    """Tells the router that a wire over one half of this shape would unbalance its nets."""

    def paint() -> Block:
        block = shape.paint()
        block.small_pairs.append(block.sketch.bounds())
        return block

    return replace(shape, paint=paint)


def with_dummy_gates(item: Item, gates: tuple[Fet, ...], nets: Nets) -> Item:
    """The item with dummy gates under it, which so share its risers."""
    group = Group(gates, ((0, 1),) if len(gates) == 2 else (), matched=False)
    bare = next(fet_shapes(group, nets, group.nets))

    def paint() -> Block:
        block = bare.paint()
        block.dummies += gates
        return block

    shapes = [back_to_back(shape, replace(bare, paint=paint)) for shape in item.shapes]
    return replace(item, devices=item.devices + gates, shapes=shapes)


def _shapes(group: Group, nets: Nets, outside: set[str]) -> Iterable[Shape]:
    if isinstance(group.members[0], Capacitor):
        return mim_shapes(group, nets)
    shapes = {
        Fet: _least_leaky,
        Resistor: resistor_shapes,
        Diode: diode_shapes,
        Bipolar: bipolar_shapes,
    }
    return shapes[type(group.members[0])](group, nets, outside)


def _least_leaky(group: Group, nets: Nets, outside: set[str]) -> list[Shape]:
    shapes = list(fet_shapes(group, nets, outside))
    fewest = min((shape.junctions for shape in shapes), default=0)
    return [shape for shape in shapes if shape.junctions <= _MORE_JUNCTIONS * fewest]


def _pareto_front(shapes: Iterable[Shape]) -> list[Shape]:
    """From low and wide to tall and narrow, without those that another beats both ways."""
    kept: list[Shape] = []
    for shape in sorted(shapes, key=lambda shape: (shape.height, shape.width)):
        if not kept or shape.width < kept[-1].width:
            kept.append(shape)
    return kept
