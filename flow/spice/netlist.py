"""Reads one subcircuit of a user's netlist file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from cells.hierarchy import Call
from cells.netlist import Netlist
from flow.spice.flatten import flatten
from flow.spice.library import Definition, Library


def read_netlist(
    path: Path | str,
    top: str | None = None,
    *,
    libraries: Sequence[Path | str] = (),
    prefer: str | None = None,
    warn: Callable[[str], None] | None = None,
    unknown: Callable[[str], None] | None = None,
    incomplete: Callable[[str], None] | None = None,
) -> Netlist:
    """One subcircuit, flattened to SKY130 devices. `libraries` define further subcircuits.

    Without `top`, it is the one named `prefer` if there is one, else the one that nothing calls.
    `warn` is told of what was read otherwise than other tools would read it.
    `incomplete` is told of each part in use that gave no devices: a missing file or an empty stub.
    With `unknown`, an element that no layout can hold is left out, and that is told the reason.
    """
    library = Library([Path(each) for each in (path, *libraries)])
    return flatten(library, library.top(top, prefer), warn, unknown, incomplete)


def calls_in(library: Library, top: Definition) -> list[Call]:
    """Those that give their nets in the order of the pins, and stand for one copy each."""
    spelling, calls = {port.lower(): port for port in top.ports}, []
    cells: dict[Definition, Netlist] = {}
    for element in top.elements:
        callee = library.callee(element)
        if not callee or element.by_pin_name or "m" in element.params:
            continue
        if callee not in cells:
            cells[callee] = flatten(library, callee, None, lambda _: None, None)
        nets = tuple(spelling.setdefault(word.lower(), word) for word in element.words[:-1])
        if len(nets) == len(listed := cells[callee].ports[: len(callee.ports)]):
            calls.append(Call(element.name, replace(cells[callee], ports=listed), nets))
    return calls


def read_calls(path: Path | str, top: str) -> list[Call]:
    """None, unless the subcircuit is made of nothing else."""
    library = Library([Path(path)])
    circuit = library.top(top, None)
    calls = calls_in(library, circuit)
    return calls if len(calls) == len(circuit.elements) else []


def netlist_files(path: Path | str, libraries: Sequence[Path | str] = ()) -> list[Path]:
    """These files, and all that they include."""
    return list(Library([Path(each) for each in (path, *libraries)]).files)
