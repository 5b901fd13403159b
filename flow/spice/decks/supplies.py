"""The sources with which a deck powers the cell, and their levels at another supply."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from flow.spice.decks.hierarchy import Hierarchy
from flow.spice.expressions import ExpressionError
from flow.spice.library import GROUND, PARAM
from flow.spice.statements import Statement

_HEAD = re.compile(r"(\S+\s+){3}")
_TOKEN = re.compile(r"\{[^{}]*\}|'[^']*'|[^\s(),=]+")
_NAME = re.compile(r"(?<![\w.])[a-z_]\w*")
# After each of a source's keywords, which of the values are voltages that follow the supply.
_LEVELS = {
    "dc": slice(1),
    "pulse": slice(2),
    "exp": slice(2),
    "sin": slice(1),
    "sine": slice(1),
    "pwl": slice(1, None, 2),
    **dict.fromkeys(("ac", "r", "td", "trnoise", "distof1", "distof2"), slice(0)),
}


def _levels(source: Statement) -> list[re.Match[str]]:
    head = _HEAD.match(source.text)
    parts: list[tuple[str, list[re.Match[str]]]] = [("dc", [])]
    for token in _TOKEN.finditer(source.text, head.end()) if head else ():
        if token[0].lower() in _LEVELS:
            parts.append((token[0].lower(), []))
        else:
            parts[-1][1].append(token)
    return [token for keyword, tokens in parts for token in tokens[_LEVELS[keyword]]]


def volts(deck: Hierarchy, source: Statement) -> list[float]:
    """Each level that it takes, but zero."""
    values = []
    for level in _levels(source):
        with suppress(ExpressionError):  # it is for ngspice to refuse
            values.append(deck.scope().evaluate(level[0]))
    return list(filter(None, values))


def sources_of(deck: Hierarchy, net: str) -> list[Statement]:
    """The nearest voltage sources, through any ammeters, resistors and inductors."""

    def ends(statement: Statement) -> set[str]:
        return {GROUND if w == "gnd" else w for w in statement.text.lower().split()[1:3]}

    reached, links = {net} - {GROUND}, [s for s in deck.top.body if s.text[0].lower() in "vrl"]
    while touching := [each for each in links if ends(each) & reached]:
        if live := [s for s in touching if s.text[0] in "vV" and volts(deck, s)]:
            return live
        reached |= {end for each in touching for end in ends(each)} - {GROUND}
        links = [each for each in links if each not in touching]
    return []


def level_parameters(sources: Iterable[Statement]) -> frozenset[str]:
    """The `.param`s that are a supply's level, and that inputs and logic levels may follow."""
    texts = (each[0].lower().strip("{}' ") for source in sources for each in _levels(source))
    return frozenset(text for text in texts if _NAME.fullmatch(text))


def at_supply(
    circuit: Iterable[Statement], sources: Sequence[Statement], scale: float
) -> Iterator[Statement]:
    """The top level, with the supplies scaled. An AC magnitude or a ripple stays as it is."""
    names = level_parameters(sources)

    def scaled(text: str) -> str:
        bare = text.strip("{}'\" ")
        return f"{{({bare})*{scale:.12g}}}"

    for statement in circuit:
        text = statement.text
        if statement in sources:
            for level in reversed(_levels(statement)):
                if names.isdisjoint(_NAME.findall(level[0].lower())):
                    text = text[: level.start()] + scaled(level[0]) + text[level.end() :]
        elif statement.keyword in PARAM and names & (pairs := statement.fields()[1]).keys():
            text = " ".join(f"{k}={scaled(v) if k in names else v}" for k, v in pairs.items())
            text = f".param {text}"
        yield statement._replace(text=text)
