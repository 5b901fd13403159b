"""A built cell, as a Python program uses it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import gdstk

from flow.errors import InputError
from flow.files import read_text
from flow.results import Results
from flow.spec import Spec, load_spec


@dataclass(frozen=True)
class BuiltCell:
    """A folder that `build` or `layout` wrote. Look at `results.passed` before you use it."""

    folder: Path
    results: Results

    def _file(self, suffix: str) -> Path:
        path = self.folder / f"{self.results.name}.{suffix}"
        if not self.results.layout:
            reason = self.results.conflict.message if self.results.conflict else ""
            raise InputError(f"{self.folder}: no layout was drawn there. {reason}".strip())
        if not path.is_file():
            raise InputError(f"{path}: is missing. Build the cell again.")
        return path

    @property
    def gds_file(self) -> Path:
        return self._file("gds")

    @property
    def layout(self) -> gdstk.Cell:
        """A fresh copy of the top cell, in microns. Its subcells are its `dependencies(True)`."""
        cells = gdstk.read_gds(self.gds_file).cells
        return next(c for c in cells if isinstance(c, gdstk.Cell) and c.name == self.results.name)

    @property
    def netlist(self) -> str:
        """The schematic, as a SPICE subcircuit."""
        return read_text(self._file("spice"))

    @property
    def extracted_netlist(self) -> str:
        """The same subcircuit as the layout has it, with its parasitics."""
        return read_text(self._file("pex.spice"))


def build_cell(
    spec: Spec | Path | str,
    folder: Path | str,
    *,
    signoff: bool = False,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
    time_limit: float | None = None,
    force: bool = False,
) -> BuiltCell:
    """As `microvolt build`, from a spec, a YAML file or an example's name."""
    from flow.build import build

    checked = spec if isinstance(spec, Spec) else load_spec(spec)
    results = build(
        checked,
        folder,
        signoff=signoff,
        jobs=jobs,
        progress=progress,
        time_limit=time_limit,
        force=force,
    )
    return BuiltCell(Path(folder), results)


def open_cell(folder: Path | str) -> BuiltCell:
    """A cell that was built earlier."""
    return BuiltCell(Path(folder), Results.read(folder))
