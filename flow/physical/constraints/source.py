"""Reads a designer's netlist for drawing, and notes all that the reading had to leave out."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cells.hierarchy import Call
from cells.netlist import Netlist
from flow.errors import InputError
from flow.spice.flatten import flatten
from flow.spice.library import Definition, Library
from flow.spice.netlist import calls_in

_STANDARD_CELL = ("sky130_fd_sc_", "sky130_ef_sc_", "sky130_osu_sc_")


class GivenNetlist(NamedTuple):
    netlist: Netlist
    files: list[Path]  # with those that they include
    left_out: list[str]  # a reason for each part that gave no device
    standard_cells: dict[str, str]  # the cell that a device lies in, by the device's name
    notes: list[str]
    calls: list[Call]  # that the subcircuit itself makes


def read_given(path: Path, top: str | None, libraries: Sequence[Path]) -> GivenNetlist:
    library = Library([path, *map(Path, libraries)])
    circuit, left_out = library.top(top, None), list[str]()
    netlist = flatten(library, circuit, None, left_out.append, left_out.append)
    calls = dict(_calls(library, circuit, ""))
    for each in dict.fromkeys((circuit, *calls.values())):
        left_out += (
            f"Subcircuit {each.name} lacks {name}, as xschem did not find its symbol {symbol}."
            for name, symbol in each.missing_symbols
        )
    cells = {
        start: each.name
        for call, each in calls.items()
        for start in (f"{call}.", f"{call}[")
        if each.name.lower().startswith(_STANDARD_CELL)
    }
    inside = {
        instance.name: cells[instance.name[: end + 1]]
        for instance in netlist.instances
        for end in range(len(instance.name))
        if instance.name[: end + 1] in cells
    }
    notes = [
        f"{name} is included outside {netlist.name}, but was not found. Nothing in it was used."
        for name in dict.fromkeys(library.outside.missing_files)
    ]
    own: list[Call] = []
    with suppress(InputError):  # a subcircuit may need parameters that only its caller gives
        own = calls_in(library, circuit)
    return GivenNetlist(netlist, list(library.files), left_out, inside, notes, own)


def _calls(library: Library, caller: Definition, path: str) -> Iterator[tuple[str, Definition]]:
    """Each subcircuit in use under its path, from the top down. The PDK's devices are none."""
    for element in caller.elements:
        if callee := library.callee(element):
            yield path + element.name, callee
            yield from _calls(library, callee, f"{path}{element.name}.")
