"""Where a command writes. It replaces only files that are still as microvolt wrote them.

A folder's outputs are replaced all together or not at all, even by a run that is killed.
"""

import logging
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from flow.errors import InputError
from flow.files import write_atomic
from flow.results.ownership import RESULTS_FILE, STATE, Ownership, digest, sealed
from flow.results.publishing import commit, files_in, free_name, locked, publish, record

__all__ = ["RESULTS_FILE", "OutputFile", "OutputFolder", "altered_outputs", "recover"]

_EDITED, _FOREIGN = "Edited since microvolt wrote it", "Not on record as written by microvolt"
_INPUT, _BLOCKED = "An input of this run", "Cannot be written, as something is in its place"


@dataclass(frozen=True)
class OutputFolder:
    """`writes` are the names that a run will write. One with a `*` stands for those on record.

    `force` lets it replace the user's files, but never its `inputs`. A run that works on a folder
    in place names the file that it is `based_on`. If that is on no record, as in a copy of an old
    build, nothing tells which files were edited: each is then replaced, and a copy is kept.
    """

    path: Path
    writes: Collection[str] = ()
    inputs: Collection[Path | str | None] = ()
    force: bool = False
    based_on: str | None = None

    def check(self) -> None:
        """Refuse the run, before its work, if files stand in its way."""
        with locked(self.path) if (self.path / STATE).is_dir() else nullcontext():
            publish(self.path)
            self.require(self.writes)

    @contextmanager
    def staged(self, *, update: bool = False) -> Iterator[Path]:
        """Give an empty folder to write in, and move its files here if no error is raised.

        Earlier outputs that were not written again are removed; with `update`, only those inside
        subfolders that were. A second run on the same folder waits for the first.
        """
        folder = self.path.absolute()
        staging = folder / STATE / "staging"
        if not (folder / STATE).is_dir():
            self.require(self.writes)  # before the lock, which would leave a trace
        with locked(folder):
            publish(folder)
            self.require(self.writes)
            shutil.rmtree(staging, ignore_errors=True)
            (staging / "files").mkdir(parents=True)
            try:
                yield staging / "files"
                self._last_check(staging / "files")
                commit(folder, staging, update, self._inputs_among(Ownership(folder).written))
                publish(folder)
            finally:
                publish(folder)  # an interrupt must not leave half of each run's files
                shutil.rmtree(staging, ignore_errors=True)

    def _inputs_among(self, names: Iterable[str]) -> list[str]:
        inputs = [each for each in self.inputs if each and Path(each).exists()]
        there = (name for name in names if (self.path / name).exists())
        return [name for name in there if any(map((self.path / name).samefile, inputs))]

    def _unrecorded(self, earlier: Ownership, names: Iterable[str]) -> list[str]:
        if self.based_on is None or self.based_on in earlier.written:
            return []
        return [n for n in names if n not in earlier.written and (self.path / n).is_file()]

    def _obstacles(self, names: Collection[str]) -> dict[str, list[str]]:
        """The files that may not be replaced, under the reason."""
        earlier, inputs = Ownership(self.path), self._inputs_among(names)
        copied = self._unrecorded(earlier, names)
        found: dict[str, list[str]] = {}
        for name in sorted(names):
            path, parents = self.path / name, Path(name).parents[:-1]
            if path.is_dir() or any((self.path / parent).is_file() for parent in parents):
                reason = _BLOCKED
            elif name in inputs:
                reason = _INPUT
            elif self.force or name in copied or not os.path.lexists(path) or earlier.intact(name):
                continue
            else:
                reason = _EDITED if name in earlier.written else _FOREIGN
            found.setdefault(reason, []).append(name)
        return found

    def require(self, writes: Collection[str]) -> None:
        """As `check`, for names that a run learns only once it has the folder."""
        names = {name for name in writes if "*" not in name}
        recorded = Ownership(self.path).written
        names |= {name for name in recorded for each in writes if fnmatchcase(name, each)}
        if obstacles := self._obstacles(names):
            cure = "Move them away" if self.based_on else "Move them away, or give another -o"
            if obstacles.keys() <= {_EDITED, _FOREIGN}:
                cure += ". To replace them, add --force"
            raise InputError(
                f"{self.path}: nothing was done, as files would be written over. {cure}."
                f"{_listing(obstacles)}"
            )

    def _last_check(self, files: Path) -> None:
        """A file may have been saved while the run worked. Then neither is given up."""
        names = [n for n in files_in(files) if digest(self.path / n) != digest(files / n)]
        if obstacles := self._obstacles(names):
            record(files, {})
            aside = files.rename(free_name(self.path / STATE / "unpublished"))
            raise InputError(
                f"{self.path}: is left as it was, as files would be written over. "
                f"The run's own files are in {aside}.{_listing(obstacles)}"
            )
        if not self.force and (unsure := self._unrecorded(Ownership(self.path), names)):
            copies = free_name(self.path / STATE / "replaced")
            for name in unsure:
                write_atomic(copies / name, (self.path / name).read_bytes())
            logging.getLogger(__name__).warning(
                "%s has no record of what microvolt wrote. The files replaced are kept in %s",
                self.path,
                copies,
            )


def _listing(obstacles: dict[str, list[str]]) -> str:
    return "".join(f"\n  {reason}: {', '.join(names)}" for reason, names in obstacles.items())


@dataclass(frozen=True)
class OutputFile:
    """One netlist, which carries its own record. A pipe or an empty file is simply written to."""

    path: Path
    inputs: Collection[Path | str | None] = ()
    force: bool = False

    def check(self) -> None:
        if self.path.is_dir() or (self.path.is_file() and self.path.stat().st_size):
            OutputFolder(self.path.parent, [self.path.name], self.inputs, self.force).check()

    def write(self, netlist: str) -> None:
        try:
            self.check()
        except InputError as error:
            write_atomic(aside := free_name(Path(f"{self.path}.new")), sealed(netlist))
            raise InputError(
                f"{self.path}: was saved during the run, and stays. The netlist is in {aside}."
            ) from error
        write_atomic(self.path, sealed(netlist))


def recover(folder: Path) -> None:
    """Finish moving the outputs of a run that was killed while it published them."""
    if (folder / STATE / "ready").exists():
        with locked(folder):
            publish(folder)


def altered_outputs(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of these files that are no longer as a run wrote them, as far as that is on record."""
    return list(filter(Ownership(folder).edited, names))
