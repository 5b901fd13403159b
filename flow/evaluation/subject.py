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
        from flow.evaluation.reduction import is_near_a_limit, reduction_of
        from flow.evaluation.trim import trimmed
        from flow.simulation.testbenches.settling import unless_lost

        spec, corner, bench = self.spec, case.corner, self.benches[case.setting]
        is_whole = corner == spec.nominal and case.starts is None
        reduction = None if is_whole else reduction_of(self.netlist, bench, spec.nominal)
        bench = trimmed(reduction.netlist if reduction else self.netlist, bench, corner)
        targets = spec.targets_by_setting[case.setting]
        if reduction and (
            corner.is_die or reduction.holds_for(reduction.typical, case.metrics, targets)
        ):
            with unless_lost():
                measured, faults = self._measure(reduction.netlist, bench, case)
                if (
                    reduction.holds_for(measured, case.metrics, targets)
                    and not measured.fall_backs
                    and not is_near_a_limit(measured, targets, bench, corner.temperature)
                ):
                    return self._answer(case, measured, faults)
        return self._answer(case, *self._measure(self.netlist, bench, case))

    def _measure(
        self, netlist: Netlist, bench: Bench, case: Case
    ) -> tuple[Measurement, dict[str, list[str]]]:
        from flow.simulation.measure import measure
        from flow.simulation.start_up import start_up_fault

        corner = case.corner
        bench = bench.for_supply(corner.supply_scale)
        if case.starts is not None:
            fault = start_up_fault(netlist, bench, corner, case.starts)
            return Measurement(), {START_UP: [fault] if fault else []}
        # A corner's response has been swept for its figures, and costs nothing to keep.
        swept = case.setting == MAIN and not (corner.is_die or case.costly)
        swept &= self.spec.deck_results.keys().isdisjoint(case.metrics)
        curves = case.curves or (("gain",) if swept else ())
        measured = measure(netlist, bench, corner, case.metrics, case.detail, curves)
        measured.pins = bench.tuned_levels
        return measured, rule_faults(self.spec, case, bench, measured)

    def _answer(self, case: Case, measured: Measurement, faults: Mapping[str, list[str]]) -> Answer:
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
            "pins": measured.pins,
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
