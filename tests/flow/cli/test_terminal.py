"""Names from a user's files stay text, wherever they are printed."""

import logging
import re

import gdstk
import pytest

from flow.cli import terminal
from flow.report.blocks import Section, Table

NAMES = [
    "x\n::notice::hello",
    "x\r::notice::hello",
    "x\n  ::notice::hello",
    "::notice::hello",
    "x ##[notice]hello",
    "x\x1b[2J\x9b2J\u2028\u202e",
    "word " * 7 + "::notice::hello " * 9,  # wrapping brings one to the start of a line
]


def steers(printed):
    return re.search(r"(?m)^\s*::notice|##\[|[\r\x1b\x9b\u2028\u202e]", printed)


@pytest.mark.parametrize("name", NAMES)
def test_no_way_of_printing_lets_a_name_steer(name, capsys, monkeypatch):
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.setattr(logging, "lastResort", None)
    monkeypatch.setattr(logging.getLogger("flow"), "propagate", False)
    terminal.prepare()
    terminal.show(name)
    terminal.show_section(Section("", [Table((name,), [(name,)], title=name)], notes=[name]))
    terminal.show_error(name)
    logging.getLogger("flow.check").warning("%s", name)
    out, err = capsys.readouterr()
    assert not steers(out + err)
    assert len(err.splitlines()) == 2 + name.count("\n  ")


def test_a_label_with_a_line_break_stays_on_its_line(microvolt, monkeypatch, repository, tmp_path):
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(tmp_path / "summary.md"))
    built = repository / "tests/promises/format1/small_amp"
    library = gdstk.read_gds(built / "small_amp.gds")
    for label in library.top_level()[0].labels:
        label.text = label.text.replace("out", "x\n::notice::hello\x1b[2J")
    library.write_gds(tmp_path / "top.gds")
    ran = microvolt("check", "top.gds", "--netlist", built / "small_amp.spice", "-o", "out")
    assert ran.status == 1 and "hello" in ran.out and "\n::error " in ran.out
    assert not steers(ran.out + ran.err + (tmp_path / "summary.md").read_text())
