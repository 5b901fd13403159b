"""The conditions of passing, besides the targets, DRC and LVS."""

from collections.abc import Iterable

from flow.physical.drawing import Drawn
from flow.results import Check
from flow.sizing.keys import Key
from flow.sizing.search import Outcome
from pdk_sky130.layers import NM_PER_UM


def _check(name: str, faults: Iterable[str], good: str, bad: str) -> Check:
    listed = ", ".join(faults)
    return Check(name=name, passed=not listed, detail=f"{bad}: {listed}" if listed else good)


def design_checks(outcome: Outcome, unanswered: Iterable[str]) -> list[Check]:
    """Of the extracted netlist, in every setting and at every corner of the spec."""

    def of(kind: str, keys: Iterable[Key]) -> list[str]:
        return [".".join(filter(None, (k.setting, k.name))) for k in keys if k.kind == kind]

    missed = outcome.missed_targets
    checks = [_check("Simulations", unanswered, "every run gave an answer", "no answer")]
    if of("region", outcome.margins):
        good = "every transistor that is meant to be saturated is"
        checks.append(_check("Regions", of("region", missed), good, "not saturated"))
    if of("loop", outcome.margins):
        bad = "unstable, unmeasured or under the phase margin target"
        checks.append(_check("Loops", of("loop", missed), "every loop is stable", bad))
    return checks


def outline_checks(drawn: Drawn) -> list[Check]:
    """One check if the spec gives a greatest width or height, and else none."""
    sides = (
        ("wide", drawn.layout.width, drawn.max_width),
        ("high", drawn.layout.height, drawn.max_height),
    )
    detail = ", and ".join(
        f"{size / NM_PER_UM:g} um {way} of {most / NM_PER_UM:g} um allowed"
        for way, size, most in sides
        if most
    )
    return [Check(name="Outline", passed=drawn.fits, detail=detail)] if detail else []
