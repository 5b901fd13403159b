"""Recordings that the tests write themselves, in every format and in many spellings."""

import contextlib
import sys

import numpy as np
import pytest

from flow.errors import InputError, MissingToolError
from flow.recordings import csv_file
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
    "a unit in the title": "Sample Rate,250 hertz\nUnit,mV\nI\n" + rows("{a:.3f}"),
    "a lead named V": "time (s),V,I (mV)\n" + rows("{s:.3f},{b:.3f},{a:.3f}"),
    "a lead named V below a title": "a,b,c\nI (mV),V,t\n" + rows("{a:.3f},{b:.3f},{s:.3f}"),
    "dates and markers": "timestamp,I (mV),note\n" + rows("2024-03-05 10:15:{s:06.3f},{a},rest"),
    "a receiver's clock": "%Sample Rate = 250 Hz\nSample Index, I (mV), Timestamp (ms)\n"
    + "".join(f"{n % 256}, {a}, {1000 + n // 4 * 16}\n" for n, a in enumerate(FIRST)),
    "an even clock beside an uneven one": "Phone time (ms);sensor timestamp [ns];I [mV]\n"
    + "".join(f"{n // 4 * 16};{n * 4_000_000};{a}\n" for n, a in enumerate(FIRST)),
    "events between the samples": "Time,I (mV),II,III,Elements\n"
    + rows("0:{s:06.3f},{a},0,0").replace("\n0:01.000", "\n0:00.998,,,,/blink\n0:01.000"),
    "notes over two lines": "t (s),I (mV),note\n" + rows('{s},{a},"eyes open,\n7,8"'),
    "a last line cut short": CLEAN + "2.000,0.2",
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
    found = read(tmp_path, rows("{n},{a:.3f}"), channel="2", unit="mV", rate=100)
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
        ("t (s),II,V\n" + rows("{s},{a},{b}"), {}, "has no unit.* Choose from: II, V"),
        ("t (s),Lead V\n" + rows("{s},{a}"), {}, "Lead V has no unit"),
        ("fs = 250\nRange: 5 mV\n" + rows("{a}"), {}, "has no unit"),
        ("%fs = 250\n0.0,0.0,0.0\n" + rows("{n}, {a}, 0.5"), {"unit": "uV"}, "--channel"),
        (rows("{n},{a:.3f}"), {"unit": "uV", "channel": "1"}, "column 1 only counts"),
        ("fs: 250\nYksikkö,µV\n" + rows("{a:.3f}").replace(".", ","), {}, "may be two values"),
        ("fs: 250\nECG (mV)\n" + rows("{n},{n}"), {}, "may be two values"),
        ("t (ms);I (uV)\n" + rows("{n};{uv:,.0f}").replace(",", "."), {}, "or thousands"),
        (CLEAN.replace("\n1.000,0.250", "\n1.000,0,250"), {}, "r.csv:252: has not as many"),
        ("t (s),I (mV),II (mV)\n" + rows("{s},{a} mV,{b}"), {}, "'0.25 mV' is not a number"),
        ("fs: 250\nI (mV)\n" + rows("{a}").replace("\n0.25\n", '\n""\n'), {}, "no value at"),
        ("Sampling rate: 500 Hz\n" + CLEAN, {}, "gives 500 Hz and 250 Hz"),
        ("Sampling rate: 1,000 Hz\nI (mV)\n" + rows("{a}"), {}, "--rate"),
        ("Sampling rate: 4 ms\nI (mV)\n" + rows("{a}"), {}, "--rate"),
        (
            "fs: 250\nindex,I (mV)\n" + rows("{n},{a}").replace("\n250,0.25", ""),
            {},
            "the count does not rise in equal steps, from '249' to '251', 1 s in",
        ),
        (
            "fs: 250\nI (mV),time (ms)\n"
            + "".join(f"{a},{n // 4 * 16 + 900 * (n > 99)}\n" for n, a in enumerate(FIRST)),
            {},
            "times do not rise in equal steps, from '384' to '1300'",
        ),
        (CLEAN.replace("\n1.000,", "\n,"), {}, "r.csv:252: .* from '0.996' to ''"),
        (CLEAN.replace("\n1.000,", '\n1.000,"'), {}, "r.csv:252: opens a quote"),
        ("t,I (mV)\n" + rows("{s} s,{a}"), {}, "are not written like 0.004"),
        (CLEAN, {"unit": "5"}, "--unit 5"),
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


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        ("# Sampling rate: 2.500000e+02 Hz", 250),
        ("# fs = 2e4", 20e3),
        ("Sample rate: 1 MHz", 1e6),
        ("Sampling rate: 30 000 Hz", 30e3),
        ("Sampling frequency [kHz];2.5", 2500),
        ("SampleRate: 2,5 kS/s", 2500),
        ("# Sampling Rate (Hz):= 1000.00", 1000),
        ("FS = 5 V, sample_rate_hz = 128", 128),
    ],
)
def test_a_stated_rate_is_read_whole(tmp_path, title, rate):
    assert read(tmp_path, f"{title}\necg (mV)\n" + rows("{a}")).rate == rate


@pytest.mark.parametrize("mark", ".,")
def test_a_watchs_one_column_takes_its_unit_and_rate_from_titles(tmp_path, mark):
    titles = "Sample Rate,512 hertz\n\nLead,Lead I\nUnit,µV\n\n"
    found = read(tmp_path, titles + rows("{uv:.3f}").replace(".", mark))
    assert found.rate == 512 and found.volts == pytest.approx(FIRST * 1e-3)


