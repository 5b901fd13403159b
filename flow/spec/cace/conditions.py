"""The conditions of a datasheet, and the values that each is run at."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from flow.spec.cace.units import in_si
from flow.spec.nodes import Node

MAX_RUNS = 100_000  # of one parameter
ENTRIES = ("minimum", "typical", "maximum", "stepsize")

_BUS = re.compile(r"\[\d+:\d+\]$")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_NOTES = ("description", "display", "note", "name")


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
    if not _NUMBER.fullmatch(node.text()) or not math.isfinite(float(node.text())):
        node.fail(f"'{node.text()}' is not a number. A prefix belongs in `unit`.")
    return float(node.text())


def read_conditions(node: Node | None, defaults: Mapping[str, Condition]) -> dict[str, Condition]:
    """A parameter's own values replace all of a default's, but keep its unit."""
    found = dict(defaults)
    for written, entry in (node.mapping("vdd: {typical: 1.8}") if node else {}).items():
        name = plain_name(written)
        found[name] = _condition(entry, found.get(name))
    return found


def _condition(node: Node, default: Condition | None) -> Condition:
    keys = node.entries("{typical: 1.8}", (*ENTRIES, *_NOTES, "unit", "enumerate", "step"))
    keys = {key: each for key, each in keys.items() if not each.is_empty}
    unit = keys["unit"].text() if "unit" in keys else default.unit if default else ""

    def value(text: str) -> str:
        return f"{in_si(float(text), unit):.15g}" if _NUMBER.fullmatch(text) else text

    given = {key: keys[key].text() for key in ENTRIES if key in keys}
    texts = _enumerated(keys["enumerate"]) if "enumerate" in keys else []
    if "step" in keys:
        texts += (f"{each:.12g}" for each in _steps(node, keys))
    texts += (text for key, text in given.items() if key != "stepsize")
    if not texts and default:
        return default
    shown = {value(text): f"{text} {unit}" if _NUMBER.fullmatch(text) else text for text in texts}
    return Condition(
        unit,
        tuple(shown),
        {key: value(text) for key, text in given.items()},
        {key: text.strip() for key, text in shown.items()},
    )


def _enumerated(node: Node) -> list[str]:
    if node.is_list:
        return [each.text() for each in node.items(MAX_RUNS)]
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
