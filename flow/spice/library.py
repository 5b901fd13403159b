"""The subcircuits and parameters that some netlist files define."""

import difflib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from flow.errors import InputError
from flow.spice.elements import ElementLine, model_named, parse_element
from flow.spice.expressions import number
from flow.spice.statements import Statement, statements
from pdk_sky130.devices import MODEL_PREFIX

GROUND = "0"
PARAM = (".param", ".params", ".parameter")

_MAX_INCLUDE_DEPTH = 16
_MAX_INCLUDES = 2000
_NAMES_SHOWN = 8
_FILE_AND_SECTION = re.compile(r"""\S+\s+(?:"([^"]*)"|'([^']*)'|(\S+))\s*(\S*)""")
# Devices are known by name, so the PDK's model files, which take seconds to read, are left alone.
_MODEL_FILE = re.compile(r"libs\.tech/|(^|/)sky130_fd_pr/|(^|/)sky130[\w.]*\.lib\.spice$")
# The PDK's other files, and the corners of a model library, hold definitions and place nothing.
_DEFINITIONS = re.compile(r"libs\.ref/|(^|/)sky130_(fd|ef)_(pr|sc|io)[\w.]*$")
_CORNER = re.compile(r"(tt|ss|ff|sf|fs|ll|hh|hl|lh|mc)(_\w+)?")
_FUNCTION = re.compile(r"\S+\s+(\w+)\s*\(([^)]*)\)\s*=?(.*)")
_UNSUPPORTED = (".if", ".elseif", ".else", ".endif")


@dataclass(eq=False)
class Definition:
    name: str
    ports: tuple[str, ...]
    start: Statement
    params: dict[str, str] = field(default_factory=dict)
    body: list[Statement] = field(default_factory=list)
    cards: list[Statement] = field(default_factory=list)  # its `.model` statements
    missing_files: list[str] = field(default_factory=list)  # that it includes, and may hold parts
    missing_symbols: list[list[str]] = field(default_factory=list)  # each instance and symbol
    rival: "Definition | None" = None  # another definition of the same name

    @cached_property
    def elements(self) -> list[ElementLine]:
        if self.rival:
            first = f"{self.start.path}, line {self.start.line}"
            raise self.rival.start.error(f"{self.name} is defined differently in {first}")
        return [parse_element(statement) for statement in self.body]

    def wording(self) -> list[list[str]]:
        texts = (" ".join(self.ports), str(self.params), *(each.text for each in self.body))
        return [text.lower().split() for text in texts]


def function_in(statement: Statement) -> dict[str, tuple[tuple[str, ...], str]]:
    """By its name, the arguments and the body of a `.func`."""
    found = _FUNCTION.match(statement.text.lower())
    return {found[1]: (tuple(re.findall(r"\w+", found[2])), found[3])} if found else {}


def length_scale(option: str | None) -> float:
    """Magic's `scale=5m` counts in microns, and the usual `scale=1u` in metres."""
    scale = number((option or "1").split()[0]) or 1
    return scale if scale > 1e-4 else round(scale * 1e6, 12)


