"""Where the columns of an array of MiM plates stand."""

from collections.abc import Collection
from itertools import accumulate

from cells.layout.sketch import even
from pdk_sky130.rules import RULES

GAP_ACROSS = RULES["capm.3"] + RULES["capm.11"]  # between plates on different met3
CLOSE_GAP = RULES["capm.2a"]  # between plates on one piece of met3


def column_centres(columns: int, width: int, joined: Collection[int]) -> dict[int, int]:
    """The x of each column of plates this wide. The gaps mirror about the axis.

    The `joined` columns of the right half share their met3 with the next one inward.
    """
    half = range((columns + 1) % 2, columns, 2)
    pitches = [even(width + (CLOSE_GAP if x in joined else GAP_ACROSS)) for x in half]
    pitches[0] = pitches[0] // 2 if half[0] else 0
    centres = zip(half, accumulate(pitches), strict=True)
    return {side * x: side * at for x, at in centres for side in (-1, 1)}
