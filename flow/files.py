"""Reading text as people save it, and writing outputs that are whole or absent."""

import codecs
import hashlib
import json
import logging
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flow.errors import InputError

CACHE_VARIABLE = "MICROVOLT_CACHE"
RESULTS_FILE = "results.json"  # vouches for the rest of its folder, so it goes first and comes last

_STATE = ".microvolt"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp437", "cp1253", "mac_roman", "cp932", "gbk", "cp949", "cp950")
_UNIT_SYMBOL = re.compile(r"[\d/] ?(?:[µμ]|[kMGT]?[\u03a9\u2126]|°)|m²|±")


def cache_folder() -> Path:
    """Where models and device tables are kept between runs."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("microvolt")).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot use {folder} as the cache: {error.strerror}. "
            f"Set {CACHE_VARIABLE} to a folder that can be written."
        ) from error
    return folder.absolute()


def read_text(path: Path | str, *, limit: int | None = None) -> str:
    """A text file of at most `limit` bytes in any usual encoding, with plain line ends."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(-1 if limit is None else limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if limit is not None and len(data) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit:,} bytes")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is cut short or damaged; save it again as UTF-8") from error
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return re.sub(r"\r\r*\n?", lambda end: "\n" if "\n" in end[0] else "\n" * len(end[0]), text)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:200]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    data = data.removeprefix(codecs.BOM_UTF8)
    with suppress(UnicodeDecodeError):
        return data.decode()
    # Nothing marks a code page. Only unit symbols can change a result, so they decide.
    readings = (data.decode(page, errors="replace") for page in _CODE_PAGES)
    return max(readings, key=lambda text: len(_UNIT_SYMBOL.findall(text)))


def write_atomic(path: Path | str, content: str | bytes) -> None:
    """Replace a file in one step, so that no reader ever sees a part of it."""
    path = Path(path)
    data = content.encode() if isinstance(content, str) else content
    target = Path(os.path.realpath(path))  # a link stays a link
    draft = target.parent / f".{os.urandom(16).hex()}.part"
    try:
        if path.exists() and not path.is_file():  # a pipe or /dev/stdout must not be replaced
            path.write_bytes(data)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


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
