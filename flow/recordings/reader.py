"""A recording of any known format, by its file's name."""

from dataclasses import replace

from flow.recordings.csv_file import read_csv
from flow.recordings.edf_file import read_edf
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
    if not path.exists():
        raise excerpt.error("does not exist. Give a WFDB record, or an EDF or CSV file.")
    if suffix in (".edf", ".bdf"):
        return read_edf(excerpt)
    if suffix == ".dat" and path.is_file() and b"\0" in path.read_bytes()[:4096]:
        raise excerpt.error(f"needs its WFDB header, {path.stem}.hea, beside it")
    return read_csv(excerpt)
