"""results.json: everything that a run found, from which every report is made."""

from flow.results.checks import Check, Drc, LayoutFigures, Lvs, Pin, Signoff, Violation, microns
from flow.results.document import Results
from flow.results.explanations import (
    Cause,
    Conflict,
    Contribution,
    DeviceRow,
    Explanations,
    Imbalance,
    Round,
    VariableRow,
    WellEffect,
)
from flow.results.figures import (
    REACHED_BY,
    Metric,
    PinBias,
    Run,
    Setting,
    Worst,
    Yield,
    bias_of,
    judge,
    metric_table,
    reached_value,
)
from flow.results.versions import package_versions

__all__ = [
    "REACHED_BY",
    "Cause",
    "Check",
    "Conflict",
    "Contribution",
    "DeviceRow",
    "Drc",
    "Explanations",
    "Imbalance",
    "LayoutFigures",
    "Lvs",
    "Metric",
    "Pin",
    "PinBias",
    "Results",
    "Round",
    "Run",
    "Setting",
    "Signoff",
    "VariableRow",
    "Violation",
    "WellEffect",
    "Worst",
    "Yield",
    "bias_of",
    "judge",
    "metric_table",
    "microns",
    "package_versions",
    "reached_value",
]
