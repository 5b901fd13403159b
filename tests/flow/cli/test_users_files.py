"""No command replaces a file of the user's, unless it is forced to."""

import shutil
from pathlib import Path

import pytest

from flow.files import write_atomic
from flow.own_circuit import lay_out

INVERTER = """.subckt inv a z vdd vss
XN z a vss vss sky130_fd_pr__nfet_01v8 L=0.15 W=1
XP z a vdd vdd sky130_fd_pr__pfet_01v8 L=0.15 W=2
.ends
"""
ARRAY = "cell: capacitor_array\nunit: 50fF\ncapacitors: {a: 4, b: 2}\ndraft: true\n"


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inv")
    (folder / "given.spice").write_text(INVERTER)
    lay_out(folder / "given.spice", folder)
    return folder


def files(folder):
    paths = (each for each in Path(folder).rglob("*") if each.is_file())
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in paths if ".micro" not in str(p)
    }


@pytest.mark.parametrize(
    "command",
    [
        "layout {}/given.spice -o out",
        "check {}/inv.gds -o out",
        "extract {}/inv.gds -o out/inv.pex.spice",
        "extract {}/inv.gds",
        "export {} --to tinytapeout -o out",
    ],
)
def test_every_file_that_a_command_writes_is_guarded_before_its_work(microvolt, drawn, command):
    arguments = [word.format(drawn) for word in command.split()]
    assert microvolt(*arguments).status == 0
    written = files("out")
    for name in written:
        Path("out", name).write_text("mine")
    ran = microvolt(*arguments)
    assert ran.status == 2
    assert "nothing was done" in ran.err
    assert [name for name in written if name not in ran.err] == []
    assert set(files("out").values()) == {b"mine"}
    assert microvolt(*arguments, "--force").status == 0
    assert b"mine" not in files("out").values()
    assert microvolt(*arguments).status == 0


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("build ecg_front_end -o out", "ecg_front_end.sch"),
        ("build ecg_front_end -o out", "testbenches/small_signal.spice"),
        ("sweep pseudo_resistor supply 1.7V 1.8V -o out", "sweep.csv"),
        ("sweep pseudo_resistor supply 1.7V 1.8V -o out", "2/pseudo_resistor.sch"),
        ("study linear_range -o out", "linear_range.md"),
        ("gallery -o out", "README.md"),
        ("gallery --builds out -o page", "two_stage_amp/two_stage_amp.gds"),
        ("replay nowhere lead.csv -o out", "waveforms.csv"),
        ("new -o out/amp.yaml", "amp.yaml"),
    ],
)
def test_a_long_command_refuses_at_once(microvolt, command, name):
    write_atomic(Path("out", name), "mine")
    ran = microvolt(*command.split())
    assert ran.status == 2
    assert Path(name).name in ran.err
    assert "--force" in ran.err
    assert files(".") == {f"out/{name}": b"mine"}


@pytest.mark.parametrize(
    "command",
    [
        "layout top.spice -o .",
        "layout inv.spice -o .",
        "layout empty.spice --library inv.spice -o .",
        "layout {}/given.spice --hints inv.v -o .",
        "extract {}/inv.gds --netlist top.spice -o inv.spice",
        "replay nowhere waveforms.csv -o .",
    ],
)
def test_an_input_is_never_replaced(microvolt, drawn, command):
    Path("inv.spice").write_text(INVERTER)
    Path("top.spice").write_text("* top\n.include inv.spice\n")
    for name in ("empty.spice", "inv.v", "waveforms.csv"):
        Path(name).write_text("\n")
    before = files(".")
    ran = microvolt(*(word.format(drawn) for word in command.split()), "--force")
    assert (ran.status, files(".")) == (2, before)
    assert "An input of this run" in ran.err


@pytest.mark.slow
def test_a_build_folder_keeps_its_edits_through_every_command(microvolt):
    Path("caps.yaml").write_text(ARRAY)
    build = ("build", "caps.yaml", "-o", "out", "-j", 1)
    measure = ("measure", "out", "-j", 1)
    characterize = ("characterize", "out", "--no-corners", "--monte-carlo", 1, "-j", 1)
    assert microvolt(*build).status == 0
    written = files("out")
    edits = {"caps.sch", "caps.sym", "testbenches/small_signal.spice"}
    for name in edits:
        Path("out", name).write_text("mine")
    assert microvolt(*characterize).status == 0  # which writes none of those

    with Path("out/caps.spice").open("a") as netlist:
        netlist.write("* mine\n")
    before = files("out")
    for command in (measure, characterize):
        ran = microvolt(*command)
        assert (ran.status, files("out")) == (2, before)
        assert "wrote it: caps.sym, testbenches/small_signal.spice\n" in ran.err
        assert "nothing was done" in ran.err
    assert microvolt(*measure, "--force").status == 0
    for name in ("caps.sch", "caps.spice"):
        assert files("out")[name] == before[name]

    for name in written:
        Path("out", name).write_text("mine")
    ran = microvolt(*build)
    assert [name for name in written if name not in ran.err] == []
    assert microvolt(*build, "--force").status == 0
    assert b"mine" not in files("out").values()


def test_a_testbench_and_what_it_includes_are_inputs(microvolt):
    Path("given.spice").write_text(INVERTER)
    write_atomic("testbenches/loops.spice", "* mine\n.include small_signal.spice\n")
    write_atomic("testbenches/small_signal.spice", "X1 a z vdd 0 inv\n")
    spec = "cell: ota\nnetlist: given.spice\ntestbenches: testbenches/loops.spice\n"
    Path("inv.yaml").write_text(spec + "targets: {power: {max: 1mW}}\n")
    before = files(".")
    ran = microvolt("measure", "inv.yaml", "-o", ".", "--force")
    assert (ran.status, files(".")) == (2, before)
    assert "this run: testbenches/loops.spice, testbenches/small_signal.spice" in ran.err


def test_a_copy_without_its_hidden_folder_is_laid_out_again(microvolt, drawn):
    shutil.copytree(drawn, "out", ignore=shutil.ignore_patterns(".*"))
    assert microvolt("layout", "out/given.spice", "-o", "out").status == 0