def test_a_row_of_units_outranks_a_lead_named_v(tmp_path):
    found = read(tmp_path, "'Elapsed time','V','II'\n'seconds','mV','mV'\n" + rows("{s},{a},{b}"))
    assert found.channel == "V" and found.volts == pytest.approx(FIRST * 1e-3)


def test_the_one_column_beside_the_times_is_played(tmp_path):
    found = read(tmp_path, "timestamps,Fp1\n" + rows("5{s:07.3f},{uv:.2f}"), unit="uV")
    assert (found.channel, found.rate) == ("Fp1", RATE)
    assert found.volts == pytest.approx(FIRST * 1e-3)


def test_counts_are_played_by_their_size(tmp_path):
    titles = '# {"hub": {"column": ["nSeq", "DI", "CH1"], "sampling rate": 250}}\n# EndOfHeader\n'
    found = read(tmp_path, titles + rows("{n}\t0\t{uv:.0f}\t"), channel="CH1", unit="0.5uV")
    assert found.rate == RATE and found.volts == pytest.approx(FIRST * 0.5e-3)


def test_a_long_table_is_read_no_further_than_it_is_played(tmp_path, monkeypatch):
    lines = iter(["t (s),I (uV)\n", *(f"{n / RATE},{n % 7}\n" for n in range(20_000))])
    monkeypatch.setattr(csv_file, "open_text", lambda _: contextlib.nullcontext(lines))
    found = read(tmp_path, "", start=8, seconds=4)
    assert found.volts == pytest.approx(np.arange(2000, 3000) % 7 * 1e-6)
    assert found.file_seconds is None and len(list(lines)) > 15_000


def test_a_jump_outside_the_part_that_is_played_does_no_harm(tmp_path):
    found = read(tmp_path, CLEAN.replace("\n0.100,1.677,-0.838", ""), start=1)
    assert found.rate == RATE and found.volts == pytest.approx(FIRST[251:] * 1e-3)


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


def wfdb_record(folder, name, header, samples=None):
    (folder / f"{name}.hea").write_text(header + "\n")
    if samples is not None:
        samples.tofile(folder / f"{name}.dat")
    return folder / name


COUNTS = np.round(1e3 * FIRST).astype("<i2")


@pytest.mark.parametrize(
    ("first_line", "form", "samples"),
    [
        ("250 0", "16 1000/mV", COUNTS),
        ("250", "16 1000", COUNTS),
        ("2.5e+02 500", "16 1E3/mV", COUNTS),
        ("250 500", "8 1000/mV", np.diff(COUNTS, prepend=250).astype("i1")),
        ("62.5 125", "16x4 1000/mV", COUNTS),
    ],
    ids=["length 0", "no length", "exponents", "differences", "frames"],
)
def test_a_part_of_a_wfdb_record_is_the_same_in_each_form(record, first_line, form, samples):
    header = f"w 1 {first_line}\nw.dat {form} 16 0 250 0 0 I"
    found = read_recording(Excerpt(wfdb_record(record.parent, "w", header, samples), start=1.1))
    assert found.rate == RATE and found.volts == pytest.approx(FIRST[275:] * 1e-3)


def test_each_segment_of_a_wfdb_record_keeps_its_rate_and_unit(record):
    folder, line = record.parent, "{0} 1 62.5 125\n{0}.dat 16x4 {1} 16 0 0 0 0 II".format
    wfdb_record(folder, "a", line("a", "1000/mV"), COUNTS)
    wfdb_record(folder, "b", line("b", "1/uV"), COUNTS)
    wfdb_record(folder, "all", "all 1 62.5 0\n~ 0x4 1000/mV 16 0 0 0 0 II")
    fixed = wfdb_record(folder, "f", "f/2 1 62.5 250\na 125\nb 125")
    gapped = wfdb_record(folder, "g", "g/4 1 62.5 375\nall 0\n~ 125\na 125\nb 125")
    for excerpt in (Excerpt(fixed, start=0.1), Excerpt(gapped, start=2.1)):
        found = read_recording(excerpt)
        assert found.rate == RATE and found.volts == pytest.approx(np.tile(FIRST, 2)[25:] * 1e-3)
    with pytest.raises(InputError, match=r"II has no value at 0 s.*--start"):
        read_recording(Excerpt(gapped, seconds=1))


def test_a_wfdb_channel_with_no_gain_has_no_unit(record):
    header = "w 1 250 500\nw.dat 16 0 16 0 0 0 0 I"
    with pytest.raises(InputError, match="I has no unit"):
        read_recording(Excerpt(path := wfdb_record(record.parent, "w", header, COUNTS)))
    assert read_recording(Excerpt(path, unit="0.5uV")).volts == pytest.approx(FIRST * 0.5e-3)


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


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_an_edf_file_is_known_by_its_header_and_may_spell_micro(tmp_path, encoding):
    edfio = pytest.importorskip("edfio")
    data = edfio.Edf([edfio.EdfSignal(1e3 * FIRST, RATE, physical_dimension="uV")]).to_bytes()
    (tmp_path / "r.rec").write_bytes(data.replace(b"uV ", "µV".encode(encoding).ljust(3), 1))
    found = read_recording(Excerpt(tmp_path / "r.rec"))
    assert found.volts == pytest.approx(FIRST * 1e-3, abs=1e-7)


def test_a_missing_reader_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "edfio", None)
    (tmp_path / "r.edf").touch()
    with pytest.raises(MissingToolError, match="`replay` extra"):
        read_recording(Excerpt(tmp_path / "r.edf"))
