"""Reading text as people save it, writing a file in one step, and the cache's folder."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from flow.errors import InputError

CACHE_VARIABLE = "MICROVOLT_CACHE"

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "cp437"]  # the last fits any bytes
_NOT_TEXT = "is not a text file, or is cut short. If it is text, save it again as UTF-8."
_HEAD_BYTES = 2**16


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


def encoding_of(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # These files are no prose, so the first encoding that fits is taken, however odd the text.
    found = from_bytes(
        data,
        cp_isolation=_ENCODINGS,
        steps=1,
        chunk_size=0,
        threshold=math.inf,
        preemptive_behaviour=False,
    )
    return found[0].encoding


def read_text(path: Path | str, *, limit: int | None = None) -> str:
    """A text file of at most `limit` bytes, with plain line ends."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(-1 if limit is None else limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if limit is not None and len(data) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit:,} bytes")
    text = data.decode(encoding_of(data)).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: {_NOT_TEXT}")
    return re.sub(r"\r\r*\n?", lambda end: "\n" if "\n" in end[0] else "\n" * len(end[0]), text)


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """For a file that may be too long to read whole."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES).rstrip(bytes(range(128, 256)))  # not half a character
        encoding = encoding_of(head)
        if "\0" in head.decode(encoding).rstrip("\0"):
            raise InputError(f"{path}: {_NOT_TEXT}")
        with path.open(encoding=encoding, errors="replace") as text:
            yield text
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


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
