"""The one layout engine: any sized circuit in, a clean layout out."""

from cells.layout.engine import draw
from cells.layout.estimate import estimate_area
from cells.layout.limits import LayoutError
from cells.layout.placement.floorplan import Arrangement
from cells.layout.result import Layout, OutlineError
from cells.layout.weights import net_weights

__all__ = [
    "Arrangement",
    "Layout",
    "LayoutError",
    "OutlineError",
    "draw",
    "estimate_area",
    "net_weights",
]
