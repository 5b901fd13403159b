"""What a design-rule check finds."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from pdk_sky130.layers import Layer


class RuleViolation(NamedTuple):
    rule: str
    message: str
    box: tuple[int, int, int, int]  # left, bottom, right, top in nm
    layers: tuple[Layer, ...]
    measured: float | None = None  # in `unit`; None where a shape is simply not allowed
    required: float | None = None
    unit: str = ""


@dataclass(frozen=True)
class DrcResult:
    violations: tuple[RuleViolation, ...]
    unchecked_layers: tuple[str, ...]  # in use, and with rules that were not checked
    rules: tuple[str, ...]  # the id of every rule that was checked

    @property
    def by_rule(self) -> dict[str, int]:
        return dict(Counter(violation.rule for violation in self.violations))
