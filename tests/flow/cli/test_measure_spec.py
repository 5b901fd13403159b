"""`measure SPEC` and `build SPEC` on the user's own netlist, through the command line."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from flow.results import Results

DRAFT = ("--draft", "--jobs", 1)


@pytest.fixture
def opamp(repository, tmp_path):
    """The manual's op-amp in design/. It gives a function that draws it and edits its spec."""
    design = shutil.copytree(repository / "docs/examples/opamp", tmp_path / "design")

    def prepare(layer="met1", **edits):
        subprocess.run([sys.executable, design / "draw.py", layer], check=True)
        lines = (design / "opamp.yaml").read_text().splitlines()
        kept = [line for line in lines if line.partition(":")[0] not in edits]
        added = [f"{key}: {value}" for key, value in edits.items() if value]
        (design / "opamp.yaml").write_text("\n".join([*kept, *added, ""]))
        return Path("design/opamp.yaml")

    return prepare


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def test_a_wire_that_costs_the_margin_fails_the_job_on_the_targets_line(
    microvolt, opamp, monkeypatch
):
    spec = opamp("li1")
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    before = contents("design")
    ran = microvolt("measure", spec, "-o", "design", *DRAFT)
    assert ran.status == 1, ran.err
    assert "::error title=opamp%3A Phase margin,file=design/opamp.yaml,line=11::43." in ran.out
    assert before.items() <= contents("design").items()

    results = Results.read("design")
    margin = results.metrics["phase_margin"]
    assert (
        results.failures() == ["phase_margin"] and margin.schematic > 65 > 45 > margin.post_layout
    )
    assert results.bias["IBIAS"].current == 5e-6
    assert (results.spec.circuit.netlist, results.spec.circuit.layout) == (
        "opamp.spice",
        "opamp.gds",
    )
    cases = {
        c.get("name"): c[0].tag for c in ElementTree.parse("design/junit.xml").iter("testcase")
    }
    assert (cases["phase_margin"], cases["Regions"], cases["LVS"]) == (
        "failure",
        "skipped",
        "system-out",
    )


@pytest.mark.slow
def test_a_folder_of_results_leads_back_to_the_users_files_as_they_now_stand(microvolt, opamp):
    assert microvolt("measure", opamp("li1"), *DRAFT).status == 1
    opamp("met1")
    assert microvolt("measure", "out/opamp", "--jobs", 1).status == 0
    ran = microvolt("characterize", "out/opamp", "--no-corners", "--monte-carlo", 3, "--jobs", 1)
    assert ran.status == 0 and len(Results.read("out/opamp").monte_carlo) == 3
    ran = microvolt("export", "out/opamp", "--to", "tinytapeout")
    assert ran.status == 2 and "holds no cell to export" in ran.err


@pytest.mark.slow
def test_with_no_layout_the_verdict_is_the_schematics_and_says_so(microvolt, opamp):
    ran = microvolt("measure", opamp(layout=None), *DRAFT)
    assert ran.status == 0, ran.err
    assert "are met on the schematic" in ran.out and "No layout was checked" in ran.out
    stored = json.loads(Path("out/opamp/results.json").read_text())
    assert stored["schematic_only"] and stored["passed"] and stored["drc"] is None
    assert stored["metrics"]["phase_margin"]["schematic"] == pytest.approx(69, abs=1)
    assert Results.read("out/opamp").passed
    for text in (
        ran.out,
        *(Path("out/opamp", n).read_text() for n in ("report.md", "results.json")),
    ):
        assert not re.search(r"(?i)post.layout|after layout|Passed:", text.replace('"passed":', ""))


def test_a_layout_that_is_not_the_netlist_meets_no_target(microvolt, opamp):
    spec, netlist = opamp(), Path("design/opamp.spice")
    netlist.write_text(netlist.read_text().replace("W=28", "W=29"))
    ran, results = microvolt("measure", spec, *DRAFT), Results.read("out/opamp")
    assert ran.status == 1 and "It was judged" not in ran.out
    assert {"LVS", "open_loop_gain", "phase_margin"} <= set(results.failures())
    assert results.metrics["phase_margin"].schematic > 65


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"layout": "gds/opamp.gds"}, "opamp.yaml:11: layout: design/gds/opamp.gds does not exist"),
        ({"layout": "opamp.spice"}, "opamp.yaml:11: layout: design/opamp.spice"),
        ({"netlist": "."}, "opamp.yaml:11: netlist: design is a folder"),
        ({"pins": "{inp: VP, inn: VM, out: VOUT}"}, "opamp.yaml:11: pins.inn: opamp has no pin VM"),
    ],
)
def test_bad_input_is_named_with_its_line_and_writes_nothing(microvolt, opamp, edits, message):
    ran = microvolt("measure", opamp(**edits))
    assert ran.status == 2 and message in ran.err
    assert not Path("out").exists()


def test_a_spec_of_a_topology_is_sent_to_build(microvolt):
    ran = microvolt("measure", "recycling_ota")
    assert ran.status == 2 and "microvolt build" in ran.err


@pytest.mark.slow
def test_build_draws_a_netlist_and_a_later_measure_leaves_it_whole(microvolt, repository):
    Path("ota.yaml").write_text(
        f"cell: ota\nnetlist: {repository}/docs/examples/ota.spice\ndrive: {{ibias: 2uA}}\n"
        "max_width: 60um\ntargets: {open_loop_gain: {min: 35dB}}\n"
    )
    ran = microvolt("build", "ota.yaml", *DRAFT)
    assert ran.status == 0, ran.out + ran.err
    built, results = contents("out/ota"), Results.read("out/ota")
    assert {path.suffix for path in built} >= {".gds", ".spice", ".lef", ".sym", ".sch"}
    assert results.lvs.match and results.metrics["open_loop_gain"].post_layout > 35
    assert "Outline" in {check.name for check in results.checks}

    assert microvolt("measure", "ota.yaml", *DRAFT).status == 0
    assert contents("out/ota") == built and Results.read("out/ota/measure").schematic_only
    Path("out/ota").rename("moved")
    assert microvolt("measure", "moved", "--jobs", 1).status == 0
    assert Results.read("moved").metrics == results.metrics
