"""A netlist file as whole statements, with comments and control blocks gone."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from flow.errors import InputError
from flow.files import read_text

MAX_FILE_BYTES = 100_000_000

# xschem comments out the top level's two lines, and CDL has two statements that look like comments.
_DISGUISED = re.compile(r"\*\*\.(subckt|ends)\b|\*\.(global|connect)\b", re.IGNORECASE)
# All that xschem writes for an instance whose symbol it cannot find.
_NO_SYMBOL = re.compile(r"\*\s+(\S+) -\s+(\S+)\s+IS MISSING")
_TRAILING_COMMENT = re.compile(r";|/(?<!\S/)/")
_DOLLAR = re.compile(r"\$(?<!\S\$)")
# After a space, `$` starts a comment, but for what CDL adds to a call and to a plain element.
_CALL_NOTE = re.compile(r"(\$\w+=[^$]*)*\$pins(\s+\S+\s*=|\s*$)", re.IGNORECASE)
_ELEMENT_NOTE = re.compile(r"\$(\[[a-z]\S*\]|\.model\s*=|\w+=\S+\s*(\$|$|\S+=))", re.IGNORECASE)
_FILE_NEXT = re.compile(r"""\.(inc|include|lib)\s+(["'][^"']*)?""", re.IGNORECASE)
# A run of continuations that hold no comment is taken at once: the models have 40,000 of them.
# No possessive repeat here: Debian 12's Python 3.11.2 matches those wrongly.
_LINE = re.compile(r"(?:\+[^\n;$/\\]*\n)+|.*\n")
_ASSIGNMENT = re.compile(r"(?<![^\s,])\$?([^\s=,]+)\s*=(?!=)")
_QUOTED = re.compile(r"'[^']*'|\"[^\"]*\"|\{[^{}]*\}")


class Statement(NamedTuple):
    text: str
    path: Path
    line: int

    @property
    def keyword(self) -> str:
        return self.text.split(None, 1)[0].lower()

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {reason}")

    def fields(self) -> tuple[list[str], dict[str, str]]:
        """The leading words, and the `name = value` pairs by lower-case name."""
        masked = _QUOTED.sub(lambda quoted: "," + "=" * (len(quoted[0]) - 1), self.text)
        names = list(_ASSIGNMENT.finditer(masked))
        stops = [*(name.start() for name in names), len(masked)]
        spans = re.finditer(r"(?:,=+|\S)+", masked[: stops[0]])
        words = [self.text[slice(*span.span())] for span in spans]
        pairs: dict[str, str] = {}
        for name, stop in zip(names, stops[1:], strict=True):
            # To SPICE, CDL's `$W=2` is a comment, so it never overrides a plain `W=1`.
            if not (name[0].startswith("$") and name[1].lower() in pairs):
                pairs[name[1].lower()] = self.text[name.end() : stop].strip(" \t,")
        return [word for word in words if word.lower() not in ("params:", "param:")], pairs


def statements(path: Path, text: str | None = None) -> Iterator[Statement]:
    """`text` stands in for what the file holds."""
    text = read_text(path, limit=MAX_FILE_BYTES) if text is None else text
    pieces: list[str] = []
    start = last = 0
    control_line = 0
    disguised = False  # the line before is, so that its continuations are commented out as well
    for raw in _LINE.findall(text + "\n"):
        number, last = last + 1, last + raw.count("\n")
        line = raw.replace("\n+", " ").strip()
        if control_line or line.lower().startswith(".control"):
            control_line = 0 if line.lower().startswith(".endc") else control_line or number
            continue
        if disguised and line.lstrip("*").startswith("+"):
            line = line.lstrip("*")
        elif line.endswith("!!!!") and (missing := _NO_SYMBOL.match(line)):
            line = missing.expand(r"*.missing \1 \2")
        elif not (disguised := bool(_DISGUISED.match(line))) and line.startswith("*"):
            continue
        if last == number:
            line = _uncommented(line, pieces[0] if pieces and line.startswith("+") else line)
        if not line:
            continue
        if pieces and (line.startswith("+") or pieces[-1].endswith("\\")):
            pieces[-1] = pieces[-1].rstrip("\\")
            pieces.append(line.removeprefix("+"))
            continue
        if pieces:
            yield Statement(" ".join(pieces), path, start)
        pieces, start = [line], number
    if control_line:
        raise Statement("", path, control_line).error("this .control block has no .endc")
    if pieces:
        yield Statement(" ".join(pieces), path, start)


def _uncommented(line: str, statement: str) -> str:
    """`statement` is the line itself, or the one that it continues."""
    if comment := _TRAILING_COMMENT.search(line):
        line = line[: comment.start()]
    letter = statement[:1].lower()
    note = {"x": _CALL_NOTE, ".": None, "$": None}.get(letter, _ELEMENT_NOTE)
    for dollar in _DOLLAR.finditer(line):
        at = dollar.start()
        if not (note and note.match(line, at)) and not _FILE_NEXT.fullmatch(line, 0, at):
            return line[:at].rstrip()
    return line.rstrip()
