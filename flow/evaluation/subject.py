"""A netlist in its testbench, as it travels to other processes and machines."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import cells
import flow
import pdk_sky130
from cells.netlist import Netlist
from flow.evaluation.plan import Case
from flow.evaluation.rules import START_UP, rule_faults
from flow.results import Run
from flow.simulation.ngspice import simulator
from flow.spec import Spec
from flow.spec.bench import Bench, Measurement
from flow.spec.metrics import MAIN, SIGNED_OFFSET, figure_name


class Answer(NamedTuple):
    run: Run
    measurement: Measurement | None = None  # all that was read, unless the run is a kept one
    ngspice: int = 0  # the version that gave it


@dataclass(frozen=True)
class Subject:
    spec: Spec
    netlist: Netlist
    benches: Mapping[str, Bench]  # by setting

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()

    def __call__(self, case: Case) -> Answer:
        # A client of a cluster need not load SciPy.
        from flow.simulation.measure import measure
        from flow.simulation.start_up import start_up_fault

        corner = case.corner
        bench = self.benches[case.setting].for_supply(corner.supply_scale)
        if case.starts is None:
            # A corner's response has been swept for its figures, and costs nothing to keep.
            swept = case.setting == MAIN and not (corner.is_die or case.costly)
            swept &= self.spec.deck_results.keys().isdisjoint(case.metrics)
            curves = case.curves or (("gain",) if swept else ())
            measured = measure(self.netlist, bench, corner, case.metrics, case.detail, curves)
            faults = rule_faults(self.spec, case, bench, measured)
        else:
            fault = start_up_fault(self.netlist, bench, corner, case.starts)
            measured, faults = Measurement(), {START_UP: [fault] if fault else []}
        return Answer(self._run(case, measured, faults), measured, simulator().version)

    def unanswered(self, case: Case, error: Exception) -> Answer:
        """It has no figure, which misses every target."""
        measured = Measurement(unmeasured=dict.fromkeys(case.metrics, str(error)))
        run = self._run(case, measured, {})
        run.error = str(error)
        return Answer(run, measured)

    def _run(self, case: Case, measured: Measurement, faults: Mapping[str, list[str]]) -> Run:
        metrics = dict(measured.metrics)
        if "offset" in metrics and measured.signed_offset is not None:
            metrics[SIGNED_OFFSET] = float(measured.signed_offset)
        found: dict[str, Mapping[str, object]] = {
            "metrics": metrics,
            "unmeasured": measured.unmeasured,
            "faults": faults,
        }
        named = {
            field: {figure_name(case.setting, name): value for name, value in values.items()}
            for field, values in found.items()
        }
        return Run.at(case.corner, self.spec.supply, fall_backs=measured.fall_backs, **named)


def ngspice_version(_case: Case) -> int:
    return simulator().version


@cache
def code_digest() -> str:
    """Of all the source, which a version number does not pin and a list of files could miss."""
    folders = (Path(package.__file__ or "").parent for package in (flow, cells, pdk_sky130))
    paths = (path for folder in folders for path in sorted(folder.rglob("*.py")))
    text = "".join(path.read_text(encoding="utf-8") for path in paths)
    return hashlib.sha256(text.encode()).hexdigest()
