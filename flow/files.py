"""Reading text as people save it, writing a file in one step, and the cache's folder."""

import codecs
import os
import re
from contextlib import suppress
from pathlib import Path

from flow.errors import InputError

CACHE_VARIABLE = "MICROVOLT_CACHE"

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
