"""The `sized` section, which a build writes so that its spec gives the same layout again."""

import math

from flow.spec.keys import MAX_BLOCKS, Range
from flow.spec.model import Sized, SizedFloorplan
from flow.spec.nodes import Node

_VALUE = Range("", 0, math.inf)
_COUNT = Range("", 0, 1e5, integer=True)
_WIDTH = Range("nm", 0, 1e8, integer=True)


def read_sized(node: Node) -> Sized:
    entries = node.entries("a build's NAME.sized.yaml", ("values", "counts", "floorplan"))
    values, counts = (
        entries[key].entries("{name: 1}", any_name=True) if key in entries else {}
        for key in ("values", "counts")
    )
    return Sized(
        values={name: each.quantity(_VALUE) for name, each in values.items()},
        counts={name: round(each.quantity(_COUNT)) for name, each in counts.items()},
        floorplan=_floorplan(entries["floorplan"]) if "floorplan" in entries else None,
    )


def _items(node: Node | None) -> list[Node]:
    return node.items(MAX_BLOCKS) if node and node.value.value else []


def _floorplan(node: Node) -> SizedFloorplan:
    entries = node.entries("a build's NAME.sized.yaml", ("width", "mim", "spanning", "columns"))
    if "width" not in entries:
        node.fail("has no width. Remove the floorplan, and another will be found.")

    def names(blocks: Node | None) -> tuple[str, ...]:
        return tuple(each.text() for each in _items(blocks))

    return SizedFloorplan(
        width=round(entries["width"].quantity(_WIDTH)),
        mim=entries["mim"].text() if "mim" in entries else None,
        spanning=names(entries.get("spanning")),
        columns=tuple(map(names, _items(entries.get("columns")))),
    )
