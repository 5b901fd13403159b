import json
from importlib.metadata import version
from pathlib import Path

import pytest

from cells import catalog
from flow.cli.app import COMMANDS
from flow.spec import example_names, load_spec
from tests.flow.physical.small_cells import transistor
from tests.flow.report.samples import write_layout


def test_version_and_help(microvolt):
    assert microvolt("--version") == (0, f"microvolt {version('microvolt')}\n", "")
    for command in COMMANDS:
        status, out, _ = microvolt(command.__name__.rstrip("_"), "--help")
        assert status == 0
        assert command.__doc__.split()[0] in out


def test_list_names_every_topology_and_example_and_a_specs_variables(microvolt):
    listed = {line.split()[0] for line in microvolt("list").out.splitlines() if line.strip()}
    assert {*catalog.OTAS, *catalog.PSEUDO_RESISTORS, *example_names()} < listed
    assert "fixed.recycling_factor" in microvolt("list", "ieeg_preamp").out


def test_new_writes_a_spec_named_as_its_file_and_never_overwrites(microvolt):
    assert microvolt("new", "ieeg_preamp", "-o", "mine.yaml").status == 0
    assert load_spec("mine.yaml").name == "mine"
    assert microvolt("new", "ratio_array", "-o", "mine.yaml").status == 2
    assert load_spec("mine.yaml").targets == load_spec("ieeg_preamp").targets
    assert load_spec("mine.yaml").pseudo_resistor == "tunable"  # which its trim holds


def test_a_failed_check_exits_1_with_its_outputs_and_tells_github(microvolt, monkeypatch):
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", "summary.md")
    Path("summary.md").write_text("earlier\n")
    status, out, _ = microvolt("check", write_layout("amp.gds"), "-o", "out")
    assert status == 1
    assert "Failed: DRC." in out
    assert "::error title=amp%3A 1 × m1.2,file=amp.gds::m1.2 at" in out
    assert Path("summary.md").read_text().startswith("earlier\n# amp\n\n**Failed: DRC.**")
    assert json.loads(Path("out/results.json").read_text())["lvs"] is None
    written = {path.name for path in Path("out").iterdir()}
    assert {"report.html", "report.md", "junit.xml", "drc.lyrdb"} < written


def test_extract_writes_a_netlist_and_takes_a_threshold_with_units(microvolt):
    assert microvolt("extract", write_layout("amp.gds"), "--threshold", "0.01 fF").status == 0
    assert ".subckt amp out" in Path("out/amp.pex.spice").read_text()


def test_extract_prints_the_order_of_the_ports(microvolt):
    transistor().write("t.gds")
    assert "order): b d g s\n" in microvolt("extract", "t.gds").err
    Path("t.spice").write_text(".subckt t s g d b\n.ends\n")
    assert "t.spice): s g d b\n" in microvolt("extract", "t.gds", "--netlist", "t.spice").err
    assert ".subckt t s g d b\n" in Path("out/t.pex.spice").read_text()
    assert microvolt("extract", "t.gds", "--netlist", "t.spice", "-o", "t.spice").status == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("build bad.yaml", "bad.yaml:2: lod: is not a known key. Did you mean 'load'?"),
        ("build ieg_preamp", "Did you mean 'ieeg_preamp'?"),
        ("build ./no/spec.yaml", "cannot be read"),
        ("build ieeg_preamp --jobs 0", "--jobs"),
        ("build ieeg_preamp -o bad.yaml", "cannot be the output folder"),
        ("check bad.yaml", "not a GDS or OASIS file"),
        ("check amp.gds --top amq", "did you mean amp?"),
        ("check amp.gds --netlist none.spice", "none.spice"),
        ("check amp.gds --signoff", "PDK_ROOT is not set"),
        ("extract amp.gds --mode lc", "c or rc"),
        ("extract amp.gds --threshold 1M", "--threshold: '1M' is ambiguous"),
        ("extract amp.gds -o amp.gds", "An input of this run: amp.gds"),
        ("characterize .", "holds no results.json"),
        ("sweep ieeg_preamp power 1uW 2uV", "'2uV' is not in W"),
        ("new ecg", "Did you mean 'ecg_amp'?"),
        ("biuld", "No such command"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_no_output(microvolt, monkeypatch, arguments, words):
    monkeypatch.delenv("PDK_ROOT", raising=False)
    Path("bad.yaml").write_text("cell: ota\nlod: 1pF\n")
    write_layout("amp.gds")
    status, out, err = microvolt(*arguments.split())
    assert (status, out) == (2, "")
    assert words in err
    assert not list(Path().rglob("results.json"))


def test_a_fault_of_our_own_is_one_line_unless_asked_for(microvolt, monkeypatch):
    monkeypatch.setattr(catalog, "OTAS", None)
    status, _, err = microvolt("list")
    assert (status, err.count("\n")) == (2, 1)
    monkeypatch.setenv("MICROVOLT_DEBUG", "1")
    with pytest.raises(AttributeError):
        microvolt("list")
