"""The placeholders of a template: `CACE{condition}` and `CACE[expression]`."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from itertools import pairwise, product
from typing import NamedTuple

from flow.errors import InputError
from flow.spec.cace.conditions import MAX_RUNS, Condition, plain_name
from flow.spec.cace.datasheet import Parameter
from flow.spec.nodes import suggest

RESERVED = (
    *("filename", "simpath", "root", "DUT_path", "DUT_name", "netlist_source"),
    *("jobs", "PDK_ROOT", "PDK", "N", "random"),
)

# In a schematic, a backslash stands before each brace.
_CONDITION = r"CACE\\*\{([^{}\\\n]*)\\*\}"
CONDITION = re.compile(_CONDITION)
PLACEHOLDER = re.compile(rf"{_CONDITION}|CACE\[(?:{_CONDITION}|[^\[\]\n])*\]")
_PARTS = re.compile(r"(.*?)(?:\[(\d+)\])?(?:\|(\w+))?(?:=(.*))?")
_OLD_CONDITION = re.compile(r"(?<!CACE)(?<!CACE\\)(?<!\\)\$?(\\*\{([^{}\\\n]*)\\*\})")
_OLD_EXPRESSION = re.compile(rf"(?<![\w)])\[(?:[^\[\]\n]*?{_CONDITION})+[^\[\]\n]*\]")


class Use(NamedTuple):
    name: str
    bit: str | None
    summary: str | None  # such as `maximum`, over all the condition's values
    default: str | None

    @staticmethod
    def of(text: str) -> "Use":
        found = _PARTS.fullmatch(text.strip())
        assert found
        return Use(plain_name(found[1]), found[2], found[3], found[4])


def with_prefixes(text: str, names: Collection[str]) -> str:
    """Format 5.0 wrote placeholders with no `CACE` before them."""

    def condition(found: re.Match[str]) -> str:
        use = Use.of(found[2])
        has_default = re.fullmatch(r"\w+=[\w.+-]+", found[2]) and "\\" in found[1]
        return f"CACE{found[1]}" if use.name in (*names, *RESERVED) or has_default else found[0]

    return _OLD_EXPRESSION.sub(r"CACE\g<0>", _OLD_CONDITION.sub(condition, text))


def combinations(parameter: Parameter, text: str) -> list[dict[str, str]]:
    """The values of each run. Only a condition that the template takes one value of is swept."""
    uses = [Use.of(each) for each in CONDITION.findall(text)]
    swept = {use.name for use in uses if not use.summary} | {parameter.collate}
    axes = {
        name: each.values
        for name, each in parameter.conditions.items()
        if name in swept and each.values and name not in RESERVED
    }
    if math.prod(map(len, axes.values())) > MAX_RUNS:
        raise InputError(f"{parameter.place}: its conditions make more than {MAX_RUNS:,} runs.")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def filled(
    placeholder: str,
    values: Mapping[str, str],
    conditions: Mapping[str, Condition],
    evaluate: Callable[[str], float],
) -> str:
    """Raises ValueError if it has no value."""
    text = CONDITION.sub(lambda found: _value(Use.of(found[1]), values, conditions), placeholder)
    return f"{evaluate(text[len('CACE[') : -1]):.15g}" if placeholder[4] == "[" else text


def _value(use: Use, values: Mapping[str, str], conditions: Mapping[str, Condition]) -> str:
    if use.summary and use.name in conditions:
        return _summary(conditions[use.name], use.summary)
    if use.name not in values:
        if use.default is None:
            raise ValueError(f"no condition gives it. {suggest(use.name, conditions)}")
        return use.default
    value = values[use.name]
    return str(int(float(value)) >> int(use.bit) & 1) if use.bit else value


def _summary(condition: Condition, summary: str) -> str:
    if summary in condition.entries:
        return condition.entries[summary]
    if summary == "steps":
        return str(len(condition.values))
    numbers = sorted(map(float, condition.values))
    steps = {f"{b - a:.12g}" for a, b in pairwise(numbers)}
    if numbers and summary in ("minimum", "maximum"):
        return f"{numbers[0 if summary == 'minimum' else -1]:.15g}"
    if summary == "stepsize" and len(steps) == 1:
        return steps.pop()
    raise ValueError(f"the condition has no {summary}")
