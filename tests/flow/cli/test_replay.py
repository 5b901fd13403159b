"""`replay` on a stored build, with signals that the tests make."""

import json
import shutil
import xml.etree.ElementTree as ElementTree
from dataclasses import replace

import numpy as np
import pytest

from cells.electrode import ELECTRODES
from flow.replay import replay
from flow.results import Results
from flow.simulation import playback
from flow.simulation.measure import measure
from flow.spec.bench import Corner
from flow.spice import read_netlist

RATE, TONE, PEAK = 20_000, 1_000, 1e-3


@pytest.fixture
def built(repository, tmp_path):
    folder = shutil.copytree(repository / "tests/promises/format1/small_amp", tmp_path / "amp")
    cell = Results.read(folder)
    cell.bench = replace(cell.bench, electrode=ELECTRODES["micro"])
    cell.write(folder)
    return folder


def tone(folder, peak=PEAK, samples=500):
    times = np.arange(samples) / RATE
    table = np.column_stack([times, 1e3 * peak * np.sin(2 * np.pi * TONE * times)])
    np.savetxt(folder / "tone.csv", table, delimiter=",", header="time (s),<a&b> (mV)")
    return folder / "tone.csv"


def output(folder):
    return np.loadtxt(folder / "waveforms.csv", delimiter=",", skiprows=1)[:, 2]


def small_signal(built, die=None, **conditions):
    bench = Results.read(built).bench
    bench = replace(bench, conditions=replace(bench.conditions, **conditions))
    netlist = read_netlist(built / "small_amp.pex.spice", "small_amp")
    return measure(netlist, bench, Corner(seed=die), ["gain", "cmrr", "noise"]).metrics


def test_a_tone_comes_out_with_the_gain_whatever_the_steady_offset(microvolt, built, tmp_path):
    ran = microvolt("replay", built, tone(tmp_path), "--offset", "-300mV", "-o", "played")
    assert ran.status == 0 and "Error against the input" in ran.out
    swing = np.sqrt(2) * output(tmp_path / "played")[100:].std()
    assert swing == pytest.approx(PEAK * 10 ** (small_signal(built)["gain"] / 20), rel=0.02)
    found = json.loads((tmp_path / "played/replay.json").read_text())
    # The band's phase shift explains the error, but for the distortion of the feedback resistor.
    assert found["residual_rms"] < found["error_rms"] / 3 and found["correlation"] > 0.98
    assert "<a&b>" in "".join(
        ElementTree.parse(tmp_path / "played/replay.svg").getroot().itertext()
    )


def test_playing_in_pieces_changes_nothing(built, tmp_path, monkeypatch):
    options = {"offset": 0.02, "offset_at": 0.004, "seconds": 0.012}
    replay(built, tone(tmp_path), tmp_path / "whole", **options)
    monkeypatch.setattr(playback, "STEPS_AT_ONCE", 170)
    replay(built, tone(tmp_path), tmp_path / "pieces", **options)
    whole = output(tmp_path / "whole")
    assert np.ptp(whole) > 0.05
    assert output(tmp_path / "pieces") == pytest.approx(whole, abs=2e-4)


def test_hum_comes_through_as_the_cmrr_of_a_poor_die_says(built, tmp_path, monkeypatch):
    monkeypatch.setattr(playback, "DIES_FOR_HUM", 4)
    found = replay(built, tone(tmp_path, peak=0), tmp_path / "out", hum=0.02, mains=1e3)
    cmrr = min(small_signal(built, die, rejection_frequency=1e3)["cmrr"] for die in (1, 2, 3, 4))
    expected = 0.01 / np.sqrt(2) / 10 ** (cmrr / 20)
    assert 0.5 * expected < found.hum_rms < 1.05 * expected  # CMRR is the worse way round
    assert found.die in (1, 2, 3, 4) and f"Die {found.die} was played" in found.notes[-1]


def test_hum_is_found_where_every_sample_falls_on_one_phase_of_it(built, tmp_path):
    options = {"hum": 0.02, "mains": 1e3, "die": 1, "seconds": 0.012}
    fine, coarse = (
        replay(built, tone(tmp_path, peak=0), tmp_path / "out", rate=rate, **options).hum_rms
        for rate in (8e3, 1e3)
    )
    assert coarse == pytest.approx(fine, rel=0.05) and fine > 1e-6


def test_silence_comes_out_as_the_cells_own_noise(built, tmp_path):
    found = replay(built, tone(tmp_path, peak=0, samples=200), tmp_path / "out")
    cell = small_signal(built, noise_band=(RATE / 400, RATE / 2))
    assert found.error_rms == pytest.approx(cell["noise"], rel=0.02)
    assert found.noise_rms == pytest.approx(cell["noise"], rel=0.02)
    spectrum = np.abs(np.fft.rfft(output(tmp_path / "out")))
    assert spectrum[2:6].mean() > 1.2 * spectrum[-5:-1].mean()  # by flicker, and the cutoff


def test_clipping_is_said_and_the_build_is_left_whole(built, tmp_path):
    before = (built / "results.json").read_bytes()
    found = replay(built, tone(tmp_path, peak=0.4, samples=60), built)
    assert found.clipped_seconds > 0 and "rail" in found.notes[0]
    assert found.residual_rms > 0.2 * found.input_rms
    assert (built / "results.json").read_bytes() == before


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (("--offset", "300"), "with its unit"),
        (("--hum", "1mA"), "--hum: '1mA' is not in V"),
        (("--offset-at", "1ms"), "needs the size of the step"),
        (("--offset", "1mV", "--offset-at", "5"), "must lie within"),
        (("--setting", "fast"), "has no settings"),
        (("--channel", "V5"), "has no channel 'V5'"),
    ],
)
def test_a_bad_option_gets_status_2_and_writes_nothing(microvolt, built, tmp_path, options, reason):
    ran = microvolt("replay", built, tone(tmp_path), "-o", "played", *options)
    assert ran.status == 2 and reason in ran.err
    assert not (tmp_path / "played").exists()
