"""A recording of any known format."""

from dataclasses import replace

from flow.recordings.csv_file import read_csv
from flow.recordings.edf_file import EDF_HEADER, read_edf
from flow.recordings.recording import Excerpt, Recording
from flow.recordings.wfdb_record import read_wfdb

_TABLES = (".csv", ".tsv", ".txt")


def read_recording(excerpt: Excerpt) -> Recording:
    """A WFDB record may be given by its name alone, or by any of its files."""
    path, suffix = excerpt.path, excerpt.path.suffix.lower()
    if suffix not in (*_TABLES, ".edf", ".bdf"):
        for header in (path.parent / f"{stem}.hea" for stem in (path.name, path.stem)):
            if header.is_file():
                return read_wfdb(replace(excerpt, path=header))
    if not path.is_file():
        fault = "is not a file" if path.exists() else "does not exist"
        raise excerpt.error(f"{fault}. Give a WFDB record, or an EDF or CSV file.")
    try:
        with path.open("rb") as file:
            start = file.read(4096)
    except OSError as error:
        raise excerpt.error(f"cannot be read: {error.strerror}") from error
    if suffix in (".edf", ".bdf") or EDF_HEADER.match(start):  # sleep databases name them .rec
        return read_edf(excerpt, biosemi=start.startswith(b"\xff"))
    if suffix == ".dat" and b"\0" in start:
        raise excerpt.error(f"needs its WFDB header, {path.stem}.hea, beside it")
    return read_csv(excerpt)
