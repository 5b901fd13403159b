"""Moves a finished run's files into their folder, in steps that can be repeated after a kill."""

import json
import logging
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from flow.errors import InputError
from flow.results.ownership import PLAN, RESULTS_FILE, STATE, Ownership, digest, list_in_results

_log = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    lock = FileLock(folder / STATE / "lock")
    try:
        (folder / STATE).mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        _log.warning("Waiting for another run that writes to %s", folder)
        lock.acquire()
    except OSError as error:
        raise InputError(f"{folder}: cannot be the output folder: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def files_in(folder: Path) -> list[str]:
    names = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(name.as_posix() for name in names)


def free_name(path: Path) -> Path:
    """The path, or the first of PATH2, PATH3 and so on at which nothing is."""
    paths = (path.with_name(f"{path.name}{number if number > 1 else ''}") for number in count(1))
    return next(each for each in paths if not os.path.lexists(each))


def record(files: Path, kept: dict[str, str]) -> dict[str, str]:
    """The digests of a run's files and of the earlier ones that stay, put in its results too."""
    outputs = kept | {name: digest(files / name) or "" for name in files_in(files)}
    if (files / RESULTS_FILE).is_file():
        list_in_results(files / RESULTS_FILE, outputs)
        outputs[RESULTS_FILE] = digest(files / RESULTS_FILE) or ""
    return outputs


def commit(folder: Path, staging: Path, update: bool, spared: Collection[str]) -> None:
    """Plan the move of `staging`/files. From its last step on, the run counts as finished."""
    files, earlier = staging / "files", Ownership(folder)
    names, kept, stale = files_in(files), {}, []
    for name, written in earlier.written.items():
        if name in names or not _inside(folder, name):
            continue
        intact = earlier.intact(name)
        if name in spared or (update and not (files / Path(name).parts[0]).is_dir()):
            kept[name] = (intact and digest(folder / name)) or written
        elif intact:
            stale.append(name)
    found = {name: digest(folder / name) for name in (*names, *stale)}
    plan = {"outputs": record(files, kept), "stale": stale, "found": found}
    (staging / PLAN).write_text(json.dumps(plan))
    staging.rename(folder / STATE / "ready")


def _inside(folder: Path, name: str) -> bool:
    return folder.resolve() in (folder / name).resolve().parents


def publish(folder: Path) -> None:
    """Carry out a finished run's plan, if there is one. A file edited since the plan stays."""
    ready = folder / STATE / "ready"
    if (ready / PLAN).exists():
        plan = json.loads((ready / PLAN).read_bytes())
        found = plan.get("found") or Ownership(folder).written

        def unchanged(name: str) -> bool:
            return digest(folder / name) in (None, found.get(name))

        names = sorted(files_in(ready / "files"), key=lambda name: name == RESULTS_FILE)
        if RESULTS_FILE in names and unchanged(RESULTS_FILE):
            (folder / RESULTS_FILE).unlink(missing_ok=True)
        for name in plan["stale"]:
            if _inside(folder, name) and unchanged(name):
                (folder / name).unlink(missing_ok=True)
                with suppress(OSError):
                    for parent in Path(name).parents[:-1]:
                        (folder / parent).rmdir()
        for name in names:
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if not unchanged(name):
                target = free_name(folder / f"{name}.new")
                _log.warning("%s was edited, and stays. The run's file is %s", name, target)
            (ready / "files" / name).replace(target)
        (ready / PLAN).replace(folder / STATE / PLAN)
    shutil.rmtree(ready, ignore_errors=True)
