"""The command as a process of its own: what it loads, and how it ends."""

import os
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from flow.check import check
from flow.report import write_reports
from flow.results import Drc, Results
from flow.results.output_folder import OutputFolder
from tests.flow.kills import killed_at_each_step
from tests.flow.report.samples import write_layout


@pytest.fixture
def start(repository, tmp_path):
    def launch(*arguments, **variables):
        return subprocess.Popen(
            [sys.executable, "-m", "flow.cli", *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(repository)} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            # A job started in the background inherits an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    return launch


def test_a_check_loads_none_of_the_slow_packages(start, tmp_path):
    process = start("check", write_layout(tmp_path / "a.gds"), PYTHONPROFILEIMPORTTIME="1")
    loaded = {line.rpartition("|")[2].strip() for line in process.communicate()[1].splitlines()}
    assert "klayout.db" in loaded
    assert not loaded & {"numpy", "scipy", "gdstk", "yaml", "PySpice", "cells.catalog"}


def test_an_ascii_terminal_gets_the_symbols_spelt_out(start):
    out, _ = start("list", "ieeg_preamp", PYTHONIOENCODING="ascii").communicate()
    assert " uA" in out
    assert out.isascii()


@pytest.mark.parametrize("command", [["doctor"], ["build", "pseudo_resistor"]])
def test_a_missing_ngspice_exits_2_and_says_what_to_install(start, tmp_path, command):
    process = start(*command, NGSPICE_LIBRARY_PATH=str(tmp_path / "none.so"), COLUMNS="400")
    text = "".join(process.communicate())
    assert process.returncode == 2
    assert "apt install ngspice libngspice0" in text
    assert "Traceback" not in text
    assert not list(tmp_path.rglob("results.json"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_ends_quietly(start, tmp_path, number):
    with OutputFolder(tmp_path / "out").staged():
        process = start("check", write_layout(tmp_path / "a.gds"), "-o", "out")
        assert "Waiting" in process.stderr.readline()
        process.send_signal(number)
        _, err = process.communicate(timeout=60)
    assert process.returncode == 128 + number
    assert "Traceback" not in err
    assert not (tmp_path / "out/results.json").exists()


def check_in_place(folder):
    check(folder / "amp.gds", None, None, folder)


def test_a_check_killed_at_any_step_never_leaves_a_pass_beside_its_failure(tmp_path):
    with OutputFolder(tmp_path / "out").staged() as staging:
        earlier = Results(name="amp", drc=Drc(violations=0))
        write_reports(earlier, staging, write_layout(staging / "amp.gds"))
        earlier.write(staging)
    verdicts = []
    for folder in killed_at_each_step(check_in_place, tmp_path / "out", tmp_path):
        verdicts.append(passed := Results.read(folder).passed)
        assert (ElementTree.parse(folder / "junit.xml").find(".//failure") is None) == passed
        assert ("Passed:" in (folder / "report.html").read_text()) == passed
        assert (folder / "amp.gds").exists()
    assert (verdicts[0], verdicts[-1]) == (True, False)
