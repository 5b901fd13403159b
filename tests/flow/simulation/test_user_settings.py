"""No start-up file of the user's moves a figure, in the library or in the `ngspice` program."""

import os
import re
import subprocess
from functools import partial
from pathlib import Path

import pytest

from flow.files import CACHE_VARIABLE, cache_folder
from flow.simulation.measure import measure
from flow.simulation.pool import Pool
from flow.simulation.stock_decks import stock_decks
from flow.spec.bench import Corner
from tests.flow.simulation.testbenches import circuits

OUTPUT_SETTINGS = "* mine\nset sqrnoise\nset units=degrees\n"
SETTINGS = OUTPUT_SETTINGS + "option temp=85\noption tnom=85\noption rshunt=1e9\n"


def amplifier():
    return circuits.amplifier("pfet_01v8_lvt", noise_band=(300, 3000))


@pytest.fixture
def meddling(tmp_path, monkeypatch):
    """Makes the working folder one with start-up files, and gives variables that point to it."""
    (folder := tmp_path / "home").mkdir()
    (folder / "scripts").mkdir()
    for name in (".spiceinit", "spice.rc", "spinit", "scripts/spinit"):
        (folder / name).write_text(SETTINGS)
    monkeypatch.chdir(folder)
    names = ("HOME", "SPICE_USERINIT_DIR", "SPICE_SCRIPTS", "SPICE_LIB_DIR")
    return dict.fromkeys(names, str(folder))


def test_the_library_gives_the_same_figures(meddling):
    netlist, bench = amplifier()
    job = partial(measure, netlist, bench, metrics=("gain", "low_cutoff", "noise", "phase_margin"))
    with Pool(1, environment=meddling | {CACHE_VARIABLE: str(cache_folder())}) as pool:
        (found,) = pool.map(job, [Corner()])
        left = pool.map(eval, ["__import__('os').getcwd()"]) + pool.map(os.getenv, meddling)
    assert found.metrics == pytest.approx(job(Corner()).metrics, rel=1e-9)
    assert "noise" in found.metrics
    assert left == [str(Path.cwd()), *meddling.values()]


@pytest.mark.slow
def test_a_testbench_gives_the_same_figures(meddling, ngspice_program, tmp_path):
    netlist, bench = amplifier()
    measured = measure(netlist, bench)
    (decks := tmp_path / "the decks").mkdir()
    for name, text in stock_decks(netlist, bench, measured, "cell.spice").items():
        (decks / name).write_text(text)
    (decks / "cell.spice").write_text(netlist.spice())
    Path("spinit").write_text(OUTPUT_SETTINGS)

    def figures(folder, variables):
        command = [ngspice_program, "-b", decks / "small_signal.spice"]
        printed = subprocess.check_output(command, cwd=folder, env=os.environ | variables)
        return dict(re.findall(r"^(\w+) = (\S+)$", printed.decode(), re.MULTILINE))

    plain = figures(decks, {})
    assert float(plain["model_noise"]) == pytest.approx(measured.metrics["model_noise"], rel=0.03)
    assert figures(decks, meddling) == figures(Path.cwd(), meddling) == plain
