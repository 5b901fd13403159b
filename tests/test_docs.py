"""The manual's examples, run as a reader would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from flow import open_cell, parse_spec

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("code", [code for page in PAGES for code in blocks(page, "python")])
def test_a_python_example_runs_and_writes_a_layout(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert list(tmp_path.rglob("*.gds"))


def test_every_spec_shown_is_valid():
    pages = [page for page in PAGES if page.name != "new-ota.md"]  # which has a test of its own
    specs = [
        text for page in pages for text in blocks(page, "yaml") if re.search("^cell:", text, re.M)
    ]
    assert all(parse_spec(text).cell for text in specs)
    assert len(specs) >= 2


def test_every_link_leads_to_a_file():
    for page in PAGES:
        for target in re.findall(r'(?:\]\(|src=")(?!https?:|#)([^)#"]+)', page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_an_ota_is_added_with_one_file(tmp_path):
    for package in ("flow", "cells", "pdk_sky130"):
        shutil.copytree(ROOT / package, tmp_path / package)
    shutil.copy(ROOT / "docs/examples/five_transistor.py", tmp_path / "cells/otas")
    (tmp_path / "spec.yaml").write_text(blocks(ROOT / "docs/new-ota.md", "yaml")[0])
    command = [sys.executable, "-m", "flow.cli", "build", "spec.yaml", "-o", "out"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert open_cell(tmp_path / "out").results.spec.ota == "five_transistor"


@pytest.mark.slow
def test_the_tutorial_leads_from_a_miss_to_a_tile(tmp_path):
    page = ROOT / "docs/tutorial.md"
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    (tmp_path / "ecg.yaml").write_text(blocks(page, "yaml")[0])
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    _set_up, *steps = blocks(page, "sh")
    for step in steps:
        run = subprocess.run(
            ["bash", "-ec", step],
            cwd=tmp_path,
            env={**os.environ, "PATH": path},
            capture_output=True,
            text=True,
        )
        assert run.returncode == ("exits with status 1" in step), step + run.stdout + run.stderr
    assert open_cell(tmp_path / "out/ecg").results.metrics["yield"].passed
    assert (tmp_path / "out/played/replay.svg").exists()
    assert list((tmp_path / "out/tile/gds").glob("tt_um_*.gds"))
