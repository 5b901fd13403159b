"""Verdicts on the layout, and the layout's own figures. Lengths are in microns."""

from collections.abc import Sequence

from pydantic import Field

from flow.results.record import Box, Number, Record
from pdk_sky130.layers import NM_PER_UM


def microns(box: Sequence[int]) -> Box:
    left, bottom, right, top = (value / NM_PER_UM for value in box)
    return left, bottom, right, top


class Violation(Record):
    rule: str
    message: str
    box: Box
    measured: Number = None
    required: Number = None
    unit: str = ""
    layers: list[str] = Field(default_factory=list)


class Drc(Record):
    always_written = ("by_rule",)

    violations: int
    by_rule: dict[str, int] = Field(default_factory=dict)
    unchecked_layers: list[str] = Field(default_factory=list)
    details: list[Violation] = Field(default_factory=list)


class Lvs(Record):
    match: bool
    mismatches: list[str] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)  # they fail nothing


class Signoff(Record):
    """One official tool's verdict."""

    tool: str
    version: str
    passed: bool
    findings: dict[str, int] = Field(default_factory=dict)
    skipped: list[str] = Field(default_factory=list)  # its checks that did not run


class Check(Record):
    """A further condition of passing, such as device regions or loop stability."""

    name: str
    passed: bool | None  # None if it could not be run
    detail: str


class Pin(Record):
    name: str
    layer: str
    box: Box


class LayoutFigures(Record):
    box: Box
    fill: Number = None  # the share of the box under gates and MiM plates
    pins: list[Pin] = Field(default_factory=list)

    @property
    def area(self) -> float:
        left, bottom, right, top = self.box
        return round((right - left) * (top - bottom), 6)


class Evidence(Record):
    """What the runs are of, so that later runs of the same can be pooled with them."""

    files: dict[str, str]  # a digest of the layout and of the netlist
    netlist: str  # a digest of the extracted one
    setup: str  # a digest of the spec, the testbench, the models and the programs
    layout: int = 1  # its place among those that were judged on dies, which sets its share of risk
    layouts: int = 1  # how many those are
