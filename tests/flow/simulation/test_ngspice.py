"""The adapter, on circuits whose answers are known by hand."""

import math
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from flow.errors import MissingToolError, SimulationError
from flow.simulation import ngspice as adapter
from flow.simulation.ngspice import LIBRARY_VARIABLE, Ngspice, simulator

DIVIDER = ["v1 in 0 dc 3 ac 1", "r1 in out 2k", "r2 out 0 1k", "c1 out 0 1u"]


@pytest.fixture
def ngspice():
    """Whatever a test does to it, it must work afterwards."""
    yield simulator()
    simulator().load(DIVIDER)
    assert simulator().run("op")["out"][0] == pytest.approx(1)


def test_each_analysis_gives_the_hand_figure(ngspice):
    ngspice.load(DIVIDER)
    parallel = 2e3 / 3
    pole = 1 / (2 * math.pi * parallel * 1e-6)
    point, response = ngspice.run("op"), ngspice.run(f"ac lin 1 {pole} {pole}")
    noise = ngspice.run("noise v(out) v1 dec 1 1e-3 1e-2")
    assert point["out"][0] == pytest.approx(1)
    assert response["out"][0] == pytest.approx(1 / 3 / (1 + 1j))
    thermal = math.sqrt(4 * 1.380649e-23 * 300.15 * parallel)
    np.testing.assert_allclose(noise["onoise_spectrum"], thermal, rtol=1e-4)
    assert ngspice.version >= 39


def test_a_plot_of_an_earlier_circuit_is_not_read_from_the_new_one(ngspice):
    ngspice.load(DIVIDER)
    earlier = ngspice.run("op")
    ngspice.load(["v1 out 0 5", "r1 out 0 1"])
    ngspice.run("op")
    with pytest.raises(RuntimeError):
        earlier["out"]


def test_notes_on_the_way_to_an_answer_are_not_errors(ngspice):
    diode = [".model junction d is=1e-14", "d1 out 0 junction", "i1 0 out 1m"]
    ngspice.load([*diode, "v1 in 0 pwl(0 0 1 1)", "r1 in 0 1"])  # notes that v1 has no DC value
    ngspice.command("optran 0 1 1 0 0 0")  # straight to gmin stepping
    plot = ngspice.run("op")
    assert plot["out"][0] == pytest.approx(0.025865 * math.log(1e11), rel=1e-3)


@pytest.mark.parametrize("analysis", ["op", "ac lin 1 1 1", "tran 1u 10u"])
@pytest.mark.parametrize(
    "lines",
    [
        ["v1 out 0 dc 1 ac 1", "v2 out 0 2"],
        ["b1 out 0 i=1+v(out)*v(out)", "c1 out 0 1", "i1 out 0 dc 0 ac 1"],
    ],
    ids=["sources in conflict", "a node that drifts for ever"],
)
def test_a_circuit_with_no_operating_point_gives_no_figure(lines, analysis, ngspice):
    ngspice.load([*lines, ".option gmin=1e-18"])
    with pytest.raises(SimulationError, match="did not converge"):
        ngspice.run(analysis)


def test_a_transient_that_stops_early_gives_no_figure(ngspice):
    ngspice.load(["b1 out 0 i=v(out)*v(out)+v(out)+time", "c1 out 0 1u"])  # no root after 0.25 s
    with pytest.raises(SimulationError, match="transient"):
        ngspice.run("tran 10m 1")


def test_a_bad_line_is_named(ngspice):
    with pytest.raises(SimulationError, match=r"(?i)nosuchcard"):
        ngspice.load([*DIVIDER, "m1 out in 0 0 nosuchcard"])
        ngspice.run("op")


def test_what_does_not_exist_is_an_error(ngspice):
    ngspice.load(DIVIDER)
    with pytest.raises(SimulationError, match="elsewhere"):
        ngspice.run("op")["elsewhere"]
    with pytest.raises(SimulationError, match="alter"):
        ngspice.command("alter v9 dc=1")


@pytest.mark.parametrize(
    ("line", "fails"),
    [
        ("Using SPARSE 1.3 as Direct Linear Solver", False),
        ("Note: Compatibility modes selected: hs a", False),
        ("Warning: can't find the initialization file spinit.", False),
        ("Warning: Dynamic gmin stepping failed", False),
        ("error_amp   0.7", False),
        ("Error: Transient op failed, timestep too small", True),
        ("ERROR: (internal)  tried to destroy non-existent graph", True),
        ("Error on line 3 or its substitute:", True),
        ("op simulation(s) aborted", True),
    ],
)
def test_notes_are_told_from_errors(line, fails):
    assert bool(adapter._FAILURE.search(line)) == fails


def test_a_missing_library_says_what_to_install(monkeypatch):
    monkeypatch.delenv(LIBRARY_VARIABLE, raising=False)
    monkeypatch.setattr(adapter, "_LIBRARY_NAMES", ("libngspice-absent.so",))
    with pytest.raises(MissingToolError, match=r"on this machine.*apt install ngspice libngspice0"):
        Ngspice()


def test_a_named_library_is_never_replaced_by_another(tmp_path, monkeypatch):
    (tmp_path / "lib.so").write_text("not a library")
    monkeypatch.setenv(LIBRARY_VARIABLE, str(tmp_path / "lib.so"))
    with pytest.raises(MissingToolError, match=rf"lib\.so, where {LIBRARY_VARIABLE} points"):
        Ngspice()


def test_an_ngspice_older_than_any_tested_is_refused(monkeypatch):
    old = SimpleNamespace(_ngspice_shared=None, ngspice_version=36, library_path="libngspice.so")
    monkeypatch.setattr(adapter, "_open", lambda _output: (None, old))
    with pytest.raises(MissingToolError, match=r"is ngspice 36\. No version before 39.*conda"):
        Ngspice()


def test_a_library_that_is_named_loads_on_pyspices_windows_branch(repository):
    script = """if True:
        import os
        from unittest.mock import patch
        from flow.simulation import ngspice
        os.environ[ngspice.LIBRARY_VARIABLE] = ngspice._find_library()
        from PySpice.Config import ConfigInstall
        with patch.object(type(ConfigInstall.OS), "on_windows", True):
            print(ngspice.simulator().version, os.environ.get("SPICE_LIB_DIR"))
    """
    variables = os.environ | {"SPICE_LIB_DIR": "mine"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=repository, env=variables)
    version, folder = printed.split()
    assert int(version) >= 39 and folder == b"mine"
