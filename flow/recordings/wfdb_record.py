"""PhysioNet's WFDB records, through the wfdb library."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from cells.noise import Reals
from flow.errors import MicrovoltError
from flow.files import read_text
from flow.recordings.recording import Excerpt, Recording, missing_reader

_GAP = "~"
_DIFFERENCES = "8"  # the format that stores each sample as a step from the one before


def _lines(path: Path) -> list[list[str]]:
    """A header as it is written. The library reads µV as V, and 2.5e2 Hz as 2.5 Hz."""
    return [line.split() for line in re.findall(r"(?m)^\s*[^#\s].*", read_text(path))]


class _Segment:
    """A record that has samples of its own, or the header that lists a long record's channels."""

    def __init__(self, path: Path) -> None:
        import wfdb

        self._wfdb, self._path = wfdb, path.absolute()  # which is never taken for a remote one
        self.header = wfdb.rdheader(str(self._path.with_suffix("")))
        self.names = [name or f"{n}" for n, name in enumerate(self.header.sig_name or (), 1)]

    def _calibration(self, index: int) -> tuple[float, str]:
        """The gain and the unit, as written."""
        gain, _, unit = "".join(_lines(self._path)[index + 1][2:3]).partition("/")
        return float(gain.partition("(")[0] or 0), unit

    def unit(self, index: int) -> str:
        """A channel with no gain is not calibrated. With one, it is in mV unless it says not."""
        gain, unit = self._calibration(index)
        return (unit or "mV") if gain else ""

    def per_frame(self, index: int) -> int:
        return int(self.header.samps_per_frame[index] or 1)

    def values(self, index: int, first: int, last: int | None) -> Reals:
        """Of those frames."""
        known = bool(self.header.sig_len)
        begin = first if known and self.header.fmt[index] != _DIFFERENCES else 0
        with self._readable() as path:
            record = self._wfdb.read_record(
                path, layout="expanded", start=begin, stop=last if known else None, channels=[index]
            )
        gain, as_read = self._calibration(index)[0], self.header.adc_gain[index]
        values = record.signals.values[0] * as_read / (gain or 1)  # with no gain, they are counts
        return np.asarray(values[(first - begin) * self.per_frame(index) :])

    @contextmanager
    def _readable(self) -> Iterator[Path]:
        """A length of 0 means that none is stated, but the library needs it left out."""
        if self.header.sig_len != 0:
            yield self._path
            return
        record, *signals = _lines(self._path)
        with TemporaryDirectory(prefix="microvolt-") as folder:
            for name in set(self.header.file_name):
                shutil.copyfile(self._path.with_name(name), Path(folder, name))
            copy = Path(folder, self._path.name)
            copy.write_text("\n".join(map(" ".join, [record[:3], *signals])), encoding="utf-8")
            yield copy


def _read(excerpt: Excerpt, header: Any) -> Recording:
    path, segmented = excerpt.path, hasattr(header, "seg_name")
    paths = [path]
    if segmented:
        paths = [path.with_name(f"{name}.hea") for name in header.seg_name]
    layout = _Segment(next(each for each in paths if each.stem != _GAP))
    index = excerpt.choose(layout.names, [layout.unit(i) for i in range(len(layout.names))])
    name, per_frame = layout.names[index], layout.per_frame(index)
    frequency = "".join(_lines(path)[0][2:3]).partition("/")[0]
    rate = excerpt.checked_rate(float(frequency or header.fs) * per_frame)
    if segmented:
        lengths = list(header.seg_len)
    else:
        lengths = [header.sig_len or len(layout.values(index, 0, None)) // per_frame]
    wanted = excerpt.samples(rate, sum(lengths) * per_frame)
    first, last = wanted.start // per_frame, -(-wanted.stop // per_frame)
    parts, start = [], 0
    for each, length in zip(paths, lengths, strict=True):
        begin, end = max(first - start, 0), min(last - start, length)
        start += length
        if begin >= end:
            continue
        segment, own = None if each.stem == _GAP else _Segment(each), index
        if segment and segmented and header.layout == "variable":
            segment, own = (
                (segment, segment.names.index(name)) if name in segment.names else (None, 0)
            )
        if segment is None:
            parts.append(np.full((end - begin) * per_frame, np.nan))
        elif segment.per_frame(own) != per_frame:
            raise excerpt.error(f"the channel {name} changes its sampling rate in {each.name}")
        else:
            parts.append(segment.values(own, begin, end) * excerpt.scale(name, segment.unit(own)))
    volts = np.concatenate(parts)[wanted.start % per_frame :][: len(wanted)]
    return excerpt.recording(name, rate, sum(lengths) * per_frame, volts)


def read_wfdb(excerpt: Excerpt) -> Recording:
    """The excerpt's path is the header's."""
    try:
        import wfdb
    except ImportError as error:
        raise missing_reader("wfdb") from error
    try:
        return _read(excerpt, wfdb.rdheader(str(excerpt.path.absolute().with_suffix(""))))
    except MicrovoltError:
        raise
    except FileNotFoundError as error:
        raise excerpt.error(f"names a file that is missing: {error.filename or error}") from error
    except Exception as error:  # the library has no error of its own for a damaged record
        raise excerpt.error(f"cannot be read as a WFDB record ({error})") from error
