"""The shapes of an array of transistors."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import inf

from cells.circuit import Fet
from cells.layout.antenna import gate_area_needed
from cells.layout.block import Shape
from cells.layout.fets.chain import Finger, gaps, oriented, with_dummies
from cells.layout.fets.row import FetRow, diffusion_length
from cells.layout.fets.strips import StripRow
from cells.layout.groups import Group
from cells.layout.rows.array import Surround, Well, row_array, surround
from cells.layout.rows.diffusion import Doping
from cells.layout.rows.pattern import Row, UnitDevice, arrangements
from cells.layout.rows.tracks import Guard, bus_nets
from cells.layout.wires import Nets
from pdk_sky130.devices import FLAVOURS
from pdk_sky130.layers import MET2
from pdk_sky130.rules import RULES

DUMMY_LENGTH = 500  # an end dummy need only give its neighbour an edge like the others'
_STRIP_RUN = 4000  # of gate width on one sheet of poly, since each change of gate needs a gap
_WEAK = 0.01  # A nm: a finger's current times its width, at which li1 alone drops under 0.1 mV
_TAP_REACH = RULES["LU.2"] - 3000  # leaves room for the tracks between a finger and its tap


def fet_shapes(group: Group, nets: Nets, outside: set[str]) -> Iterator[Shape]:
    """In ever more rows. Fingers share diffusion; long and narrow ones may also stand as strips."""
    members = [member for member in group.members if isinstance(member, Fet)]
    unit = members[0]
    outside = outside | {unit.b} | {member.g for member in members}
    long = _alike(members) and unit.length >= 2 * unit.finger_width
    # A well off the rails leaks by its size, and is smallest about a plain chain.
    styles = [_chained, _stripped] if long and unit.b in nets.rails else [_chained]
    for style in styles:
        run = 2 * max(1, _STRIP_RUN // (2 * unit.finger_width)) if style is _stripped else 2
        for rows in arrangements(group, run=run):
            shape = style(group, members, rows, nets, outside)
            gates: Counter[tuple[int, str]] = Counter()
            for index, row in enumerate(rows):
                for fet in (members[each.member] for each in row if each):
                    gates[index, fet.g] += fet.finger_width * fet.length
            # A gate's bus is an antenna until met3 is made, so a small gate needs a short row.
            if min(gates.values(), default=inf) >= gate_area_needed(MET2, 2 * shape.width):
                yield shape
                if shape.slender:
                    break


def _alike(members: Sequence[Fet]) -> bool:
    return len({(member.finger_width, member.length) for member in members}) == 1


def _chained(
    group: Group, members: list[Fet], rows: list[Row], nets: Nets, outside: set[str]
) -> Shape:
    unit = members[0]
    chains = [_chain(row, members, nets) for row in rows]
    # A dummy's junctions would leak into a sensitive net.
    if group.matched and not any({member.d, member.s} & nets.sensitive for member in members):
        longest = max(map(len, chains))
        edge = min(unit.length, max(DUMMY_LENGTH, FLAVOURS[unit.model].min_length))
        chains = [
            with_dummies(chain, [unit.length] * ((longest - len(chain)) // 2) + [edge])
            for chain in chains
        ]
    wiring = _wiring(group, chains, nets, outside)
    weak = _alike(members) and all(
        nets.carries_under(each.d, _WEAK * each.fingers / each.finger_width) for each in members
    )
    middle = (len(rows) - 1) / 2 if group.matched and len(rows) > 1 else None
    per_tap = _per_tap(unit)
    plans = [
        FetRow(
            unit,
            chain,
            images,
            gaps(chain, images, per_tap),
            *wiring,
            weak=weak,
            centred=i == middle,
        )
        for i, (chain, images) in enumerate(_with_images(group, chains))
    ]
    plain = len(rows) == 1 and all(finger.gate for finger in chains[0])
    shape = row_array(plans, _surround(unit, nets, plain))
    return _with_junctions(shape, (net for plan in plans for net in plan.diffusions), nets)


def _stripped(
    group: Group, members: list[Fet], rows: list[Row], nets: Nets, outside: set[str]
) -> Shape:
    unit = members[0]
    dummy = Finger(unit.b, None, unit.b, unit.length, unit.finger_width)
    chains = [[_finger(each, members) if each else dummy for each in row] for row in rows]
    if group.matched:
        longest = max(map(len, chains))
        pads = [[dummy] * ((longest - len(chain)) // 2 + 1) for chain in chains]
        chains = [[*pad, *chain, *pad] for chain, pad in zip(chains, pads, strict=True)]
    wiring = _wiring(group, chains, nets, outside)
    plans = [
        StripRow(unit, chain, images, *wiring) for chain, images in _with_images(group, chains)
    ]
    ends = (net for chain in chains for finger in chain for net in (finger.left, finger.right))
    return _with_junctions(row_array(plans, _surround(unit, nets, plain=False)), ends, nets)


def _with_junctions(shape: Shape, diffusions: Iterable[str], nets: Nets) -> Shape:
    return replace(shape, junctions=sum(net in nets.sensitive for net in diffusions))


def _wiring(
    group: Group, chains: list[list[Finger]], nets: Nets, outside: set[str]
) -> tuple[set[str], dict[str, int], Guard]:
    """The nets that need a bus, the width of each source's and drain's track, and their guard."""
    members = [member for member in group.members if isinstance(member, Fet)]
    bulk, paired = members[0].b, {index for pair in group.pairs for index in pair}
    zones = [{net for each in chain for net in (each.left, each.right)} for chain in chains]
    widths = {net: nets.width(net, MET2, 0.5 / len(chains)) for net in set().union(*zones)}
    # A femtofarad across a pseudo-resistor's first device would pass its middle's distortion on.
    guarded = frozenset(nets.sensitive & widths.keys() if bulk in nets.rails else ())
    # A stack with no image has other nets in each row, which would shift a pair's tracks unalike.
    uneven = any(each.stack > 1 for i, each in enumerate(members) if i not in paired)
    lowest = frozenset(net for net in widths if uneven and nets.mirror(net) != net)
    guard = Guard(bulk, guarded, lowest, short=nets.slow)
    return bus_nets(zones, outside) | outside, widths, guard


def _with_images(
    group: Group, chains: list[list[Finger]]
) -> Iterator[tuple[list[Finger], tuple[list[Finger], ...]]]:
    """Each row, with those that must have its gaps if the centroids are to hold."""
    for chain, image in zip(chains, reversed(chains), strict=True):
        yield chain, (chain, image) if group.matched or group.pairs else ()


def _finger(unit: UnitDevice, members: Sequence[Fet]) -> Finger:
    member = members[unit.member]
    return Finger(unit.ends[1], member.g, unit.ends[0], member.length, member.finger_width)


def _chain(row: Row, members: Sequence[Fet], nets: Nets) -> list[Finger]:
    """A sensitive net gets no dummy, and shares its diffusion as a drain does."""
    first = members[0]
    common = all(member.s == first.s for member in members) and first.s not in nets.sensitive
    idle = first.s if common else first.b
    dummy = Finger(idle, None, idle, first.length, first.finger_width)
    fingers = (_finger(unit, members) if unit else dummy for unit in row)
    return oriented([each.turned() if each.left in nets.sensitive else each for each in fingers])


def _per_tap(unit: Fet) -> int:
    """Fingers between upright taps, or 0 where the taps between rows reach every finger."""
    if unit.finger_width <= 2 * _TAP_REACH:
        return 0
    pitch = unit.length + 2 * diffusion_length(unit.length) + Doping.of(unit).to_tap
    count = 2 * _TAP_REACH // pitch
    return max(1, count - count % 2)


def _surround(unit: Fet, nets: Nets, plain: bool) -> Surround:
    flavour = FLAVOURS[unit.model]
    around = replace(surround(unit, nets), threshold_implant=flavour.implant, marker=flavour.marker)
    small = plain and unit.b not in nets.rails and unit.finger_width <= _TAP_REACH
    return replace(around, well=Well.SMALL_N) if small and around.well is Well.N else around
