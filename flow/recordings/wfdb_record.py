"""PhysioNet's WFDB records, through the wfdb library."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from flow.files import read_text
from flow.recordings.recording import Excerpt, Recording, missing_reader


def read_wfdb(excerpt: Excerpt) -> Recording:
    """The excerpt's path is the header's."""
    try:
        import wfdb
    except ImportError as error:
        raise missing_reader("wfdb") from error

    def read(reader: Callable[..., Any], **options: Any) -> Any:
        # An absolute path is never taken for a remote one.
        try:
            return reader(str(excerpt.path.absolute().with_suffix("")), **options)
        except FileNotFoundError as error:
            raise excerpt.error(
                f"names a file that is missing: {error.filename or error}"
            ) from error
        except Exception as error:  # the library has no error of its own for a damaged record
            raise excerpt.error(f"cannot be read as a WFDB record ({error})") from error

    header = read(wfdb.rdheader, rd_segments=True)
    names = [name or f"{number}" for number, name in enumerate(header.sig_name or (), 1)]
    index = excerpt.choose(names, getattr(header, "units", None) or ())
    per_frame = (getattr(header, "samps_per_frame", None) or [1] * len(names))[index] or 1
    rate = excerpt.checked_rate(header.fs * per_frame)
    frames = header.sig_len or read(wfdb.rdrecord, channels=[index]).sig_len
    wanted = excerpt.samples(rate, frames * per_frame)
    first, skipped = divmod(wanted.start, per_frame)
    last = -(-wanted.stop // per_frame) if header.sig_len else None
    options = {"sampfrom": first, "sampto": last, "smooth_frames": per_frame == 1}
    record = read(wfdb.rdrecord, channels=[index], **options)
    values = record.p_signal[:, 0] if per_frame == 1 else record.e_p_signal[0]
    unit = _unit(excerpt, index, (record.units or [""])[0] or "")
    volts = np.asarray(values[skipped:][: len(wanted)]) * excerpt.scale(names[index], unit)
    return excerpt.recording(names[index], rate, frames * per_frame, volts)


def _unit(excerpt: Excerpt, index: int, read: str) -> str:
    """The library drops what is not ASCII from a header, and so reads µV as V."""
    lines = [each.split() for each in re.findall(r"(?m)^\s*[^#\s].*", read_text(excerpt.path))]
    words = lines[index + 1] if index + 1 < len(lines) else []
    written = words[2].partition("/")[2] if len(words) > 2 else ""
    return read if written.isascii() else written
