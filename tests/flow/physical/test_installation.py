"""What is said of sign-off programs that are absent, old or mistaken. Scripts stand in for them."""

import psutil
import pytest

from flow.cli.app import run
from flow.physical.signoff import installation, missing_signoff_tools
from flow.physical.signoff.tools import started

GOOD = {
    "klayout": "KLayout 0.28.5",
    "magic": "8.3.486",
    "netgen": "Netgen 1.5.323 compiled on Monday",
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    for name in (installation.KLAYOUT_DECK, installation.MAGIC_SETUP, installation.NETGEN_SETUP):
        installation.pdk_file(name).parent.mkdir(parents=True)
        installation.pdk_file(name).write_text("rules")

    def programs(banners):
        for name, banner in banners.items():
            if banner is not None:
                (tmp_path / name).write_text(f"#!/bin/sh\necho '{banner}'\n")
                (tmp_path / name).chmod(0o755)

    return programs


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({}, []),
        ({"klayout": None}, ["apt install klayout"]),
        ({"magic": "8.3.105"}, ["8.3.105, and not Magic 8.3.411"]),
        ({"netgen": "Netgen 1.5.133 compiled on Monday"}, ["too old"]),
        ({"netgen": "NETGEN-6.2-dev", "magic": None}, ["conda-forge magic", "mesh generator"]),
    ],
)
def test_each_program_that_cannot_serve_is_named(change, words, install):
    install(GOOD | change)
    missing = missing_signoff_tools()
    assert all(each in text for each, text in zip(words, missing, strict=True))


@pytest.mark.parametrize(
    ("change", "last_line"),
    [
        ({}, "--signoff can run."),
        ({"magic": "cannot load tclmagic.so", "netgen": None}, "still needs: magic, netgen."),
    ],
)
def test_doctor_ends_with_what_is_still_missing(change, last_line, install, capsys):
    install(GOOD | change)
    with pytest.raises(SystemExit):
        run(["doctor"])
    assert capsys.readouterr().out.rstrip().endswith(last_line)


def test_an_empty_rule_file_is_a_missing_one(install):
    install(GOOD)
    installation.pdk_file(installation.NETGEN_SETUP).write_text("")
    (missing,) = missing_signoff_tools()
    assert "lacks netgen/sky130A_setup.tcl. Get sky130A" in missing


def test_an_interrupt_ends_the_program_that_runs_beside(tmp_path, monkeypatch):
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    with pytest.raises(KeyboardInterrupt), started(["sleep", "6000"], tmp_path):
        (child,) = (each for each in psutil.Process().children() if each.name() == "sleep")
        raise KeyboardInterrupt
    assert not child.is_running()
