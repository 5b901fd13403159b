"""Turns a row of fingers into a chain: which way each faces, and where diffusion is shared."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple


class Gap(IntEnum):
    """What lies between two fingers."""

    SHARED = 0
    BREAK = 1
    TAP = 2


class Finger(NamedTuple):
    left: str
    gate: str | None  # a dummy's gate is on the bulk
    right: str
    length: int
    width: int

    def turned(self) -> "Finger":
        return Finger(self.right, self.gate, self.left, self.length, self.width)


_BREAK_COST = 4
_DRAIN_AT_AN_END = 1  # an end has a whole diffusion to itself, so the source goes there


def oriented(fingers: Sequence[Finger]) -> list[Finger]:
    """Flips fingers, given with the source on the left, for the fewest breaks."""
    ways = [(each, each.turned()) for each in fingers]
    costs = [0, _DRAIN_AT_AN_END]
    choices = []
    for before, after in pairwise(ways):
        best = [
            min(
                (costs[i] + (0 if before[i].right == way.left else _BREAK_COST + flipped), i)
                for i in (0, 1)
            )
            for flipped, way in enumerate(after)
        ]
        costs = [cost for cost, _ in best]
        choices.append([previous for _, previous in best])
    path = [0 if costs[0] + _DRAIN_AT_AN_END <= costs[1] else 1]
    for choice in reversed(choices):
        path.append(choice[path[-1]])
    return [way[flipped] for way, flipped in zip(ways, reversed(path), strict=True)]


def with_dummies(chain: list[Finger], lengths: Sequence[int]) -> list[Finger]:
    """Adds dummies at both ends. Each has one net on both sides, so that it cannot leak."""
    first, last, width = chain[0].left, chain[-1].right, chain[0].width
    return [
        *(Finger(first, None, first, length, width) for length in reversed(lengths)),
        *chain,
        *(Finger(last, None, last, length, width) for length in lengths),
    ]


def _abut(left: Finger, right: Finger) -> bool:
    return left.right == right.left and left.width == right.width


def gaps(chain: Sequence[Finger], images: Sequence[Sequence[Finger]], per_tap: int) -> list[Gap]:
    """The gaps of a chain, which breaks wherever one of its `images` does, either way round.

    With `per_tap`, a tap stands after that many fingers, counted from the middle.
    """
    count = len(chain)
    breaks = {i for i in range(1, count) if not _abut(chain[i - 1], chain[i])}
    for image in images:
        own = [i for i in range(1, count) if not _abut(image[i - 1], image[i])]
        breaks.update(own, (count - i for i in own))
    return [
        Gap.TAP
        if per_tap and abs(2 * i - count) // 2 % per_tap == 0
        else (Gap.BREAK if i in breaks else Gap.SHARED)
        for i in range(1, count)
    ]
