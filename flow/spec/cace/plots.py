"""The plots that a parameter asks for. They judge nothing, so one that is unclear is left out."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from flow.spec.cace.conditions import MAX_RUNS, plain_name
from flow.spec.nodes import Node

_KINDS = ("xyplot", "histogram", "semilogx", "semilogy", "loglog")


@dataclass(frozen=True)
class PlotRequest:
    title: str
    kind: str
    x: str  # a condition or a result
    y: tuple[str, ...]  # results; a histogram has none


def read_plots(node: Node, known: Collection[str], notes: list[str]) -> Iterator[PlotRequest]:
    for name, entry in node.mapping("gain: {xaxis: temperature, yaxis: gain}").items():
        keys = entry.mapping("") if entry.is_mapping else {}
        keys = {key: each for key, each in keys.items() if not each.is_empty}
        kind = keys["type"].text() if "type" in keys else _KINDS[0]
        x = plain_name(keys["xaxis"].text()) if "xaxis" in keys else ""
        listed = keys["yaxis"].items(MAX_RUNS) if "yaxis" in keys and kind != "histogram" else ()
        y = tuple(each.text() for each in listed)
        if kind in _KINDS and all(each in known for each in (x, *y)) and (y or kind == "histogram"):
            yield PlotRequest(keys["title"].text() if "title" in keys else name, kind, x, y)
        else:
            notes.append(f"The plot {name} was not drawn: its type or an axis is not known.")
