"""Which of a spec's corners bind: the few at which some margin is least."""

from collections.abc import Iterable
from dataclasses import replace

from flow.sizing.cases import SizerCase
from flow.sizing.keys import DIE, NOMINAL, Key
from flow.sizing.margins import Margin
from flow.sizing.search import Outcome
from flow.spec.bench import Corner

_NEAR = 0.25  # a margin under this may come to bind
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


def passive_skews(cases: Iterable[SizerCase], plain: Iterable[SizerCase]) -> list[SizerCase]:
    """The resistor and capacitor corners of each of `plain`."""
    wanted = {(case.setting, case.corner, case.metrics) for case in plain}
    return [
        case
        for case in cases
        if case.corner != (typical := _typical_passives(case.corner))
        and (case.setting, typical, case.metrics) in wanted
    ]


def starved_corners(survey: Outcome) -> set[tuple[str, int]]:
    """The setting and the index of each corner at which a transistor is far from saturation."""
    return {
        (key.setting, key.corner)
        for key, margin in survey.margins.items()
        if key.kind == "region" and key.corner > NOMINAL and margin.value + margin.guard < _STARVED
    }


def worst_margins(survey: Outcome) -> dict[Key, Margin]:
    """Each margin at the corner where it is least, and on its worst-case die.

    Where a transistor starves, the figures say nothing of what they will be once it is mended.
    """
    starved = starved_corners(survey)
    worst: dict[Key, Key] = {}
    for key, margin in survey.margins.items():
        row = key if key.corner == DIE else key.nominal
        spoilt = key.kind != "region" and (key.setting, key.corner) in starved
        if key.corner == NOMINAL or spoilt:
            continue
        if row not in worst or margin.value < survey.margins[worst[row]].value:
            worst[row] = key
    return {key: survey.margins[key] for key in worst.values()}


def binding(cases: Iterable[SizerCase], survey: Outcome) -> list[SizerCase]:
    close = [key for key, margin in worst_margins(survey).items() if margin.value < _NEAR]
    return [case for case in cases if any(map(case.gives, close))]
