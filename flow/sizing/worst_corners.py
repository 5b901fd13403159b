"""Which of a spec's corners bind: the few at which some margin is least."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from flow.sizing.cases import SizerCase
from flow.sizing.keys import NOMINAL, Key
from flow.sizing.margins import Margin
from flow.sizing.outcome import Outcome
from flow.spec.bench import Corner

NEAR = 0.25  # a margin under this may come to bind
_STARVED = -0.2  # a transistor this far short of saturation spoils the figures of its corner


def _typical_passives(corner: Corner) -> Corner:
    return replace(corner, resistors="nom", capacitors="nom")


def extremes(cases: Iterable[SizerCase]) -> list[SizerCase]:
    """Each process at the ends of supply and temperature, where nearly every margin is least."""
    plain = [c for c in cases if c.index > NOMINAL and c.corner == _typical_passives(c.corner)]
    supplies, heats = [c.corner.supply_scale for c in plain], [c.corner.temperature for c in plain]
    return [
        case
        for case in plain
        if case.corner.supply_scale in (min(supplies), max(supplies))
        and case.corner.temperature in (min(heats), max(heats))
    ]


def passive_skews(cases: Iterable[SizerCase], nominal: Corner) -> list[SizerCase]:
    """The resistor and capacitor corners of the typical process."""
    return [c for c in cases if c.corner != nominal and _typical_passives(c.corner) == nominal]


def with_worst_skews(survey: Outcome, corners: Sequence[Corner]) -> Iterator[Key]:
    """Each near margin at its worst extreme, with the passives that were worst for it alone."""
    index, skewed = {each: number for number, each in enumerate(corners)}, defaultdict(list)
    for key in survey.margins:
        if key.corner >= NOMINAL and _typical_passives(corners[key.corner]) == corners[NOMINAL]:
            skewed[key.nominal].append(key)
    # A skew that outweighs every extreme must still be tried together with the worst of them.
    plain = {
        key: margin
        for key, margin in survey.margins.items()
        if key.corner > NOMINAL and corners[key.corner] == _typical_passives(corners[key.corner])
    }
    near = {key.nominal for key, margin in survey.margins.items() if margin.value < NEAR}
    for key in worst_margins(replace(survey, margins=plain), 1):
        if key.nominal in near and skewed[key.nominal]:
            skew = corners[min(skewed[key.nominal], key=lambda k: survey.margins[k].value).corner]
            both = replace(
                corners[key.corner], resistors=skew.resistors, capacitors=skew.capacitors
            )
            yield key._replace(corner=index.get(both, key.corner))


def starved_corners(survey: Outcome) -> set[tuple[str, int]]:
    """The setting and the index of each corner at which a transistor is far from saturation."""
    return {
        (key.setting, key.corner)
        for key, margin in survey.margins.items()
        if key.kind == "region" and key.corner > NOMINAL and margin.value + margin.guard < _STARVED
    }


def worst_margins(survey: Outcome, count: int = 2) -> dict[Key, Margin]:
    """Each margin on the typical die, on its worst-case one, and at its `count` worst corners.

    Where a transistor starves, the figures say nothing of what they will be once it is mended.
    """
    starved, rows = starved_corners(survey), defaultdict[Key, list[Key]](list)
    for key in sorted(survey.margins, key=lambda key: survey.margins[key].value):
        if key.kind == "region" or (key.setting, key.corner) not in starved:
            rows[key.nominal._replace(corner=min(key.corner, 1))].append(key)
    return {
        key: survey.margins[key] for key in sorted(k for own in rows.values() for k in own[:count])
    }


def binding(cases: Iterable[SizerCase], expected: Outcome) -> list[SizerCase]:
    """Those of the typical die, and those that give a margin which is near to its aim."""
    close = [key for key, margin in expected.margins.items() if margin.value < NEAR]
    return [case for case in cases if not case.index or any(map(case.gives, close))]
