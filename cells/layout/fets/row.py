"""One row of transistor fingers.

Source and drain tracks run over the fingers. Gates are contacted above them and have their own.
Fingers of unlike widths end on one line at the top.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from cells.circuit import Fet
from cells.layout.block import Block
from cells.layout.fets.chain import Finger, Gap
from cells.layout.rows.diffusion import CONTACT_PITCH, Doping
from cells.layout.rows.taps import CONTACT, IMPLANT, TAP_WIDTH, tap_strip
from cells.layout.rows.tracks import Guard, Tracks
from cells.layout.sketch import Box, Sketch, even, hull, snap
from cells.layout.wires import OVERHANG, SPACE, WIDTH, Wire
from pdk_sky130.devices import DIFFUSION_LENGTH
from pdk_sky130.layers import DIFF, LI1, LICON, MCON, MET1, MET2, NPC, POLY
from pdk_sky130.rules import RULES

_HEAD_WIDTH = CONTACT + 2 * RULES["licon.8"]
_HEAD_HEIGHT = CONTACT + 2 * RULES["licon.8a"]
_PAD_WIDTH = CONTACT + 2 * RULES["li.5"]
_MIN_PITCH = _PAD_WIDTH + RULES["li.3"]
# From diffusion to the middle of the gate contact, and from there to the middle of a tap.
TO_HEAD = IMPLANT + RULES["licon.9"] + CONTACT // 2
MCON_PITCH = 2 * (RULES["ct.1"] + RULES["ct.2"])
_MAX_GAP = 800  # between tracks
_STRAP_END = 600  # of a short strap, beyond the tracks


def diffusion_length(gate_length: int) -> int:
    return max(DIFFUSION_LENGTH, even(_MIN_PITCH - gate_length))


class FetRow:
    def __init__(
        self,
        unit: Fet,
        chain: Sequence[Finger],
        images: Sequence[Sequence[Finger]],
        gaps: Sequence[Gap],
        buses: set[str],
        widths: dict[str, int],
        guard: Guard,
        *,
        weak: bool,
        centred: bool,
    ) -> None:
        """The row is as high as its `images`, and has its fingers and tracks at their heights.

        `weak` fingers get metal only under their tracks, which spares the gates its fringe.
        `centred` ones stand midway between the taps, as an array's middle row needs.
        """
        self._weak = weak
        self._doping = doping = Doping.of(unit)
        to_tap = doping.to_tap
        self._gap_widths = {Gap.BREAK: doping.space, Gap.TAP: 2 * to_tap}
        self._unit, self._chain, self._gaps = unit, chain, gaps
        self._diffusion = diffusion_length(min(finger.length for finger in chain))
        width = max(finger.width for finger in chain)
        shared = {2 * i + 2 for i, gap in enumerate(gaps) if gap is Gap.SHARED}

        def diffusions(row: Sequence[Finger]) -> list[str]:
            nets = enumerate(net for finger in row for net in (finger.left, finger.right))
            return [net for i, net in nets if i not in shared]

        def channel(row: Sequence[Finger]) -> Tracks:
            return Tracks.plan(diffusions(row), buses, widths, guard)

        def gates(row: Sequence[Finger]) -> Tracks:
            """Every gate has a bus: the router and the antenna check then see them all alike."""
            nets = [finger.gate for finger in row if finger.gate]
            narrow = dict.fromkeys(nets, WIDTH[MET2])
            return Tracks.plan(nets, set(nets), narrow, Guard(short=guard.short))

        others = [image for image in images if image is not chain]
        self.diffusions = diffusions(chain)  # the net of each source and drain
        self._channel = channel(chain).beside(map(channel, others))
        self._gates = gates(chain).beside(map(gates, others))
        self.buses = (self._channel.nets & buses) | self._gates.nets

        self._tapped = Gap.TAP in gaps
        breaks = sum(
            self._gap_widths[gap] + self._diffusion for gap in gaps if gap is not Gap.SHARED
        )
        gate_lengths = sum(finger.length for finger in chain)
        self._length = gate_lengths + (len(chain) + 1) * self._diffusion + breaks
        self.half_width = even(self._length) // 2 + to_tap

        # Tracks that do not fit over the fingers go below them.
        self._bottom = to_tap + max(0, self._channel.height() + 2 * OVERHANG - width)
        self._gate_gap = min(max(SPACE[MET2], even(width / 20)), _MAX_GAP)
        to_tracks = TO_HEAD - WIDTH[MET2] // 2
        metal = to_tracks + self._gates.height(self._gate_gap) + OVERHANG
        above = max(2 * TO_HEAD + TAP_WIDTH // 2, metal - to_tap + SPACE[MET1])
        if centred:
            above = self._bottom = max(above, self._bottom)
        self._top = self._bottom + width
        self._gate_bottom, self.metal_top = self._top + to_tracks, self._top + metal
        self.height = self._top + above

    @cached_property
    def _islands(self) -> list[list[tuple[int, Finger]]]:
        """The fingers on each piece of diffusion, with the left edge of each gate."""
        x = snap(-self._length / 2) + self._diffusion
        islands: list[list[tuple[int, Finger]]] = [[]]
        for finger, gap in zip(self._chain, [*self._gaps, Gap.SHARED], strict=True):
            islands[-1].append((x, finger))
            x += finger.length + self._diffusion
            if gap is not Gap.SHARED:
                x += self._gap_widths[gap] + self._diffusion
                islands.append([])
        return islands

    def paint(self, half_width: int, height: int) -> Block:
        block, to_tap = Block(), self._doping.to_tap
        channel: list[Wire] = []
        gates: list[Wire] = []
        wired = self._channel.nets
        room = self._top - to_tap - 2 * OVERHANG - sum(self._channel.widths)
        gap = max(SPACE[MET2], room // (len(self._channel.widths) + 1) // 10 * 10)
        gap = min(gap, _MAX_GAP) if self._weak else gap
        bottom = snap((to_tap + self._top - self._channel.height(gap)) / 2)
        span = to_tap, self._top
        if self._weak:
            span = (
                max(to_tap, bottom - _STRAP_END),
                min(self._top, bottom + self._channel.height(gap) + _STRAP_END),
            )
        diffusions = []
        for island in self._islands:
            left, right = island[0][0] - self._diffusion, island[-1][0] + island[-1][1].length
            low = self._top - island[0][1].width
            diffusions.append(Box(left, low, right + self._diffusion, self._top))
            block.sketch.add(DIFF, diffusions[-1])
            ends = [(x - self._diffusion // 2, finger.left) for x, finger in island]
            ends.append((right + self._diffusion // 2, island[-1][1].right))
            channel += [self._strap(block, x, low, net, span) for x, net in ends if net in wired]
            heads = [self._gate(block, x, finger, height, gates) for x, finger in island]
            block.sketch.add(NPC, hull(heads).grown(RULES["licon.15"]))
        self._implant_and_taps(block.sketch, diffusions, half_width, height)
        self._channel.paint(block, channel, bottom, gap, half_width)
        self._gates.paint(block, gates, self._gate_bottom, self._gate_gap, half_width)
        return block

    def _strap(self, block: Block, x: int, low: int, net: str, span: tuple[int, int]) -> Wire:
        sketch, inset = block.sketch, RULES["licon.5c"]
        room = Box(x - CONTACT // 2, low + inset, x + CONTACT // 2, self._top - inset)
        sketch.fill(LICON, room, CONTACT, CONTACT_PITCH)
        sketch.add(LI1, room.grown(0, RULES["li.5"]))
        strap = Wire(net, MET1, x, WIDTH[MET1], *span)
        under = room._replace(bottom=max(room.bottom, span[0] + inset), top=span[1] - inset)
        sketch.fill(MCON, under, RULES["ct.1"], MCON_PITCH)
        sketch.add(MET1, strap.box)
        return strap

    def _gate(
        self, block: Block, left: int, finger: Finger, height: int, straps: list[Wire]
    ) -> Box:
        """Draws a gate and its contact, and returns the contact's box."""
        sketch = block.sketch
        x, y = left + snap(finger.length / 2), self._top + TO_HEAD
        head = Box.about(x, y, _HEAD_WIDTH, _HEAD_HEIGHT)
        end = self._top - finger.width - RULES["poly.8"]
        sketch.add(POLY, Box(left, end, left + finger.length, head.top))
        if finger.length < _HEAD_WIDTH:
            sketch.add(POLY, head)
        contact = Box.about(x, y, CONTACT, CONTACT)
        sketch.add(LICON, contact)
        sketch.add(LI1, contact.grown(RULES["li.5"], 0))
        if finger.gate is None:
            sketch.add(LI1, contact._replace(top=height))
            block.dummies.append(self._dummy(finger))
        else:
            sketch.add(MCON, contact)
            start = y - RULES["via.1a"] // 2 - RULES["via.5a"]
            straps.append(Wire(finger.gate, MET1, x, WIDTH[MET1], start, self.metal_top))
            sketch.add(MET1, straps[-1].box)
        return contact

    def _dummy(self, finger: Finger) -> Fet:
        unit, net = self._unit, finger.left
        return replace(
            unit, name="", d=net, g=unit.b, s=net, length=finger.length, fingers=1, stack=1
        )

    def _implant_and_taps(
        self, sketch: Sketch, diffusions: list[Box], half_width: int, height: int
    ) -> None:
        to_tap = self._doping.to_tap
        between_taps = [[diffusions[0]]]
        for box in diffusions[1:]:
            if box.left - between_taps[-1][-1].right == self._gap_widths[Gap.TAP]:
                between_taps.append([])
            between_taps[-1].append(box)
        stretches = [hull(boxes) for boxes in between_taps]
        columns = [stretch.left - to_tap for stretch in stretches[1:]]
        if self._tapped and half_width - self.half_width >= 2 * to_tap + RULES["psd.2"]:
            columns += [-self.half_width, self.half_width]  # the ring is far from a short row
        for stretch in stretches:
            self._doping.paint(sketch, stretch)
        for x in columns:
            tap_strip(sketch, Box(x, 0, x, height), self._doping.tap_implant)
