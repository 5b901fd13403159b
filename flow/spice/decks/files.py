"""A deck's statements and control lines, with the files that it includes but the PDK's models."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from flow.files import read_text
from flow.spice.statements import MAX_FILE_BYTES, Statement, statements

_MAX_DEPTH = 16
_INCLUDES = (".include", ".inc", ".lib")
_MODELS = re.compile(
    r"libs\.tech[/\\]|sky130_fd_pr[/\\]|sky130[\w.]*\.lib\.spice|\$(::)?SKYWATER_MODELS", re.I
)
_BINNED = re.compile(r"libs\.tech[/\\]ngspice[/\\]")
_CORNER_FILE = re.compile(r"corners[/\\](\w+)\.spice")


@dataclass
class DeckText:
    cell_file: Path | None  # stands in for a file of its name that is not where the deck says
    circuit: list[Statement] = field(default_factory=list)
    control: list[Statement] = field(default_factory=list)
    section: Statement | None = None  # the corner that it asks of the models, as its text
    binned: bool = False  # it asks for the PDK's older library

    def read(self, path: Path, text: str | None, lines: Sequence[int]) -> None:
        """As to ngspice, the first line is a title. A dot command there is kept all the same."""
        text = read_text(path, limit=MAX_FILE_BYTES) if text is None else text
        first, newline, rest = text.partition("\n")
        title = first if first.lstrip().startswith(".") else ""
        self.circuit += self._expanded(path, title + newline + rest, "", 0, lines)

    def read_cell(self) -> None:
        if self.cell_file:
            self.circuit += self._expanded(self.cell_file, None, "", 1)

    def _expanded(
        self, path: Path, text: str | None, section: str, depth: int, lines: Sequence[int] = ()
    ) -> Iterator[Statement]:
        text = read_text(path, limit=MAX_FILE_BYTES) if text is None else text

        def placed(statement: Statement) -> Statement:
            return statement._replace(line=lines[statement.line - 1]) if lines else statement

        self.control += () if section else map(placed, _control_lines(path, text))
        current = ""
        for statement in map(placed, statements(path, text)):
            words = statement.text.split()
            if statement.keyword == ".lib" and len(words) == 2 and "." not in words[1]:
                current = words[1].lower()
            elif statement.keyword == ".endl":
                current = ""
            elif current != section or statement.keyword in (".end", ".title"):
                continue
            elif statement.keyword in _INCLUDES:
                yield from self._included(statement, depth + 1)
            elif depth or not statement.text.startswith("*"):
                yield statement  # xschem's commented-out `.subckt` counts only in a netlist

    def _included(self, by: Statement, depth: int) -> Iterator[Statement]:
        name, section = by.text[len(by.keyword) :].replace("\t", " ").strip(), ""
        if by.keyword == ".lib":
            name, _, section = name.rpartition(" ")
        if _MODELS.search(by.text):
            corner = _CORNER_FILE.search(by.text)
            asked = corner[1] if corner else name and section
            # A cell's schematic often has a corner of its own, left there from trying it alone.
            if asked and by.path != self.cell_file and (depth == 1 or not self.section):
                self.section = by._replace(text=asked.lower())
                self.binned = bool(_BINNED.search(by.text))
            return
        if depth > _MAX_DEPTH:
            raise by.error(f"files are included more than {_MAX_DEPTH} deep, or include each other")
        name, section = (name, section) if name else (section, "")
        path = self._find(name.strip().strip("\"'"), by)
        if section and not re.search(rf"(?im)^\s*\.lib\s+{re.escape(section)}\b", read_text(path)):
            raise by.error(f"{path.name} has no section {section}")
        yield from self._expanded(path, None, section.lower(), depth)

    def _find(self, name: str, by: Statement) -> Path:
        """A path from another machine is also looked for beside the file that names it."""
        given = Path(os.path.expanduser(os.path.expandvars(name).replace("\\", "/")))  # noqa: PTH111
        places = [by.path.parent / given, by.path.parent / given.name]
        if self.cell_file and given.name == self.cell_file.name:
            places.insert(1, self.cell_file)
        for path in places:
            if os.path.isfile(path) and path != by.path:  # noqa: PTH113 (a name may be too long)
                return path
        raise by.error(f"{name} is included, but does not exist")


def _control_lines(path: Path, text: str) -> list[Statement]:
    found: list[Statement] = []
    inside = False
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.strip()
        if line.lower().startswith((".control", ".endc")):
            inside = line.lower().startswith(".control")
        elif inside and line.startswith("+") and found:
            found[-1] = found[-1]._replace(text=f"{found[-1].text} {line[1:]}")
        elif inside and line and not line.startswith(("*", "#", ";")):
            found.append(Statement(line, path, number))
    return found
