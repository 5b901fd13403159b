"""Reads one subcircuit of a user's netlist file."""

from collections.abc import Callable, Sequence
from pathlib import Path

from cells.netlist import Netlist
from flow.spice.flatten import flatten
from flow.spice.library import Library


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


def netlist_files(path: Path | str, libraries: Sequence[Path | str] = ()) -> list[Path]:
    """These files, and all that they include."""
    return list(Library([Path(each) for each in (path, *libraries)]).files)
