"""One row of long, narrow fingers that stand side by side, with their current running up or down.

Neighbours on one gate share its poly, and every track runs over the gates, so such a row wastes
little however many nets it has. Where the tracks need more room than the gates' length, each
finger's two contacts are drawn out past them on li1.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from cells.circuit import Fet
from cells.layout.block import Block
from cells.layout.fets.chain import Finger
from cells.layout.fets.row import MCON_PITCH, TO_HEAD
from cells.layout.rows.diffusion import CONTACT_PITCH, Doping
from cells.layout.rows.taps import CONTACT
from cells.layout.rows.tracks import Guard, Tracks
from cells.layout.sketch import Box, Sketch, even, hull, snap
from cells.layout.wires import OVERHANG, PITCH, SPACE, WIDTH, Wire
from pdk_sky130.devices import DIFFUSION_LENGTH
from pdk_sky130.layers import DIFF, LI1, LICON, MCON, MET1, MET2, NPC, POLY
from pdk_sky130.rules import RULES

_HEAD = TO_HEAD + CONTACT // 2 + RULES["licon.8"]  # poly beyond diffusion, where it has a contact
# Between fingers on different gates, and from the last finger to the middle of the guard ring.
GATE_GAP = even(max(_HEAD + RULES["poly.2"] + RULES["poly.8"], TO_HEAD + PITCH[MET1]))


def row_ends(doping: Doping) -> int:
    """A row's height besides the gate."""
    return 2 * (doping.to_tap + DIFFUSION_LENGTH)


class StripRow:
    """The poly is cut alike in `chain` and its `images`, either way round, to keep centroids."""

    def __init__(
        self,
        unit: Fet,
        chain: Sequence[Finger],
        images: Sequence[Sequence[Finger]],
        buses: set[str],
        widths: dict[str, int],
        guard: Guard,
    ) -> None:
        self._unit, self._chain = unit, chain
        self._doping = doping = Doping.of(unit)
        count = len(chain)
        cuts = {i for row in (chain, *images) for i in range(1, count) if _parted(row, i)}
        self._cuts = sorted({0, count, *cuts, *(count - i for i in cuts)})

        def tracks(row: Sequence[Finger]) -> Tracks:
            # Each finger's nets are listed twice, so that they overlap and take different levels.
            nets = [net for finger in row for net in 2 * self._nets(finger)]
            return Tracks.plan(nets, buses, dict.fromkeys(nets, WIDTH[MET2]) | widths, guard)

        self._tracks = tracks(chain).beside(tracks(each) for each in images if each is not chain)
        self.buses = self._tracks.nets & buses
        self._beyond = even(max(self._tracks.height() + 2 * OVERHANG - unit.length, 0) / 2)

        self._pitch = even(unit.finger_width)
        gaps = (len(self._cuts) - 2) * (GATE_GAP - doping.space) + (count - 1) * doping.space
        self.half_width = (count * self._pitch + gaps) // 2 + GATE_GAP
        self.height = unit.length + 2 * self._beyond + row_ends(doping)
        self.metal_top = self.height - doping.to_tap

    def _nets(self, finger: Finger) -> list[str]:
        return [finger.left, finger.gate or self._unit.b, finger.right]

    def paint(self, half_width: int, height: int) -> Block:
        block, unit = Block(), self._unit
        room = unit.length - 2 * OVERHANG - sum(self._tracks.widths)
        low, high = self._doping.to_tap + self._beyond, self.metal_top - self._beyond
        gap = max(SPACE[MET2], room // len(self._tracks.widths) // 10 * 10)
        bottom = snap((self.height - self._tracks.height(gap)) / 2)
        levels = self._tracks.wires(bottom, gap)
        steps = (
            self._pitch + (GATE_GAP if i in self._cuts else self._doping.space)
            for i in range(1, len(self._chain))
        )
        strips = [
            Box(left, low, left + unit.finger_width, high)
            for left in accumulate(steps, initial=GATE_GAP - self.half_width)
        ]
        straps = []
        for finger, strip in zip(self._chain, strips, strict=True):
            ends = levels[finger.left], levels[finger.right]
            straps += _channel(block.sketch, strip, self._beyond, *ends)
            if finger.gate is None:
                dummy = replace(unit, name="", d=finger.left, g=unit.b, s=finger.right)
                block.dummies.append(replace(dummy, fingers=1, stack=1))
        runs = [hull(strips[first:last]) for first, last in pairwise(self._cuts)]
        self._doping.paint(block.sketch, hull(strips), runs)
        for run, (first, last) in zip(runs, pairwise(self._cuts), strict=True):
            track = levels[self._nets(self._chain[first])[1]]
            # The contact is at the end away from the axis, or at both in the middle.
            lean = first + last - len(strips)
            straps += _gate(block.sketch, run, track, left=lean <= 0, right=lean >= 0)
        for strap in straps:
            block.sketch.add(MET1, strap.box)
        self._tracks.paint(block, straps, bottom, gap, half_width)
        return block


def _parted(row: Sequence[Finger], index: int) -> bool:
    return row[index - 1].gate != row[index].gate


def _channel(sketch: Sketch, strip: Box, beyond: int, *tracks: Wire) -> list[Wire]:
    """The lower track takes the lower end, so that the two straps cannot meet."""
    sketch.add(DIFF, strip)
    x, inset = strip.left + snap(strip.width / 2), DIFFUSION_LENGTH // 2
    for y, outward in ((strip.bottom + inset, -beyond), (strip.top - inset, beyond)):
        room = Box.about(x, y, strip.width - 2 * RULES["licon.5c"], CONTACT)
        sketch.fill(LICON, room, CONTACT, CONTACT_PITCH)
        sketch.add(LI1, hull([room, room.moved(0, outward)]).grown(RULES["li.5"], 0))
        sketch.fill(MCON, room.moved(0, outward), CONTACT, MCON_PITCH)
        sketch.add(MET1, Box.about(x, y + outward, strip.width, WIDTH[MET1]))
    lower, upper = sorted(tracks, key=lambda track: track.at)
    bottom, top = strip.bottom - beyond, strip.top + beyond
    if lower.net == upper.net:
        return [Wire(lower.net, MET1, x, WIDTH[MET1], bottom, top)]
    return [
        Wire(lower.net, MET1, x, WIDTH[MET1], bottom, lower.reach[1]),
        Wire(upper.net, MET1, x, WIDTH[MET1], upper.reach[0], top),
    ]


def _gate(sketch: Sketch, run: Box, track: Wire, *, left: bool, right: bool) -> list[Wire]:
    """One sheet of poly over a run of fingers, contacted as near to its track as can be."""
    gate = run.grown(RULES["poly.8"], -DIFFUSION_LENGTH)
    sketch.add(
        POLY,
        gate._replace(
            left=run.left - _HEAD if left else gate.left,
            right=run.right + _HEAD if right else gate.right,
        ),
    )
    pads, (low, high) = [], track.reach
    half = (high - low) // 2
    y = min(max(track.at, gate.bottom + half), gate.top - half)
    for x in [run.left - TO_HEAD] * left + [run.right + TO_HEAD] * right:
        contact = Box.about(x, y, CONTACT, CONTACT)
        sketch.add(LICON, contact)
        sketch.add(NPC, contact.grown(RULES["licon.15"]))
        sketch.add(LI1, contact.grown(0, RULES["li.5"]))
        sketch.add(MCON, contact)
        pads.append(Wire(track.net, MET1, x, WIDTH[MET1], min(low, y - half), max(high, y + half)))
    return pads
