"""The manufacturing grid, the angles that edges may take, and layers that have no check."""

import math

from klayout import db

from flow.physical.drc.checker import Checker
from flow.physical.drc.mask import Mask
from flow.physical.drc.masks import Masks
from flow.physical.geometry.layout_file import LoadedLayout
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.rules import RULES
from pdk_sky130.rules_layers import (
    DIAGONAL_LAYERS,
    KNOWN_LAYERS,
    MANHATTAN_LAYERS,
    MASK_LAYERS,
    PARTLY_CHECKED_LAYERS,
)


def check_grid(check: Checker, m: Masks) -> None:
    grid = RULES["x.1b"]
    for layer in MASK_LAYERS:
        mask = m[layer]
        points = (pair.bbox() for pair in mask.region.grid_check(grid, grid).each())
        offsets = ((box, max(_off(box.left, grid), _off(box.bottom, grid))) for box in points)
        sentence = f"A corner of {layer.name} lies {{}} nm off the {grid} nm grid."
        rows = ((box, sentence.format(off), off / NM_PER_UM, 0.0) for box, off in offsets)
        check.add("x.1b", (mask,), rows, "um")
        sentence = f"A corner of {layer.name} lies off the {grid} nm grid, between two nanometres."
        points = (db.Box(point, point) for point in m.rounded.get(layer, ()))
        check.add("x.1b", (mask,), ((box, sentence, None, None) for box in points))

        slanted = mask.region.non_rectilinear()
        edges = slanted.edges().with_angle(db.Edges.OrthoEdges, True)
        if layer in MANHATTAN_LAYERS:
            _angles(check, "x.2", mask, edges, 90)
            continue
        if layer in DIAGONAL_LAYERS:
            _angles(check, "x.3a", mask, edges.with_angle(db.Edges.DiagonalEdges, True), 45)
        corners = slanted.with_angle(0, 45, False).each()
        sentence = f"A corner of {layer.name} is sharper than 45 degrees."
        check.add("x.3a", (mask,), ((c.bbox(), sentence, None, 45) for c in corners), "deg")


def unchecked_layers(loaded: LoadedLayout) -> tuple[str, ...]:
    partly = {(layer.number, layer.datatype): layer.name for layer in PARTLY_CHECKED_LAYERS}
    return tuple(
        f"{partly[key]} ({key[0]}/{key[1]})" if key in partly else f"{key[0]}/{key[1]}"
        for key in loaded.layers_in_use()
        if key in partly or key not in KNOWN_LAYERS
    )


def _off(coordinate: int, grid: int) -> int:
    return min(coordinate % grid, -coordinate % grid)


def _angles(check: Checker, rule: str, mask: Mask, edges: db.Edges, step: int) -> None:
    angles = (
        (e.bbox(), round(math.degrees(math.atan2(e.dy(), e.dx())) % 90, 2)) for e in edges.each()
    )
    sentence = f"An edge of {mask.name} runs at {{:g}} degrees; it must be a multiple of {step}."
    check.add(rule, (mask,), ((box, sentence.format(a), a, step) for box, a in angles), "deg")
