"""Turns a datasheet's templates into one deck for each run, with one call of xschem for many."""

import re
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from flow.errors import InputError
from flow.files import read_text
from flow.simulation import xschem
from flow.spec.cace import template
from flow.spec.cace.datasheet import PDK, CaceDatasheet, Parameter
from flow.spice.expressions import Scope

_RECORD = re.compile(r"^(?=[CN] )", re.MULTILINE)
# Where xschem itself reads a value, it must have the value and not a mark that stands for it.
_READ_BY_XSCHEM = re.compile(
    r"\AC \{[^}]*CACE|tcleval|expr\(|\b(\w+_ignore|lab|name|schematic)=\"?[^\s\"]*CACE"
)
_MARK = re.compile(r"CACEmark(\d+)x")


@dataclass(frozen=True)
class FilledTemplate:
    conditions: Mapping[str, str]
    text: str
    lines: tuple[int, ...]  # of the template, for each line of the text
    output: str  # the name of the file that it is to write


class Templates:
    def __init__(self, sheet: CaceDatasheet, netlist: Path, pdk_root: str) -> None:
        """`netlist` is the cell's schematic, as a file that a deck can include."""
        self._sheet = sheet
        self._netlists: dict[str, tuple[str, tuple[int, ...]]] = {}
        self._constants = {
            "simpath": ".",
            "root": str(sheet.root),
            "DUT_path": netlist.name,
            "DUT_name": sheet.name,
            "jobs": "1",
            "PDK_ROOT": pdk_root,
            "PDK": PDK,
        }

    def decks(self, parameter: Parameter, source: str) -> Iterator[FilledTemplate]:
        """`source` is CACE's name for the netlist: `schematic` or `rcx`."""
        path = parameter.template
        assert path
        text = read_text(path)
        if self._sheet.format <= 5.0:
            text = template.with_prefixes(text, parameter.conditions)
        for index, conditions in enumerate(template.combinations(parameter, text)):
            values = self._constants | conditions
            values |= {"filename": path.stem, "netlist_source": source, "N": str(index)}
            values["random"] = str(zlib.crc32(f"{parameter.name} {index}".encode()) >> 1)
            deck, lines = self._deck(parameter, path, text, values)
            yield FilledTemplate(conditions, deck, lines, f"{path.stem}_{index}{parameter.suffix}")

    def _deck(
        self, parameter: Parameter, path: Path, text: str, values: Mapping[str, str]
    ) -> tuple[str, tuple[int, ...]]:
        def value(placeholder: str) -> str:
            try:
                evaluate = Scope({}, {}).evaluate
                return template.filled(placeholder, values, parameter.conditions, evaluate)
            except ValueError as error:
                line = text.count("\n", 0, text.index(placeholder)) + 1
                written = placeholder.replace("\\", "")
                raise InputError(
                    f"{path}, line {line}: for {parameter.name}, {written} has no value: {error}"
                ) from None

        marked: list[str] = []

        def mark(found: re.Match[str]) -> str:
            marked.append(found[0])
            return f"CACEmark{len(marked) - 1}x"

        if path.suffix == ".sch":
            drawing = "".join(
                template.PLACEHOLDER.sub(lambda found: value(found[0]), record)
                if _READ_BY_XSCHEM.search(record)
                else template.PLACEHOLDER.sub(mark, record)
                for record in _RECORD.split(text)
            )
            deck, lines = self._netlist(path, drawing)
        else:
            deck = template.PLACEHOLDER.sub(mark, text)
            lines = tuple(range(1, text.count("\n") + 2))

        def restored(line: str) -> str:
            is_comment = line.lstrip().startswith("*")
            return line if is_comment else _MARK.sub(lambda m: value(marked[int(m[1])]), line)

        return "\n".join(map(restored, deck.split("\n"))), lines

    def _netlist(self, path: Path, drawing: str) -> tuple[str, tuple[int, ...]]:
        if drawing not in self._netlists:
            folders = (path.parent, self._sheet.schematic.parent, self._sheet.root)
            deck = xschem.netlist_of(path, folders, drawing)
            self._netlists[drawing] = deck, tuple(_places(deck, drawing))
        return self._netlists[drawing]


def _places(deck: str, drawing: str) -> Iterator[int]:
    """For each line of a netlist, the line of the schematic that has its text or its name."""
    places: dict[str, int] = {}
    for number, line in enumerate(drawing.replace("\\", "").split("\n"), 1):
        name = re.search(r"\{name=(\S+?)\}?(\s|$)", line)
        for key in (line.rpartition('value="')[2].strip().removesuffix('"}'), name and name[1]):
            places.setdefault(key or "", number)
    for line in map(str.strip, deck.split("\n")):
        word = line.partition(" ")[0]
        yield next((places[key] for key in (line, word, word[1:]) if key and key in places), 1)
