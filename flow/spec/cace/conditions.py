"""The conditions of a datasheet, and the values that each is run at."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from flow.spec.cace.units import in_si
from flow.spec.nodes import Node, suggest

MAX_RUNS = 100_000  # of one parameter
ENTRIES = ("minimum", "typical", "maximum", "stepsize")

_BUS = re.compile(r"\[\d+:\d+\]$")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_IN_A_BASE = re.compile(r"0b[01]+(_[01]+)*|0x[0-9a-fA-F]+")
_NOTES = ("description", "display", "note", "name", "status", "editable")


@dataclass(frozen=True)
class Condition:
    """Values are text for a testbench: a number in SI units, or a word such as `tt`."""

    unit: str
    values: tuple[str, ...]
    entries: Mapping[str, str]  # those of ENTRIES that it has
    shown: Mapping[str, str]  # each value as the datasheet would write it


def plain_name(name: str) -> str:
    """A bus, `b[7:0]`, is one condition, `b`."""
    return _BUS.sub("", name)


def number(node: Node) -> float:
    if not _NUMBER.fullmatch(_text(node)) or not math.isfinite(float(_text(node))):
        node.fail(f"'{node.text()}' is not a number. A prefix belongs in `unit`.")
    return float(_text(node))


def _text(node: Node) -> str:
    """YAML writes a bus's value as `0b0110` or `0x1f`."""
    return str(int(node.text(), 0)) if _IN_A_BASE.fullmatch(node.text()) else node.text()


def keys_of(node: Node, known: Collection[str], notes: list[str]) -> dict[str, Node]:
    """As in CACE, any other key does nothing. One that looks like a slip of the pen is refused."""
    found: dict[str, Node] = {}
    for key, entry in node.mapping(f"{next(iter(known))}: ...").items():
        if key in known:
            found |= {} if entry.is_empty else {key: entry}
        elif key not in _NOTES and get_close_matches(key.lower(), known, cutoff=0.8):
            entry.fail(f"is not a known key. {suggest(key, known)}")
        elif key not in _NOTES:
            notes.append(f"The key `{key}` is not of CACE's format, and was passed over.")
    return found


def read_conditions(
    node: Node | None, defaults: Mapping[str, Condition], notes: list[str]
) -> dict[str, Condition]:
    """A parameter's own values replace all of a default's, but keep its unit."""
    found = dict(defaults)
    for written, entry in (node.mapping("vdd: {typical: 1.8}") if node else {}).items():
        name = plain_name(written)
        found[name] = _condition(entry, found.get(name), notes)
    return found


def _condition(node: Node, default: Condition | None, notes: list[str]) -> Condition:
    keys = keys_of(node, (*ENTRIES, "unit", "enumerate", "step"), notes)
    unit = keys["unit"].text() if "unit" in keys else default.unit if default else ""

    def value(text: str) -> str:
        return f"{in_si(float(text), unit):.15g}" if _NUMBER.fullmatch(text) else text

    given = {key: _text(keys[key]) for key in ENTRIES if key in keys}
    listed = _enumerated(keys["enumerate"]) if "enumerate" in keys else []
    texts = list(listed)
    if "step" in keys:
        texts += (f"{each:.12g}" for each in _steps(node, keys))
    texts += (text for key, text in given.items() if key != "stepsize")
    if not texts and default:
        return default
    shown = {value(text): f"{text} {unit}" if _NUMBER.fullmatch(text) else text for text in texts}
    return Condition(
        unit,
        (*map(value, listed), *list(shown)[len(set(map(value, listed))) :]),
        {key: value(text) for key, text in given.items()},
        {key: text.strip() for key, text in shown.items()},
    )


def _enumerated(node: Node) -> list[str]:
    if node.is_list:
        return [_text(each) for each in node.items(MAX_RUNS)]
    return node.text().replace("\\", " ").split()


def _steps(node: Node, keys: Mapping[str, Node]) -> list[float]:
    if "minimum" not in keys or "maximum" not in keys:
        node.fail("has a `step`, and so needs a minimum and a maximum.")
    low, high = number(keys["minimum"]), number(keys["maximum"])
    is_linear = keys["step"].choice(("linear", "logarithmic")) == "linear"
    size = number(keys["stepsize"]) if "stepsize" in keys else 1 if is_linear else 2
    if high < low or (size <= 0 if is_linear else size <= 1 or low <= 0):
        node.fail("its steps never reach its maximum. Check its minimum and its stepsize.")
    span = (high - low) / size if is_linear else math.log(high / low, size)
    if span > MAX_RUNS:
        node.fail(f"has more than {MAX_RUNS:,} steps. Give a larger stepsize.")
    count = range(math.floor(span + 1e-9) + 1)
    return [low + size * index if is_linear else low * size**index for index in count]
