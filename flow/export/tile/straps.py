"""The met5 power straps that the shuttle lays over a tile, and the tile's extraction under them.

The figures are those of ol2/tt_top in TinyTapeout/tt-multiplexer. Lengths are in nanometres.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import gdstk

from cells.layout.sketch import Box, PinShape, Sketch
from cells.netlist import Netlist, origin
from flow.export.tile import frame
from flow.physical.geometry.layout_file import load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.lvs import run_lvs
from flow.physical.parasitics import extract_traced
from pdk_sky130.layers import MET5

AXIS = frame.TILE_HEIGHT // 2  # the straps lie evenly about it
_PITCH, _WIDTH, _SPACE = 57_120, 8_750, 2_250
_OVERRUN = 10_000  # beyond the tile's sides

# The chip's ground runs between its 1.8 V and its 3.3 V, and half of the slots hold a tile upside
# down. The 3.3 V may be quiet, or have the ripple of the 1.8 V that is made from it.
RIPPLING = (("lower",), ("upper",), ("lower", "upper"))


def _straps(width: int) -> Iterator[tuple[str, Box]]:
    """Three for the tile's own supply, and between them the chip's triplets."""

    def strap(y: int, height: int) -> Box:
        return Box(-_OVERRUN, y - height // 2, width + _OVERRUN, y + height // 2)

    for step in (-1, 0, 1):
        yield "own", strap(AXIS + step * _PITCH, 2 * _WIDTH + _SPACE)
    for step in (-3, -1, 1, 3):
        for kind, side in (("lower", -1), ("ground", 0), ("upper", 1)):
            yield kind, strap(AXIS + step * _PITCH // 2 + side * (_WIDTH + _SPACE), _WIDTH)


@dataclass(frozen=True)
class StrappedTile:
    """An extracted tile with a net for each strap."""

    netlist: Netlist
    kinds: dict[str, str]  # by net

    def tied(self, rippling: Collection[str]) -> Netlist:
        """The tile's own straps and the `rippling` ones are its supply. The rest are quiet."""
        rails = {
            net: frame.SUPPLY if kind in ("own", *rippling) else frame.GROUND
            for net, kind in self.kinds.items()
        }
        return self.netlist.renamed(lambda node: rails.get(origin(node), node))


def extract_under_straps(gds: Path, schematic: Netlist, width: int) -> StrappedTile:
    """Of a tile that matches its schematic and has no met5. The straps go on a copy of it."""
    straps = {f"shuttle_strap{index}": each for index, each in enumerate(_straps(width))}
    pins = [PinShape(net, MET5, box) for net, (_, box) in straps.items()]
    drawn = Sketch([(MET5, pin.box) for pin in pins]).cell("straps", pins)
    library = gdstk.read_gds(gds)
    top = next(cell for cell in library.cells if cell.name == schematic.name)
    assert isinstance(top, gdstk.Cell)
    top.add(*drawn.polygons, *drawn.labels)
    with TemporaryDirectory() as folder:
        library.write_gds(copy := Path(folder) / gds.name)
        traced = trace(load_layout(copy, schematic.name))
    strapped = replace(schematic, ports=(*schematic.ports, *straps))
    names = run_lvs(traced, strapped)
    assert names.match, names.mismatches
    extracted = extract_traced(traced, "rc", names=names, schematic=strapped)
    ports = tuple(port for port in extracted.ports if origin(port) not in straps)
    return StrappedTile(
        replace(extracted, ports=ports), {net: kind for net, (kind, _) in straps.items()}
    )
