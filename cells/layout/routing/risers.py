"""The upright met3 wires, or risers, that run up the middle of a column of blocks."""

from collections.abc import Iterable

from cells.layout.wires import PITCH, SPACE, WIDTH, Nets, Wire
from pdk_sky130.layers import MET3


def plan_risers(names: Iterable[str], nets: Nets) -> list[Wire]:
    """Risers of no length yet, about x = 0.

    Sensitive nets are innermost, between grounds. Mirrored nets stand at opposite x.
    """
    ground = (nets.ground, nets.ground)
    slots: list[tuple[str, ...]] = []
    rest, screened = list[str](), list[str]()
    for bundle in nets.bundles(names):
        if bundle[0] in nets.sensitive:
            slots += [(*bundle, nets.ground)[:2], ground]
        elif len(bundle) == 2:
            slots.append(bundle)
        else:
            (screened if bundle[0] in nets.screened else rest).append(bundle[0])
    slots += [ground] * bool(slots and slots[-1] != ground)
    for i in range(0, len(screened), 2):
        slots += [(*screened[i : i + 2], nets.ground)[:2], ground]
    if slots:
        rest = [net for net in rest if net != nets.ground]
        rest += [nets.ground] * (len(rest) % 2)  # so that both sides look alike
    slots += [tuple(rest[i : i + 2]) for i in range(0, len(rest), 2)]
    last_ground = max((i for i, slot in enumerate(slots) if slot == ground), default=-1)
    risers = []
    edge = SPACE[MET3] // 2
    for index, slot in enumerate(slots):
        width = max(nets.width(net, MET3) for net in slot)
        if slot == ground and index < last_ground:
            width = WIDTH[MET3]  # only a shield
        x = edge + width // 2
        risers += [Wire(net, MET3, at, width, 0, 0) for net, at in zip(slot, (-x, x), strict=False)]
        edge += width + SPACE[MET3]
    return risers


def riser_marks(names: Iterable[str], nets: Nets) -> set[tuple[str, int]]:
    """One mark for each track that these nets' risers take, so that a union counts tracks."""
    marks = set()
    for net in {each for name in names for each in nets.bundle(name)}:
        pitches = round((nets.width(net, MET3) + SPACE[MET3]) / PITCH[MET3])
        own_ground = net in nets.sensitive or net in nets.screened
        marks |= {(net, index) for index in range(pitches + own_ground)}
        if nets.shielded(net):
            marks |= {(nets.ground, 0), (nets.ground, 1)}
    return marks


def channel_width(names: Iterable[str], nets: Nets) -> int:
    risers = plan_risers(names, nets)
    return max((2 * abs(each.at) + each.width for each in risers), default=0) + SPACE[MET3]
