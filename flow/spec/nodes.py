"""YAML values that know where they stand, so that each error names its file, line and key."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NoReturn, TypeVar

import yaml

from flow.errors import InputError
from flow.spec.keys import MAX_NAME, NAME_PATTERN, Range
from flow.spec.quantity import format_quantity, parse_quantity

Option = TypeVar("Option", bound=str)

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# Word processors put these in place of spaces and quotes.
_TYPOGRAPHY = str.maketrans(
    "\xa0\u2009\u202f\u201c\u201d\u2018\u2019", "   \"\"''", "\u200b\u200e\u200f\ufeff"
)
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|sky130_.*", re.IGNORECASE)


def suggest(word: str, options: Iterable[str]) -> str:
    """A sentence that offers the nearest option, or all of them."""
    names = list(options)
    wanted = re.sub(r"[\s-]+", "_", word.lower())
    if close := get_close_matches(wanted, names, n=1) or [n for n in names if wanted in n]:
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "Remove it."


def name_problem(name: str) -> str | None:
    """Why a name is unsafe in a file name, SPICE or Tcl."""
    if len(name) > MAX_NAME:
        return f"is longer than the limit of {MAX_NAME} characters. Shorten it."
    if _RESERVED.fullmatch(name):
        return f"'{name}' is reserved. Try 'my_{name}'."
    if re.fullmatch(NAME_PATTERN, name):
        return None
    safe = "_".join(re.findall("[A-Za-z0-9]+", name))
    safe = safe if safe[:1].isalpha() else f"cell_{safe or 1}"
    return (
        f"{name!r} is not a safe name: start with a letter, and use letters, digits and single "
        f"underscores. Try '{safe}'."
    )


@dataclass(frozen=True)
class Node:
    file: str
    line: int
    key: str
    value: yaml.Node

    def fail(self, message: str) -> NoReturn:
        parts = (self.file and f"{self.file}:{self.line}", self.key, message)
        raise InputError(": ".join(part for part in parts if part))

    @property
    def is_empty(self) -> bool:
        return self.value.tag == "tag:yaml.org,2002:null"

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, yaml.SequenceNode)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, yaml.MappingNode)

    def text(self) -> str:
        if self.is_empty:
            self.fail("has no value. Give one, or remove the key.")
        if not isinstance(self.value, yaml.ScalarNode):
            self.fail("takes one value, not a list or further keys. Check the indentation.")
        return str(self.value.value).strip()

    def flag(self) -> bool:
        if self.text().lower() not in _FLAGS:
            self.fail(f"'{self.text()}' is not a yes or no. Write true or false.")
        return _FLAGS[self.text().lower()]

    def choice(self, options: Collection[Option]) -> Option:
        known = {option.lower(): option for option in options}
        if self.text().lower() not in known:
            self.fail(f"'{self.text()}' is not known. {suggest(self.text(), options)}")
        return known[self.text().lower()]

    def quantity(self, limits: Range) -> float:
        typed = self.text()
        text = typed.removeprefix("±").removeprefix("+-").removeprefix("+/-")
        if text != typed and limits.unit != "%":
            self.fail(f"'{typed}' is not one value. Remove the ±.")
        if limits.qualifier:
            text = re.sub(rf"[ _]?{limits.qualifier}$", "", text, flags=re.IGNORECASE)
        try:
            value = parse_quantity(text, limits.unit)
        except InputError as error:
            self.fail(str(error))
        if not limits.low <= value <= limits.high:
            low, high, read = (
                format_quantity(each, limits.unit) for each in (limits.low, limits.high, value)
            )
            bare = limits.unit and typed[-1].isdigit() and limits.unit != "um2"
            advice = "Add its prefix and unit." if bare else "Give a value within them."
            self.fail(f"{read} is outside the limits of {low} to {high}. {advice}")
        if limits.integer and value != round(value):
            self.fail(f"'{typed}' is not a whole number. Try {round(value)}.")
        return value

    def items(self, most: int) -> list["Node"]:
        """A list's items; a lone value counts as a list of one."""
        if not self.is_list:
            return [self]
        if not 0 < len(self.value.value) <= most:
            self.fail(
                f"has {len(self.value.value)} values, and takes 1 to {most}. "
                "Commas part values: write numbers without them."
            )
        return [
            Node(self.file, item.start_mark.line + 1, f"{self.key}[{index + 1}]", item)
            for index, item in enumerate(self.value.value)
        ]

    def emptied(self) -> "Node":
        return Node(self.file, self.line, self.key, yaml.ScalarNode("tag:yaml.org,2002:null", ""))

    def mapping(self, example: str) -> dict[str, "Node"]:
        """For another tool's file, whose keys may be any text, told apart by their case."""
        if not (self.is_mapping or self.is_empty):
            self.fail(f"needs keys and values. Write it like {example}")
        found: dict[str, Node] = {}
        for key_node, value in () if self.is_empty else self.value.value:
            key, line = str(key_node.value), key_node.start_mark.line + 1
            entry = Node(self.file, line, f"{self.key}.{key}".lstrip("."), value)
            if key == "<<":
                merged = (part.mapping(example) for part in reversed(entry.items(MAX_NAME)))
                found = {name: each for part in merged for name, each in part.items()} | found
            else:
                found[key] = entry
        return found

    def entries(
        self, example: str, known: Collection[str] | None = None, *, any_name: bool = False
    ) -> dict[str, "Node"]:
        """A mapping's values by key. Keys are among `known`, or else names of the user's own.

        Those must be safe, unless they are only looked up and so can be `any_name`.
        """
        if self.is_empty:
            return {}
        if not self.is_mapping:
            self.fail(f"needs keys and values. Write it like {example}")
        found: dict[str, Node] = {}
        for key_node, value in self.value.value:
            line = key_node.start_mark.line + 1
            key = Node(self.file, line, self.key, key_node).text()
            entry = Node(self.file, line, f"{self.key}.{key}".lstrip("."), value)
            if found and entry.is_empty and key[:1].isdigit():
                # Within braces, YAML reads `min: 1,500` as `min: 1` and a key `500`.
                last = found[next(reversed(found))]
                whole = yaml.ScalarNode("", f"{last.text()},{key}")
                Node(self.file, line, last.key, whole).quantity(Range("", 0, 0))
            if ":" in key:
                entry.fail(f"needs a space after the colon. Write {key.replace(':', ': ')}")
            if known is not None and key not in known:
                entry.fail(f"is not a known key. {suggest(key, known)}")
            if known is None and not any_name and (problem := name_problem(key)):
                entry.fail(problem)
            if first := next((n for k, n in found.items() if k.lower() == key.lower()), None):
                entry.fail(f"is repeated; the first is on line {first.line}. Keep one of them.")
            found[key] = entry
        return found


