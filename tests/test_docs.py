"""The manual's examples, run as a reader would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from flow import Results, open_cell, parse_spec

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


@pytest.mark.slow
def test_the_op_amp_goes_from_a_failing_job_to_its_cure(tmp_path):
    page = ROOT / "docs/measure.md"
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    spec, workflow = blocks(page, "yaml")
    assert spec == (ROOT / "docs/examples/opamp/opamp.yaml").read_text()
    steps = yaml.safe_load(workflow)["jobs"]["measure"]["steps"]
    (job,) = (step["run"] for step in steps if step.get("run", "").startswith("microvolt"))
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))

    def run(step, status):
        env = {**os.environ, "PATH": path, "GITHUB_ACTIONS": "true", "COLUMNS": "200"}
        ran = subprocess.run(
            ["bash", "-ec", step], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert ran.returncode == status, step + ran.stdout + ran.stderr
        return ran.stdout

    drawn, failing, cure = blocks(page, "sh")
    assert job in failing and job in cure
    run(drawn, 0)
    assert "::error title=opamp%3A Phase margin,file=opamp/opamp.yaml,line=11::" in run(failing, 1)
    report = (tmp_path / "out/opamp/report.md").read_text()
    shown = re.findall(r"(?m)^\| ([^|]+) \| (≥ [^|]+\|[^|]+\|[^|]+)\|", page.read_text())
    assert len(shown) == 3
    for figure, values in shown:
        assert re.search(rf"\| {figure} \|.*{re.escape(values)}", report.replace("**", ""))
    cause = Results.read(tmp_path / "out/opamp").explanations.layout_cost["phase_margin"][0]
    assert "VOUT" in cause.parasitic and cause.unit == "Ohm" and cause.change < -20
    run(cure, 0)

    # Shorter input transistors, in the netlist and in the layout alike, cost only gain.
    for name, old, new in (
        ("opamp.spice", "L=1   W=16", "L=0.3 W=16"),
        ("draw.py", "16, 1,", "16, 0.3,"),
    ):
        edited = tmp_path / "opamp" / name
        edited.write_text(edited.read_text().replace(old, new))
    errors = re.findall(
        r"::error title=opamp%3A ([^,]+)", run(f"python opamp/draw.py met1\n{job}", 1)
    )
    assert errors[0] == "Open-loop gain" and "LVS" not in errors
