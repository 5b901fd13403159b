"""Where the columns of an array of MiM plates stand."""

from collections import Counter
from collections.abc import Collection
from itertools import accumulate

from cells.layout.capacitors.pattern import PlatePattern
from cells.layout.sketch import even, snap
from pdk_sky130.layers import GRID
from pdk_sky130.rules import RULES

GAP_ACROSS = RULES["capm.3"] + RULES["capm.11"]  # between plates on different met3
CLOSE_GAP = RULES["capm.2a"]  # between plates on one piece of met3


def column_centres(
    pattern: PlatePattern, width: int, joined: Collection[int], *, centred: bool
) -> dict[int, int] | None:
    """The x of each column of plates this wide. The gaps mirror about the axis.

    The `joined` columns of the right half share their met3 with the next one inward. If the array
    must be `centred`, one gap is widened until all centroids meet, and if none does it there is no
    answer.
    """
    half = range((pattern.columns + 1) % 2, pattern.columns, 2)
    pitches = [even(width + (CLOSE_GAP if x in joined else GAP_ACROSS)) for x in half]
    pitches[0] = pitches[0] // 2 if half[0] else 0
    centres = dict(zip(half, accumulate(pitches), strict=True))
    if centred:
        # By owner: how many more of its plates each column has than its mirror image.
        surplus: dict[int, Counter[int]] = {owner: Counter() for owner in pattern.owners.values()}
        for (x, _), owner in pattern.owners.items():
            surplus[owner][abs(x)] += 1 if x > 0 else -1
        counts = Counter(pattern.owners.values())

        def moment(owner: int) -> int:
            return sum(count * centres[x] for x, count in surplus[owner].items())

        largest = max(counts, key=counts.__getitem__)
        lean = moment(largest)
        beyond = {edge: sum(n for x, n in surplus[largest].items() if x >= edge) for edge in half}
        edge = min(half, key=lambda each: beyond[each] * lean)
        if beyond[edge] * lean < 0:
            extra = snap(-lean / beyond[edge])
            centres = {x: at + extra * (x >= edge) for x, at in centres.items()}
        if any(abs(moment(owner)) > count * GRID / 2 for owner, count in counts.items()):
            return None
    return {side * x: side * at for x, at in centres.items() for side in (-1, 1)}