def typed_value(key: str, text: str) -> Node:
    """A value from the command line, to be read as a spec's would be."""
    return Node("", 0, key, yaml.ScalarNode("", text))


def parse_yaml(text: str, file: str) -> Node:
    text = text.translate(_TYPOGRAPHY)
    # YAML refuses tabs even where they cannot change the meaning.
    text = re.sub(r"(?m)(?<=\S)[ \t]+|^[ \t]+(?=#|$)", " ", text)
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        if error.context_mark and re.search("flow|quoted|simple key", error.context or ""):
            mark = error.context_mark
        lines = text.split("\n")
        index = min(mark.line if mark else 0, len(lines) - 1)
        advice = (
            "Indent with spaces, not tabs."
            if "\t" in lines[index]
            else "Check its indentation, brackets, and the space after each colon."
        )
        raise InputError(
            f"{file}:{index + 1}: '{lines[index].strip()[:60]}' is not valid YAML "
            f"({error.problem}). {advice}"
        ) from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{file}:{line}: holds a control character. Remove it.") from error
    except RecursionError as error:
        raise InputError(f"{file}:1: is nested too deeply to be a spec.") from error
    if root is None:
        raise InputError(f"{file}:1: is empty. Start from `microvolt new ieeg_preamp`.")
    return Node(file, root.start_mark.line + 1, "", root)
