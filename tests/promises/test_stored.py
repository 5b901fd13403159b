"""What users stored with 57c2af5 and 32fe32e still opens whole.

format1/small_amp is the first one's build of small_amp.yaml, characterized, and small_ota is the
second one's of small_ota.yaml. Both are without their reports and testbenches.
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
from flow.report.verdict import headline
from flow.sizing.problem import Problem
from flow.studies.build_cache import BuildCache

STORED = Path(__file__).parent / "format1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / "small_amp", tmp_path / "small_amp")


def values(data, path=()):
    """Every number and text, by its place."""
    if not isinstance(data, dict | list):
        return {path: data}
    items = data.items() if isinstance(data, dict) else enumerate(data)
    return {k: v for key, each in items for k, v in values(each, (*path, key)).items()}


def todays_place(path):
    """The models' noise has a new name. A target on it stays, and is now held to the floor."""
    stays = "spec" in path or "physical_floor" in path or path[-1] in ("max", "passed", "published")
    names = {"physical_noise": "noise", "physical_nef": "nef"}
    names |= {} if stays else {name: f"model_{name}" for name in ("noise", "nef", "pef")}
    return tuple(names.get(each, each) for each in path)


@pytest.mark.parametrize("name", ["small_amp", "small_ota"])
def test_a_build_opens_and_is_written_back_whole(name, tmp_path):
    cell = open_cell(STORED / name)
    assert cell.results.passed and cell.layout.name == name
    assert "whose checks were looser" in headline(cell.results)
    assert cell.results.spec.targets == load_spec(STORED / f"{name}.yaml").targets
    assert cell.results.spec.corner_list() == load_spec(STORED / f"{name}.yaml").corner_list()
    cell.results.write(tmp_path)
    now, then = (
        values(json.loads((each / "results.json").read_text()))
        for each in (tmp_path, STORED / name)
    )
    assert now[("format",)] == 2 and then.pop(("format",)) == 1
    for path, value in then.items():
        assert now[todays_place(path)] in (value, *todays_place((value,))), path


def test_a_build_that_was_judged_on_less_is_a_draft_and_its_noise_is_held_to_the_floor(folder):
    assert headline(open_cell(folder).results).startswith("Draft: ")
    path = folder / "results.json"
    path.write_text(path.read_text().replace("6e-05", "4e-05"))  # between the two figures
    assert open_cell(folder).results.failures() == ["noise"]


def test_a_build_characterizes_to_the_figures_that_it_had(folder):
    then = open_cell(folder).results
    now = characterize(folder, monte_carlo=3, corners=False, jobs=1)
    assert now.passed and "looser" not in (folder / "report.md").read_text()
    assert [die.seed for die in now.monte_carlo] == [die.seed for die in then.monte_carlo]
    for name in ("gain", "low_cutoff", "high_cutoff", "noise", "model_noise", "power"):
        assert now.metrics[name].post_layout == pytest.approx(
            then.metrics[name].post_layout, rel=0.01
        )


def test_the_transistors_that_must_be_saturated_are_recovered():
    results = open_cell(STORED / "small_ota").results
    problem = Problem(results.spec)
    assert set(results.bench.saturated) >= set(
        problem.bench(problem.describe(problem.start())[""]).saturated
    )


def test_a_study_or_the_gallery_builds_it_again(folder, monkeypatch):
    monkeypatch.setattr("flow.studies.build_cache.build_cell", lambda *_, **__: "built again")
    assert BuildCache(folder.parent).cell(load_spec(STORED / "small_amp.yaml")) == "built again"


@pytest.mark.slow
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
