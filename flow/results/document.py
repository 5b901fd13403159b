"""results.json as a whole: its verdict, and reading and writing it."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError, computed_field, field_validator

from cells.circuit import Subcircuit
from flow.errors import InputError
from flow.files import read_text, write_atomic
from flow.results.checks import Check, Drc, Evidence, LayoutFigures, Lvs, Signoff
from flow.results.explanations import Alternative, Conflict, Explanations, Round, VariableRow
from flow.results.figures import Metric, PinBias, Run, Setting, TrimStep, Yield, needs_corners
from flow.results.migration import from_format_1
from flow.results.output_folder import RESULTS_FILE, recover
from flow.results.ownership import RECORD_KEY
from flow.results.parameters import DatasheetRecord
from flow.results.record import Record
from flow.spec import Spec, Target
from flow.spec.bench import Bench, Conditions, Curve
from flow.spec.metrics import MAIN, METRICS, figure_name, split_name

FORMAT = 2

Curves = dict[str, dict[str, Curve]]  # by view (schematic, corners ...), then by name

_SCHEMATIC_ONLY = "schematic_only"


def _of_schematic(data: dict[str, Any], old: str, new: str) -> dict[str, Any]:
    """The judged figure is `post_layout` to the judge, but no file may call a schematic's that."""
    metrics = {
        name: {new if key == old else key: value for key, value in each.items() if key != new}
        for name, each in data.get("metrics", {}).items()
    }
    return data | {"metrics": metrics}


