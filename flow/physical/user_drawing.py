"""A designer's own subcircuit, read for the layout engine and drawn by it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from cells.circuit import Circuit, Device
from cells.hierarchy import Call, joined, spice_of
from cells.layout import Layout, LayoutError, draw
from cells.layout.hierarchy import draw_hierarchy
from cells.layout.sketch import Box
from cells.netlist import Netlist
from flow.errors import InputError
from flow.files import write_atomic
from flow.physical.constraints.as_drawn import as_drawn, without_dummies
from flow.physical.constraints.circuit import describe
from flow.physical.constraints.devices import devices_of, drawable_netlist
from flow.physical.constraints.hints import Hints
from flow.physical.constraints.matching import Match, Matching
from flow.physical.constraints.rails import role_of
from flow.physical.constraints.repetition import find_repeated, split_hints
from flow.physical.constraints.source import read_given
from flow.physical.evidence import layout_figures

_CELL_NAME = re.compile(r"\w[\w+-]{0,99}", re.ASCII)  # it names files too
_PORT_NAME = re.compile(r"[\w\[\]<>.!:+-]+", re.ASCII)


class DrawnNetlist(NamedTuple):
    gds: bytes
    schematic: Netlist  # with its dummies and its folded resistors
    record: dict[str, Any]  # what results.json says of the drawing
    calls: Sequence[Call] = ()  # where it keeps a hierarchy, all that it holds

    def write(self, folder: Path) -> tuple[Path, Path]:
        gds, spice = (folder / f"{self.schematic.name}.{suffix}" for suffix in ("gds", "spice"))
        write_atomic(gds, self.gds)
        top = self.schematic
        write_atomic(
            spice, spice_of(top.name, top.ports, self.calls) if self.calls else top.spice()
        )
        return gds, spice


@dataclass(frozen=True)
class Drawable:
    path: Path | str
    given: Netlist
    drawn_as: dict[str, tuple[Device, ...]]  # by instance
    notes: list[str]  # on what was left out
    files: Sequence[Path]  # all that were read
    calls: Sequence[Call] = ()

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
        return cls(path, given, drawn_as, [*left_out, *source.notes], source.files, source.calls)

    def draw(self, hints: Hints) -> DrawnNetlist:
        """As one flat cell, in which every device keeps the name that it was given."""
        with self._naming_the_file():
            circuit, matching = describe(self.given, _devices(self.drawn_as), hints)
            layout = draw(circuit, max_width=hints.max_width, max_height=hints.max_height)
            schematic, changes = as_drawn(self.given, self.drawn_as, layout.circuit)
        return DrawnNetlist(
            layout.gds(), schematic, self._record(layout, circuit, matching, changes)
        )

    def draw_repeated(self, hints: Hints) -> DrawnNetlist | None:
        """With a subcircuit that it repeats as one cell, if it has one and the hints allow."""
        if not (hints.hierarchy and self.calls):
            return None
        with self._naming_the_file():
            whole, _ = describe(
                self.given, _devices(self.drawn_as), replace(hints, recognise=False)
            )
            found = find_repeated(self.given, self.calls, whole)
            railed = replace(hints, supply=whole.supply, ground=whole.ground)
            if not (found and (split := split_hints(railed, found))):
                return None
            given = found.cell, found.common
            drawn_as = [devices_of(each) if each.instances else {} for each in given]
            parts = map(describe, given, map(_devices, drawn_as), split)
            (cell, in_cell), (common, in_common) = parts
            hierarchy = joined(whole, cell, common, found.copies)
            layout = draw_hierarchy(
                hierarchy, max_width=hints.max_width, max_height=hints.max_height
            )
            assert layout.hierarchy
            drawn = layout.hierarchy.cell, layout.hierarchy.common
            (own, changes), (rest, more) = map(as_drawn, given, drawn_as, drawn)
        first = next(iter(found.copies))
        matching = Matching(
            [*_within(first, in_cell.groups), *in_common.groups],
            [*in_cell.mirrored_nets, *in_common.mirrored_nets],
            [*in_cell.notes, *in_common.notes],
        )
        said = f"{own.name} is drawn once, and placed {len(found.copies)} times."
        if rest.instances:
            said += f" All else is in {rest.name}."
        record = self._record(layout, whole, matching, [said, *changes, *more])
        return DrawnNetlist(layout.gds(), self.given, record, hierarchy.calls(own, rest))

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except (InputError, LayoutError) as error:
            raise InputError(f"{self.path}: {self.given.name}: {error}") from error

    def _record(
        self, layout: Layout, circuit: Circuit, matching: Matching, changes: Sequence[str]
    ) -> dict[str, Any]:
        box = Box(0, 0, layout.width, layout.height)
        rails = {"ground": circuit.ground, "supply": circuit.supply}
        return {
            "ports": list(self.given.ports),
            "layout": layout_figures(box, layout.pins, layout.fill),
            "rails": {role: port for role, port in rails.items() if port},
            "changes": [*self.notes, *changes],
            "other_rails": {port: role_of(port) for port in circuit.other_rails},
            "matching": matching.record(),
        }


def _devices(drawn_as: Mapping[str, tuple[Device, ...]]) -> list[Device]:
    return list(dict.fromkeys(each for own in drawn_as.values() for each in own))


def _within(instance: str, groups: Iterable[Match]) -> Iterator[Match]:
    return (Match(why, tuple(f"{instance}.{name}" for name in names)) for why, names in groups)


def _check_names(netlist: Netlist) -> None:
    if not _CELL_NAME.fullmatch(netlist.name):
        raise InputError("rename the subcircuit, with at most 100 letters, digits and underscores")
    for port in netlist.ports:
        if not _PORT_NAME.fullmatch(port):
            raise InputError(f"port {port} cannot be a pin's name. Use letters, digits and _[]<>.")
