"""A recording of any known format."""

from contextlib import suppress
from dataclasses import replace

from flow.recordings.csv_file import read_csv
from flow.recordings.edf_file import EDF_HEADER, read_edf
from flow.recordings.recording import Excerpt, NoMoreChannelsError, Recording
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


def read_leads(excerpt: Excerpt, most: int) -> list[Recording]:
    """Those that `channel` lists between commas; by default, the first voltages of the file."""
    if most == 1:
        return [read_recording(excerpt)]
    leads: list[Recording] = []
    if excerpt.channel is None:
        with suppress(NoMoreChannelsError):
            for place in range(most):
                leads += [read_recording(replace(excerpt, place=place))]
    elif len(names := excerpt.channel.split(",")) > most:
        raise excerpt.error(f"--channel names {len(names)} channels, and the cell has {most}.")
    else:
        leads = [read_recording(replace(excerpt, channel=name)) for name in names]
    if odd := next(
        (e for e in leads if (e.rate, len(e.volts)) != (leads[0].rate, len(leads[0].volts))), None
    ):
        raise excerpt.error(
            f"{odd.channel} is not sampled as {leads[0].channel} is. With --channel, name "
            "channels of one rate, such as --channel 1,2."
        )
    return leads