class Library:
    def __init__(self, paths: Sequence[Path], *, with_models: bool = False) -> None:
        self.subcircuits: dict[str, Definition] = {}  # by lower-case name
        self.functions: dict[str, tuple[tuple[str, ...], str]] = {}
        self.global_nets: dict[str, str] = {}
        self.missing_files: list[str] = []
        self.files: dict[Path, None] = {}  # all that were read, in order
        self.scale: str | None = None
        self._path = paths[0]
        self._with_models = with_models
        self._includes = 0
        self.outside = Definition(self._path.name.split(".")[0], (), Statement("", self._path, 1))
        self._open_circuits = [self.outside]
        for path in paths:
            self._gather(self._expanded(path, "", 0))

    def top(self, name: str | None, prefer: str | None) -> Definition:
        wanted = (name or prefer or "").lower()
        if wanted in self.subcircuits:
            return self.subcircuits[wanted]
        if not self.subcircuits:
            return self._bare_circuit(name or prefer)
        own = [each for each in self.subcircuits.values() if each.start.path == self._path]
        own = own or list(self.subcircuits.values())
        called = {callee for each in own for callee in self._callees(each)}
        roots = [each for each in own if each.name.lower() not in called] or own[:1]
        names = ", ".join(each.name for each in roots[:_NAMES_SHOWN])
        names += " and more" if len(roots) > _NAMES_SHOWN else ""
        if name:
            close = difflib.get_close_matches(wanted, self.subcircuits, n=1)
            hint = (
                f"did you mean {self.subcircuits[close[0]].name}?" if close else f"it has {names}"
            )
            raise InputError(f"{self._path}: no subcircuit is named {name}; {hint}")
        if len(roots) > 1:
            roots = [each for each in roots if each.name.lower() == self.outside.name.lower()]
        if len(roots) != 1:
            absent = f"none named {prefer}" if prefer else "name one with --top"
            raise InputError(f"{self._path}: there are several top subcircuits ({names}); {absent}")
        return roots[0]

    def callee(self, element: ElementLine) -> Definition | None:
        """The subcircuit that an element calls, unless that is one of the PDK's devices."""
        name = element.words[-1].lower()
        callee = self.subcircuits.get(name) if element.letter == "x" else None
        if callee and model_named(name):
            is_wrapper = not name.startswith(MODEL_PREFIX) or "__rf_" in name
            return callee if is_wrapper and callee.body else None
        return callee

    def _callees(self, caller: Definition) -> Iterator[str]:
        for statement in caller.body:
            if statement.text[0] in "xX":
                yield parse_element(statement).words[-1].lower()

    def _bare_circuit(self, name: str | None) -> Definition:
        """A file of elements with no `.subckt` about them. Its first line may be a title."""
        body = [each for each in self.outside.body if each.line > 1 or "=" in each.text]
        if not any(each.text[0] in "xXmM" for each in body):
            raise InputError(f"{self._path}: the file holds no subcircuit")
        return replace(self.outside, name=name or self.outside.name, params={}, body=body)

    def _expanded(self, path: Path, section: str, depth: int) -> Iterator[Statement]:
        """A file, or one `.lib` section of it, with the files that it includes."""
        current, sections = "", {""}
        self.files[path] = None
        for statement in statements(path):
            keyword = statement.keyword
            named = _FILE_AND_SECTION.match(statement.text) if keyword[0] == "." else None
            if keyword == ".lib" and named and named[3] and not named[4] and "." not in named[3]:
                sections.add(current := named[3].lower())
            elif keyword == ".endl":
                current = ""
            elif current != section:
                continue
            elif keyword in (".lib", ".include", ".inc") and named:
                part = named[4].lower() if keyword == ".lib" else ""
                if found := self._find(named[1] or named[2] or named[3] or "", part, path):
                    yield from self._included(statement, found, part, depth + 1)
            else:
                yield statement
        if section not in sections:
            self._note_missing(f"section {section} of {path.name}")

    def _included(self, by: Statement, path: Path, section: str, depth: int) -> Iterator[Statement]:
        if depth > _MAX_INCLUDE_DEPTH:
            raise by.error(
                f"{path.name} includes itself, or lies over {_MAX_INCLUDE_DEPTH} files deep"
            )
        self._includes += 1
        if self._includes > _MAX_INCLUDES:
            raise by.error(f"files are included more than {_MAX_INCLUDES} times")
        return self._expanded(path, section, depth)

    def _find(self, name: str, section: str, beside: Path) -> Path | None:
        """A path from another machine is also looked for beside the file that names it."""
        name = os.path.expandvars(name).replace("\\", "/")
        if _MODEL_FILE.search(name) and not self._with_models:
            return None
        with suppress(OSError, RuntimeError):  # another user's home, or a name that is too long
            if (path := beside.parent / Path(name).expanduser()).is_file():
                return path
        with suppress(OSError):
            if (path := beside.parent / Path(name).name).is_file() and not path.samefile(beside):
                return path
        if _DEFINITIONS.search(name) or _CORNER.fullmatch(section):
            self.missing_files.append(name)
        else:
            self._note_missing(name)
        return None

    def _note_missing(self, name: str) -> None:
        self.missing_files.append(name)
        self._open_circuits[-1].missing_files.append(name)

    def _gather(self, stream: Iterator[Statement]) -> None:
        stack = self._open_circuits
        for statement in stream:
            keyword = statement.keyword.lstrip("*")
            if not keyword.startswith(".") or keyword.startswith((*_UNSUPPORTED, ".connect")):
                stack[-1].body.append(statement)
            elif keyword == ".model":
                stack[-1].cards.append(statement)
            elif keyword == ".missing":
                stack[-1].missing_symbols.append(statement.text.split(None, 2)[1:])
            elif keyword == ".subckt":
                stack.append(self._open(statement))
            elif keyword == ".ends" and len(stack) > 1:
                self._define(stack.pop())
            elif keyword in PARAM:
                # What xschem's commented-out top level holds is global to the simulator.
                owner = self.outside if stack[-1].start.text.startswith("*") else stack[-1]
                owner.params.update(statement.fields()[1])
            elif keyword == ".func":
                self.functions |= function_in(statement)
            elif keyword == ".global":
                self.global_nets.update({net.lower(): net for net in statement.text.split()[1:]})
            elif keyword in (".option", ".options"):
                self.scale = statement.fields()[1].get("scale", self.scale)
        if len(stack) > 1:
            raise stack[-1].start.error(f"{stack[-1].name} has no .ends; is the file cut short?")

    def _open(self, statement: Statement) -> Definition:
        words, params = statement.fields()
        if len(words) < 2:
            raise statement.error("this .subckt has no name")
        ports = tuple(port for word in words[2:] if (port := word.strip("()")) not in ("", "/"))
        return Definition(words[1], ports, statement, params)

    def _define(self, new: Definition) -> None:
        """An empty definition is a black box, which gives way to the real one."""
        old = self.subcircuits.setdefault(new.name.lower(), new)
        if old is new or not new.body:
            return
        if not old.body:
            # Callers were written for the black box, whose pins may be in another order.
            if sorted(map(str.lower, old.ports)) == sorted(map(str.lower, new.ports)):
                new.ports = old.ports
            self.subcircuits[new.name.lower()] = new
        elif old.wording() != new.wording():
            old.rival = new
