"""What users stored with 57c2af5 still opens whole.

format1/small_amp is its build of small_amp.yaml, characterized, less the reports and testbenches.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from flow import load_spec, open_cell
from flow.characterize import characterize
from flow.export.tinytapeout import export_tinytapeout
from flow.own_circuit import lay_out
from flow.studies.build_cache import BuildCache

STORED = Path(__file__).parent / "format1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "small_amp", tmp_path / "small_amp")


def assert_holds(now, then, path=""):
    """Later releases may add keys, and may change or drop none."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{path}.{key}")
    elif isinstance(then, list):
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{path}.{index}")
    else:
        assert now == then, path


def test_a_build_opens_and_is_written_back_whole(folder, tmp_path):
    cell = open_cell(folder)
    assert cell.results.passed
    assert cell.layout.name == "small_amp"
    assert cell.results.spec == load_spec(STORED / "small_amp.yaml")
    cell.results.write(tmp_path)
    now, then = (json.loads((each / "results.json").read_text()) for each in (tmp_path, folder))
    assert_holds(now, then)


def test_a_build_characterizes_to_the_figures_that_it_had(folder):
    then = open_cell(folder).results
    now = characterize(folder, monte_carlo=3, corners=False, jobs=1)
    assert now.passed
    for new, old in zip(now.monte_carlo, then.monte_carlo, strict=True):
        for name in ("gain", "low_cutoff", "high_cutoff", "noise", "power"):
            assert new.metrics[name] == pytest.approx(old.metrics[name], rel=0.01)


def test_its_new_report_says_that_its_checks_were_looser(folder):
    characterize(folder, monte_carlo=1, corners=False, jobs=1)
    assert "microvolt 0.1.0, whose checks were looser" in (folder / "report.md").read_text()


def test_a_study_or_the_gallery_builds_it_again(folder, monkeypatch):
    monkeypatch.setattr("flow.studies.build_cache.build_cell", lambda *_, **__: "built again")
    assert BuildCache(folder.parent).cell(load_spec(STORED / "small_amp.yaml")) == "built again"


def test_a_build_exports(folder, tmp_path, caplog):
    export_tinytapeout(folder, tmp_path / "tile")
    assert "small_amp was built by microvolt 0.1.0, whose checks were looser" in caplog.text
    (path,) = (tmp_path / "tile").rglob("results.json")
    tile = open_cell(path.parent).results
    assert tile.lvs.match
    assert tile.drc.violations == 0


@pytest.mark.parametrize("path", sorted(STORED.glob("specs/*.yaml")), ids=lambda path: path.stem)
def test_a_spec_is_read(path):
    assert load_spec(path).name == path.stem


def test_a_netlist_is_drawn_with_its_hints(tmp_path):
    results = lay_out(STORED / "ota.spice", tmp_path / "out", hints=STORED / "hints.yaml")
    assert results.passed


def test_a_users_own_topology_imports_after_the_changelogs_step(tmp_path):
    text = (STORED / "five_transistor.py").read_text()
    (tmp_path / "own.py").write_text(text.replace("cells.otas.model", "cells.topology"))
    subprocess.run([sys.executable, tmp_path / "own.py"], check=True)
