"""What the parameters of a CACE datasheet gave, run by run."""

from pydantic import Field

from flow.results.figures import Run
from flow.results.record import Record
from flow.spec.bench import Curve


class ParameterPlot(Record):
    """A plot that the datasheet asks for. A histogram has its values as `x`, and no `y`."""

    title: str
    kind: str
    x: tuple[str, str]  # the label and the unit
    y: tuple[str, str]
    categories: list[str] = Field(default_factory=list)  # of an x that is no number
    series: dict[str, Curve]
    figure: str = ""  # whose limits it shows
    left_out: int | None = None  # series that it has no room for


class DatasheetRecord(Record):
    file: str
    has_layout: bool
    files: dict[str, str] = Field(default_factory=dict)  # the digests of those that were checked
    runs: dict[str, list[Run]] = Field(default_factory=dict)  # by parameter
    plots: list[ParameterPlot] = Field(default_factory=list)
    lines: dict[str, int] = Field(default_factory=dict)  # of the datasheet, by figure
    notes: list[str] = Field(default_factory=list)  # where it was not carried out to the letter