class Results(Record):
    always_written = ("drc", "lvs", "signoff")  # null says that it did not run

    format: int = FORMAT
    name: str
    draft: bool | None = None  # only the typical die was judged
    earlier_format: int | None = None  # that it was judged under, if that had looser rules
    ports: list[str] = Field(default_factory=list)
    bias: dict[str, PinBias] = Field(default_factory=dict)
    load: float | None = None
    drc: Drc | None = None
    lvs: Lvs | None = None
    signoff: list[Signoff] | None = None
    metrics: dict[str, Metric] = Field(default_factory=dict)
    settings: dict[str, Setting] = Field(default_factory=dict)
    trim: list[TrimStep] = Field(default_factory=list)
    checks: list[Check] = Field(default_factory=list)
    conflict: Conflict | None = None
    surroundings: str = ""  # where it was simulated, if not in the spec's own testbench
    time_limit: float | None = None  # in seconds, if it cut the search short
    layout: LayoutFigures | None = None
    variables: dict[str, VariableRow] = Field(default_factory=dict)
    explanations: Explanations | None = None
    subcircuits: list[Subcircuit] = Field(default_factory=list)  # the schematic's sheets
    rounds: list[Round] = Field(default_factory=list)
    alternatives: list[Alternative] = Field(default_factory=list)  # the chosen one first
    corners: list[Run] = Field(default_factory=list)
    monte_carlo: list[Run] = Field(default_factory=list)
    monte_carlo_yield: Yield | None = None
    evidence: Evidence | None = None
    versions: dict[str, str] = Field(default_factory=dict)
    spec: Spec | None = None
    datasheet: DatasheetRecord | None = None  # in place of a spec
    bench: Bench | None = None
    conditions: Conditions | None = None  # of the typical die's tests, with the defaults used
    curves: Curves = Field(default_factory=dict)

    @field_validator("curves")
    @classmethod
    def _finite_points(cls, views: Curves) -> Curves:
        def finite(curve: Curve) -> Curve:
            points = [p for p in zip(curve.x, curve.y, strict=True) if math.isfinite(p[0] + p[1])]
            x, y = (tuple(float(f"{p[axis]:.6g}") for p in points) for axis in (0, 1))
            return Curve(x=x, y=y)

        return {view: {k: finite(v) for k, v in curves.items()} for view, curves in views.items()}

    @computed_field  # type: ignore[prop-decorator]
    @property
    def passed(self) -> bool:
        return not self.failures()

    @property
    def schematic_only(self) -> bool:
        """The spec names a netlist and no layout, so each figure is the schematic's."""
        if self.datasheet:
            return not self.datasheet.has_layout
        return bool(self.spec and self.spec.circuit and not self.spec.circuit.layout)

    @property
    def is_draft(self) -> bool:
        return bool(self.draft or (self.spec and self.spec.draft))

    def failures(self) -> list[str]:
        """The name of everything that stands against a pass."""
        failures = []
        if self.drc.violations if self.drc else not self.schematic_only:
            failures.append("DRC")
        # Only a check of someone's layout may go without a netlist.
        if not self.lvs.match if self.lvs else self.spec and not self.schematic_only:
            failures.append("LVS")
        failures += [tool.tool for tool in self.signoff or () if not tool.passed]
        failures += [check.name for check in self.checks if check.passed is False]
        failures += [name for name, metric in self.all_metrics() if metric.passed is False]
        failures += self.unverified_targets()
        if self.conflict and not failures:
            failures.append("conflicting targets")
        return list(dict.fromkeys(failures))

    def all_metrics(self) -> Iterator[tuple[str, Metric]]:
        """Every metric; those of a setting are named `setting.metric`."""
        yield from self.metrics.items()
        for setting, each in self.settings.items():
            yield from (
                (figure_name(setting, name), metric) for name, metric in each.metrics.items()
            )

    def view(self, name: Literal["analytic", "schematic"]) -> dict[str, dict[str, float]]:
        """One column of the figures, by setting."""
        found: dict[str, dict[str, float]] = {}
        for key, metric in self.all_metrics():
            if (value := getattr(metric, name)) is not None:
                setting, figure = split_name(key)
                found.setdefault(setting, {})[figure] = value
        return found

    def benches(self) -> dict[str, Bench]:
        """By setting."""
        found = {MAIN: self.bench} | {name: each.bench for name, each in self.settings.items()}
        for setting in self.spec.targets_by_setting if self.spec else found:
            if not found.get(setting):
                where = f" for the setting {setting}" if setting else ""
                raise InputError(f"the results of {self.name} hold no testbench{where}")
        return {setting: bench for setting, bench in found.items() if bench}

    def unverified_targets(self) -> list[str]:
        """The spec's targets that no metric is held to, at the spec's corners where it has any."""
        if not self.spec:
            return []
        metrics, spec = dict(self.all_metrics()), replace(self.spec, draft=self.is_draft)

        def verified(metric: Metric | None, name: str, target: Target) -> bool:
            if not metric or (metric.min, metric.max) != (target.min, target.max):
                return False
            if spec.draft:
                return True
            on_dies = metric.dies or not (METRICS[name].of_mismatch or name == "yield")
            return bool(on_dies and (metric.worst or not needs_corners(name, target)))

        return [name for name in spec.deck_targets if name not in metrics] + [
            figure_name(setting, name)
            for setting, targets in spec.targets_by_setting.items()
            for name, target in targets.items()
            if not verified(metrics.get(figure_name(setting, name)), name, target)
        ]

    def write(self, folder: Path | str) -> None:
        data = self.model_dump(mode="json")
        if self.schematic_only:
            data = _of_schematic(data, "post_layout", "schematic") | {_SCHEMATIC_ONLY: True}
        verdict_first = {key: data[key] for key in ("format", "name", "passed")} | data
        text = json.dumps(verdict_first, indent=1, allow_nan=False)
        write_atomic(Path(folder) / RESULTS_FILE, text + "\n")

    @classmethod
    def read(cls, folder: Path | str) -> "Results":
        path = Path(folder) / RESULTS_FILE
        recover(Path(folder))
        if not path.is_file():
            raise InputError(
                f"{folder}: holds no {RESULTS_FILE}. Give a folder that `microvolt build` wrote."
            )
        again = "Build the cell again."
        try:
            data = json.loads(read_text(path))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: is not valid JSON ({error}). {again}") from error
        version = data.get("format") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise InputError(
                f"{path}: has format {version}, and this microvolt reads format {FORMAT}. "
                "Upgrade microvolt."
            )
        if version not in (1, FORMAT):
            raise InputError(f"{path}: is not a results file of format {FORMAT}. {again}")
        data.pop(RECORD_KEY, None)  # it tells of the folder, and is written anew with it
        try:
            if data.pop(_SCHEMATIC_ONLY, None):
                data = _of_schematic(data, "schematic", "post_layout")
            return cls.model_validate(data) if version == FORMAT else cls._of_format_1(data)
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{path}: is not a results file of format 1. {again}") from error
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            raise InputError(f"{path}: {key}: {first['msg']}. {again}") from error

    @classmethod
    def _of_format_1(cls, data: dict[str, Any]) -> "Results":
        """Its figures are held to the limits that its spec now implies."""
        results = cls.model_validate(from_format_1(data))
        metrics = dict(results.all_metrics())
        for setting, targets in results.spec.targets_by_setting.items() if results.spec else ():
            for name in targets.keys() & {"low_cutoff", "high_cutoff"}:
                if metric := metrics.get(figure_name(setting, name)):
                    metric.min, metric.max = targets[name].min, targets[name].max
        return results
