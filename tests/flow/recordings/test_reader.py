"""Recordings that the tests write themselves, in every format and in many spellings."""

import sys

import numpy as np
import pytest

from flow.errors import InputError, MissingToolError
from flow.recordings.reader import read_recording
from flow.recordings.recording import Excerpt

RATE = 250
TIMES = np.arange(500) / RATE
FIRST = np.round(1.5 * np.sin(2 * np.pi * 3 * TIMES) + 0.25, 3)  # mV
SECOND = np.round(-0.5 * FIRST, 3)


def rows(form):
    return "\n".join(
        form.format(n=n, s=s, ms=1e3 * s, a=a, uv=1e3 * a, b=b)
        for n, (s, a, b) in enumerate(zip(TIMES, FIRST, SECOND, strict=True))
    )


CLEAN = "time (s),I (mV),II (mV)\n" + rows("{s:.3f},{a:.3f},{b:.3f}") + "\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "r.csv").write_bytes(text.encode(encoding))
    return read_recording(Excerpt(tmp_path / "r.csv", **options))


SPELLINGS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "spaces and decimal commas": GERMAN.replace(";", "  "),
    "quoted decimal commas": "t [s],I [mV]\n"
    + rows('"{s:.3f}";"{a:.3f}"').replace(".", ",").replace(";", ","),
    "a title with numbers": "sep=;\nWard 3, bed 12; 2024\n;;\n" + GERMAN,
    "empty rows and a footer": CLEAN.replace("\n", "\r\n,,\r\n\r\n") + "End of file",
    "a repeated heading": CLEAN.replace("\n1.000", "\ntime (s),I (mV),II (mV)\n1.000"),
    "a counter and labels": ",Time_ms,note,I_uV,\n" + rows("{n},{ms:.0f},N,{uv:.0f},"),
    "thousands": "time/ms;I/µV\n" + rows("{ms:,.0f};{uv:,.1f}").translate({44: 46, 46: 44}),
    "PhysioNet's": "'Elapsed time','I'\n'hh:mm:ss.mmm','mV'\n" + rows("'0:{s:06.3f}',{a:.3f}"),
    "numpy's": "# time I(mV)\n" + rows("{s:.6e} {a:.6e}"),
    "a rate in the title": "Sampling rate: 250 Hz\nI (mV)\n" + rows("{a:.3f}").replace(".", ","),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_table_gives_the_same_samples_however_it_is_spelled(tmp_path, name):
    found = read(tmp_path, SPELLINGS[name])
    assert (found.channel, found.rate) == ("I", RATE)
    assert found.volts == pytest.approx(FIRST * 1e-3, abs=1e-12)


def test_a_part_of_one_channel_is_taken(tmp_path):
    for channel in ("ii", "II (mV)", "2"):
        found = read(tmp_path, CLEAN, "utf-16", channel=channel, start=0.4, seconds=1)
        assert (found.channel, found.start, found.file_seconds) == ("II", 0.4, 2)
        assert found.volts == pytest.approx(SECOND[100:350] * 1e-3)


def test_options_give_what_a_bare_table_lacks(tmp_path):
    found = read(tmp_path, rows("{n},{a:.3f}"), unit="mV", rate=100)
    assert found.rate == 100 and found.volts == pytest.approx(FIRST * 1e-3)


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        (CLEAN.replace(" (mV)", ""), {}, "the channel I has no unit"),
        (CLEAN.replace("mV", "counts"), {}, "'counts', which is no unit of voltage"),
        (CLEAN, {"unit": "mA"}, "--unit mA"),
        ("I (mV)\n" + rows("{a:.3f}"), {}, "does not give its sampling rate"),
        ("time,I (mV)\n" + rows("{ms:.0f},{a:.3f}"), {}, "times under 'time' have no known unit"),
        (CLEAN.replace("\n1.000,0.250,-0.125", ""), {}, "r.csv:252: the times do not rise"),
        (CLEAN.replace("\n1.000,0.250", "\n1.000,"), {}, "no value at 1 s"),
        (CLEAN.replace("\n0.000,0.250", "\n0.000,oops"), {}, "r.csv:2: 'oops' is not a number"),
        (
            "I (mV)\n" + rows("{a:.3f}").replace("\n0.250", "\nlead off"),
            {"rate": 250},
            "'lead off'",
        ),
        (rows("{a:.3f}").replace(".", ","), {}, "two values, or one with a decimal comma"),
        ("t (ms);I (uV)\n" + rows("{n};1,{n:03}"), {}, "may mark decimals or thousands"),
        ("t (s),I (V)\n" + rows("{s},{uv}"), {}, "Check its unit"),
        (CLEAN, {"channel": "V5"}, "Choose from: I, II"),
        (CLEAN, {"start": 5}, "is 2 s long"),
        (CLEAN, {"seconds": float("nan")}, "--seconds"),
        ("time (s),I (mV)\n", {}, "no column of numbers"),
    ],
    ids=lambda each: each[-30:] if isinstance(each, str) else "",
)
def test_what_cannot_be_known_is_refused_with_its_cause(tmp_path, text, options, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, text, **options)


@pytest.fixture
def record(tmp_path):
    """By hand, from the format's description: two channels of 16 bits, interleaved."""
    pytest.importorskip("wfdb")
    np.round(1e3 * np.column_stack([FIRST, SECOND])).astype("<i2").tofile(tmp_path / "r.dat")
    lines = ["r 2 250 500", "r.dat 16 1000/mV 16 0 0 0 0 I", "r.dat 16 1/µV 16 0 0 0 0 II"]
    (tmp_path / "r.hea").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return tmp_path / "r"


def test_a_wfdb_record_is_read_by_any_of_its_names(record):
    for suffix in ("", ".hea", ".dat"):
        found = read_recording(Excerpt(record.with_suffix(suffix), start=1))
        assert found.rate == RATE and found.volts == pytest.approx(FIRST[250:] * 1e-3)
    assert read_recording(Excerpt(record, "II")).volts == pytest.approx(SECOND * 1e-3)


def test_a_damaged_wfdb_record_is_refused(record):
    samples = record.with_suffix(".dat")
    samples.write_bytes(samples.read_bytes()[:1000])
    with pytest.raises(InputError, match=r"r\.hea: (cannot be read|is cut short)"):
        read_recording(Excerpt(record))
    record.with_suffix(".hea").unlink()
    with pytest.raises(InputError, match="needs its WFDB header"):
        read_recording(Excerpt(samples))


def test_an_edf_file_gives_its_first_voltage(tmp_path):
    edfio = pytest.importorskip("edfio")
    signals = [
        edfio.EdfSignal(TIMES[::10], RATE / 10, label="Temp", physical_dimension="degC"),
        edfio.EdfSignal(1e3 * FIRST, RATE, label="EEG Fz", physical_dimension="uV"),
    ]
    path = tmp_path / "r.EDF"
    edfio.Edf(signals).write(path)
    found = read_recording(Excerpt(path, start=0.1, seconds=1.3))
    assert (found.channel, found.rate) == ("EEG Fz", RATE)
    assert found.volts == pytest.approx(FIRST[25:350] * 1e-3, abs=1e-7)
    with pytest.raises(InputError, match="'degC', which is no unit of voltage"):
        read_recording(Excerpt(path, "temp"))
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="cannot be read as an EDF file"):
        read_recording(Excerpt(path))


def test_a_missing_reader_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "edfio", None)
    (tmp_path / "r.edf").touch()
    with pytest.raises(MissingToolError, match="`replay` extra"):
        read_recording(Excerpt(tmp_path / "r.edf"))
