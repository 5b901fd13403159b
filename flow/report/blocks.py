"""What a report is made of, whether it is shown as HTML, as Markdown or in a terminal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, NamedTuple

from flow.spec import format_quantity
from flow.spec.metrics import METRICS, SIGNED_OFFSET, split_name

if TYPE_CHECKING:
    from flow.report.plot import Plot

BLANK = "–"
_CHECKS = ("Regions", "Loops", "Start-up", "Trim")  # that a setting has of its own
_FIGURES = METRICS | {SIGNED_OFFSET: replace(METRICS["offset"], label="Input offset, signed")}


class Mark(NamedTuple):
    """Text that carries a verdict; `None` is neither a pass nor a failure."""

    text: str
    passed: bool | None

    def __str__(self) -> str:
        return self.text

    @property
    def status(self) -> Literal["pass", "fail", "open"]:
        return "open" if self.passed is None else "pass" if self.passed else "fail"


Cell = str | Mark


def verdict_mark(passed: bool | None) -> Mark:
    return Mark({True: "pass", False: "FAIL", None: "not run"}[passed], passed)


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    note: str = ""
    folded: bool = False  # for looking things up: closed in HTML, left out elsewhere

    def without_blank_columns(self, also: Sequence[str] = ()) -> "Table":
        kept = [
            i
            for i, name in enumerate(self.header)
            if name not in also and any(row[i] not in ("", BLANK) for row in self.rows)
        ]
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, header=[self.header[i] for i in kept], rows=rows)


@dataclass(frozen=True)
class Section:
    title: str
    tables: Sequence[Table] = ()
    plots: Sequence["Plot"] = ()
    notes: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.shown_tables or self.plots or self.notes)

    @property
    def shown_tables(self) -> list[Table]:
        return [table.without_blank_columns() for table in self.tables if table.rows]


def quantity(value: float | None, unit: str, digits: int = 4) -> str:
    return BLANK if value is None else format_quantity(value, unit, digits)


def percent(share: float | None) -> str:
    return BLANK if share is None else f"{100 * share:.1f} %"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def metric_label(name: str) -> str:
    """A metric's name for people; a setting's metrics are named `setting.metric`."""
    setting, metric = split_name(name)
    if metric not in _FIGURES and metric not in _CHECKS:  # a figure of the user's own
        return name
    label = _FIGURES[metric].label if metric in _FIGURES else metric
    return f"{label} ({setting})" if setting else label


def metric_unit(name: str) -> str:
    metric = _FIGURES.get(split_name(name)[1])
    return metric.unit if metric else ""


def metric_value(name: str, value: float | None) -> str:
    return quantity(value, metric_unit(name))
