"""The conditions of passing, besides the targets, DRC and LVS."""

from collections.abc import Iterable

from flow.results import Check
from flow.sizing.keys import Key
from flow.sizing.search import Outcome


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
