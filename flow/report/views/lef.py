"""A cell's abstract for a place-and-route tool: its size, pins and obstructions."""

from collections.abc import Iterator, Sequence

from klayout import db

from flow.physical.geometry.layout_file import LoadedLayout
from flow.report.views.ports import Port
from flow.results import LayoutFigures
from pdk_sky130.layers import METALS, NM_PER_UM, Layer
from pdk_sky130.rules import RULES

_PIN_CLEARANCE = RULES["m4.5b"]  # the widest spacing below met5


def lef(name: str, ports: Sequence[Port], figures: LayoutFigures, drawn: LoadedLayout) -> str:
    """Each metal up to the cell's highest is blocked but for its pins: no wire may cross it."""
    outline = _box(figures.box)
    lines = [
        "VERSION 5.7 ;",
        'BUSBITCHARS "[]" ;',
        'DIVIDERCHAR "/" ;',
        f"MACRO {name}",
        "  CLASS BLOCK ;",
        f"  FOREIGN {name} ;",
        "  ORIGIN 0.000 0.000 ;",
        f"  SIZE {_microns(outline.width())} BY {_microns(outline.height())} ;",
        "  SYMMETRY X Y R90 ;",
    ]
    for port in ports:
        lines += [
            f"  PIN {port.name}",
            f"    DIRECTION {port.direction.upper()} ;",
            f"    USE {port.use.upper()} ;",
        ]
        for pin in (pin for pin in figures.pins if pin.name == port.name):
            lines += ["    PORT", *_shapes(pin.layer, [_box(pin.box)], "      "), "    END"]
        lines.append(f"  END {port.name}")
    lines.append("  OBS")
    highest = max(i for i, metal in enumerate(METALS) if not drawn.region(metal).is_empty())
    for metal in METALS[: highest + 1]:
        lines += _shapes(metal.name, _blocked(metal, outline, figures, drawn), "    ")
    return "\n".join((*lines, "  END", f"END {name}", "END LIBRARY", ""))


def _blocked(
    metal: Layer, outline: db.Box, figures: LayoutFigures, drawn: LoadedLayout
) -> list[db.Box]:
    """There is room about each pin to reach it, unless another wire lies there."""
    pins = db.Region([db.Polygon(_box(pin.box)) for pin in figures.pins if pin.layer == metal.name])
    room = pins.sized(_PIN_CLEARANCE) - drawn.region(metal).not_interacting(pins)
    pieces = (db.Region(outline) - room).decompose_trapezoids_to_region()
    return sorted(piece.bbox() for piece in pieces.each())


def _shapes(layer: str, boxes: Sequence[db.Box], indent: str) -> Iterator[str]:
    yield f"{indent}LAYER {layer} ;"
    for box in boxes:
        corners = map(_microns, (box.left, box.bottom, box.right, box.top))
        yield f"{indent}  RECT {' '.join(corners)} ;"


def _box(microns: Sequence[float]) -> db.Box:
    return db.DBox(*microns).to_itype(1 / NM_PER_UM)


def _microns(length: int) -> str:
    return f"{length / NM_PER_UM:.3f}"
