"""A folder whose outputs are replaced all together or not at all, even by a run that is killed."""

import hashlib
import json
import logging
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flow.errors import InputError

RESULTS_FILE = "results.json"  # vouches for the rest of its folder, so it goes first and comes last

_STATE = ".microvolt"


@contextmanager
def staged_folder(folder: Path | str, *, update: bool = False) -> Iterator[Path]:
    """Give an empty folder to write in, and move its files to `folder` if no error is raised.

    Earlier outputs that were not written again are removed; with `update`, only those inside
    subfolders that were. Files that the user made or edited are never removed. A second run on
    the same folder waits for the first.
    """
    folder = Path(folder).absolute()
    staging = folder / _STATE / "staging"
    with _locked(folder):
        _publish(folder)
        shutil.rmtree(staging, ignore_errors=True)
        (staging / "files").mkdir(parents=True)
        try:
            yield staging / "files"
            _write_plan(folder, staging, update)
            staging.rename(folder / _STATE / "ready")
            _publish(folder)
        finally:
            _publish(folder)  # an interrupt must not leave half of each run's files
            shutil.rmtree(staging, ignore_errors=True)


def recover(folder: Path) -> None:
    """Finish moving the outputs of a run that was killed while it published them."""
    if (folder / _STATE / "ready").exists():
        with _locked(folder):
            _publish(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(folder / _STATE / "lock")
    try:
        (folder / _STATE).mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        logging.getLogger(__name__).warning("Waiting for another run that writes to %s", folder)
        lock.acquire()
    except OSError as error:
        raise InputError(f"{folder}: cannot be the output folder: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def _digest(path: Path) -> str | None:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None


def _files(folder: Path) -> list[str]:
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(name.as_posix() for name in names)


def _earlier_outputs(folder: Path) -> dict[str, str]:
    """What earlier runs wrote inside the folder, by content."""
    try:
        outputs = json.loads((folder / _STATE / "plan.json").read_bytes())["outputs"]
        root = folder.resolve()
        return {k: v for k, v in outputs.items() if (root / k).resolve().is_relative_to(root)}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def altered_outputs(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of these files that are no longer as a run wrote them, as far as that is on record."""
    written = _earlier_outputs(folder)
    return [name for name in names if name in written and _digest(folder / name) != written[name]]


def _write_plan(folder: Path, staging: Path, update: bool) -> None:
    files = staging / "files"
    outputs = {name: _digest(files / name) for name in _files(files)}
    for name in outputs:
        parents = (folder / parent for parent in Path(name).parents)
        if (folder / name).is_dir() or any(parent.is_file() for parent in parents):
            raise InputError(f"{folder / name}: cannot be written, as something is in its place")
    stale = []
    for name, digest in _earlier_outputs(folder).items():
        if name in outputs:
            continue
        if update and not (files / Path(name).parts[0]).is_dir():
            outputs[name] = digest
        elif _digest(folder / name) == digest:
            stale.append(name)
    (staging / "plan.json").write_text(json.dumps({"outputs": outputs, "stale": stale}))


def _publish(folder: Path) -> None:
    """Carry out a finished run's plan. Each step can be repeated after a kill."""
    ready = folder / _STATE / "ready"
    if (ready / "plan.json").exists():
        names = sorted(_files(ready / "files"), key=lambda name: name == RESULTS_FILE)
        if RESULTS_FILE in names:
            (folder / RESULTS_FILE).unlink(missing_ok=True)
        for name in json.loads((ready / "plan.json").read_bytes())["stale"]:
            (folder / name).unlink(missing_ok=True)
            with suppress(OSError):
                for parent in Path(name).parents[:-1]:
                    (folder / parent).rmdir()
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (ready / "files" / name).replace(folder / name)
        (ready / "plan.json").replace(folder / _STATE / "plan.json")
    shutil.rmtree(ready, ignore_errors=True)
