"""What a spec says of the user's own netlist and layout."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NoReturn

from flow.errors import InputError
from pdk_sky130.devices import MAX_THICK_OXIDE_SUPPLY

Tie = Literal["vdd", "vss", "open"]


@dataclass(frozen=True, kw_only=True)
class Drive:
    """What holds a pin that carries no signal. Just one of these is given."""

    current: float | None = None  # into the pin
    voltage: float | None = None
    tie: Tie | None = None


@dataclass(frozen=True, kw_only=True)
class UserCircuit:
    netlist: str  # paths lead from where the command runs; in results.json, from its folder
    layout: str | None = None
    drawn: bool = False  # the two files are those that `build` made of the user's netlist
    pins: Mapping[str, str] = field(default_factory=dict)  # the user's pin, by its role
    drive: Mapping[str, Drive] = field(default_factory=dict)  # by the user's pin
    testbenches: tuple[str, ...] = ()
    variables: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # ranges, as typed
    max_supply: float = MAX_THICK_OXIDE_SUPPLY  # lower, once its devices are known
    file: str = field(default="spec", compare=False, repr=False)
    # By key, such as `pins.inp`.
    lines: Mapping[str, int] = field(default_factory=dict, compare=False, repr=False)

    def seen_from(self, folder: Path) -> "UserCircuit":
        return self._moved(lambda path: os.path.relpath(Path(path).resolve(), folder.resolve()))

    def stored_in(self, folder: Path) -> "UserCircuit":
        """The reverse of `seen_from`."""
        return self._moved(lambda path: os.path.relpath((folder / path).resolve()))

    def _moved(self, path: Callable[[str], str]) -> "UserCircuit":
        netlist, layout = path(self.netlist), self.layout and path(self.layout)
        moved = replace(self, netlist=netlist, layout=layout, file=Path(self.file).name)
        return replace(moved, testbenches=tuple(map(path, self.testbenches)))

    def line(self, key: str) -> int:
        """Of a key; if the spec leaves it out, of its section or else of `netlist`."""
        nearest = (key, key.partition(".")[0], "netlist")
        return next((self.lines[each] for each in nearest if each in self.lines), 1)

    def fail(self, key: str, message: str) -> NoReturn:
        """For a mistake that shows only once the files are read."""
        raise InputError(f"{self.file}:{self.line(key)}: {key}: {message}")
