"""A designer's own subcircuit, read for the layout engine and drawn by it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from cells.circuit import Device
from cells.layout import LayoutError, draw
from cells.layout.sketch import Box
from cells.netlist import Netlist
from flow.errors import InputError
from flow.files import write_atomic
from flow.physical.constraints.as_drawn import as_drawn, without_dummies
from flow.physical.constraints.circuit import describe
from flow.physical.constraints.devices import devices_of, drawable_netlist
from flow.physical.constraints.hints import Hints
from flow.physical.constraints.rails import role_of
from flow.physical.constraints.source import read_given
from flow.physical.evidence import layout_figures

_CELL_NAME = re.compile(r"\w[\w+-]{0,99}", re.ASCII)  # it names files too
_PORT_NAME = re.compile(r"[\w\[\]<>.!:+-]+", re.ASCII)


class DrawnNetlist(NamedTuple):
    gds: bytes
    schematic: Netlist  # with its dummies and its folded resistors
    record: dict[str, Any]  # what results.json says of the drawing

    def write(self, folder: Path) -> tuple[Path, Path]:
        gds, spice = (folder / f"{self.schematic.name}.{suffix}" for suffix in ("gds", "spice"))
        write_atomic(gds, self.gds)
        write_atomic(spice, self.schematic.spice())
        return gds, spice


@dataclass(frozen=True)
class Drawable:
    path: Path | str
    given: Netlist
    drawn_as: dict[str, tuple[Device, ...]]  # by instance
    notes: list[str]  # on what was left out
    files: Sequence[Path]  # all that were read

    @classmethod
    def read(cls, path: Path | str, top: str | None, libraries: Sequence[Path] = ()) -> "Drawable":
        """Refuses the netlist with everything in it that cannot be drawn."""
        source = read_given(Path(path), top, libraries)
        given = source.netlist
        try:
            _check_names(given)
            given, left_out = without_dummies(drawable_netlist(given))
            drawn_as = devices_of(given, source.left_out, source.standard_cells)
        except InputError as error:
            raise InputError(f"{path}: {given.name}: {error}") from error
        return cls(path, given, drawn_as, [*left_out, *source.notes], source.files)

    def draw(self, hints: Hints) -> DrawnNetlist:
        devices = list(dict.fromkeys(each for own in self.drawn_as.values() for each in own))
        try:
            circuit, matching = describe(self.given, devices, hints)
            layout = draw(circuit, max_width=hints.max_width, max_height=hints.max_height)
            schematic, changes = as_drawn(self.given, self.drawn_as, layout.circuit)
        except (InputError, LayoutError) as error:
            raise InputError(f"{self.path}: {self.given.name}: {error}") from error
        box = Box(0, 0, layout.width, layout.height)
        rails = {"ground": circuit.ground, "supply": circuit.supply}
        record = {
            "ports": list(self.given.ports),
            "layout": layout_figures(box, layout.pins, layout.fill),
            "rails": {role: port for role, port in rails.items() if port},
            "changes": [*self.notes, *changes],
            "other_rails": {port: role_of(port) for port in circuit.other_rails},
            "matching": matching.record(),
        }
        return DrawnNetlist(layout.gds(), schematic, record)


def _check_names(netlist: Netlist) -> None:
    if not _CELL_NAME.fullmatch(netlist.name):
        raise InputError("rename the subcircuit, with at most 100 letters, digits and underscores")
    for port in netlist.ports:
        if not _PORT_NAME.fullmatch(port):
            raise InputError(f"port {port} cannot be a pin's name. Use letters, digits and _[]<>.")
